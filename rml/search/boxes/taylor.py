"""Branch and bound on Taylor expansions, for a polynomial model of a few variables. `taylor` has the bounds.

They are far weaker than an LP's, but hundreds of boxes take one step together, and the number of boxes hardly depends
on the degree. A box's multipliers go on from its parent's by a few subgradient steps, with Polyak's length and a
deflected direction. The best sum of lines, and each line alone, then cut the box off or narrow it. What is left is
halved along the variable whose nonlinear terms weigh most.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.search.boxes.expansions import Expansions, Least

_BATCH = 500_000
"""Coefficients. More leave the processor's cache."""
_MOST_BOXES = 300_000
_ASCENTS, _DEFLECTION = 10, 0.8
_LEAST_WEIGHT = 0.02
"""The objective's share. Without it the ascent ends at rows that cancel each other, whose bound is about 0."""
_VIOLATED = 0.03
"""The weight, for choosing a split, of a line that is positive at the centre. Its multiplier may still be 0."""
_NARROWEST = 1e-12
"""Relative. Such a box is given up, and its bound stays in the result."""
_STEP_WORK, _COEFFICIENT_WORK, _NONZERO_WORK, _OPEN_WORK = 1.5e-3, 1e-8, 5e-10, 5e-8


class _Boxes(NamedTuple):
    lower: Array
    upper: Array
    multipliers: Array
    bound: Array

    def take(self, chosen: Array) -> "_Boxes":
        return _Boxes(*(part[chosen] for part in self))

    def joined(self, other: "_Boxes") -> "_Boxes":
        return _Boxes(*map(np.concatenate, zip(self, other, strict=True)))


@dataclass(frozen=True)
class Step:
    better: Array | None
    """A centre that seems feasible, and below the cutoff."""
    start: Array | None
    """For a local search: the centre of the open box with the least bound."""
    bound: float
    """Of all boxes that are open, were cut off or were given up; inf if all were infeasible."""
    work: float


class TaylorSearch:
    """Needs bounded variables. Values are those of a minimisation. Lower `cutoff` as points are found."""

    def __init__(self, model: Model) -> None:
        self._model, self._expansions, self.cutoff = model, Expansions(model), math.inf
        exponents = self._expansions.exponents
        self._blame = exponents * ((exponents.sum(axis=1) > 1)[:, None] | model.integer)

    def steps(self) -> Iterator[Step]:
        """Until no box is left, or too many are. Those with the least bounds go first."""
        (lines, width), given_up = self._expansions.shape, math.inf
        boxes = _Boxes(self._model.lower[None], self._model.upper[None], np.eye(1, lines), np.full(1, -np.inf))
        work_for_each = _COEFFICIENT_WORK * (lines + _ASCENTS) * width + _NONZERO_WORK * self._expansions.nonzeros
        while 0 < len(boxes.bound) <= _MOST_BOXES:
            count = min(len(boxes.bound), max(_BATCH // (lines * width), len(boxes.bound) // 100, 1))
            first, others = np.split(np.argsort(boxes.bound, kind="stable"), [count])
            batch = boxes.take(first)
            narrowed, remains, blame, better = self._examined(batch)
            goes_on = remains & _is_wide(batch).any(axis=1)
            given_up = min(given_up, float(narrowed.bound[remains & ~goes_on].min(initial=math.inf)))
            left = narrowed.take(goes_on)
            boxes = boxes.take(others[boxes.bound[others] < self.cutoff]).joined(self._halved(left, blame[goes_on]))
            start = (left.lower / 2 + left.upper / 2)[left.bound.argmin()] if len(left.bound) else None
            work = _STEP_WORK + count * work_for_each + _OPEN_WORK * len(boxes.bound)
            yield Step(better, start, min(self.cutoff, given_up, float(boxes.bound.min(initial=math.inf))), work)

    def _examined(self, boxes: _Boxes) -> tuple[_Boxes, Array, Array, Array | None]:
        """The boxes narrowed; which of them remain; how much each variable is to blame; and a better centre."""
        centre = boxes.lower / 2 + boxes.upper / 2
        radius = np.maximum(centre - boxes.lower, boxes.upper - centre) * (1 + 2 * numerics.EPSILON)
        lines = self._expansions.on(centre, radius)
        objective, sizes = lines[:, 0, 0].copy(), np.abs(lines[:, :, 1:]).sum(axis=2)
        above_all = objective + 2 * sizes[:, 0] + numerics.ROUNDING * np.abs(objective)
        level = np.minimum(self.cutoff, above_all)  # finite, even without a point
        lines[:, 0, 0] -= level
        sizes = np.maximum(sizes, 1e-3 * np.abs(lines[:, :, 0])) + 1e-100
        lines /= sizes[:, :, None]
        weights = self._ascended(lines, boxes.multipliers * sizes)
        with_sum = np.concatenate([lines, weights[:, None] @ lines], axis=1)
        least = self._expansions.least(with_sum)
        lower, upper = self._narrowed(boxes, centre, radius, with_sum, least)

        # At a feasible point the sum is at most its share of the objective's line.
        margin = np.maximum(least.value[:, 0], least.value[:, -1] / weights[:, 0]) * sizes[:, 0]
        bound = np.maximum(boxes.bound, level + margin - 8 * numerics.EPSILON * (np.abs(level) + np.abs(margin)))
        remains = np.asarray(~(least.value > 0).any(axis=1) & (lower <= upper).all(axis=1))
        is_violated = lines[:, :, 0] > 0
        blame = ((weights + _VIOLATED * is_violated)[:, None] @ np.abs(lines))[:, 0] @ self._blame
        blame *= (upper - lower) / (radius + 1e-300)
        is_whole = (centre == np.round(centre))[:, self._model.integer].all(axis=1)
        good = np.flatnonzero(is_whole & ~is_violated.any(axis=1))
        better = centre[good[objective[good].argmin()]] if len(good) else None
        return _Boxes(lower, upper, weights / sizes, bound), remains, blame, better

    def _ascended(self, lines: Array, weights: Array) -> Array:
        """The multipliers with the best bound among those tried. Each box's sum to 1."""
        best, best_value, direction = weights.copy(), np.full(len(lines), -np.inf), np.zeros_like(weights)
        for _ in range(_ASCENTS if lines.shape[1] > 1 else 1):
            weights[:, 0] = np.maximum(weights[:, 0], _LEAST_WEIGHT * weights.sum(axis=1) + 1e-100)
            weights /= weights.sum(axis=1, keepdims=True)
            value, monomials = self._expansions.least((weights[:, None] @ lines)[:, 0])
            is_better = value > best_value
            best[is_better], best_value[is_better] = weights[is_better], value[is_better]
            slopes = (lines @ monomials[:, :, None])[:, :, 0]
            direction = np.where(weights > 0, slopes, slopes.clip(min=0)) + _DEFLECTION * direction
            length = (-value).clip(min=0) / (np.square(direction).sum(axis=1) + 1e-100)
            weights = (weights + length.clip(max=1)[:, None] * direction).clip(min=0)
        return best

    def _narrowed(self, boxes: _Boxes, centre: Array, radius: Array, lines: Array, least: Least) -> tuple[Array, Array]:
        low, high = self._expansions.spans(lines, least)
        room, integer = 4 * numerics.EPSILON * (np.abs(centre) + radius), self._model.integer
        lower = np.maximum(boxes.lower, centre + radius * low.max(axis=1) - room)
        upper = np.minimum(boxes.upper, centre + radius * high.min(axis=1) + room)
        return np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)

    def _halved(self, boxes: _Boxes, blame: Array) -> _Boxes:
        """One that narrowing has left too small to split stays as it is."""
        integer, middle = self._model.integer, boxes.lower / 2 + boxes.upper / 2
        is_wide = _is_wide(boxes)
        at = np.arange(len(integer)) == np.where(is_wide, blame, -1.0).argmax(axis=1)[:, None]
        middle, splits = np.where(integer, np.floor(middle), middle), np.asarray(is_wide.any(axis=1))
        below = boxes._replace(upper=np.where(at, middle, boxes.upper))
        above = boxes._replace(lower=np.where(at, middle + integer, boxes.lower))
        return below.take(splits).joined(above.take(splits)).joined(boxes.take(~splits))


def _is_wide(boxes: _Boxes) -> Array:
    return np.asarray(boxes.upper - boxes.lower > _NARROWEST * np.abs(boxes.lower) + 1e-50)
