"""Bounds on boxes from sums of squares. `rml.relax.squares` has the mathematics.

A box's relaxation is solved on that box's rung of the ladder. If the certificate shrinks the box, that goes again. If
the moments are those of one point with a fractional integer, that integer is split. Otherwise the box is split where a
small gap is left, until splitting has cost as much as the next rung would, and then it climbs. It is given up when a
rung gains too little and the next is not cheap.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.presolve.level_set import has_shrunk, level_set_bounds
from rml.presolve.reduction import Infeasible
from rml.relax.squares.certificate import box_within
from rml.relax.squares.equations import Solved, solved_equations
from rml.relax.squares.ladder import Step, ladder, steps
from rml.search.boxes.search import Bounded, Boxes

_PLANNING_WORK = 2e-4
"""For each product: the cliques and the sizes of the rungs."""
_CHEAP = 0.5
"""Work. Such a rung is always tried."""
_SMALL_GAP = 0.05
_PAYS = 0.2
"""The share of the gap that a rung must close."""
_MOST_TO_SPLIT = 20
"""Factors. With more, a split hardly moves the bound."""
_NARROWEST = 1e-3
"""Of a variable's first range. Other methods get the box too, and their solvers need some room."""
_FRACTIONAL = 0.01
"""A mean that is nearer to a whole number may be so by the conic solver's error."""
_PATIENCE = 8
"""Stretches of SCS, within which the gap must shrink by `_PAYS`."""


class SquaresBounds:
    """They take one box at a time. Its memory is its rung, and whether its solve is under way."""

    first_memory = np.zeros(2)

    def __init__(self, model: Model, most_work: float, clock: Clock) -> None:
        self._first, self._clock = model, clock
        clock.spend(_PLANNING_WORK * len(model.products))
        self.ladder = ladder(solved_equations(model).model, most_work)
        self.model, self.best, self.rival = model, math.inf, -math.inf
        """The caller keeps these current: the model on the tightest box, the best point's value, and the best bound."""
        self.whole_box: Model | None = None
        """It holds every point that is as good as the best."""
        self._visits, self._has_split = Counter[int](), False
        self._under_way: Iterator[Bounded] = iter(())

    def batch(self, waiting: int) -> tuple[int, int]:
        return 1, 0

    def bound(self, boxes: Boxes, cutoff: float) -> Bounded:
        """A long solve takes several calls, and each has the bound so far."""
        if not boxes.memory[0, 1]:
            self._under_way = self._solve(boxes)
        return next(self._under_way)

    def _solve(self, box: Boxes) -> Iterator[Bounded]:
        level, bound, before = int(box.memory[0, 0]), float(box.bound[0]), self.rival
        if (model := self._model_on(box)) is None:
            yield _again(self.model, math.inf, level)
            return
        self._visits[level] += 1
        solved, step, tighter, bounds = solved_equations(model), None, model, [-math.inf]
        for step in steps(solved.model, self.ladder[level][0], self._clock):
            bounds.append(step.bound)
            bound, is_due = max(step.bound, bound), (len(bounds) - 1).bit_count() == 1
            starts = step.starts()[: 1 if self._has_split else 2] if is_due and math.isfinite(step.value) else []
            yield _again(model, bound, level, is_under_way=True, starts=[*map(solved.backward, starts)])
            if (self.model.bounded & ~model.bounded).any():
                yield _again(model, bound, level)
                return
            tighter = self._within(step, solved, model)
            if self._has_settled(step, bounds, has_shrunk(model, tighter)):
                break
        if not self._has_split and tighter is not model:
            self.whole_box = tighter
        found = _again(tighter, bound, level)
        yield found if has_shrunk(model, tighter) else self._split_or_raised(found, step, solved, before)

    def _split_or_raised(self, found: Bounded, step: Step | None, solved: Solved, before: float) -> Bounded:
        level, bound, is_last = (
            int(found.boxes.memory[0, 0]),
            found.boxes.bound[0],
            found.boxes.memory[0, 0] + 1 == len(self.ladder),
        )
        work, next_work = self.ladder[level][1], math.inf if is_last else self.ladder[level + 1][1]
        small_gap = _SMALL_GAP * max(abs(self.best), self._first.objective_unit)
        is_near = self._has_split or self.best - bound <= small_gap < math.inf
        if step and step.is_one_point and self.best < math.inf:
            found = _at_a_fraction(found, step, solved, self._first)
        if step and is_near and self._visits[level] * work < next_work and not found.blame.any():
            found = _at_the_widest_spread(found, step, solved, self._first)
        if found.blame.any():
            self._has_split = True
            return found._replace(again=np.zeros(1, bool))
        # The halves multiply no row, so their failure says nothing about a degree that costs about as much.
        is_cheap = next_work <= max(_CHEAP, 0.0 if self.ladder[level][0].degree else 2 * work)
        may_gain = is_near or is_cheap or self.best - self.rival <= small_gap < math.inf or self._pays(before, bound)
        raised = found.boxes._replace(memory=np.array([[level + 1.0, 0.0]]))
        return found._replace(boxes=raised, again=np.full(1, may_gain and not is_last))

    def _model_on(self, box: Boxes) -> Model | None:
        """None if it holds no point that is as good as the best."""
        lower, upper = np.maximum(self.model.lower, box.lower[0]), np.minimum(self.model.upper, box.upper[0])
        if (lower > upper).any():
            return None
        model = replace(self.model, lower=lower, upper=upper)
        try:
            is_open = self.best < math.inf and not model.bounded.all()
            return level_set_bounds(model, model.sign * self.best) if is_open else model
        except Infeasible:
            return None

    def _pays(self, before: float, bound: float) -> bool:
        gap = self.best - before if self.best < math.inf else abs(before)
        return bound > before and not bound - before < _PAYS * gap < math.inf

    def _has_settled(self, step: Step, bounds: list[float], is_smaller: bool) -> bool:
        """The solver makes too little way, given that it is near the relaxation's optimum or has a smaller box."""
        gap = min(self.best - step.bound if self.best < math.inf else 0.01 * abs(step.bound), 1e300)
        stretches = 1 if is_smaller or abs(step.value - step.bound) < _PAYS * gap < 1e299 else _PATIENCE
        return len(bounds) > stretches + 1 and not step.bound > bounds[-1 - stretches] + _PAYS * gap

    def _within(self, step: Step, solved: Solved, model: Model) -> Model:
        """The model on the part of its box that the certificate leaves to points as good as the best."""
        if not (self.best < math.inf and step.certificate.floors):
            return model
        first, (low, high) = self._first, box_within(step.relaxation, step.certificate, self.best)
        room = np.where(first.bounded, first.upper - first.lower, 1.0)[solved.kept] * _NARROWEST / 2
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[solved.kept] = np.maximum(lower[solved.kept], low - room)
        upper[solved.kept] = np.minimum(upper[solved.kept], high + room)
        lower, upper = np.where(model.integer, np.ceil(lower), lower), np.where(model.integer, np.floor(upper), upper)
        return replace(model, lower=lower, upper=upper)


def _again(model: Model, bound: float, level: int, is_under_way: bool = False, starts: Sequence[Array] = ()) -> Bounded:
    box = Boxes(model.lower[None], model.upper[None], np.full(1, bound), np.array([[level, is_under_way]], float))
    return Bounded(box, np.zeros_like(box.lower), np.zeros_like(box.lower), np.ones(1, bool), starts=starts)


def _at_the_widest_spread(found: Bounded, step: Step, solved: Solved, model: Model) -> Bounded:
    """At the mean of the factor that is spread most, for its range. Nothing is to blame if splitting cannot help."""
    lower, upper = found.boxes.lower[0, solved.kept], found.boxes.upper[0, solved.kept]
    shares = np.divide(step.spread, upper - lower, out=np.zeros(len(lower)), where=upper > lower)
    if model.in_products.sum() > _MOST_TO_SPLIT or shares.max(initial=0.0) < _NARROWEST:
        return found
    margin = np.where(shares > 0, upper - lower, 0.0) / 5
    return _blaming(found, solved.kept, shares, np.clip(step.mean, lower + margin, upper - margin))


def _at_a_fraction(found: Bounded, step: Step, solved: Solved, model: Model) -> Bounded:
    mean = np.clip(step.mean, found.boxes.lower[0, solved.kept], found.boxes.upper[0, solved.kept])
    fractions = np.abs(mean - np.round(mean)) * model.integer[solved.kept]
    return _blaming(found, solved.kept, fractions * (fractions >= _FRACTIONAL), mean)


def _blaming(found: Bounded, variables: Array, blame: Array, at: Array) -> Bounded:
    every_blame, every_at = np.zeros((2, *found.blame.shape))
    every_blame[0, variables], every_at[0, variables] = blame, at
    return found._replace(blame=every_blame, at=every_at)
