"""Tabu search for a good point of a model of binaries and small integers."""

from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.discrete import tabu

_OPENING = 0.04
"""Enough for the optimum of a sparse model, which then only has to be proved."""
_PATIENCE = 1000
"""Walks without a better point. The public autocorr models give their last gain within that."""


def estimate(job: Job) -> Estimate | None:
    if not job.races or not tabu.applies(job.model):
        return None
    return Estimate("Tabu search flips one binary at a time.", opening=_OPENING, share=1.0, proves=False)


def run(job: Job, board: Board, budget: Budget) -> None:
    search, model, fruitless = tabu.Tabu(job.model, job.options.seed, _PATIENCE), job.model, 0
    while fruitless < _PATIENCE:
        before = board.value
        if (bits := search.walk()) is not None and model.sign * model.value(x := search.point(bits)) < before:
            board.offer(x)
        fruitless = 0 if board.value < before else fruitless + 1
        budget.spend(search.work)
