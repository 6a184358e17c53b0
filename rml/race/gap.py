"""How near a bound must come to a point for it to be optimal.

The gap is relative, however small the objective is. Only where the optimum may be 0 can no bound ever meet that. So an
objective that is within a millionth of its own range of 0, and within 1e-6, has that much as its absolute gap.
"""

from dataclasses import dataclass

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.memo import per_model
from rml.search.local.polish import polisher_of
from rml.search.local.starts import finite_box

_SAMPLES = 6
_MOST_TO_REPAIR = 5_000
"""Nonzeros. Moving a sample onto the rows then takes a hundredth of a second."""
_CANCELLING = 1e-3
"""The range counts as at least this share of the objective's terms, whose errors remain where they cancel."""


@dataclass(frozen=True)
class Gap:
    model: Model
    relative: float
    absolute: float | None

    def relative_part(self, value: float) -> float:
        """A gap of 0 cannot be met in floats."""
        size = abs(value)
        return max(self.relative * size, min(numerics.LEAST_GAP * size, numerics.LEAST_GAP), 1e-8 * size)

    def absolute_part(self, value: float, may_be_zero: bool) -> float:
        if self.absolute is not None:
            return self.absolute
        if not may_be_zero or abs(value) > numerics.LEAST_GAP:
            return 0.0
        near_zero = numerics.LEAST_GAP * min(objective_range(self.model), 1.0)
        return near_zero if abs(value) <= near_zero else 0.0


@per_model
def objective_range(model: Model) -> float:
    """Over a few points that were moved onto the rows, and their mean. On the box alone it can be far more."""
    if not model.objective.any():
        return 1.0
    points: Array = np.random.default_rng(0).uniform(*finite_box(model, 1e3), (_SAMPLES, model.num_variables))
    if model.num_rows and model.matrix.nnz <= _MOST_TO_REPAIR:
        points = np.array([*map(polisher_of(model).repair, points)])
    with np.errstate(all="ignore"):
        terms = np.nan_to_num([model.objective * model.term_values(x) for x in (*points, points.mean(axis=0))])
        return max(float(np.ptp(terms.sum(axis=1))), _CANCELLING * float(np.abs(terms).sum(axis=1).max()))
