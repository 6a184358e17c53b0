"""Binaries that switch continuous variables: swap two of them, and find the local optimum that they then allow."""

import numpy as np
from numpy.random import Generator

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.calculus import Smooth
from rml.model.memo import per_model
from rml.presolve.implied_bounds import propagated
from rml.search.local.polish import Polisher
from rml.search.local.rounding import fixed_at
from rml.search.moves.regions import restricted, restricting_work


def settled(model: Model, x: Array, clock: Clock) -> Array | None:
    """The local optimum with the integers of x. What they switch off is taken out first, which leaves a small model."""
    clock.spend(2 * restricting_work(model))
    if (box := propagated(fixed_at(model, x))) is None:
        return None
    x = np.clip(x, box.lower, box.upper)
    small, step = restricted(box, x, box.lower < box.upper)
    found = Polisher(small).polish(step.forward(x), clock)
    return None if found is None else step.backward(found)


@per_model
def _smooth(model: Model) -> Smooth:
    return Smooth(model)


def swapped(model: Model, x: Array, random: Generator) -> Array:
    """One binary goes off, one comes on, or both. Those are likeliest that switch variables with good slopes."""
    n, x = model.num_variables, x.copy()
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(model.sign * model.objective @ _smooth(model).slopes(x), posinf=0, neginf=0)
    rows = abs(model.matrix[:, :n]).sign()
    is_switching = (rows @ model.binary.astype(float)) == 1
    appeal = -(is_switching * (rows @ np.where(model.binary, 0.0, slopes))) @ rows - slopes
    is_open = model.binary & (model.lower < model.upper)
    kind = random.choice(3, p=[0.7, 0.2, 0.1])
    for sign, members, is_left_out in ((-1, is_open & (x > 0.5), kind == 1), (1, is_open & (x < 0.5), kind == 2)):
        if members.any() and not is_left_out:
            ranked = np.flatnonzero(members)[np.argsort(-sign * appeal[members], kind="stable")]
            x[ranked[int(len(ranked) * random.random() ** 2)]] += sign
    return x
