"""Branch and bound over boxes, each bounded by its own term hulls.

A solver given the hulls as rows keeps those of the first box while it branches, and so loses most of their strength.
Here each box is mapped onto the unit box instead. The hulls' rows then never change, only the model's coefficients
do, and every LP starts from an earlier one's solution.

On the box [l, l + w] put x = l + w · t. A monomial in x becomes a sum over its divisors in t, and the term hulls on the
unit box, products of factors t_j and 1 - t_j, bound those. The LP's error is of second order in w. A variable is fixed
at an end if all the ranges of its derivatives allow that. Otherwise the search splits the variable whose monomials
are most wrong at the LP's point, weighted by the costs and the rows' duals: at its two ends if the objective is concave
along it and no binding row holds it, and else between the point and the middle. The least open bound is the model's.

Far from the origin the shift cancels large terms. Each new coefficient's rounding is bounded from the sizes of its
pieces, and counts against the box's bound, its rows and the signs of its derivatives.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, groupby, product

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.calculus import derivatives
from rml.model.rows import Rows
from rml.relax.lifted import Lifted
from rml.relax.scaling import without_negligible
from rml.relax.term_hull import maximal, term_hull_rows
from rml.search.boxes.box_lp import BoxLp, Stalled
from rml.search.boxes.first_order import Iterate

Box = tuple[Array, Array]

_TANGENTS = np.arange(1, 8) / 8
_MOST_STARTS = 5000
"""Open boxes that keep their parent's solution, which may take 100 kB."""


@dataclass(frozen=True)
class Visit:
    """One box's LP point, and the least bound of all boxes that are still open or were cut off."""

    x: Array | None
    bound: float


class BoxSearch:
    """Needs bounded factors. Values are those of a minimisation."""

    def __init__(self, model: Model, solver: str) -> None:
        self._model, self._mapped = model, model.in_products
        unit = replace(
            model.with_rows(np.zeros(model.num_rows, bool)),
            lower=np.where(self._mapped, 0.0, model.lower),
            upper=np.where(self._mapped, 1.0, model.upper),
        )
        lifted = Lifted(unit)
        lifted.add_rows("term-hull", term_hull_rows(lifted, maximal(model.products))[0])
        # Powers are convex on [0, 1], but the hulls hold their tangents at the ends only.
        for monomial, column in lifted.index.items():
            if (power := len(monomial)) > 1 and monomial[0] == monomial[-1]:
                slopes = np.column_stack([np.ones(len(_TANGENTS)), -power * _TANGENTS ** (power - 1)])
                lifted.add_rows("tangent", Rows.dense([column, monomial[0]], slopes, (1 - power) * _TANGENTS**power))
        program = lifted.build()
        self._lp, self._spans = BoxLp(program, solver), (program.lower, program.upper)
        self._hull_rows, self._monomials = program.num_rows, lifted.monomials()[1]
        self._functions = np.zeros((1 + model.num_rows, lifted.size))
        self._functions[:, : len(model.objective)] = np.vstack([model.sign * model.objective, model.matrix.toarray()])
        self._owners, self._variables, self._powers, others = derivatives(self._monomials)
        self._alone = others.degrees == self._powers - 1

        # Under x = l + w·t, a monomial gives each of its divisors a binomial times l^rest · w^divisor.
        index, pieces = lifted.index | {(): lifted.size}, []
        for monomial, column in lifted.index.items():
            powers = [(j, len(list(run))) for j, run in groupby(monomial)]
            for taken in product(*(range(power + 1) for _, power in powers)):
                divisor = tuple(j for (j, _), k in zip(powers, taken, strict=True) for _ in range(k))
                rest = tuple(j for (j, power), k in zip(powers, taken, strict=True) for _ in range(power - k))
                binomial = math.prod(math.comb(power, k) for (_, power), k in zip(powers, taken, strict=True))
                pieces.append((column, index[divisor], index[rest], binomial))
        self._pieces = np.array(pieces, float).T
        addends = np.bincount(self._pieces[1].astype(int), minlength=lifted.size + 1)
        is_shifted = np.append(self._monomials.count(self._mapped[self._monomials.factors]) > 0, True)
        self._roundings = numerics.EPSILON * (addends + 2 * model.degree + 2) * is_shifted

    def _on_unit_box(self, box: Box) -> tuple[Array, Array]:
        """The objective's and the rows' coefficients in the box's own coordinates, and how far off each may be.

        The last column is the constant.
        """
        source, divisor, rest = self._pieces[:3].astype(int)
        of_origin, of_width = (np.append(self._monomials.values(v), 1.0) for v in self._frame(box))
        weights = self._pieces[3] * of_origin[rest] * of_width[divisor]
        size = len(self._monomials)
        shift = csr_array((weights, (source, divisor)), (size, size + 1))
        return np.asarray(self._functions @ shift), self._roundings * np.asarray(np.abs(self._functions) @ abs(shift))

    def _frame(self, box: Box) -> tuple[Array, Array]:
        origin = np.where(self._mapped, box[0], 0.0)
        return origin, np.where(self._mapped, box[1] - origin, 1.0)

    def _slope_ranges(self, functions: Array, errors: Array) -> tuple[Array, Array]:
        """The least and the greatest derivative of each function along each variable."""
        low, high = ((functions + sign * errors)[:, self._owners] * self._powers for sign in (-1, 1))
        constant = self._alone & (self._powers == 1)
        ends = np.where(constant, low, np.minimum(low, 0)), np.where(constant, high, np.maximum(high, 0))
        least, most = (np.array([np.bincount(self._variables, line) for line in end]) for end in ends)
        return least, most

    def _reduced(self, box: Box) -> tuple[Box, Array, Array, Array]:
        """Fix the variables that are better at one end whatever the rest does. Also marks the rows that can bind."""
        model, (lower, upper) = self._model, box
        while True:
            functions, errors = self._on_unit_box((lower, upper))
            rows, slack = functions[1:, :-1], errors[1:].sum(axis=1)
            with np.errstate(invalid="ignore"):
                ends = np.where(rows != 0, rows * np.array(self._spans)[:, None, :], 0.0)
            floors = ends.min(axis=0).sum(axis=1) + functions[1:, -1] - slack < model.row_lower
            ceilings = ends.max(axis=0).sum(axis=1) + functions[1:, -1] + slack > model.row_upper
            least, most = self._slope_ranges(
                np.vstack([functions[:1], functions[1:][ceilings], -functions[1:][floors]]),
                np.vstack([errors[:1], errors[1:][ceilings], errors[1:][floors]]),
            )
            free = self._mapped & (lower < upper)
            down = free & (least >= 0).all(axis=0)
            up = free & (most <= 0).all(axis=0) & ~down
            if not (down | up).any():
                return (lower, upper), functions, errors, floors | ceilings
            lower, upper = np.where(up, upper, lower), np.where(down, lower, upper)

    def _children(
        self, box: Box, functions: Array, rounding: Array, binding: Array, y: Array, duals: Array
    ) -> list[Box]:
        model, (lower, upper), n = self._model, box, self._model.num_variables
        rows, true = functions[1:][binding], self._monomials.values(y[:n])
        activity = rows[:, :-1] @ true + rows[:, -1]
        violated = np.maximum(model.row_lower[binding] - activity, activity - model.row_upper[binding]) > 1e-9
        sizes = np.abs(rows[:, :-1])
        urgency = np.abs(duals) + violated * 0.1 * np.abs(functions[0, :-1]).sum() / (sizes.sum(axis=1) + 1e-300)
        errors = (np.abs(functions[0, :-1]) + urgency @ sizes) * np.abs(y - true)
        blame = np.bincount(self._variables, errors[self._owners] * self._powers, n)
        x = self._point(box, y)
        blame += np.where(model.integer, 1e-3 * (1 + blame.max()) * np.abs(x - np.round(x)), 0)
        blame[~self._mapped | (upper - lower <= 1e-9 * np.maximum(np.abs(lower), 1e-3))] = 0
        j = int(blame.argmax())
        if blame[j] <= 0:
            return []

        own = self._variables == j
        bends = ((functions + rounding)[0, self._owners] * self._powers * (self._powers - 1))[own]
        curvature = np.where((self._alone & (self._powers == 2))[own], bends, np.maximum(bends, 0)).sum()
        if curvature <= 0 and not rows[:, self._owners[own]].any():  # concave, so one of the two ends is best
            cut = lower[j], upper[j]
        elif model.integer[j]:
            cut = (below := min(math.floor(x[j]), upper[j] - 1)), below + 1
        else:
            cut = (0.25 * x[j] + 0.75 * (lower[j] + upper[j]) / 2,) * 2
        at = np.arange(n) == j
        return [(lower, np.where(at, cut[0], upper)), (np.where(at, cut[1], lower), upper)]

    def _point(self, box: Box, y: Array) -> Array:
        origin, width = self._frame(box)
        return origin + width * y[: len(origin)]

    def visits(self, cutoff: Callable[[], float], clock: Clock) -> Iterator[Visit]:
        """Search, best bound first, until no box is below the cutoff, which falls as the caller finds solutions."""
        model, order = self._model, count()
        first = (model.lower, model.upper), self._lp.origin(model.num_rows)
        queue: list[tuple[float, int, Box, Iterate | None]] = [(-math.inf, 0, *first)]
        closed = math.inf
        while queue and queue[0][0] < cutoff() and not clock.expired:
            inherited, _, box, start = heapq.heappop(queue)
            box, functions, errors, binding = self._reduced(box)
            slack = errors.sum(axis=1)
            lines, shift = functions[1:, :-1][binding], functions[1:, -1][binding]
            sides = (model.row_lower - slack[1:])[binding] - shift, (model.row_upper + slack[1:])[binding] - shift
            rows = without_negligible(Rows.dense(np.arange(lines.shape[1]), lines, *sides), *self._spans)
            cost = np.append(functions[0, :-1], functions[0, -1] + model.sign * model.constant - slack[0])
            if (solved := self._lp.solve(cost, rows, binding, start, cutoff(), clock)) is None:
                yield Visit(None, min(closed, queue[0][0] if queue else math.inf))
                continue
            value, end = max(solved[0], inherited), solved[1]
            yield Visit(self._point(box, end.x), min(closed, value, queue[0][0] if queue else math.inf))
            if value >= cutoff():
                closed = min(closed, value)
            elif children := self._children(box, functions, errors, binding, end.x, end.y[self._hull_rows :][binding]):
                for child in children:
                    heapq.heappush(queue, (value, -next(order), child, end if len(queue) < _MOST_STARTS else first[1]))
            elif end.decided:  # a rough solution may show no error where the exact one does
                heapq.heappush(queue, (value, -next(order), box, None))
            else:
                raise Stalled
        yield Visit(None, min(closed, queue[0][0] if queue else math.inf))
