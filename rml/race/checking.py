"""From a method's point to one that has passed its check on the model as written."""

import math
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.clock import watching
from rml.model import Array, Model
from rml.model.cancellation import accurate_value
from rml.model.definitions import completed
from rml.model.verify import is_feasible, max_violation, snapped
from rml.presolve import Presolved
from rml.presolve.implied_bounds import has_unreachable_row, propagated
from rml.presolve.substitute import remove
from rml.race.findings import Point
from rml.search.local.polish import polisher_of
from rml.search.local.rounding import fixed_at


def checked_point(author: str, x: Array | None, presolved: Presolved) -> Point | None:
    """Of a point of the presolved model, which is repaired if it misses by little. None if it is not feasible."""
    model, written = presolved.model, presolved.original
    if x is None or not np.isfinite(x[: model.num_own]).all():
        return None
    x = completed(model, snapped(model, x[: model.num_variables]))
    if (miss := max_violation(model, x)) > numerics.ROUNDING:  # a chain of rows can carry even 1e-9 past the optimum
        miss = max_violation(model, x := polisher_of(model).repair(x))
    point = presolved.backward(x)
    if written.defined and not _passes(written, point):  # a row may magnify the error in a defined variable
        point = polisher_of(written).repair(point)
    if not _passes(written, point) or not math.isfinite(value := written.sign * accurate_value(written, point)):
        return None
    if model.integer.any() and miss > numerics.FEASIBLE and _rules_out_its_integers(model, x):
        return None
    return Point(author, value, point[: written.num_own], *_tiny_terms(written, point))


def _passes(written: Model, point: Array) -> bool:
    """A millionth of a side of 1e11 is no rounding error."""
    return is_feasible(written, point, largest_side=numerics.RISKY)


def _rules_out_its_integers(model: Model, x: Array) -> bool:
    """A large row's allowance is for rounding. It must not admit integers with which the rows provably conflict."""
    room = numerics.FEASIBLE + numerics.SUMMED * (abs(model.matrix) @ np.abs(model.term_values(x)))
    fixed = replace(fixed_at(model, x), row_lower=model.row_lower - room, row_upper=model.row_upper + room)
    with watching(None):  # a point that comes at the time limit is still checked
        narrowed = propagated(remove(fixed, model.integer & ~model.irreplaceable, x)[0])
    return narrowed is None or has_unreachable_row(narrowed)


def _tiny_terms(written: Model, point: Array) -> tuple[float, float]:
    if written.is_linear:
        return 0.0, 0.0
    sizes, costs = np.abs(written.term_values(point)), np.abs(written.objective)
    is_tiny = (sizes > 0) & (sizes < numerics.TINY_TERM)
    return float(costs[is_tiny] @ sizes[is_tiny]), numerics.DROPPED * float(costs[is_tiny].sum())
