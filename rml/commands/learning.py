"""What a short race can teach an export: a start, a box, a proved bound, and with a probe the recipe that leads."""

import math
from dataclasses import dataclass, replace
from typing import Any

from rml.commands.method_table import SEARCHES, chosen_methods
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Method
from rml.race.race import Race
from rml.reformulate.formulate import Recipe
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.recipes import PAIRS, PRESOLVED, ranked
from rml.reformulate.structure import structure_of

AS_WRITTEN, SQUARES = "as written", "squares"
_LEAST_WORK, _MOST_WORK, _WORK_PER_TERM = 0.6, 2.0, 1e-3
"""The searches' budget grows with the model, since a solver ends a small one at once. With no point it is the most."""
_SOLVER_WORK = 0.4
"""SCIP ends an easy model within this, and has found its first points on a hard one."""
_SQUARES_WORK = 5.0
"""The budget where sums of squares may give a bound that the solver has no way to."""
_EVEN_TERMS = {"share": 4.0, "opening": 0.0, "head_start": 0.0, "leads": False}
"""In a probe, so that the bounds of the solver's recipes compare."""
_UNLIMITED_SECONDS = 10.0
_WIDE, _CLOSE = 0.5, 0.005
"""The gap that the solver must leave for the squares to get that budget, and the one at which they are done."""
_TRIAL = 0.25
"""The share of a probe after which it ends, unless another recipe than the first is ahead."""
_AHEAD = 0.2
"""The share of the first recipe's gap that another must close to count as ahead."""
_MOST_FOR_SQUARES = 30
"""Factors. With more, the rows of the squares' blocks made an LP that SCIP did not solve in seconds."""


def searched(job: Job) -> tuple[Board, list[str]]:
    """By rml's own methods, and by SCIP on the model as written, where it finds points that it misses among pairs.

    If SCIP finishes, the model is easy as it is, and the plainest forms are named as ahead.
    """
    options = Options(
        seed=job.options.seed, threads=job.options.threads, presolve=job.options.presolve, gap=job.options.gap
    )
    clock = job.clock.share(0.5, unlimited=_UNLIMITED_SECONDS)
    board = Board(racing := replace(job, triples=None, options=options, clock=clock, solving=True))
    if job.presolved.infeasible:
        return board, []
    methods = {name: method for name, method in chosen_methods(job.options).items() if name in (*SEARCHES, AS_WRITTEN)}
    squares, solver = (methods[name].estimate(racing) if name in methods else None for name in (SQUARES, AS_WRITTEN))
    squares_may_gain = bool(squares and squares.head_start)
    # On a larger continuous model Ipopt finds the points, and SCIP can spend seconds in one step.
    if not solver or structure_of(job.model).leaves_only_the_proof or (squares_may_gain and not solver.opening):
        methods.pop(AS_WRITTEN, None)
    else:
        methods[AS_WRITTEN] = _Adjusted(methods[AS_WRITTEN], {"opening": _SOLVER_WORK, "head_start": 0.0, "share": 1.0})
    enough = _LEAST_WORK + _WORK_PER_TERM * (len(job.model.products) + job.model.matrix.nnz)

    def is_done(work: float) -> bool:
        if race.has_ended(AS_WRITTEN):
            return True
        is_wide = not board.gap <= (_CLOSE if board.leader == SQUARES else _WIDE)
        if squares_may_gain and is_wide and not race.has_ended(SQUARES):
            return False
        return work >= (min(enough, _MOST_WORK) if board.point else _MOST_WORK)

    (race := Race(racing, board, methods, _SQUARES_WORK, is_done)).run()
    return board, [AS_WRITTEN, PAIRS] if race.has_ended(AS_WRITTEN) and job.automatic else []


@dataclass(frozen=True)
class _Adjusted:
    """A method with other terms in the schedule."""

    method: Method
    terms: dict[str, Any]

    def estimate(self, job: Job) -> Estimate | None:
        estimate = self.method.estimate(job)
        return estimate and replace(estimate, **self.terms)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        self.method.run(job, board, budget)


def probed(job: Job, seconds: float) -> tuple[Board, list[str]]:
    """The board after a race of the searches and the recipes, and those that were ahead of the first, best first."""
    options = job.options if job.options.target.package else replace(job.options, solver="auto")
    racing = replace(job, options=options, clock=job.clock.share(0.8, most=seconds), solving=True)
    board, chosen, recipes = Board(racing), chosen_methods(job.options), _names(ranked(racing))
    methods = {name: method for name, method in chosen.items() if name in SEARCHES}
    if options.target.nonlinear:
        methods |= {name: _Adjusted(method, _EVEN_TERMS) for name, method in chosen.items() if name in recipes}

    def ahead() -> list[str]:
        bounds = board.bounds_of_solvers()
        if board.leader == SQUARES and options.target.nonlinear and _admits_square_rows(board.model):
            bounds[SQUARES] = board.bound
        first = bounds.get(recipes[0], -math.inf)
        gap = board.value - first if board.point else abs(first)
        better = [
            name for name, bound in bounds.items() if bound > first and not bound - first < _AHEAD * gap < math.inf
        ]
        return sorted(better, key=lambda name: -bounds[name])

    if not job.presolved.infeasible:
        Race(racing, board, methods, seconds, lambda work: work > _TRIAL * seconds and not ahead()).run()
    return board, ahead()


def _admits_square_rows(model: Model) -> bool:
    factors = model.in_products
    return bool(not model.defined and factors.sum() <= _MOST_FOR_SQUARES and model.bounded[factors].all())


def _names(recipes: list[Recipe]) -> list[str]:
    return [*(recipe.name for recipe in recipes if recipe.name != PRESOLVED), AS_WRITTEN]
