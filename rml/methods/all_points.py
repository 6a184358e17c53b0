"""Trying every point of a model that a few integers determine, whatever its rows and functions."""

import math

from rml.base.vocabulary import Status
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.discrete.points import Plan, PointSearch, plan_points


def _reason(plan: Plan) -> str:
    return f"A few integers determine the model, so rml tries all {plan.points:,.0f} points."


def estimate(job: Job) -> Estimate | None:
    if not job.races or (plan := plan_points(job.model)) is None:
        return None
    return Estimate(_reason(plan), cost=plan.work)


def run(job: Job, board: Board, budget: Budget) -> None:
    plan = plan_points(job.model)
    assert plan
    board.give_reason(_reason(plan))
    if math.isinf(least := PointSearch(job.model, plan).least(board.offer, job.clock, budget.threads)):
        board.conclude(Status.INFEASIBLE)
    board.raise_bound(job.model.sign * least)
