"""Bounds on boxes by interval arithmetic alone, for a model of a few variables. No solver's tolerance enters them.

Thousands of boxes go at once, as the columns of two matrices. Each step pads its results for rounding. A box is
narrowed by propagation from each row, and from the objective's cutoff, to its terms and their factors. A row's range is
also bounded by its mean-value form, f(c) + Σ f'_j(box) · (x_j - c_j), whose error is of second order. A variable along
which the objective and all rows that can bind only rise is fixed at its lower bound, and the other way round. The rest
are halved along the variable with the largest |f'_j| · width.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Model, Monomials, intervals
from rml.model.calculus import derivatives
from rml.model.intervals import PAD, Interval
from rml.search.boxes.search import Bounded, Boxes

_BATCH, _CANDIDATES = 2048, 3
_FEW_BOXES = 64
"""Most searches end before a batch has more, and need no local search."""


class _Line(NamedTuple):
    """The objective or a row. Each variable of each term has an entry in the last five."""

    terms: Monomials
    coefficients: Array
    owners: Array
    variables: Array
    powers: Array
    derivatives: Monomials
    cofactors: Monomials

    @staticmethod
    def of(model: Model, line: Array) -> "_Line":
        terms = model.terms.take(used := np.flatnonzero(line))
        owners, variables, powers, others = derivatives(terms)
        cofactors = others.keep_factors(others.factors != variables[others.owners])
        return _Line(terms, line[used, None], owners, variables, powers[:, None], others, cofactors)

    def addends(self, box: Interval) -> Interval:
        return intervals.scaled(intervals.of_monomials(self.terms, *box), self.coefficients)

    def slopes(self, box: Interval) -> Interval:
        parts = intervals.scaled(
            intervals.of_monomials(self.derivatives, *box), self.coefficients[self.owners] * self.powers
        )
        count = len(self.variables)
        by_variable = csr_array((np.ones(count), (self.variables, np.arange(count))), (len(box[0]), count))
        return by_variable @ (parts[0] - PAD * np.abs(parts[0])), by_variable @ (parts[1] + PAD * np.abs(parts[1]))


class IntervalBounds:
    first_memory = np.empty(0)

    def __init__(self, model: Model) -> None:
        self._model, self._cutoff, self._constant = model, math.inf, model.sign * model.constant
        self._matrix = np.vstack([model.sign * model.objective, model.matrix.toarray()])
        self._lines = [_Line.of(model, line) for line in self._matrix]
        self._can_split = ~np.isin(np.arange(model.num_variables), [function.result for function in model.functions])
        self._operations = 14 * sum(len(line.cofactors.factors) + 3 * len(line.variables) for line in self._lines) + 60

    def batch(self, waiting: int) -> tuple[int, int]:
        """The newest boxes are the smallest, and give the points."""
        return _BATCH, max(_BATCH, waiting // 16)

    def bound(self, boxes: Boxes, cutoff: float) -> Bounded:
        self._cutoff, count = cutoff, len(boxes.bound)
        with np.errstate(all="ignore"):
            box = self._propagate(self._propagate((boxes.lower.T.copy(), boxes.upper.T.copy())))
            bounds, urgency, rises, falls = self._examine(box)
            alive = ~(bounds >= cutoff)
            is_fixed = np.asarray(((rises | falls) & (box[0] < box[1]))[:, alive].any(axis=0))
            box = np.where(falls, box[1], box[0])[:, alive], np.where(rises, box[0], box[1])[:, alive]
            bounds, middle = np.where(np.isnan(bounds), -np.inf, bounds)[alive], self._middle(box)
            return Bounded(
                Boxes(box[0].T, box[1].T, bounds, np.empty((len(bounds), 0))),
                blame=(np.nan_to_num(urgency[:, alive].T) + 1e-300) * self._can_split,
                at=middle.T,
                again=is_fixed,
                points=list(self._candidates(box, middle)),
                starts=[middle[:, bounds.argmin()]] if len(bounds) and count > _FEW_BOXES else [],
                work=self._operations * (2e-6 + 1.5e-8 * count) + 3e-5 * count * len(self._model.functions) + 2e-3,
            )

    def _sides(self, line: int) -> tuple[float, float]:
        if line:
            low, high = self._model.row_lower[line - 1], self._model.row_upper[line - 1]
            return low - numerics.DOMAIN_EDGE - PAD * abs(low), high + numerics.DOMAIN_EDGE + PAD * abs(high)
        return -math.inf, self._cutoff - self._constant + PAD * (abs(self._cutoff) + abs(self._constant))

    def _narrow(self, box: Interval, j: int, span: Interval) -> None:
        low, high = span[0] - 1e-14 * np.abs(span[0]), span[1] + 1e-14 * np.abs(span[1])
        if self._model.integer[j]:
            low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
        box[0][j], box[1][j] = np.fmax(box[0][j], low), np.fmin(box[1][j], high)

    def _propagate(self, box: Interval) -> Interval:
        """The boxes that remain, each narrowed."""
        for number, line in enumerate(self._lines):
            addends, (floor, ceiling) = line.addends(box), self._sides(number)
            (least, most), (below, above) = intervals.total(addends), intervals.others(addends)
            low, high = intervals.scaled((floor - above, ceiling - below), 1 / line.coefficients)
            spans = intervals.quotient(
                (low[line.owners], high[line.owners]), intervals.of_monomials(line.cofactors, *box)
            )
            for j, power, *span in zip(line.variables, line.powers, *spans, strict=True):
                of_power = span[0], span[1]
                self._narrow(
                    box, j, of_power if power == 1 else intervals.root(of_power, power, (box[0][j], box[1][j]))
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
        for number, line in enumerate(self._lines):
            slopes, (floor, ceiling) = line.slopes(box), self._sides(number)
            changes = intervals.product(slopes, (box[0] - middle, box[1] - middle))
            at_middle, plain = line.addends((middle, middle)), intervals.total(line.addends(box))
            centred = intervals.total((np.vstack([at_middle[0], changes[0]]), np.vstack([at_middle[1], changes[1]])))
            least, most = np.fmax(plain[0], centred[0]), np.fmin(plain[1], centred[1])
            if number:
                bound = np.where((least > ceiling) | (most < floor), np.inf, bound)
                up, down = most > self._model.row_upper[number - 1], least < self._model.row_lower[number - 1]
            else:
                bound = least + self._constant - PAD * abs(self._constant)
                up, down = np.ones(len(least), bool), np.zeros(len(least), bool)
            rises &= (~up | (slopes[0] >= 0)) & (~down | (slopes[1] <= 0))
            falls &= (~up | (slopes[1] <= 0)) & (~down | (slopes[0] >= 0))
            smears = np.nan_to_num(changes[1] - changes[0], nan=1e300, posinf=1e300)
            urgency += (up | down) * smears / (smears.sum(axis=0) + 1e-300)
        for function in reversed(self._model.functions):
            urgency[function.argument] += urgency[function.result] + 1e-3 * (box[1] > box[0])[function.argument]
        return bound, urgency, rises, falls & ~rises

    def _candidates(self, box: Interval, middle: Array) -> Array:
        """The best middles and corners that seem feasible."""
        random = np.arange(box[0].size).reshape(box[0].shape) * 2654435761 >> 7 & 1
        points = np.hstack([middle, *box, np.where(random, *box)])
        for function in self._model.functions:
            points[function.result] = function.value(points[function.argument])
        values = np.array([points[list(monomial)].prod(axis=0) for monomial in self._model.terms])
        lines, slack = self._matrix @ values, 1e-9 + numerics.SUMMED * (np.abs(self._matrix[1:]) @ np.abs(values))
        fits = (lines[1:] >= self._model.row_lower[:, None] - slack) & (
            lines[1:] <= self._model.row_upper[:, None] + slack
        )
        good = np.flatnonzero(fits.all(axis=0) & (lines[0] + self._constant < self._cutoff))
        return points.T[good[np.argsort(lines[0, good], kind="stable")[:_CANDIDATES]]]
