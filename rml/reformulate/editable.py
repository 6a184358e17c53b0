"""Editable exports. rml works on a stand-in that lacks all that the user may change, and puts that back afterwards.

The rows that may change have no sides there, so nothing can be derived from them. Their terms that multiplying out
would turn into constants and linear terms move to a variable `value(row)`, so that a side and a coefficient still mean
what they do in the source. Helpers stay, each with a row that says which product it is.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from rml.base.errors import InputError
from rml.model import Array, Function, Model, Monomial, Monomials
from rml.model.atoms import Rendering, value_of, with_atoms, without_atoms
from rml.model.canonical import OBJECTIVE, entries, with_terms
from rml.model.definitions import completed, opened
from rml.model.expressions import Atom
from rml.model.names import extended_names
from rml.model.polynomial import Polynomial, add_into
from rml.presolve import Presolved
from rml.presolve.implied_bounds import implied_bounds
from rml.presolve.products.defining import Defined, defined_by_rows
from rml.presolve.products.insertion import with_helpers_in
from rml.presolve.reduction import Infeasible
from rml.presolve.undo import Addition, Helpers


@dataclass(frozen=True, eq=False)
class Editing:
    source: Model
    stand_in: Model
    """Its first variables and rows are the source's own."""
    sides: dict[str, tuple[float, float]]
    """Of the rows that may change, by name."""
    rows: frozenset[str]
    """Those, and the indicators that may."""
    loose: frozenset[str]
    """The variables whose bounds may widen too."""
    into_stand_in: Addition

    def restored(self, program: Model) -> Model:
        """A program of the stand-in, with the source's sides and bounds."""
        own, lower, upper = slice(self.source.num_own), program.lower.copy(), program.upper.copy()
        lower[own], upper[own] = self.source.lower[own], self.source.upper[own]
        stated = zip(program.row_names, program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
        sides = np.array([self.sides.get(name, (low, high)) for name, low, high in stated]).reshape(-1, 2).T
        return replace(program, lower=lower, upper=upper, row_lower=sides[0], row_upper=sides[1])

    def from_source(self, presolved: Presolved) -> Presolved:
        return replace(presolved, original=self.source, steps=(self.into_stand_in, *presolved.steps))

    @property
    def unchanging(self) -> Model:
        """What is left of the source after any edit."""
        return _without(self.source, self.rows, self.loose)


def editing_of(source: Model, named: Sequence[str] | None, finds_helpers: bool) -> Editing:
    """Without names, every row may change that defines no helper."""
    plain, rendering = without_atoms(source)
    indicators = [part.name for part in source.indicators]
    chosen = set() if named is None else _matching(named, [*plain.names, *plain.row_names, *indicators], source)
    is_named = np.array([name in chosen for name in plain.row_names], bool)
    defined = _helpers(plain, ~is_named & ~np.isin(np.arange(plain.num_rows), list(rendering.rows)) & finds_helpers)
    may_change = ~defined.rows if named is None else is_named
    whole, values = _with_values_apart(plain, rendering, may_change, defined)
    sides = {whole.row_names[i]: (whole.row_lower[i], whole.row_upper[i]) for i in np.flatnonzero(may_change).tolist()}
    rows = frozenset([*sides, *(indicators if named is None else chosen.intersection(indicators))])
    loose = frozenset(chosen.intersection(_free_to_widen(whole, plain.num_variables, defined)))
    stand_in = replace(_without(whole, rows, loose), indicators=whole.indicators)

    def filled(x: Array) -> Array:
        own = x[: source.num_own].tolist()
        own += [value_of(terms, rendering.atoms, own.__getitem__) for terms in values]
        return completed(stand_in, np.array(own))

    count = source.num_own
    step = Addition(np.arange(count), np.zeros(count), np.ones(count), filled)
    return Editing(source, _with_implied_bounds(stand_in), sides, rows, loose, step)


def _matching(named: Sequence[str], names: list[str], source: Model) -> set[str]:
    """A name such as cap stands for cap[0], cap[1] and so on too."""
    wanted = set(named)
    found = {name for name in names if name in wanted or name.partition("[")[0] in wanted}
    if unknown := wanted - found - {name.partition("[")[0] for name in found}:
        raise InputError(f'{source.origin.prefix}editable has "{min(unknown)}", which is no row or variable. Check it.')
    return found


def _helpers(plain: Model, usable: Array) -> Defined:
    """Pairs that are no part of a longer product leave nothing to regroup."""
    defined = defined_by_rows(plain, usable)
    longest = max((len(monomial) for value in defined.values.values() for monomial in value), default=0)
    if longest > 2 or plain.in_products[list(defined.values)].any():
        return defined
    return Defined(np.zeros(plain.num_rows, bool), {}, [])


def _with_values_apart(
    plain: Model, rendering: Rendering, may_change: Array, defined: Defined
) -> tuple[Model, list[Polynomial]]:
    """The model with its new variables and rows, and the values of those variables."""
    is_open = np.append(may_change, True)  # the objective comes last
    kept, values = _moved_terms(plain, is_open, defined)
    with_sums = dict(rendering.rows)
    for row in (row for row in rendering.rows if is_open[row]):
        with_sums[row], others = _linear_and_other_terms(rendering.rows[row], rendering.atoms)
        values |= {row: add_into(others, values.get(row, {}))} if others else {}
    names = [f"value({plain.row_names[row] if row != OBJECTIVE else 'obj'})" for row in values]
    frame = _widened(plain, names, [*names, *(f"is({plain.names[j]})" for j in defined.linearized)])
    added: list[tuple[int, Monomial, float]] = [
        (row, (variable,), 1.0) for variable, row in enumerate(values, plain.num_variables)
    ]
    equations = [
        *enumerate(values.values(), plain.num_variables),
        *((j, defined.values[j]) for j in defined.linearized),
    ]
    for row, (variable, value) in enumerate(equations, plain.num_rows):
        with_sums[row] = {monomial: c for monomial, c in value.items() if monomial and monomial[0] < 0}
        added += [(row, (variable,), -1.0), *((row, m, c) for m, c in value.items() if m not in with_sums[row])]
    rows, terms, coefficients = (own[kept] for own in entries(plain))
    rows = np.append(rows, np.array([row for row, _, _ in added], int))
    table = Monomials.concatenate([plain.terms.take(terms), Monomials.of([monomial for _, monomial, _ in added])])
    coefficients = np.append(coefficients, [c for _, _, c in added])
    whole = with_terms(frame, *_regrouped(frame, rows, table, coefficients, defined))
    left = Rendering({row: value for row, value in with_sums.items() if value}, rendering.atoms)
    return with_atoms(whole, left), list(values.values())


def _moved_terms(plain: Model, is_open: Array, defined: Defined) -> tuple[Array, dict[int, Polynomial]]:
    """Marks the entries that stay; and the others by row. Gurobi's rows hold no more than pairs."""
    rows, terms, coefficients = entries(plain)
    is_long = (plain.terms.degrees[terms] > 2) & (rows != OBJECTIVE)
    moves = is_open[rows] & (is_long | _has_helper_as_factor(plain.terms, defined)[terms])
    moved = defaultdict[int, Polynomial](dict)
    for row, term, c in zip(*(own[moves].tolist() for own in (rows, terms, coefficients)), strict=True):
        moved[row][plain.terms[term]] = c
    return ~moves, dict(moved)


def _has_helper_as_factor(table: Monomials, defined: Defined) -> Array:
    return np.asarray((table.count(np.isin(table.factors, list(defined.values))) > 0) & (table.degrees > 1))


def _linear_and_other_terms(terms: Polynomial, atoms: Sequence[Atom]) -> tuple[Polynomial, Polynomial]:
    """A sum that is only multiplied by a number counts by its terms."""
    linear: Polynomial = {}
    other: Polynomial = {}
    waiting = list(terms.items())
    while waiting:
        monomial, c = waiting.pop()
        if len(monomial) == 1 and monomial[0] < 0 and not isinstance(atom := atoms[-1 - monomial[0]], Function):
            waiting += [(inner, c * d) for inner, d in atom.items()]
        else:
            add_into(linear if len(monomial) < 2 and min(monomial, default=0) >= 0 else other, {monomial: c})
    return linear, other


def _widened(model: Model, variables: list[str], rows: list[str]) -> Model:
    """With free variables and equations of these names, and no terms."""
    more, zeros = (0, len(variables)), np.zeros(len(rows))
    return replace(
        model,
        names=extended_names(model.names, variables),
        lower=np.pad(model.lower, more, constant_values=-np.inf),
        upper=np.pad(model.upper, more, constant_values=np.inf),
        integer=np.pad(model.integer, more),
        matrix=csr_array((model.num_rows + len(rows), model.num_variables + len(variables))),
        row_lower=np.append(model.row_lower, zeros),
        row_upper=np.append(model.row_upper, zeros),
        row_names=extended_names(model.row_names, rows),
    )


def _regrouped(
    model: Model, rows: Array, table: Monomials, coefficients: Array, defined: Defined
) -> tuple[Array, Monomials, Array]:
    """The same terms, with the helpers' products in place of the helpers that are factors."""
    has_helper = _has_helper_as_factor(table, defined)
    changed, others = np.flatnonzero(has_helper), np.flatnonzero(~has_helper)
    origins, pieces, weights = with_helpers_in(table.take(changed), Helpers.of(defined.values), model.num_variables)
    pieces = pieces.keep_factors(~(pieces.repeats & model.binary[pieces.factors]))
    return (
        np.append(rows[others], rows[changed[origins]]),
        Monomials.concatenate([table.take(others), pieces]),
        np.append(coefficients[others], coefficients[changed[origins]] * weights),
    )


def _free_to_widen(model: Model, count: int, defined: Defined) -> list[str]:
    """The first variables, less those from whose bounds a product's rows follow."""
    is_held = model.in_products | model.irreplaceable
    in_definitions = np.append(defined.rows, np.ones(model.num_rows - len(defined.rows), bool))
    is_held |= model.with_rows(in_definitions).in_rows
    return [model.names[j] for j in np.flatnonzero(~is_held[:count])]


def _without(model: Model, rows: Collection[str], bounds: Collection[str]) -> Model:
    is_open = np.array([name in rows for name in model.row_names], bool)
    is_loose = np.array([name in bounds for name in model.names], bool)
    return replace(
        model,
        lower=np.where(is_loose, -np.inf, model.lower),
        upper=np.where(is_loose, np.inf, model.upper),
        row_lower=np.where(is_open, -np.inf, model.row_lower),
        row_upper=np.where(is_open, np.inf, model.row_upper),
        indicators=tuple(part for part in model.indicators if part.name not in rows),
    )


def _with_implied_bounds(model: Model) -> Model:
    with suppress(Infeasible):  # a solver will say so itself
        if reduction := implied_bounds(opened(model)):
            is_own, tighter = np.arange(model.num_variables) < model.num_own, reduction.model
            lower, upper = np.where(is_own, [tighter.lower, tighter.upper], [model.lower, model.upper])
            return replace(model, lower=lower, upper=upper)
    return model
