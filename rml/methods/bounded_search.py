"""The bounded search for models of binaries and small integers."""

import math

from rml.base import compiled
from rml.base.parallel import Crew
from rml.base.vocabulary import Status
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.discrete import bounded
from rml.search.discrete.spins import spins_of

_REASON = "rml searches the binaries depth first, with bounds from mini-bucket tables."


def estimate(job: Job) -> Estimate | None:
    if not job.races or not compiled.is_switched_on() or not bounded.applies(job.model):
        return None
    return Estimate(_REASON, isolated=True, loading=compiled.LOAD_SECONDS)


def run(job: Job, board: Board, budget: Budget) -> None:
    spins = spins_of(job.model)
    if not spins.count:
        return

    def cutoff() -> float:
        return spins.cutoff(board.value, 0.5 * board.tolerance()) if board.point else math.inf

    board.give_reason(_REASON)
    crew = Crew(budget.threads)
    for x, least, work_left in bounded.steps(job.model, cutoff, crew, job.options.seed, job.clock):
        board.offer(x)
        if least == math.inf:
            board.conclude(Status.INFEASIBLE)
        elif least > -math.inf:
            board.raise_bound(job.model.sign * spins.bound_from(least, board.value))
        budget.foresee(work_left)
        crew.threads = budget.threads
