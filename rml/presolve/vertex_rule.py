"""A bounded factor that is in no row, and in which the objective is linear or concave, has an optimum at a bound.

It becomes l + (u - l) · b with a binary b. That keeps the optimum, but not the feasible set.
"""

from dataclasses import replace

import numpy as np

from rml.model import Array, Model, intervals
from rml.model.calculus import derivatives
from rml.model.cancellation import drowns
from rml.model.names import Namer
from rml.presolve.reduction import Keep, Reduction
from rml.presolve.substitute import affordable_shifts, substitute


def vertex_rule(model: Model, keep: Keep) -> Reduction | None:
    chosen = model.in_products & model.bounded & (model.lower < model.upper) & ~model.binary & ~model.irreplaceable
    if chosen.any():
        chosen &= ~model.in_rows & _concave(model, Keep.PRODUCTS in keep)
        shifted = chosen & (model.lower != 0)
        chosen &= ~shifted if Keep.PRODUCTS in keep else ~shifted | affordable_shifts(model, shifted)
    if not chosen.any() or drowns(model, (reduction := restricted_to_bounds(model, chosen)).model):
        return None
    return reduction


def restricted_to_bounds(model: Model, chosen: Array) -> Reduction:
    moved = chosen & ((model.lower != 0) | (model.upper != 1))
    namer = Namer(model.names)
    binary = replace(
        model,
        names=[
            namer.fresh(f"at_upper({name})") if flag else name for name, flag in zip(model.names, moved, strict=True)
        ],
        lower=np.where(chosen, 0.0, model.lower),
        upper=np.where(chosen, 1.0, model.upper),
        integer=model.integer | chosen,
    )
    if not moved.any():
        return Reduction(binary, int(chosen.sum()))
    offset = np.where(moved, model.lower, 0.0)
    binary, step = substitute(
        binary, np.arange(model.num_variables), offset, np.where(moved, model.upper - offset, 1.0)
    )
    return Reduction(binary, int(chosen.sum()), (step,))


def _concave(model: Model, linear_only: bool) -> Array:
    """Marks the variables along which the objective, as a minimisation, nowhere curves upwards."""
    n, products = model.num_variables, model.products
    curved = np.flatnonzero(products.count(products.repeats))
    owners, variables, powers, first = derivatives(products.take(curved))
    if linear_only:
        return np.bincount(variables[powers > 1], minlength=n) == 0
    inner, again, lower_powers, second = derivatives(first)
    same = np.flatnonzero(again == variables[inner])
    weights = model.sign * model.objective[n + curved[owners[inner[same]]]] * powers[inner[same]] * lower_powers[same]
    curvature = intervals.scaled(intervals.of_monomials(second.take(same), model.lower, model.upper), weights)
    return intervals.sums(curvature, again[same], n)[1] <= 0
