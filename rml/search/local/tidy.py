"""Replacing a solver's 4.999999977 by 5, where that costs nothing."""

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.definitions import completed
from rml.model.verify import is_feasible, max_violation, snapped

_NEAR = (1e-4, 1e-6, 1e-8)
"""Relative. On a flat optimum a solver's values are off by the root of its tolerance."""
_DECIMALS = 2
_ONE_BY_ONE = 30
"""Values. With more, only all are tried at once, since each try is a check of the whole model."""
_SAME_OBJECTIVE = 1e-9
"""Relative: what a point gains from its own violation of a row."""


def tidied(model: Model, x: Array) -> Array:
    """The own variables of a point with as many round values as pass the check, and are no worse."""
    own = model.num_own
    x = completed(model, x)
    value, violation = model.sign * model.value(x), max(max_violation(model, x), numerics.CLEAN / 10)
    rounding = numerics.CANCELLED * min(1.0, float(np.abs(model.objective) @ np.abs(model.term_values(x))))

    def improved(best: Array, marked: Array) -> Array:
        trial = completed(model, snapped(model, np.append(np.where(marked, round_values, best[:own]), best[own:])))
        no_worse = model.sign * model.value(trial) <= value + _SAME_OBJECTIVE * abs(value) + rounding
        return trial if no_worse and max_violation(model, trial) <= violation and is_feasible(model, trial) else best

    round_values = np.round(x[:own], _DECIMALS) + 0.0
    errors = np.abs(round_values - x[:own]) / np.maximum(1.0, np.abs(round_values) ** 0.5)
    for near in _NEAR:
        if ((errors > 0) & (errors <= near)).any() and (better := improved(x, errors <= near)) is not x:
            x = better
            break
    if len(left := np.flatnonzero((x[:own] != round_values) & (errors <= _NEAR[0]))) <= _ONE_BY_ONE:
        for j in left:
            x = improved(x, np.arange(own) == j)
    return x[:own]
