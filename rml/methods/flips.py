"""A short tabu search in numpy, for a first good point of a binary model."""

import math

from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.flips import flip_search


def _applies(job: Job) -> bool:
    return bool(len(job.model.products) and job.model.binary.all() and job.model.is_polynomial)


def find_start(job: Job, board: Board) -> None:
    if _applies(job):
        board.offer(flip_search(job.model, job.options.seed, job.clock))


def estimate(job: Job) -> Estimate | None:
    if not job.races or not _applies(job):
        return None
    return Estimate("Tabu search flips one binary at a time.", opening=math.inf, proves=False)


def run(job: Job, board: Board, budget: Budget) -> None:
    find_start(job, board)
