"""Starts for local searches, and the one loop over them."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.intervals import Interval
from rml.search.local.polish import polisher_of


def finite_box(model: Model, reach: float) -> Interval:
    """The model's box, in which a range that is far wider ends at this distance from its point nearest to 0."""
    zero, is_wide = np.clip(0.0, model.lower, model.upper), ~(model.upper - model.lower < 1e3 * reach)
    near = np.maximum(model.lower, zero - reach), np.minimum(model.upper, zero + reach)
    low = np.where(is_wide, near[0], model.lower)
    return low, np.maximum(low, np.where(is_wide, near[1], model.upper))


def start(model: Model, number: int, random: np.random.Generator, best: Array | None = None) -> Array:
    """The box's middle, then 0, and then random points: by turns anywhere, and near the best one."""
    low, high = finite_box(model, 10.0 ** ((number + 1) % 3))
    if number < 2:
        return np.clip(0.0, low, high) if number else (low + high) / 2
    anywhere = random.uniform(low, high)
    if best is None or number % 2 == 0:
        return anywhere
    return np.where(random.random(len(best)) < random.uniform(0.05, 0.5), anywhere, best)


def multistart(
    model: Model, random: np.random.Generator, clock: Clock, known: Array | None = None
) -> Iterator[Array | None]:
    """Without end: the local optimum from each start, or None. A known point goes first, and keeps its integers."""
    polisher, is_discrete = polisher_of(model), model.integer | model.in_logic
    if known is not None:
        yield polisher.polish(known, clock)
    for number in count():
        x = start(model, number, random)
        yield polisher.polish(x if known is None else np.where(is_discrete, known, x), clock)


def best_local_optimum(model: Model, tries: int, seed: int, clock: Clock) -> Array | None:
    found = zip(range(tries), multistart(model, np.random.default_rng(seed), clock), strict=False)
    return min((x for _, x in found if x is not None), key=lambda x: model.sign * model.value(x), default=None)
