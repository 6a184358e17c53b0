"""Bounds on boxes, each from its own term hulls.

A solver given the hulls as rows keeps those of the first box while it branches, and so loses most of their strength.
Here each box is mapped onto the unit box instead. The hulls' rows then never change, only the model's coefficients
do, and every LP starts from an earlier one's solution.

On the box [l, l + w] put x = l + w · t. A monomial in x becomes a sum over its divisors in t, and the term hulls on the
unit box, products of factors t_j and 1 - t_j, bound those. The LP's error is of second order in w. A variable is fixed
at an end if all the ranges of its derivatives allow that. Otherwise the search splits the variable whose monomials
are most wrong at the LP's point, weighted by the costs and the rows' duals: at its two ends if the objective is concave
along it and no binding row holds it, and else between the point and the middle.

Far from the origin the shift cancels large terms. Each new coefficient's rounding is bounded from the sizes of its
pieces, and counts against the box's bound, its rows and the signs of its derivatives.
"""

from dataclasses import replace
from itertools import count

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.model import Array, Model, Monomials
from rml.model.calculus import derivatives
from rml.model.rows import Rows
from rml.model.shift import pieces_of, rounding
from rml.relax.lifted import Lifted
from rml.relax.scaling import without_negligible
from rml.relax.term_hull import maximal, term_hull_rows
from rml.search.boxes.box_lp import BoxLp
from rml.search.boxes.first_order import Iterate
from rml.search.boxes.search import Bounded, Boxes

Box = tuple[Array, Array]

_TANGENTS = np.arange(1, 8) / 8
_MOST_STARTS = 5000
"""The latest solutions, from which the parts of their boxes start. One may take 100 kB."""
_BOX_WORK = 2e-3
"""What a box costs beside its LP."""


class HullBounds:
    """They need bounded factors. A box's memory is the number of its parent's solution, or -1 for an exact solve."""

    first_memory = np.zeros(1)

    def __init__(self, model: Model, solver: str, clock: Clock) -> None:
        self._model, self._mapped, self._clock = model, model.in_products, clock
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

        self._first_start, self._numbers = self._lp.origin(model.num_rows), count(1)
        self._starts: dict[int, Iterate] = {}
        self._pieces = pieces_of(self._monomials, self._mapped, np.ones(model.num_variables, bool))
        self._columns = Monomials.concatenate([self._monomials, Monomials.of([()])]).find(self._pieces.divisors)
        is_shifted = np.append(self._monomials.count(self._mapped[self._monomials.factors]) > 0, True)
        self._roundings = rounding(np.bincount(self._columns, minlength=lifted.size + 1), model.degree) * is_shifted

    def batch(self, waiting: int) -> tuple[int, int]:
        return 1 + waiting // 500, 0

    def bound(self, boxes: Boxes, cutoff: float) -> Bounded:
        found = [self._bounded(boxes.take(np.array([k])), cutoff) for k in range(len(boxes.bound))]
        points = [x for own in found for x in own.points]
        blame, at, again = (np.concatenate([getattr(own, part) for own in found]) for part in ("blame", "at", "again"))
        return Bounded(
            Boxes.joined(*(own.boxes for own in found)), blame, at, again, points, points[:1], _BOX_WORK * len(found)
        )

    def _bounded(self, one: Boxes, cutoff: float) -> Bounded:
        model, parent = self._model, int(one.memory[0, 0])
        box, functions, errors, binding = self._reduced((one.lower[0], one.upper[0]))
        slack, nothing = errors.sum(axis=1), np.zeros_like(one.lower)
        lines, shift = functions[1:, :-1][binding], functions[1:, -1][binding]
        sides = (model.row_lower - slack[1:])[binding] - shift, (model.row_upper + slack[1:])[binding] - shift
        rows = without_negligible(Rows.dense(np.arange(lines.shape[1]), lines, *sides), *self._spans)
        cost = np.append(functions[0, :-1], functions[0, -1] + model.sign * model.constant - slack[0])
        start = self._starts.get(parent, self._first_start) if parent >= 0 else None
        value, end = self._lp.solve(cost, rows, binding, start, cutoff, self._clock)
        one = Boxes(box[0][None], box[1][None], np.maximum(one.bound, value), one.memory)
        if end is None:
            return Bounded(one, nothing, nothing, np.zeros(1, bool))
        self._starts[number := next(self._numbers)] = end
        self._starts.pop(number - _MOST_STARTS, None)
        blame, at = self._split(box, functions, errors, binding, end.x, end.y[self._hull_rows :][binding])
        # A rough solution may show no error where the exact one does.
        one = one._replace(memory=np.full((1, 1), number if blame.any() else -1.0))
        return Bounded(one, blame[None], at[None], np.full(1, end.decided), [self._point(box, end.x)])

    def _on_unit_box(self, box: Box) -> tuple[Array, Array]:
        """The objective's and the rows' coefficients in the box's own coordinates, and how far off each may be.

        The last column is the constant.
        """
        size, weights = len(self._monomials), self._pieces.weights(*self._frame(box))
        shift = csr_array((weights, (self._pieces.source, self._columns)), (size, size + 1))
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

    def _split(
        self, box: Box, functions: Array, off_by: Array, binding: Array, y: Array, duals: Array
    ) -> tuple[Array, Array]:
        """Each variable's blame, and where to split it."""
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
        own = self._variables == (j := int(blame.argmax()))
        bends = ((functions + off_by)[0, self._owners] * self._powers * (self._powers - 1))[own]
        curvature = np.where((self._alone & (self._powers == 2))[own], bends, np.maximum(bends, 0)).sum()
        at = np.where(model.integer, x.clip(lower, upper), 0.25 * x + 0.75 * (box[0] + self._frame(box)[1] / 2))
        if curvature <= 0 and not rows[:, self._owners[own]].any():  # concave, so one of the two ends is best
            at[j] = np.nan
        return blame, at

    def _point(self, box: Box, y: Array) -> Array:
        origin, width = self._frame(box)
        return origin + width * y[: len(origin)]
