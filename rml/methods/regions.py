"""Better points by large neighbourhoods of the best one. The kinds take turns, and those that gain get more."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rml import solvers
from rml.base import compiled
from rml.base.clock import limited
from rml.base.errors import RmlError
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.verify import snapped
from rml.race.board import Board
from rml.race.patience import Patience
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.worth import relaxation
from rml.relax.exact import continuous_factors
from rml.relax.large_lp import rough_solution
from rml.search.moves import narrow, regions, swaps
from rml.solvers import Hints, Outcome, Settings
from rml.solvers.records import FOR_ANY, FOR_LINEAR

_FEWEST = 20
"""Variables, in a region and outside it. A smaller model is the solver's as a whole."""
_NARROW_REGIONS, _GROWTH = 8, 1.4
_SOLVER_WORK, _GUIDED_WORK = 0.15, 0.5
_MOST_FREE, _LARGEST_LP = 0.7, 200_000


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or model.num_variables < _FEWEST or model.has_logic or model.functions:
        return None
    kind = Kind.POINTS if _is_curved(model) else Kind.BETTER_POINTS
    return Estimate("It solves one region of the variables at a time, around the best point.", kind, isolated=True)


def _is_curved(model: Model) -> bool:
    return bool((continuous_factors(model, model.products) > 1).any())


def run(job: Job, board: Board, budget: Budget) -> None:
    patience = Patience(job, board, budget)
    search = _Search(patience.job, board)
    kinds = search.kinds()
    fruitless = dict.fromkeys(kinds, 0)
    if kinds and job.model.num_rows:
        board.offer(search.by_the_relaxation())
    while kinds:
        while board.point is None:
            if _is_curved(job.model):
                search.first_point()
            else:
                budget.rest()
        kind, before = min(kinds, key=fruitless.__getitem__), board.value
        board.offer(kind())
        has_gained = board.value < before - board.tolerance()
        fruitless[kind] = 0 if has_gained else fruitless[kind] + 1
        patience.after_a_try(has_gained)


class _Search:
    def __init__(self, job: Job, board: Board) -> None:
        self._job, self._board, self._model = job, board, job.model
        self._random = np.random.default_rng(job.options.seed)
        self._regions = regions.Regions(job.model, self._random)
        self._is_curved = _is_curved(job.model)
        self._size, self._last_free = float(_FEWEST), np.zeros(job.model.num_variables, bool)

    def kinds(self) -> list[Callable[[], Array | None]]:
        model, found = self._model, list[Callable[[], Array | None]]()
        if compiled.is_switched_on() and narrow.applies(model):
            found.append(partial(self._narrow, narrow.Narrow(model, self._random)))
        if self._is_curved:
            has_a_side = self._regions.linear(np.zeros(model.num_variables))[model.in_products].any()
            found += [self._alternate] * bool(has_a_side) + [self._swap] * bool(model.binary.any())
        elif model.integer.sum() >= 2 * _FEWEST:
            found.append(self._ball)
        return found

    @property
    def _x(self) -> Array:
        assert self._board.x is not None
        return self._board.x

    def _solved(self, model: Model, start: Array | None = None, work: float = _SOLVER_WORK) -> Outcome:
        """Within so much work, or whatever an LP takes."""
        best, solver = [start], FOR_LINEAR if model.is_linear else FOR_ANY
        with limited(self._job.clock, work if model.integer.any() else np.inf) as clock, suppress(RmlError):
            # A solver counts no work within its first LP, so under a time limit seconds end it too.
            settings = Settings(
                clock.share(most=work + 2 * self._job.patience),
                self._job.options.gap,
                threads=1,
                seed=self._job.options.seed,
                lean=True,
            )
            settings = replace(settings, brisk=True, monitor=lambda x, _: None if x is None else best.append(x))
            return solvers.solve(solver.name, model, settings, Hints(start))
        return Outcome(Status.TIME_LIMIT, best[-1])

    def _within(
        self, x: Array, is_free: Array, is_feasible: bool = True, work: float = _SOLVER_WORK
    ) -> tuple[Array | None, Status]:
        small, step = regions.restricted(self._model, x, is_free)
        self._job.clock.spend(regions.restricting_work(self._model) + 0.01)
        outcome = self._solved(small, step.forward(x) if is_feasible else None, work)
        return None if outcome.x is None else step.backward(outcome.x), outcome.status

    def first_point(self) -> None:
        """A point of the linear rows gives one side of each product, and an LP the other."""
        x = self._solved(regions.linear_rows(self._model, self._random)).x
        self._job.clock.spend(regions.restricting_work(self._model))
        if x is not None and not self._board.offer(x):
            self._board.offer(
                self._within(x, self._regions.linear(self._random.random(len(x)) + ~self._in_linear_rows), False)[0]
            )

    @property
    def _in_linear_rows(self) -> Array:
        """Marks the variables of linear equations."""
        linear = regions.linear_rows(self._model, self._random)
        return linear.with_rows(linear.row_lower == linear.row_upper).in_rows

    def by_the_relaxation(self) -> Array | None:
        """The region is what its LP leaves fractional, with their neighbours (after Berthold's RENS)."""
        job, model = self._job, self._model
        if self._is_curved or not (model.integer.any() and model.has_bounded_factors):
            return None
        job.clock.spend(4 * regions.restricting_work(model))
        program = relaxation(job, "seq")
        if program.matrix.nnz > _LARGEST_LP or (x := rough_solution(program, FOR_LINEAR.name, job.clock, 1).x) is None:
            return None
        x = x[: model.num_variables]
        is_fractional = model.integer & (np.abs(x - x.round()) > 0.02)
        is_free = self._regions.with_neighbours(is_fractional) | ~model.integer
        is_free = is_free if is_free.mean() <= _MOST_FREE else is_fractional | ~model.integer
        return (
            self._within(snapped(model, x), is_free, False, _GUIDED_WORK)[0] if is_free.mean() <= _MOST_FREE else None
        )

    def _narrow(self, search: narrow.Narrow) -> Array | None:
        x = self._x
        for _ in range(_NARROW_REGIONS):
            x = search.crossed(x, search.shaken(x, self._job.clock), self._job.clock)
        return x

    def _ball(self) -> Array | None:
        """It grows while the solver finishes, and shrinks when it does not."""
        found, status = self._within(x := self._x, self._regions.ball(x, int(self._size)))
        self._size *= _GROWTH if status == Status.OPTIMAL else 1 / _GROWTH
        self._size = float(np.clip(self._size, _FEWEST / 2, self._model.integer.sum() * _MOST_FREE))
        return found

    def _alternate(self) -> Array | None:
        """What was fixed last time is free now, as far as that is possible. Chance breaks the circle."""
        noise = self._random.random(len(self._last_free)) * self._random.choice([0.9, 3.0])
        self._last_free = self._regions.linear(~self._last_free + noise)
        return self._within(self._x, self._last_free)[0]

    def _swap(self) -> Array | None:
        return swaps.settled(self._model, swaps.swapped(self._model, self._x, self._random), self._job.clock)
