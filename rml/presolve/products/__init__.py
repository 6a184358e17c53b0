"""Finding the products that a modeller has split already, from the rows alone, and making them whole again."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from rml.base import limits, numerics
from rml.base.clock import check_time
from rml.model import Array, Model
from rml.model.definitions import natural_ranges
from rml.presolve.products.equations import equations
from rml.presolve.products.gates import gates
from rml.presolve.products.helper import EQUATION, Helper, in_order, variables_of
from rml.presolve.products.insertion import inserted
from rml.presolve.products.selection import Selection
from rml.presolve.products.sides import Sides
from rml.presolve.products.switches import switched_products
from rml.presolve.substitute import remove
from rml.presolve.undo import Helpers, Substitution


@dataclass(frozen=True, eq=False)
class Found:
    model: Model
    """Without the helpers. Its defined variables are those of the given model."""
    helpers: Helpers
    removal: Substitution
    kinds: dict[str, int]
    """How many helpers went, by the way that their rows defined them."""


def whole_products(given: Model) -> Found | None:
    """None if there is nothing to find."""
    if not (given.num_rows or given.indicators) or (model := _with_plain_bounds(given)) is None:
        return None
    sides, helpers = helpers_in(Sides.of(model))
    while helpers:
        selection = Selection(sides.model, helpers, own_entries(sides, helpers))
        if all(map(selection.is_idle, selection.chosen)):
            return None
        check_time()
        rest = sides.without(np.fromiter(chain.from_iterable(helper.sides for helper in selection.chosen), int))
        # An indicator row must stay linear, so a helper stays with any that has not gone.
        if not (rest.indicators and rest.in_logic[variables_of(selection.chosen)].any()):
            found = _substituted(given, rest, selection)
            return found if found.model.degree <= limits.DEGREE and _keeps_its_range(given, found.model) else None
        helpers = [helper for helper in selection.chosen if not rest.in_logic[helper.variable]]
    return None


def _with_plain_bounds(model: Model) -> Model | None:
    """Rows on one variable become bounds, and defined variables get their ranges. None if bounds cross."""
    lower, upper, integer = natural_ranges(model) if model.defined else (model.lower, model.upper, model.integer)
    lower, upper, rows = lower.copy(), upper.copy(), np.flatnonzero(np.diff(model.matrix.indptr) == 1)
    rows = rows[rows < model.num_own_rows]
    at = model.matrix.indptr[rows]
    movable = np.isin(
        model.matrix.indices[at], np.flatnonzero(~replace(model, indicators=()).in_logic[: model.num_own])
    )
    rows, variables, slopes = rows[movable], model.matrix.indices[at[movable]], model.matrix.data[at[movable]]
    ends = np.stack([model.row_lower[rows], model.row_upper[rows]]) / slopes + 0.0
    low, high = np.where(slopes > 0, ends, ends[::-1])
    with np.errstate(invalid="ignore"):  # a fraction on an integer is left to presolve, which knows the tolerances
        exact = ~(integer[variables] & ((low % 1 > 0) | (high % 1 > 0)))
    np.maximum.at(lower, variables[exact], low[exact])
    np.minimum.at(upper, variables[exact], high[exact])
    if (lower > upper).any():
        return None
    bounded = replace(model, lower=lower, upper=upper, integer=integer)
    return bounded.with_rows(~np.isin(np.arange(model.num_rows), rows[exact])) if exact.any() else bounded


def helpers_in(sides: Sides) -> tuple[Sides, list[Helper]]:
    """At most one for each variable, in order; and the sides on the bounds that the helpers' rows imply."""
    model, n = sides.model, sides.model.num_variables

    def marked(helpers: list[Helper]) -> Array:
        return np.isin(np.arange(n), variables_of(helpers), kind="table")

    linear = in_order(gates(sides), n)
    check_time()
    plain = equations(model, marked([gate for gate in linear if not gate.doubt]), sides.barred)
    by_equation = {helper.variable for helper in plain if not helper.doubt}
    linear = [gate for gate in linear if gate.variable not in by_equation]
    of_binaries = [helper for helper in plain if not helper.doubt and list(helper.polynomial.values()) == [1.0]]
    two_valued = _two_valued(model, in_order(linear + of_binaries, n) if of_binaries else linear)
    is_known = two_valued.tolist()
    linear = [gate for gate in linear if all(is_known[j] for j in gate.inputs)]
    switched, narrowed = switched_products(sides, two_valued, marked(linear + [h for h in plain if not h.doubt]))
    linear += switched
    check_time()
    if linear:  # sums of these count too
        plain = equations(model, marked(linear), sides.barred)
    return replace(sides, model=narrowed) if switched else sides, in_order(linear + plain, n)


def _two_valued(model: Model, products: list[Helper]) -> Array:
    """Marks the binaries, and the products that rest on nothing else. They come in order."""
    known = model.binary.tolist()
    for helper in products:
        known[helper.variable] |= all(known[j] for j in helper.inputs)
    return np.array(known, bool)


def own_entries(sides: Sides, helpers: list[Helper]) -> Array:
    """By term, the entries that go with the helpers' rows and stand for no input of theirs."""
    model = sides.model
    rows = np.unique(np.fromiter((side >> 1 for h in helpers if h.kind != EQUATION for side in h.sides), int))
    inputs = np.fromiter((j for helper in helpers if helper.kind != EQUATION for j in helper.inputs), int)
    defined = variables_of([helper for helper in helpers if helper.kind == EQUATION])
    gone = np.append(model.matrix[rows[rows < model.num_rows]].indices, defined)
    return np.bincount(gone, minlength=len(model.objective)) - np.bincount(inputs, minlength=len(model.objective))


def _substituted(given: Model, rest: Model, selection: Selection) -> Found:
    helpers, numbers = Helpers.of(selection.values), np.arange(rest.num_variables)
    in_bounds = np.isin(numbers, list(selection.two_valued)) & (rest.lower <= 0) & (rest.upper >= 1)
    whole, defined = inserted(rest, helpers, in_bounds), numbers >= given.num_own
    domains = {
        name: np.where(defined, getattr(given, name), getattr(whole, name)) for name in ("lower", "upper", "integer")
    }
    model, step = remove(replace(whole, **domains), np.isin(numbers, helpers.variables), np.zeros(len(numbers)))
    return Found(model, helpers, step, dict(Counter(helper.kind for helper in selection.chosen)))


def _keeps_its_range(given: Model, whole: Model) -> bool:
    """Coefficients multiply along a chain of helpers, and may end where solvers drop or refuse them."""
    before, after = (np.abs(np.append(m.objective[m.objective != 0], m.matrix.data)) for m in (given, whole))
    least, most = before.min(initial=100 * numerics.DROPPED), before.max(initial=numerics.LARGEST_DERIVED_BOUND)
    return bool(((least <= after) & (after <= most)).all())
