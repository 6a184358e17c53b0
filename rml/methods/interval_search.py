"""A search that needs no solver, for a small model with risky numbers.

It goes first, so its point can disprove a solver.
"""

import math

from rml.base import numerics
from rml.base.choices import Status
from rml.methods import all_points as points
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.reformulate.risk import is_risky, largest_term
from rml.search.bisection import Bisection

_REASON = "Its numbers are risky for solvers, so rml searches its box by interval arithmetic."
_MOST_VARIABLES, _MOST_TERMS = 10, 150
"""Beside defined ones. The boxes grow in number exponentially, so with more it rarely ends."""
_SHORT, _LONG = 0.2, 3.0
"""Its work before any solver's. It is long where solvers were often wrong: on large integers, and on huge terms."""


def applies(job: Job) -> bool:
    model, original = job.model, job.presolved.original
    few = min(model.num_variables, original.num_own) <= _MOST_VARIABLES and model.num_variables <= 3 * _MOST_VARIABLES
    small = few and model.matrix.nnz + len(model.objective) <= _MOST_TERMS
    return small and bool(model.num_variables) and not model.has_logic and (is_risky(model) or is_risky(original))


def is_needed(job: Job) -> bool:
    """No solver's word on this model counts for infeasibility."""
    model = job.model
    large_integers = model.integer.any() and largest_term(model) > numerics.RISKY
    return (
        applies(job)
        and bool(model.bounded.all())
        and (large_integers or largest_term(model) > numerics.RELIABLE_MAGNITUDE)
    )


def estimate(job: Job) -> Estimate | None:
    if not applies(job):
        return None
    return Estimate(_REASON, opening=_LONG if is_needed(job) else _SHORT, share=4.0 if is_needed(job) else 0.7)


def run(job: Job, board: Board, budget: Budget) -> None:
    if job.races:
        board.describe(plain_report(job, _REASON), "rml")
    least = points.least_if_quick(job, board, budget)
    least = _bisect(job, job.model, board, budget) if least is None else least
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
            board.offer(board.polisher().polish(step.points[-1] if best is None else best, job.clock))
        if board.point is not None:
            search.cutoff = board.value - 0.9 * board.tolerance(near_zero=0)
        if job.races and least < math.inf:
            board.raise_bound(model.sign * least)
        if least >= search.cutoff:
            break
        budget.spend(step.work + 1e-3)
    return least
