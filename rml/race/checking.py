"""From a method's point to one that has passed its check on the model as written."""

import math

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.cancellation import accurate_value
from rml.model.definitions import completed
from rml.model.verify import is_feasible, max_violation, snapped
from rml.presolve import Presolved
from rml.race.findings import Point
from rml.search.local.polish import polisher_of


def checked_point(author: str, x: Array | None, presolved: Presolved) -> Point | None:
    """Of a point of the presolved model, which is repaired if it misses by little. None if it is not feasible."""
    model, written = presolved.model, presolved.original
    if x is None or not np.isfinite(x[: model.num_own]).all():
        return None
    x = completed(model, snapped(model, x[: model.num_variables]))
    if max_violation(model, x) > numerics.ROUNDING:  # a chain of rows can carry even 1e-9 past the optimum
        x = polisher_of(model).repair(x)
    point = presolved.backward(x)
    if written.defined and not _passes(written, point):  # a row may magnify the error in a defined variable
        point = polisher_of(written).repair(point)
    if not _passes(written, point) or not math.isfinite(value := written.sign * accurate_value(written, point)):
        return None
    return Point(author, value, point[: written.num_own], *_tiny_terms(written, point))


def _passes(written: Model, point: Array) -> bool:
    """A millionth of a side of 1e11 is no rounding error."""
    return is_feasible(written, point, largest_side=numerics.RISKY)


def _tiny_terms(written: Model, point: Array) -> tuple[float, float]:
    if written.is_linear:
        return 0.0, 0.0
    sizes, costs = np.abs(written.term_values(point)), np.abs(written.objective)
    is_tiny = (sizes > 0) & (sizes < numerics.TINY_TERM)
    return float(costs[is_tiny] @ sizes[is_tiny]), numerics.DROPPED * float(costs[is_tiny].sum())
