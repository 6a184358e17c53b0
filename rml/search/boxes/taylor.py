"""Bounds on boxes from Taylor expansions, for a polynomial model of a few variables. `expansions` has the formulas.

They are far weaker than an LP's, but hundreds of boxes take one step together, and the number of boxes hardly depends
on the degree. A box's multipliers go on from its parent's by a few subgradient steps, with Polyak's length and a
deflected direction. The best sum of lines, and each line alone, then cut the box off or narrow it. What is left is
halved along the variable whose nonlinear terms weigh most.
"""

import math

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.shift import piece_count
from rml.search.boxes.expansions import MOST_DEGREE, Expansions, Least
from rml.search.boxes.search import Bounded, Boxes

_BATCH = 500_000
"""Coefficients. More leave the processor's cache."""
_ASCENTS, _DEFLECTION = 10, 0.8
_LEAST_WEIGHT = 0.02
"""The objective's share. Without it the ascent ends at rows that cancel each other, whose bound is about 0."""
_VIOLATED = 0.03
"""The weight, for choosing a split, of a line that is positive at the centre. Its multiplier may still be 0."""
_NARROWEST = 1e-12
"""Relative. Such a box is given up, and its bound stays in the result."""
_STEP_WORK, _COEFFICIENT_WORK, _NONZERO_WORK = 1.5e-3, 1e-8, 5e-10
_MOST_PIECES = 1e6
"""In the expansions of all rows, whose table takes a tenth of a second to build."""
_MOST_TO_SWEEP = 1.5e7
"""Coefficients on the boxes that one split of every variable makes. With more, no search gets far."""
_FARTHEST = 1e10


def is_small(model: Model) -> bool:
    count, lines = model.num_variables, 1 + np.isfinite([model.row_lower, model.row_upper]).sum()
    if count > math.log2(_MOST_TO_SWEEP) or model.degree > MOST_DEGREE:
        return False
    width = min(pieces := piece_count(model.terms), math.comb(count + model.degree, count))
    return bool(lines * pieces <= _MOST_PIECES and 2**count * lines * width <= _MOST_TO_SWEEP)


def has_a_box(model: Model) -> bool:
    return bool(np.abs([model.lower, model.upper]).max() <= _FARTHEST)


class TaylorBounds:
    """They need bounded variables. A box's memory is its multipliers."""

    def __init__(self, model: Model) -> None:
        self._model, self._expansions = model, Expansions(model)
        (lines, width), exponents = self._expansions.shape, self._expansions.exponents
        self._blame = exponents * ((exponents.sum(axis=1) > 1)[:, None] | model.integer)
        self._box_work = _COEFFICIENT_WORK * (lines + _ASCENTS) * width + _NONZERO_WORK * self._expansions.nonzeros
        self.first_memory = np.eye(lines)[0]

    def batch(self, waiting: int) -> tuple[int, int]:
        return max(_BATCH // math.prod(self._expansions.shape), waiting // 100, 1), 0

    def bound(self, boxes: Boxes, cutoff: float) -> Bounded:
        centre = boxes.lower / 2 + boxes.upper / 2
        radius = np.maximum(centre - boxes.lower, boxes.upper - centre) * (1 + 2 * numerics.EPSILON)
        lines = self._expansions.on(centre, radius)
        objective, sizes = lines[:, 0, 0].copy(), np.abs(lines[:, :, 1:]).sum(axis=2)
        above_all = objective + 2 * sizes[:, 0] + numerics.ROUNDING * np.abs(objective)
        level = np.minimum(cutoff, above_all)  # finite, even without a point
        lines[:, 0, 0] -= level
        sizes = np.maximum(sizes, 1e-3 * np.abs(lines[:, :, 0])) + 1e-100
        lines /= sizes[:, :, None]
        weights = self._ascended(lines, boxes.memory * sizes)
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
        narrowed, middle = Boxes(lower, upper, np.where(remains, bound, np.inf), weights / sizes), lower / 2 + upper / 2
        return Bounded(
            narrowed,
            blame=(blame + 1e-300) * _is_wide(narrowed),
            at=middle,
            again=np.asarray(_is_wide(boxes).any(axis=1)),
            points=[centre[good[objective[good].argmin()]]] if len(good) else [],
            starts=[middle[narrowed.bound.argmin()]] if remains.any() else [],
            work=_STEP_WORK + len(bound) * self._box_work,
        )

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

    def _narrowed(self, boxes: Boxes, centre: Array, radius: Array, lines: Array, least: Least) -> tuple[Array, Array]:
        low, high = self._expansions.spans(lines, least)
        room, integer = 4 * numerics.EPSILON * (np.abs(centre) + radius), self._model.integer
        lower = np.maximum(boxes.lower, centre + radius * low.max(axis=1) - room)
        upper = np.minimum(boxes.upper, centre + radius * high.min(axis=1) + room)
        return np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)


def _is_wide(boxes: Boxes) -> Array:
    return np.asarray(boxes.upper - boxes.lower > _NARROWEST * np.abs(boxes.lower) + 1e-50)
