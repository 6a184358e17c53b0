"""The helpers that their own rows define, whatever becomes of the other rows and of the objective."""

from dataclasses import dataclass, replace

import numpy as np

from rml.model import Array, Model
from rml.model.polynomial import Polynomial
from rml.presolve.products import helpers_in, own_entries
from rml.presolve.products.helper import EQUATION, ONE_SIDED, Helper
from rml.presolve.products.selection import Selection
from rml.presolve.products.sides import Sides


@dataclass(frozen=True, eq=False)
class Defined:
    rows: Array
    """Marks those that define the helpers."""
    values: dict[int, Polynomial]
    """By helper, in variables that are none."""
    linearized: list[int]
    """The helpers whose rows are linear, and so do not show their products."""


def defined_by_rows(model: Model, usable: Array) -> Defined:
    """Of a model without definitions. A second look, at the chosen rows alone, makes sure that they suffice."""
    rows = np.zeros(model.num_rows, bool)
    rows[np.flatnonzero(usable)[[side >> 1 for own in _found(model, usable)[0] for side in own.sides]]] = True
    helpers, values = _found(model, rows)
    return Defined(rows & bool(helpers), values, [own.variable for own in helpers if own.kind != EQUATION])


def _found(whole: Model, rows: Array) -> tuple[list[Helper], dict[int, Polynomial]]:
    model = replace(whole, objective=0 * whole.objective, indicators=()).with_rows(rows)
    if not model.num_rows or (model.lower > model.upper).any():
        return [], {}
    sides, helpers = helpers_in(Sides.of(model))
    helpers = _in_chains(whole, [own for own in helpers if own.kind != ONE_SIDED])
    selection = Selection(sides.model, helpers, own_entries(sides, helpers))
    return selection.chosen, selection.values


def _in_chains(model: Model, helpers: list[Helper]) -> list[Helper]:
    """An equation counts only as a link y = c·a·b of a longer product. Any other is a row that the user may change."""
    single = [own for own in helpers if own.kind != EQUATION or len(own.polynomial) == 1]
    variables, is_used = {own.variable for own in single}, model.in_products.copy()
    is_used[[j for own in single for j in own.inputs]] = True
    return [own for own in single if own.kind != EQUATION or is_used[own.variable] or variables & {*own.inputs}]
