"""The bound of interval arithmetic. On the model as written it sees that a square is not negative, whatever its box."""

from rml.model.definitions import least_value
from rml.presolve import presolve
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job

_REASON = "Interval arithmetic bounds the objective."


def estimate(job: Job) -> Estimate | None:
    return Estimate(_REASON) if job.races and not job.model.binary.all() else None


def run(job: Job, board: Board, budget: Budget) -> None:
    board.give_reason(_REASON)
    models, written = [job.model], job.presolved.original
    if written is not job.presolved.expanded:
        models.append(presolve(written, job.clock, Keep.SUMS | Keep.HELPERS).model if job.options.presolve else written)
    board.raise_bound(job.model.sign * max(map(least_value, models)))
