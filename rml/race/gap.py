"""How near a bound must come to a point for it to be optimal.

The gap is relative, however small the objective is. Only where the optimum may be 0 can no bound ever meet that. So an
objective that is within a millionth of its own range of 0, and within 1e-6, has that much as its absolute gap.
"""

from rml.base import numerics
from rml.reformulate.job import Job
from rml.search.local.sampling import objective_range


def relative_part(job: Job, value: float) -> float:
    """A gap of 0 cannot be met in floats."""
    size = abs(value)
    return max(job.options.gap * size, min(numerics.LEAST_GAP * size, numerics.LEAST_GAP), 1e-8 * size)


def absolute_part(job: Job, value: float, may_be_zero: bool) -> float:
    if job.options.abs_gap is not None:
        return job.options.abs_gap
    if not may_be_zero or abs(value) > numerics.LEAST_GAP:
        return 0.0
    near_zero = numerics.LEAST_GAP * min(objective_range(job.model), 1.0)
    return near_zero if abs(value) <= near_zero else 0.0
