"""How near a bound must come to a point for it to be optimal.

The gap is relative, however small the objective is. Only where the optimum may be 0 can no bound ever meet that. So an
objective that is within a millionth of its own range of 0, and within 1e-6, has that much as its absolute gap.
"""

from dataclasses import dataclass

from rml.base import numerics
from rml.model import Model
from rml.search.local.sampling import objective_range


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
