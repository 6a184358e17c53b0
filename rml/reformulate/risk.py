"""Whether a model's numbers are such that a solver's absolute tolerances may change its answer."""

import numpy as np

from rml.base import numerics
from rml.model import Model
from rml.model.memo import per_model
from rml.solvers.records import Solver


@per_model
def largest_term(model: Model) -> float:
    """Over the box. An integer without a bound counts as large as the sides of the rows, which is what it can get."""
    sides = np.abs(np.concatenate([model.row_lower, model.row_upper]))
    widest = float(sides[np.isfinite(sides)].max(initial=0.0))
    ends = np.abs(np.stack([model.lower, model.upper]))
    reach = model.term_values(np.where(np.isfinite(ends), ends, 1.0).max(axis=0, initial=0.0))
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = reach, np.abs(model.objective) * reach, np.abs(model.matrix.data) * reach[model.matrix.indices]
    return max(widest, *(float(np.nan_to_num(part).max(initial=0.0)) for part in sizes))


def is_risky(model: Model) -> bool:
    """A function magnifies a solver's errors near its poles and where it is flat, whatever the magnitudes."""
    sizes = np.abs(np.append(model.objective, model.matrix.data))
    least, most = sizes[sizes > 0].min(initial=1.0), sizes.max(initial=1.0)
    return bool(
        model.functions or largest_term(model) > numerics.RISKY or most / least > numerics.RISKY or least < 1e-3
    )


def misleads(solver: Solver, model: Model) -> bool:
    """Whether the solver must prove this model's optimum twice."""
    is_huge = bool(model.functions) and largest_term(model) > numerics.RELIABLE_MAGNITUDE
    return solver.errs_on_huge_functions and is_huge
