"""A convex quadratic model needs no search: one conic program gives its optimum, and the multipliers prove it."""

from rml.model.convexity import is_convex
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.relax.convex import MOST_VARIABLES, optimum

_REASON = "It is a convex quadratic model, so a local optimum is the global one."


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or model.integer.any() or model.num_variables > MOST_VARIABLES or not is_convex(model):
        return None
    return Estimate(_REASON, isolated=True)


def run(job: Job, board: Board, budget: Budget) -> None:
    if found := optimum(job.model, job.clock):
        board.give_reason(_REASON)
        board.offer(found.x)
        board.raise_bound(job.model.sign * found.bound)
