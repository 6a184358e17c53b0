"""Variables whose bounds meet become constants."""

from rml.model import Model
from rml.presolve.reduction import Infeasible, Keep, Reduction
from rml.presolve.substitute import remove


def fixed_variables(model: Model, keep: Keep) -> Reduction | None:
    if (model.lower > model.upper).any():
        raise Infeasible
    fixed = (model.lower == model.upper) & ~model.irreplaceable
    if Keep.PRODUCTS in keep:
        fixed &= ~model.in_products
    if not fixed.any():
        return None
    smaller, step = remove(model, fixed, model.lower)
    return Reduction(smaller, int(fixed.sum()), (step,))
