"""A variable that is in no row and no product takes its better bound."""

import numpy as np

from rml.model import Model
from rml.presolve.reduction import Keep, Reduction
from rml.presolve.substitute import remove


def idle_variables(model: Model, keep: Keep) -> Reduction | None:
    cost = model.sign * model.objective[: model.num_variables]
    best = np.where(cost > 0, model.lower, np.where(cost < 0, model.upper, np.clip(0, model.lower, model.upper)))
    idle = ~model.in_products & ~model.in_rows & ~model.irreplaceable & np.isfinite(best)
    if not idle.any() or not len(model.products):
        return None
    smaller, step = remove(model, idle, np.where(idle, best, 0))
    return Reduction(smaller, int(idle.sum()), (step,))
