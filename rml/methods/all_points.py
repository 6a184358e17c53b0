"""Trying every point of a model that a few integers determine, whatever its rows and functions."""

import math

from rml.base.choices import Status
from rml.base.parallel import Crew
from rml.model.memo import per_model
from rml.race.board import Board
from rml.race.protocol import QUICK, Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.search.points import Plan, PointSearch, plan_points

_plan = per_model(plan_points)
_BLOCKS_AT_A_TIME = 16
"""A million points, so that the limit and Ctrl-C are seen within a second."""


def _reason(plan: Plan) -> str:
    return f"A few integers determine the model, so rml tries all {plan.points:,.0f} points."


def estimate(job: Job) -> Estimate | None:
    if not job.races or (plan := _plan(job.model)) is None:
        return None
    return Estimate(_reason(plan), plan.work, opening=math.inf if plan.work <= QUICK else 0.0)


def _least(job: Job, plan: Plan, board: Board, budget: Budget) -> float:
    search, least = PointSearch(job.model, plan), math.inf
    with Crew(budget.threads) as crew:
        for first in range(0, search.blocks, _BLOCKS_AT_A_TIME):
            blocks = range(first, min(first + _BLOCKS_AT_A_TIME, search.blocks))
            value, x = min(crew.map(search.best_in, blocks), key=lambda found: found[0])
            if value < least:
                least = value
                board.offer(x)
            budget.spend(plan.work * len(blocks) / search.blocks / crew.threads)
    return least


def least_if_quick(job: Job, board: Board, budget: Budget) -> float | None:
    plan = _plan(job.model)
    return _least(job, plan, board, budget) if plan and plan.work <= QUICK / 4 else None


def run(job: Job, board: Board, budget: Budget) -> None:
    plan = _plan(job.model)
    assert plan
    board.describe(plain_report(job, _reason(plan)), "rml")
    if math.isinf(least := _least(job, plan, board, budget)):
        board.conclude(Status.INFEASIBLE)
    board.raise_bound(job.model.sign * least)
