"""How each triple is stated, and the program that the lifted rows and the quadratic triples make."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.base import numerics
from rml.base.choices import Form
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.names import extended_names
from rml.reformulate.formulation import Lifting
from rml.relax.exact import with_binary_part
from rml.relax.lifted import Lifted
from rml.relax.scaling import column_scales, harmless_scales, rescaled

_SCALED_BEYOND = 2.0**20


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
    """A hull of a multilinear product implies McCormick's rows for each of its splits."""

    @staticmethod
    def of(lifted: Lifted, triples: TripleSet, columns: Array, form: Form, covered: Array) -> "Splits":
        exact, reach = with_binary_part(lifted, columns), np.maximum(np.abs(lifted.lower), np.abs(lifted.upper))
        fragile = reach[columns].max(axis=1, initial=0.0) > numerics.LARGEST_BIG_M
        quadratic = ~exact | fragile if form == Form.MIXED else np.full(len(columns), form == Form.MIQCP)
        multilinear = (triples.sets.count(triples.sets.repeats) == 0)[triples.triples[:, 2]]
        return Splits(columns, exact, fragile, quadratic, np.isin(columns, covered).all(axis=1) & multilinear)


def finished(lifted: Lifted, quadratic: Array, exact: bool) -> tuple[Model, Lifting]:
    """The lifted rows and y = a · b for the quadratic triples, less unused columns, with extreme products scaled."""
    program, model = lifted.build(), lifted.model
    used = (program.objective != 0) | (np.bincount(program.matrix.indices, minlength=lifted.size) > 0)
    used[: model.num_variables], used[quadratic] = True, True
    kept = np.flatnonzero(used)
    if not used.all():
        domains = {name: getattr(program, name)[kept] for name in ("lower", "upper", "integer", "objective")}
        program = replace(program, names=[program.names[j] for j in kept], matrix=program.matrix[:, kept], **domains)
    if len(quadratic):
        program = _with_quadratic_rows(program, (np.cumsum(used) - 1)[quadratic])
    scales = np.where(kept < model.num_variables, 1.0, column_scales(program, _SCALED_BEYOND))
    if exact:
        scales = np.minimum(scales, harmless_scales(program))
    if (scales != 1).any():
        names = [name if scale == 1 else f"scaled_{name}" for name, scale in zip(program.names, scales, strict=True)]
        names = extended_names(names[: model.num_variables], names[model.num_variables :])
        program = replace(rescaled(program, scales, first_row=model.num_rows), names=names)
    return program, Lifting(lifted, kept, scales)


def _with_quadratic_rows(program: Model, triples: Array) -> Model:
    n, count, matrix = program.num_variables, len(triples), program.matrix
    products, position = Monomials.from_matrix(np.sort(triples[:, :2], axis=1)).unique()
    width = n + len(products)
    entries = (
        np.tile([1.0, -1.0], count),
        np.column_stack([triples[:, 2], n + position]).ravel(),
        2 * np.arange(count + 1),
    )
    old = csr_array((matrix.data, matrix.indices, matrix.indptr), (program.num_rows, width))
    return replace(
        program,
        products=products,
        objective=np.append(program.objective, np.zeros(len(products))),
        matrix=vstack([old, csr_array(entries, (count, width))], format="csr"),
        row_lower=np.append(program.row_lower, np.zeros(count)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
        row_names=extended_names(program.row_names, [f"product{k}" for k in range(1, count + 1)]),
    )
