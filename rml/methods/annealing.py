"""Simulated annealing, for a good point of a model whose integers determine everything."""

import numpy as np

from rml.base import compiled
from rml.presolve import Presolved
from rml.race.board import Board
from rml.race.patience import Patience
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.search.moves import annealing, narrow

_LONG_SEARCH = 500
"""Binaries. With more, a run ends far from the best point, and the two are worth crossing."""


def estimate(job: Job) -> Estimate | None:
    if not job.races or not compiled.is_switched_on() or _walked(job) is None:
        return None
    reason = "Simulated annealing changes a few integers at a time, and mends the rows that this breaks."
    return Estimate(reason, Kind.POINTS, isolated=True, loading=compiled.LOAD_SECONDS)


def _walked(job: Job) -> Presolved | None:
    """The model as written if that is the smaller, since multiplying out can make a move touch far more terms."""
    written, presolved = job.presolved.original, job.presolved
    is_smaller = 2 * _size(Presolved.unchanged(written)) < _size(presolved) or presolved.long_products
    choices = [Presolved.unchanged(written), presolved][:: 1 if is_smaller else -1]
    return next((own for own in choices if annealing.applies(own.model)), None)


def _size(presolved: Presolved) -> int:
    return len(presolved.model.products.factors) + presolved.model.matrix.nnz


def run(job: Job, board: Board, budget: Budget) -> None:
    walked = _walked(job)
    assert walked
    model, search, known = walked.model, annealing.Annealing(walked.model, job.options.seed), None
    patience = Patience(job, board, budget)
    is_crossed = model.num_variables > _LONG_SEARCH and narrow.applies(model)
    crossing = narrow.Narrow(model, np.random.default_rng(job.options.seed)) if is_crossed else None
    for x, work, ends_run in search.steps():
        before = board.value
        if crossing and ends_run and x is not None and search.best is not None:
            x = crossing.crossed(search.best, crossing.polished(x, patience.job.clock), patience.job.clock)
        if x is not None and model.sign * model.value(x) < before:
            board.offer(x, walked)
        patience.after_a_try(board.value < before)
        patience.spend(work)
        if board.point and board.point is not known:
            known, search.best = board.point, walked.forward(board.point.x)
