"""A search that needs no solver, for a small model with risky numbers."""

import math

from rml.base.vocabulary import Status
from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.risk import admits_interval_search
from rml.search.boxes.intervals import IntervalBounds

_REASON = "Its numbers are risky for solvers, so rml searches its box by interval arithmetic."


def estimate(job: Job) -> Estimate | None:
    return Estimate(_REASON) if admits_interval_search(job.presolved) else None


def run(job: Job, board: Board, budget: Budget) -> None:
    if job.races:
        board.give_reason(_REASON)
    else:
        budget.end_turn()  # the named recipe has the first word
    least = -math.inf
    for step in branched(job.model, IntervalBounds(job.model), board):
        least = step.bound
    if least == math.inf:
        board.conclude(Status.INFEASIBLE)
