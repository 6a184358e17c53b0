"""A search that needs no solver, for a small model with risky numbers.

It goes first, so its point can disprove a solver.
"""

import math

from rml.base.choices import Status
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import QUICK, Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.reformulate.risk import admits_interval_search, needs_interval_search
from rml.search.boxes.intervals import Bisection
from rml.search.discrete.points import PointSearch, plan_points
from rml.search.local.polish import polisher_of

_REASON = "Its numbers are risky for solvers, so rml searches its box by interval arithmetic."
_SHORT, _LONG = 0.2, 3.0
"""Its work before any solver's. It is long where solvers were often wrong: on large integers, and on huge terms."""


def estimate(job: Job) -> Estimate | None:
    if not admits_interval_search(job.presolved):
        return None
    needed = needs_interval_search(job.presolved)
    return Estimate(_REASON, opening=_LONG if needed else _SHORT, share=4.0 if needed else 0.7)


def run(job: Job, board: Board, budget: Budget) -> None:
    if job.races:
        board.describe(plain_report(job, _REASON), "rml")
    if (plan := plan_points(job.model)) and plan.work <= QUICK / 4:
        least = PointSearch(job.model, plan).least(board.offer, job.clock)
    else:
        least = _bisect(job, job.model, board, budget)
    if not job.races:  # the named recipe has the first word
        budget.end_turn()
    if least == math.inf:
        board.conclude(Status.INFEASIBLE)
    board.raise_bound(job.model.sign * least)


def _bisect(job: Job, model: Model, board: Board, budget: Budget) -> float:
    search, least = Bisection(model), -math.inf
    for number, step in enumerate(search.steps(), 1):
        before, least = board.value, step.bound
        for x in step.points[: len(step.points) - (number.bit_count() > 2)]:
            if board.offer(x) and board.value < before:
                break
        if len(step.points) and number.bit_count() == 1 and number > 4:
            best = board.x if board.value < before else None
            board.offer(polisher_of(model).polish(step.points[-1] if best is None else best, job.clock))
        if board.point is not None:
            search.cutoff = board.value - 0.9 * board.tolerance()
        if job.races and least < math.inf:
            board.raise_bound(model.sign * least)
        if least >= search.cutoff:
            break
        budget.spend(step.work + 1e-3)
    return least
