"""What a short race can teach an export: a start, a box, a proved bound, and with a probe the recipe that leads."""

import math
from dataclasses import dataclass, replace
from typing import Any

from rml.commands.boxes import lacks_bounds, with_tighter_bounds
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

AS_WRITTEN, SQUARES, LOCAL_SEARCH, TIGHTENING = "as written", "squares", "local search", "tightening"
_LEAST_WORK, _USUAL_WORK, _WORK_PER_TERM = 0.6, 3.0, 1e-3
"""The searches' budget grows with the model, since a solver ends a small one at once."""
_MOST_WORK, _UNLIMITED_SECONDS = 12.0, 10.0
"""The budget while there is no point, while points still improve, or while the squares may close a wide gap."""
_BETTER = 0.01
"""The share by which a point must improve to keep the searches going."""
_WIDE, _CLOSE = 0.5, 0.005
"""The gap that the solver must leave on a sparse model for the squares to go on, and the one at which they end."""
_FOR_HINTS: dict[str, dict[str, Any]] = {
    AS_WRITTEN: {"opening": 0.4, "share": 0.0, "leads": False},
    LOCAL_SEARCH: {"share": 8.0},
    SQUARES: {"proves": False},
    TIGHTENING: {"share": 1.0, "head_start": 0.0},
}
"""A solver ends an easy model within its opening. Afterwards points come first, since it finds few among pairs."""
_STALLED = 2.0
"""Seconds after which that opening is cut off. On unbounded factors its LPs can take a hundred times their work."""

_EVEN_TERMS = {"share": 4.0, "opening": 0.0, "head_start": 0.0, "leads": False}
"""In a probe, so that the bounds of the solver's recipes compare."""
_TRIAL = 0.25
"""The share of a probe after which it ends, unless another recipe than the first is ahead."""
_AHEAD = 0.2
"""The share of the first recipe's gap that another must close to count as ahead."""
_MOST_FOR_SQUARES = 30
"""Factors. With more, the rows of the squares' blocks made an LP that SCIP did not solve in seconds."""


def searched(job: Job) -> tuple[Board, list[str]]:
    """By rml's own methods, after a short trial of a solver on the model as written.

    If that all but finishes, the model is easy as it is, and the plainest forms are named as ahead.
    """
    clock, given = job.clock.share(0.5, unlimited=_UNLIMITED_SECONDS), job.options
    half = given.time_limit and given.time_limit / 2
    options = Options(seed=given.seed, threads=given.threads, presolve=given.presolve, gap=given.gap, time_limit=half)
    if given.target.package and given.target.nonlinear:  # it is the user's solver that may find the model easy
        options = replace(options, solver=given.solver, mip_solver=given.mip_solver, env=given.env)
    board = Board(racing := replace(job, triples=None, options=options, clock=clock, solving=True))
    if job.presolved.infeasible:
        return board, []
    methods = {name: method for name, method in chosen_methods(given).items() if name in (*SEARCHES, AS_WRITTEN)}
    if not (SQUARES in methods and (squares := methods[SQUARES].estimate(racing)) and squares.head_start):
        methods.pop(SQUARES, None)
    structure = structure_of(job.model)
    enough = min(_LEAST_WORK + _WORK_PER_TERM * (len(job.model.products) + job.model.matrix.nnz), _USUAL_WORK)
    # On a large continuous model Ipopt finds the points, and a solver would still be in its presolve.
    if structure.leaves_only_the_proof or (enough == _USUAL_WORK and not job.model.integer.any()):
        methods.pop(AS_WRITTEN, None)
    for name in _FOR_HINTS.keys() & methods.keys():
        methods[name] = _Adjusted(methods[name], _FOR_HINTS[name], _STALLED if name == AS_WRITTEN else math.inf)
    last_value = math.inf

    def is_done(work: float) -> bool:
        nonlocal enough, last_value
        if last_value - board.value > _BETTER * abs(board.value):
            enough, last_value = max(enough, work + min(work, _USUAL_WORK) / 2), board.value
        is_wide = not board.gap <= (_CLOSE if board.leader == SQUARES or structure.dense else _WIDE)
        if SQUARES in methods and is_wide and not race.has_come_to_rest(SQUARES):
            return False
        return bool(board.point) and work >= enough

    (race := Race(racing, board, methods, _MOST_WORK, is_done)).run()
    if board.point and lacks_bounds(narrowed := replace(board.narrowed, options=given, clock=job.clock)):
        board.narrow(with_tighter_bounds(narrowed, board).model)  # the race may have ended before the tightening's turn
    is_easy = board.leader == AS_WRITTEN and (board.gap <= _CLOSE or board.closed() or board.verdict)
    return board, [AS_WRITTEN, PAIRS] if is_easy and job.automatic else []


@dataclass(frozen=True)
class _Adjusted:
    """A method with other terms in the schedule."""

    method: Method
    terms: dict[str, Any]
    seconds: float = math.inf

    def estimate(self, job: Job) -> Estimate | None:
        estimate = self.method.estimate(job)
        return estimate and replace(estimate, **self.terms)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        self.method.run(replace(job, clock=job.clock.share(most=self.seconds)), board, budget)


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
