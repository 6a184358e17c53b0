"""How each triple is stated, and the program that the lifted rows and the quadratic triples make."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from rml.base import numerics
from rml.base.vocabulary import Form
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.names import extended_names
from rml.model.rows import Rows, rows_of
from rml.reformulate.formulation import Lifting
from rml.reformulate.strengthen import Strengthening
from rml.relax.exact import binary_products, with_binary_part
from rml.relax.lifted import Lifted
from rml.relax.row_products import ROW_PRODUCTS
from rml.relax.scaling import SOLVED_UNSCALED, column_scales, harmless_scales, rescaled
from rml.relax.sides import NO_HEAD, PASSIVE, idle_rows

_ENDING_WITH_THEIR_HEADS = ("mccormick", "conjunction")
_SCALED_BEYOND = 2.0**20
_MAGNIFYING = 1e3
"""Beside a larger coefficient, a tolerance of 1e-6 moves a row by more than a thousandth."""


@dataclass(frozen=True, eq=False)
class Splits:
    """The triples as columns a, b and y, and a mark for each."""

    columns: Array
    exact: Array
    """McCormick's rows state it exactly."""
    fragile: Array
    """Their big-M is too large for a solver's tolerances."""
    quadratic: Array
    """It stays the equation y = a · b."""
    implied: Array
    """It needs no McCormick rows, since a hull implies them or nothing uses it."""
    one_sided: Array
    """If it is quadratic, y >= a · b is enough."""
    in_rows: tuple[Array, Array] = field(default_factory=lambda: (np.empty(0, int), np.empty(0, int)))
    """Rows of the model, each with a triple whose a · b stands there in place of its y."""

    @staticmethod
    def of(lifted: Lifted, triples: TripleSet, columns: Array, form: Form, covered: Array) -> "Splits":
        exact, reach = with_binary_part(lifted, columns), np.maximum(np.abs(lifted.lower), np.abs(lifted.upper))
        fragile = reach[columns].max(axis=1, initial=0.0) > numerics.LARGEST_BIG_M
        quadratic = ~exact | fragile if form == Form.MIXED else np.full(len(columns), form == Form.MIQCP)
        multilinear = (triples.sets.count(triples.sets.repeats) == 0)[triples.triples[:, 2]]
        implied = np.isin(columns, covered).all(axis=1) & multilinear
        return Splits(columns, exact, fragile, quadratic, implied, np.zeros(len(columns), bool))


def finished(lifted: Lifted, splits: Splits, exact: bool) -> tuple[Model, Lifting]:
    """The lifted rows and the quadratic triples, less unused columns, with extreme products scaled."""
    model, quadratic = lifted.model, splits.columns[splits.quadratic]
    (rows, last), program = splits.in_rows, lifted.build()
    if exact and not model.has_bounded_factors:  # a product of binaries may have to be an indicator's switch
        beside_unbounded = splits.columns[~lifted.is_bounded(splits.columns[:, :2]).all(axis=1), :2]
        program.integer[beside_unbounded] |= binary_products(lifted)[beside_unbounded]
    program, values = _without_entries(program, rows, splits.columns[last, 2])
    used = (program.objective != 0) | (np.bincount(program.matrix.indices, minlength=lifted.size) > 0)
    used[: model.num_variables] = used[quadratic] = used[splits.columns[last, :2]] = True
    kept, position = np.flatnonzero(used), np.cumsum(used) - 1
    if not used.all():
        domains = {name: getattr(program, name)[kept] for name in ("lower", "upper", "integer", "objective")}
        program = replace(program, names=[program.names[j] for j in kept], matrix=program.matrix[:, kept], **domains)
    if len(quadratic) or len(rows):
        rows = np.append(rows, program.num_rows + np.arange(len(quadratic)))
        pairs = position[np.concatenate([splits.columns[last, :2], quadratic[:, :2]])]
        program = _with_heads(program, position[quadratic[:, 2]], splits.one_sided[splits.quadratic])
        program = _with_pairs(program, rows, pairs, np.append(values, -np.ones(len(quadratic))))
    scales = np.where(kept < model.num_variables, 1.0, column_scales(program, _SCALED_BEYOND))
    if exact:
        scales = np.minimum(scales, harmless_scales(program))
    if exact and _magnifies_errors(model):
        small = np.minimum(column_scales(program, SOLVED_UNSCALED), 1.0)
        scales = np.where((kept >= model.num_variables) & (small < 1), small, scales)
    if (scales != 1).any():
        names = [name if scale == 1 else f"scaled_{name}" for name, scale in zip(program.names, scales, strict=True)]
        names = extended_names(names[: model.num_variables], names[model.num_variables :])
        program = replace(rescaled(program, scales, first_row=model.num_rows), names=names)
    families = np.append(lifted.families, np.full(len(quadratic), "", object))
    return program, Lifting(lifted, kept, scales, splits.columns[~splits.one_sided, 2], families)


def with_needed_sides(program: Model, lifting: Lifting, splits: Splits, held: Strengthening) -> tuple[Model, Lifting]:
    """A MILP less its idle rows, which the lifting keeps for a live model.

    A head with several triples keeps all its rows, since one triple's ceiling bounds another's floor.
    """
    lifted, heads = lifting.lifted, np.where(lifting.families == ROW_PRODUCTS, PASSIVE, NO_HEAD)
    has_several = np.bincount(splits.columns[:, 2], minlength=lifted.size) > 1
    for family in _ENDING_WITH_THEIR_HEADS:
        rows = Rows.concatenate([block.rows for block in lifted.blocks if block.family == family])
        last = rows.columns[rows.start[1:] - 1]
        heads[lifting.families == family] = np.where(has_several[last], NO_HEAD, np.searchsorted(lifting.kept, last))
    pushed = np.isin(lifting.kept, held.with_ceilings), np.isin(lifting.kept, held.with_floors)
    idle = idle_rows(program, heads, pushed)
    left_out = rows_of(program).take(np.flatnonzero(idle))
    return program.with_rows(~idle), replace(lifting, families=lifting.families[~idle], idle=left_out)


def _magnifies_errors(model: Model) -> bool:
    """A product's row holds to an absolute tolerance, which its coefficient elsewhere multiplies."""
    n = model.num_variables
    coefficients = np.append(model.objective[n:], model.matrix.data[model.matrix.indices >= n])
    return bool(np.abs(coefficients).max(initial=0.0) > _MAGNIFYING)


def _without_entries(program: Model, rows: Array, columns: Array) -> tuple[Model, Array]:
    """And their coefficients."""
    if not len(rows):
        return program, np.empty(0)
    table = csr_array(vstack([program.matrix, csr_array(program.objective[None, :])]))
    values = table[where := (rows % table.shape[0], columns)]
    table = csr_array(table - csr_array((values, where), table.shape))
    table.eliminate_zeros()
    return replace(program, matrix=table[:-1], objective=table[[-1]].toarray().ravel()), values


def _with_heads(program: Model, heads: Array, one_sided: Array) -> Model:
    """A row y = 0 or y >= 0 for each, which has yet to get its product."""
    count = len(heads)
    added = csr_array((np.ones(count), heads, np.arange(count + 1)), (count, program.num_variables))
    return replace(
        program,
        matrix=vstack([program.matrix, added], format="csr"),
        row_lower=np.append(program.row_lower, np.zeros(count)),
        row_upper=np.append(program.row_upper, np.where(one_sided, np.inf, 0.0)),
        row_names=extended_names(program.row_names, [f"product{k}" for k in range(1, count + 1)]),
    )


def _with_pairs(program: Model, rows: Array, pairs: Array, values: Array) -> Model:
    products, position = Monomials.from_matrix(np.sort(pairs, axis=1)).unique()
    table = csr_array((values, (rows % (program.num_rows + 1), position)), (program.num_rows + 1, len(products)))
    return replace(
        program,
        products=products,
        objective=np.append(program.objective, table[[-1]].toarray()),
        matrix=csr_array(hstack([program.matrix, table[:-1]], format="csr")),
    )
