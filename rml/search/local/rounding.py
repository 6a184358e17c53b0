"""Fixing a model's integers near a fractional point, with the bounds that follow from each choice."""

from dataclasses import replace

import numpy as np

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.presolve.implied_bounds import propagated

_MOST_STEPS = 60
"""Each step fixes enough integers at once that the dive ends within about this many."""


def _with_fixed(model: Model, variables: Array, values: Array, clock: Clock) -> Model | None:
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[variables] = upper[variables] = values
    clock.spend(1e-3 + 8e-7 * model.matrix.nnz + 1e-5 * len(model.functions))
    return propagated(replace(model, lower=lower, upper=upper))


def fixed_at(model: Model, x: Array) -> Model:
    """The model with all its integers at x's."""
    whole = np.clip(np.round(x), model.lower, model.upper)
    return replace(
        model, lower=np.where(model.integer, whole, model.lower), upper=np.where(model.integer, whole, model.upper)
    )


def rounded(model: Model, x: Array, random: np.random.Generator | None, clock: Clock) -> Model | None:
    """The model with all its integers fixed, or None at a dead end. Those that x most wants above 0 go first."""
    wishes = x if random is None else x + random.uniform(-0.3, 0.3, len(x)) * (np.abs(x - np.round(x)) > 1e-4)
    order = np.argsort(-np.where(model.binary, wishes, 1 - np.abs(wishes - np.round(wishes))), kind="stable")
    box, batch = model, 1 + int(model.integer.sum()) // _MOST_STEPS
    for _ in range(3 * _MOST_STEPS):
        if not len(waiting := order[(box.integer & (box.lower < box.upper))[order]]):
            return fixed_at(model, box.lower)
        targets = np.clip(np.round(wishes), box.lower, box.upper)
        clear = int(np.argmin(np.abs(wishes - targets)[waiting] < 0.02))
        first, j = waiting[: max(batch, clear)], waiting[:1]
        other = targets[j] + np.where((wishes[j] > targets[j]) | (targets[j] == box.lower[j]), 1, -1)
        other = np.where(other > box.upper[j], targets[j] - 1, other)
        choices = [(first, targets[first])] * (len(first) > 1) + [(j, targets[j]), (j, other)]
        narrowed = next(filter(None, (_with_fixed(box, *choice, clock) for choice in choices)), None)
        if narrowed is None:
            return None
        box = narrowed
    return None
