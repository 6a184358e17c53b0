"""Tabu search for a good point of a model of binaries and small integers."""

from rml.base import compiled
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.search.discrete import tabu

_PATIENCE = 1000
"""Walks without a better point, after which it rests. The public autocorr models need that many."""


def estimate(job: Job) -> Estimate | None:
    if not job.races or not compiled.is_switched_on() or not tabu.applies(job.model):
        return None
    return Estimate(
        "Tabu search flips one binary at a time.", Kind.POINTS, isolated=True, loading=compiled.LOAD_SECONDS
    )


def run(job: Job, board: Board, budget: Budget) -> None:
    search, model, fruitless = tabu.Tabu(job.model, job.options.seed, _PATIENCE), job.model, 0
    while True:
        before = board.value
        if (bits := search.walk()) is not None and model.sign * model.value(x := search.point(bits)) < before:
            board.offer(x)
        fruitless = 0 if board.value < before else fruitless + 1
        budget.spend(search.work)
        if board.point and fruitless >= _PATIENCE:
            budget.rest()
            fruitless = 0
