"""Variables whose bounds meet become constants."""

import numpy as np

from rml.model import Model
from rml.presolve.reduction import Infeasible, Reduction
from rml.presolve.substitute import remove


def fixed_variables(model: Model, keep_products: bool) -> Reduction | None:
    if (model.lower > model.upper).any():
        raise Infeasible
    fixed = model.bounded & (model.upper - model.lower <= 1e-11 * np.abs(model.lower)) & ~model.irreplaceable
    if keep_products:
        fixed &= ~model.in_products
    if not fixed.any():
        return None
    smaller, step = remove(model, fixed, (np.where(fixed, model.lower, 0) + np.where(fixed, model.upper, 0)) / 2)
    return Reduction(smaller, int(fixed.sum()), (step,))
