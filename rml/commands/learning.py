"""What a short race can teach an export: a start, a box, a proved bound, and with a probe the recipe that leads."""

import math
from dataclasses import dataclass, replace

from rml.commands.method_table import SEARCHES, chosen_methods
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Method
from rml.race.race import Race
from rml.reformulate.formulate import Recipe
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.recipes import PRESOLVED, ranked
from rml.reformulate.structure import structure_of

AS_WRITTEN, SQUARES = "as written", "squares"
_LEAST_WORK, _MOST_WORK, _WORK_PER_TERM = 0.6, 2.0, 1e-3
"""The searches' budget grows with the model, since a solver ends a small one at once. With no point it is the most."""
_UNLIMITED_SECONDS = 10.0
_TRIAL = 0.25
"""The share of a probe after which it ends, unless another recipe than the first is ahead."""
_AHEAD = 0.2
"""The share of the first recipe's gap that another must close to count as ahead."""
_MOST_FOR_SQUARES = 30
"""Factors. With more, the rows of the squares' blocks made an LP that SCIP did not solve in seconds."""


def searched(job: Job) -> Board:
    """By rml's own methods, and by SCIP on the model as written, where it finds points that it misses among pairs."""
    chosen = chosen_methods(job.options)
    methods = {name: method for name, method in chosen.items() if name in SEARCHES}
    if AS_WRITTEN in chosen and not structure_of(job.model).leaves_only_the_proof:
        methods = {
            name: methods.get(name, _Briefly(method))
            for name, method in chosen.items()
            if name in (*methods, AS_WRITTEN)
        }
    options = Options(
        seed=job.options.seed, threads=job.options.threads, presolve=job.options.presolve, gap=job.options.gap
    )
    clock = job.clock.share(0.3, unlimited=_UNLIMITED_SECONDS)
    board = Board(racing := replace(job, triples=None, options=options, clock=clock, solving=True))
    enough = _LEAST_WORK + _WORK_PER_TERM * (len(job.model.products) + job.model.matrix.nnz)
    if not job.presolved.infeasible:
        Race(racing, board, methods, _MOST_WORK, lambda work: work >= enough and bool(board.point)).run()
    return board


@dataclass(frozen=True)
class _Briefly:
    """A method with half its head start, since the whole would take most of so short a race."""

    method: Method

    def estimate(self, job: Job) -> Estimate | None:
        estimate = self.method.estimate(job)
        return estimate and replace(estimate, head_start=estimate.head_start / 2)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        self.method.run(job, board, budget)


@dataclass(frozen=True)
class _Evenly:
    """A solver's method on equal terms with the others, so that their bounds compare."""

    method: Method

    def estimate(self, job: Job) -> Estimate | None:
        estimate = self.method.estimate(job)
        return estimate and Estimate(estimate.reason, share=4.0, isolated=estimate.isolated)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        self.method.run(job, board, budget)


def probed(job: Job, seconds: float) -> tuple[Board, list[str]]:
    """The board after a race of the searches and the recipes, and those that were ahead of the first, best first."""
    options = job.options if job.options.target.package else replace(job.options, solver="auto")
    racing = replace(job, options=options, clock=job.clock.share(0.8, most=seconds), solving=True)
    board, chosen, recipes = Board(racing), chosen_methods(job.options), _names(ranked(racing))
    methods = {name: method for name, method in chosen.items() if name in SEARCHES}
    if options.target.nonlinear:
        methods |= {name: _Evenly(method) for name, method in chosen.items() if name in recipes}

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
