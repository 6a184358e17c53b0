"""Branch and bound by interval arithmetic alone, for a model of a few variables. No solver's tolerance enters it.

Thousands of boxes are treated at once, as the lines of two matrices. Each step pads its results for rounding. A box is
narrowed by propagation from each row, and from the objective's cutoff, to its terms and their factors. A row's range is
also bounded by its mean-value form, f(c) + Σ f'_j(box) · (x_j - c_j), whose error is of second order. A variable along
which the objective and all rows that can bind only rise is fixed at its lower bound, and the other way round. The rest
are halved along the variable with the largest |f'_j| · width.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from rml.base import numerics
from rml.model import Array, Model, intervals
from rml.model.intervals import Interval

_BATCH = 2048
_PAD = 32 * numerics.EPSILON
"""Relative to the terms' sizes, for a few roundings in each."""
_MOST_BOXES = 2_000_000
_NARROWEST = 1e-13
"""Relative. Such a box is given up, and its bound stays in the result."""
_CANDIDATES = 3


@dataclass(frozen=True)
class Step:
    points: Array
    """Promising ones, to be checked."""
    bound: float
    """Of all boxes that are open, were cut off or were given up; inf if all were infeasible."""
    work: float


def _power(span: Interval, exponent: int) -> Interval:
    return span if exponent == 1 else intervals.power(span, np.array(exponent))


def _others(values: Array, outward: float) -> Array:
    """For each line of the matrix, the sum of all the others, rounded in this direction."""
    infinite = np.isinf(values)
    finite = np.where(infinite, 0.0, values)
    total = finite.sum(axis=0) - finite + outward * _PAD * np.abs(finite).sum(axis=0)
    return np.where(infinite.sum(axis=0) > infinite, outward * np.inf, total)


def _total(span: Interval) -> Interval:
    low, high = (
        end.sum(axis=0) + sign * _PAD * np.abs(end).sum(axis=0) for end, sign in zip(span, (-1, 1), strict=True)
    )
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


class Bisection:
    """Values are those of a minimisation. Set `cutoff` to what a point must get below to matter."""

    def __init__(self, model: Model) -> None:
        self._model, self.cutoff = model, math.inf
        self._lines = np.vstack([model.sign * model.objective, model.matrix.toarray()])
        self._terms = [np.flatnonzero(line) for line in self._lines]
        self._factors = [[(j, len(list(run))) for j, run in groupby(monomial)] for monomial in model.terms]
        self._constant = model.sign * model.constant
        self._can_split = ~np.isin(np.arange(model.num_variables), [function.result for function in model.functions])
        self._operations = 14 * sum(len(self._factors[t]) ** 2 + 2 for terms in self._terms for t in terms) + 60

    def _product(self, factors: list[tuple[int, int]], box: Interval) -> Interval:
        spans = [_power((box[0][j], box[1][j]), exponent) for j, exponent in factors]
        span = spans[0] if spans else (np.ones(box[0].shape[1]),) * 2
        for other in spans[1:]:
            span = intervals.product(span, other)
        return span

    def _addends(self, line: int, box: Interval) -> Interval:
        terms = self._terms[line]
        spans = np.array([self._product(self._factors[t], box) for t in terms]).reshape(len(terms), 2, box[0].shape[1])
        return intervals.scaled((spans[:, 0], spans[:, 1]), self._lines[line, terms, None])

    def _sides(self, line: int) -> tuple[float, float]:
        if line:
            low, high = self._model.row_lower[line - 1], self._model.row_upper[line - 1]
            return low - numerics.DOMAIN_EDGE - _PAD * abs(low), high + numerics.DOMAIN_EDGE + _PAD * abs(high)
        return -math.inf, self.cutoff - self._constant + _PAD * (abs(self.cutoff) + abs(self._constant))

    def _narrow(self, box: Interval, j: int, span: Interval) -> None:
        low, high = span[0] - 1e-14 * np.abs(span[0]), span[1] + 1e-14 * np.abs(span[1])
        if self._model.integer[j]:
            low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
        box[0][j], box[1][j] = np.fmax(box[0][j], low), np.fmin(box[1][j], high)

    def _propagate(self, box: Interval) -> Interval:
        """The boxes that remain, each narrowed."""
        for line, terms in enumerate(self._terms):
            (low, high), (floor, ceiling) = self._addends(line, box), self._sides(line)
            least, most = _total((low, high))
            rooms = intervals.scaled(
                (floor - _others(high, 1), ceiling - _others(low, -1)), 1 / self._lines[line, terms, None]
            )
            for k, term in enumerate(terms):
                for j, exponent in (factors := self._factors[term]):
                    span = intervals.quotient(
                        (rooms[0][k], rooms[1][k]), self._product([f for f in factors if f[0] != j], box)
                    )
                    self._narrow(
                        box,
                        j,
                        span if exponent == 1 else intervals.root(span, np.array(exponent), (box[0][j], box[1][j])),
                    )
            alive = (box[0] <= box[1]).all(axis=0) & (least <= ceiling) & (most >= floor)
            box = box[0][:, alive], box[1][:, alive]
        for function in self._model.functions:
            a, w = function.argument, function.result
            ends = np.empty((box[0].shape[1], 4))
            for k, (low, high, least, most) in enumerate(
                np.stack([box[0][a], box[1][a], box[0][w], box[1][w]]).T.tolist()
            ):
                image = function.image(
                    low, max(high, 0.0) if high > -numerics.DOMAIN_EDGE and function.needs_nonnegative else high
                ) or (1.0, 0.0)
                values = max(least - numerics.DOMAIN_EDGE, image[0]), min(most + numerics.DOMAIN_EDGE, image[1])
                ends[k] = *(function.preimage(values, (low, high)) if values[0] <= values[1] else (1.0, 0.0)), *image
            self._narrow(box, a, (ends[:, 0] - numerics.DOMAIN_EDGE, ends[:, 1] + numerics.DOMAIN_EDGE))
            self._narrow(box, w, (ends[:, 2], ends[:, 3]))
            alive = (box[0] <= box[1]).all(axis=0) & (ends[:, 0] <= ends[:, 1])
            box = box[0][:, alive], box[1][:, alive]
        return box

    def _slopes(self, line: int, box: Interval) -> Interval:
        slopes, sizes = np.zeros((2, *box[0].shape)), np.zeros((2, *box[0].shape))
        for term in self._terms[line]:
            for j, exponent in (factors := self._factors[term]):
                rest = [(k, power - (k == j)) for k, power in factors if power - (k == j)]
                part = intervals.scaled(self._product(rest, box), exponent * self._lines[line, term])
                slopes[:, j] += part
                sizes[:, j] += np.abs(part)
        return slopes[0] - _PAD * sizes[0], slopes[1] + _PAD * sizes[1]

    def _middle(self, box: Interval) -> Array:
        """Of a range that spans many magnitudes, the middle on a logarithmic scale."""
        low, high = np.maximum(box[0], -1e150), np.minimum(box[1], 1e150)
        logarithmic = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        near = np.abs(np.clip(0.0, low, high))
        logarithmic = np.clip(logarithmic, -16 * (1 + near) ** 2, 16 * (1 + near) ** 2)
        middle = np.where(high - low > 64 * (1 + near), logarithmic, (low + high) / 2)
        return np.clip(np.where(self._model.integer[:, None], np.floor(middle), middle), box[0], box[1])

    def _examine(self, box: Interval) -> tuple[Array, Array, Array, Array]:
        """Each box's bound, inf if infeasible; and for each variable its urgency, and if all rises or falls."""
        middle, bound = self._middle(box), np.empty(0)
        urgency = np.zeros(box[0].shape)
        rises, falls = (np.isfinite(end) & ~self._model.in_functions[:, None] for end in box)
        for line in range(len(self._lines)):
            slopes, (floor, ceiling) = self._slopes(line, box), self._sides(line)
            changes = intervals.product(slopes, (box[0] - middle, box[1] - middle))
            at_middle, plain = self._addends(line, (middle, middle)), _total(self._addends(line, box))
            centred = _total((np.vstack([at_middle[0], changes[0]]), np.vstack([at_middle[1], changes[1]])))
            least, most = np.fmax(plain[0], centred[0]), np.fmin(plain[1], centred[1])
            if line:
                bound = np.where((least > ceiling) | (most < floor), np.inf, bound)
                up, down = most > self._model.row_upper[line - 1], least < self._model.row_lower[line - 1]
            else:
                bound = least + self._constant - _PAD * abs(self._constant)
                up, down = np.ones(len(least), bool), np.zeros(len(least), bool)
            rises &= (~up | (slopes[0] >= 0)) & (~down | (slopes[1] <= 0))
            falls &= (~up | (slopes[1] <= 0)) & (~down | (slopes[0] >= 0))
            smears = np.nan_to_num(changes[1] - changes[0], nan=1e300, posinf=1e300)
            urgency += (up | down) * smears / (smears.sum(axis=0) + 1e-300)
        for function in reversed(self._model.functions):
            urgency[function.argument] += urgency[function.result] + 1e-3 * (box[1] > box[0])[function.argument]
        return bound, urgency, rises, falls & ~rises

    def _candidates(self, box: Interval, bounds: Array) -> Array:
        """The best middles and corners that seem feasible, and the middle of the most promising box."""
        random = np.arange(box[0].size).reshape(box[0].shape) * 2654435761 >> 7 & 1
        points = np.hstack([self._middle(box), *box, np.where(random, *box)])
        for function in self._model.functions:
            points[function.result] = function.value(points[function.argument])
        values = np.array(
            [np.prod([points[j] ** exponent for j, exponent in factors], axis=0) for factors in self._factors]
        )
        lines, slack = self._lines @ values, 1e-9 + 1e-13 * (np.abs(self._lines[1:]) @ np.abs(values))
        fits = (lines[1:] >= self._model.row_lower[:, None] - slack) & (
            lines[1:] <= self._model.row_upper[:, None] + slack
        )
        good = np.flatnonzero(fits.all(axis=0) & (lines[0] + self._constant < self.cutoff))
        return points.T[np.append(good[np.argsort(lines[0, good], kind="stable")[:_CANDIDATES]], bounds.argmin())]

    def steps(self) -> Iterator[Step]:
        """Until no box is left. Half of each batch are those with the least bounds, and half the newest."""
        model, closed = self._model, math.inf
        lower, upper, bounds = model.lower[:, None].copy(), model.upper[:, None].copy(), np.full(1, -np.inf)
        while 0 < len(bounds) <= _MOST_BOXES:
            taken = np.arange(len(bounds)) >= len(bounds) - max(_BATCH, len(bounds) // 16)
            taken[np.argsort(bounds, kind="stable")[:_BATCH]] = True
            cutoff, count = self.cutoff, int(taken.sum())
            with np.errstate(all="ignore"):
                box = self._propagate(self._propagate((lower[:, taken], upper[:, taken])))
                own, urgency, rises, falls = self._examine(box)
                fixed = (rises | falls) & (box[0] < box[1])
                box = np.where(falls, box[1], box[0]), np.where(rises, box[0], box[1])
                alive = ~(own >= cutoff)
                box, own, urgency = (
                    (box[0][:, alive], box[1][:, alive]),
                    np.nan_to_num(own[alive], nan=-np.inf, neginf=-np.inf),
                    urgency[:, alive],
                )
                points = self._candidates(box, own) if len(own) else np.empty((0, model.num_variables))
                children, origins, stuck = self._split(box, urgency, fixed[:, alive], own)
            closed = min(closed, cutoff, stuck)
            kept = ~taken & (bounds < cutoff)
            lower, upper = np.hstack([lower[:, kept], children[0]]), np.hstack([upper[:, kept], children[1]])
            bounds = np.append(bounds[kept], own[origins])
            work = self._operations * (6e-6 + 1.5e-8 * count) + 3e-5 * count * len(model.functions) + 2e-7 * len(bounds)
            yield Step(points, min(closed, float(bounds.min(initial=math.inf))), work)

    def _split(self, box: Interval, urgency: Array, fixed: Array, bounds: Array) -> tuple[Interval, Array, float]:
        """The halves and the box that each came from; and the least bound of the boxes that cannot be split."""
        (lower, upper), middle = box, self._middle(box)
        wide = (upper - lower > _NARROWEST * np.abs(middle) + 1e-200) & self._can_split[:, None]
        j, every = np.where(wide, urgency + 1e-300, -1).argmax(axis=0), np.arange(lower.shape[1])
        splits, again = wide[j, every], fixed.any(axis=0) & ~wide[j, every]
        left, right = upper.copy(), lower.copy()
        left[j, every], right[j, every] = middle[j, every], middle[j, every] + self._model.integer[j]
        origins = np.concatenate([every[splits], every[splits], every[again]])
        halves = (
            np.hstack([lower[:, splits], right[:, splits], lower[:, again]]),
            np.hstack([left[:, splits], upper[:, splits], upper[:, again]]),
        )
        return halves, origins, float(bounds[~splits & ~again].min(initial=math.inf))
