"""Bounds from sums of squares. `rml.relax.squares` has the mathematics.

It takes the box with the least bound, and solves its relaxation on that box's rung of the ladder. If the certificate
shrinks the box, that goes again. If the moments are those of one point with a fractional integer, it branches on that.
Otherwise the box is split where a small gap is left, until splitting has cost as much as the next rung would, and then
it climbs. It ends when a rung gains too little and the next is not cheap.
"""

import heapq
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from rml.model import Array, Model
from rml.presolve.level_set import level_set_bounds
from rml.presolve.reduction import Infeasible
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job, objective_unit
from rml.reformulate.structure import structure_of
from rml.relax.squares.certificate import box_within
from rml.relax.squares.equations import Solved, solved_equations
from rml.relax.squares.ladder import Step, ladder, steps
from rml.search.local.polish import polisher_of

if TYPE_CHECKING:
    from rml.solvers.ipopt import LocalSolver

_REASON = "Sums of squares bound it where its curvature matters."
_LARGEST = 60_000
"""Nonzeros and factors. Beyond these no rung takes under a minute."""
_LOAD_WORK, _UNLIMITED_WORK, _CHEAP = 0.1, 300.0, 0.5
_PLANNING_WORK = 2e-4
"""For each product: the cliques and the sizes of the rungs."""
_SMALL_GAP = 0.05
_PAYS = 0.2
"""The share of the gap that a rung must close."""
_SMALL = 40
"""Variables. Up to here a dense local search is done before Ipopt has loaded."""
_MOST_TO_SPLIT = 20
"""Factors. With more, a split hardly moves the bound."""
_SHRUNK = 0.7
"""The share of their ranges that the factors keep, as a geometric mean, for which solving again pays."""
_NARROWEST = 1e-3
"""Of a variable's first range. Other methods get the box too, and their solvers need some room."""
_FRACTIONAL = 0.01
"""A mean that is nearer to a whole number may be so by the conic solver's error."""
_PATIENCE = 8
"""Stretches of SCS, within which the gap must shrink by `_PAYS`."""


def estimate(job: Job) -> Estimate | None:
    model, structure, is_named = job.model, structure_of(job.model), job.options.methods is not None
    if not job.races or not len(model.products) or model.matrix.nnz + len(model.products.factors) > _LARGEST:
        return None
    if structure.linearizes_well and not is_named:
        return None
    if structure.dense and model.products.repeats.any():
        # It must not hold up the methods that find a box for it, or on a large model with integers a point.
        is_ready = model.has_bounded_factors and (model.num_variables <= _SMALL or not model.integer.any())
        return Estimate(_REASON, share=12.0, head_start=12.0 if is_ready else 0.5, isolated=True)
    # Where binaries switch flows on and off, or functions are relaxed, the gap mostly lies there.
    if model.integer.any() or not model.is_polynomial:
        return Estimate(_REASON, share=0.5, isolated=True)
    return Estimate(_REASON, share=4.0, head_start=0.5, isolated=True)


def run(job: Job, board: Board, budget: Budget) -> None:
    budget.spend(_LOAD_WORK + _PLANNING_WORK * len(job.model.products))
    _Search(job, board, budget).run()


@dataclass(order=True)
class _Box:
    bound: float
    level: int = field(compare=False)
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)


class _Search:
    def __init__(self, job: Job, board: Board, budget: Budget) -> None:
        self._job, self._board, self._budget = job, board, budget
        most = job.seconds if math.isfinite(job.seconds) else _UNLIMITED_WORK
        self._ladder = ladder(solved_equations(board.model).model, most)
        self._open = [_Box(-math.inf, 0, board.model.lower, board.model.upper)]
        self._closed_at, self._visits = math.inf, Counter[int]()
        self._local: LocalSolver | None = None

    @property
    def _target(self) -> float:
        return self._board.value - 0.9 * self._board.tolerance() if self._board.point else math.inf

    @property
    def _is_whole(self) -> bool:
        """The box in hand is the only one that there has been."""
        return not self._open and self._closed_at == math.inf

    def run(self) -> None:
        self._board.describe(replace(plain_report(self._job, _REASON), strengthen=("squares",)), "rml")
        while self._open and self._ladder and not self._board.closed():
            box = heapq.heappop(self._open)
            if box.bound >= self._target or (model := self._model_on(box)) is None:
                self._closed_at = min(self._closed_at, max(box.bound, self._target), self._board.value)
            elif not (successors := self._visit(box, model)):
                return
            else:
                for successor in successors:
                    heapq.heappush(self._open, successor)
            self._post(math.inf)

    def _post(self, bound: float) -> None:
        """With no point and no box left, infeasibility is for a solver to confirm."""
        least = min(bound, self._closed_at, self._board.value, *(box.bound for box in self._open[:1]))
        self._board.raise_bound(self._job.model.sign * least)

    def _model_on(self, box: _Box) -> Model | None:
        """None if it holds no point that is as good as the best."""
        board, model = self._board, self._board.model
        model = replace(model, lower=np.maximum(model.lower, box.lower), upper=np.minimum(model.upper, box.upper))
        if (model.lower > model.upper).any():
            return None
        try:
            return level_set_bounds(model, board.objective) if board.point and not model.bounded.all() else model
        except Infeasible:
            return None

    def _visit(self, box: _Box, model: Model) -> list[_Box]:
        """What takes the box's place, or nothing if the method should end."""
        board, solved, before = self._board, solved_equations(model), self._board.bound
        self._visits[box.level] += 1
        step, tighter, bounds, state = None, model, [-math.inf], board.state
        for step in steps(solved.model, self._ladder[box.level][0], self._job.clock):
            bounds.append(step.bound)
            if step.bound < self._target and (len(bounds) - 1).bit_count() == 1:
                self._seek_point(step, solved)
            self._post(max(step.bound, box.bound))
            if (board.model.bounded & ~model.bounded).any():
                return [box]
            tighter = self._within(step, solved, model)
            if step.bound >= self._target or self._has_settled(step, bounds, _has_shrunk(model, tighter)):
                break
        box = _Box(max(bounds[-1], box.bound), box.level, tighter.lower, tighter.upper)
        if box.bound >= self._target:
            return [box]
        if self._is_whole and tighter is not model:
            board.narrow(tighter)
        if _has_shrunk(model, tighter):
            return [box]
        if step and board.point and step.is_one_point and (branches := _branch(box, step, solved, model)):
            return branches
        is_last = box.level + 1 == len(self._ladder)
        work, next_work = self._ladder[box.level][1], math.inf if is_last else self._ladder[box.level + 1][1]
        is_near = (
            not self._is_whole
            or board.value - box.bound <= _SMALL_GAP * max(abs(board.value), objective_unit(model)) < math.inf
        )
        if (
            step
            and is_near
            and self._visits[box.level] * work < next_work
            and (halves := _split(box, step, solved, model))
        ):
            return halves
        # The halves multiply no row, so their failure says nothing about a degree that costs about as much.
        is_cheap = next_work <= max(_CHEAP, 0.0 if self._ladder[box.level][0].degree else 2 * work)
        if not is_last and (is_near or board.gap <= _SMALL_GAP or is_cheap or self._pays(before, box.bound)):
            return [replace(box, level=box.level + 1)]
        if not self._is_whole or (board.point and model.bounded.all()):
            return []
        while board.state == state:  # a point or a box may change everything
            self._budget.rest()
        return [box] if self._visits[box.level] < 3 else []

    def _pays(self, before: float, bound: float) -> bool:
        gap = self._board.value - before if self._board.point else abs(before)
        return bound > before and not bound - before < _PAYS * gap < math.inf

    def _has_settled(self, step: Step, bounds: list[float], has_shrunk: bool) -> bool:
        """The solver makes too little way, given that it is near the relaxation's optimum or has a smaller box."""
        gap = min(self._board.value - step.bound if self._board.point else 0.01 * abs(step.bound), 1e300)
        stretches = 1 if has_shrunk or abs(step.value - step.bound) < _PAYS * gap < 1e299 else _PATIENCE
        return len(bounds) > stretches + 1 and not step.bound > bounds[-1 - stretches] + _PAYS * gap

    def _seek_point(self, step: Step, solved: Solved) -> None:
        model, board, clock = self._job.model, self._board, self._job.clock
        for start in map(solved.backward, step.starts()[: 1 + self._is_whole]):
            if model.num_variables <= _SMALL:
                board.offer(polisher_of(model).polish(start, clock))
            elif not model.integer.any():
                from rml.solvers.ipopt import LocalSolver

                self._local = self._local or LocalSolver(model)
                board.offer(self._local.solve(start, model.lower, model.upper, clock).x)

    def _within(self, step: Step, solved: Solved, model: Model) -> Model:
        """The model on the part of its box that the certificate leaves to points as good as the best."""
        if not (self._board.point and step.certificate.floors):
            return model
        first, (low, high) = self._job.model, box_within(step.relaxation, step.certificate, self._board.value)
        room = np.where(first.bounded, first.upper - first.lower, 1.0)[solved.kept] * _NARROWEST / 2
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[solved.kept] = np.maximum(lower[solved.kept], low - room)
        upper[solved.kept] = np.minimum(upper[solved.kept], high + room)
        lower, upper = np.where(model.integer, np.ceil(lower), lower), np.where(model.integer, np.floor(upper), upper)
        return replace(model, lower=lower, upper=upper)


def _has_shrunk(old: Model, new: Model) -> bool:
    factors = old.in_products & old.bounded & (old.lower < old.upper)
    kept = (new.upper - new.lower)[factors] / (old.upper - old.lower)[factors]
    is_bounded_now = (new.bounded & ~old.bounded).any()
    return bool(is_bounded_now or (factors.any() and np.log(kept.clip(0.01)).mean() < np.log(_SHRUNK)))


def _split(box: _Box, step: Step, solved: Solved, model: Model) -> list[_Box]:
    """At the mean of the factor that is spread most, for its range. There are none if splitting cannot help."""
    width = (box.upper - box.lower)[solved.kept]
    shares = np.divide(step.spread, width, out=np.zeros(len(width)), where=width > 0)
    if model.in_products.sum() > _MOST_TO_SPLIT or shares.max(initial=0.0) < _NARROWEST:
        return []
    j, span = solved.kept[k := shares.argmax()], width[k]
    return _cut(box, model, j, float(np.clip(step.mean[k], box.lower[j] + span / 5, box.upper[j] - span / 5)))


def _branch(box: _Box, step: Step, solved: Solved, model: Model) -> list[_Box]:
    """At the integer whose mean is most fractional. There are none if all are whole."""
    mean = np.clip(step.mean, box.lower[solved.kept], box.upper[solved.kept])
    fractions = np.abs(mean - np.round(mean)) * model.integer[solved.kept]
    if fractions.max(initial=0.0) < _FRACTIONAL:
        return []
    return _cut(box, model, solved.kept[k := fractions.argmax()], float(mean[k]))


def _cut(box: _Box, model: Model, j: int, at: float) -> list[_Box]:
    upper, lower = box.upper.copy(), box.lower.copy()
    upper[j], lower[j] = (math.floor(at), math.floor(at) + 1) if model.integer[j] else (at, at)
    return [replace(box, upper=upper), replace(box, lower=lower)]
