"""Tighter bounds from the best point: what cannot be as good as it is cut off, again whenever it improves."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from rml.base.clock import Clock
from rml.model import Model
from rml.model.definitions import opened
from rml.presolve.implied_bounds import accepted_bounds
from rml.presolve.level_set import bounds_of_single_rows, level_set_bounds
from rml.presolve.reduction import Infeasible
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.reformulate.tighten import tightening_rounds
from rml.search.tabu import good_point

_ROUNDS = 12
_UNLIMITED_SECONDS = 30.0
_STARTS = 8
_FEW = 100
"""Variables. Up to here a round of tightening takes a fraction of a second."""
_LARGEST = 30_000
"""Nonzeros. Beyond this, one LP takes longer than a turn."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or not job.solver.nonlinear or structure_of(model).linearizes_well:
        return None
    if model.matrix.nnz + len(model.products.factors) > _LARGEST:
        return None
    unbounded = not model.bounded[model.in_products].all()
    reason = "LPs tighten the bounds of the factors, around the best point."
    return Estimate(reason, share=3.0 if unbounded else 1.5, head_start=0.2, proves=False)


def run(job: Job, board: Board, budget: Budget) -> None:
    while True:
        point = board.point
        try:
            cutoff = None if point is None else board.objective
            model = board.model if cutoff is None else _through_written(job, board.model, cutoff)
            for tighter in tightening_rounds(model, cutoff, job.options.mip_solver, job.clock):
                board.narrow(_holding(tighter, board))
                if board.point is not point:
                    break
        except Infeasible:
            return  # a solver will say so itself
        while board.point is point:
            budget.rest()


def _holding(model: Model, board: Board) -> Model:
    """Rounding must not cost the known point."""
    x = board.x
    return model if x is None else replace(model, lower=np.fmin(model.lower, x), upper=np.fmax(model.upper, x))


def _through_written(job: Job, model: Model, cutoff: float) -> Model:
    """The bounds that follow from the model as written, where a square is still visible."""
    original, affine = job.presolved.original, job.presolved.affine_map()
    if original.written is None:
        return model
    written, own = level_set_bounds(opened(original.written), cutoff), slice(original.num_own)
    same = np.flatnonzero((affine.source[own] >= 0) & (affine.offset[own] == 0) & (affine.scale[own] == 1))
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[affine.source[same]], upper[affine.source[same]] = written.lower[same], written.upper[same]
    lower, upper = accepted_bounds(model, np.maximum(lower, model.lower), np.minimum(upper, model.upper))
    return replace(model, lower=lower, upper=upper)


def lacks_bounds(job: Job) -> bool:
    """Whether an automatic export should look for bounds on the factors."""
    model = job.model
    small = model.degree > 2 and model.num_variables <= _FEW
    return job.automatic and job.options.presolve and small and not model.bounded[model.in_products].all()


def with_implied_bounds(job: Job) -> Job:
    """For a form that needs every factor bounded: with those bounds that the rows imply only together."""
    model = job.model
    if (
        not job.options.presolve
        or job.presolved.infeasible
        or not model.num_rows
        or model.bounded[model.in_products].all()
    ):
        return job
    clock = job.clock.share(0.5, unlimited=_UNLIMITED_SECONDS)
    with suppress(Infeasible):  # a solver will say so itself
        model = bounds_of_single_rows(model)
        for model in islice(tightening_rounds(model, None, job.options.mip_solver, clock), _ROUNDS):  # noqa: B020
            if model.bounded[model.in_products].all():
                break
    return job.with_model(model)


def with_tighter_bounds(job: Job, board: Board) -> Job:
    """The job with bounds that keep every point at least as good as the best that a local search finds."""
    clock: Clock = job.clock.share(0.2 if job.solving else 0.7, unlimited=_UNLIMITED_SECONDS)
    board.offer(good_point(job.model, job.options.seed, job.clock))
    if board.point is None:
        board.offer(board.polisher().multistart(_STARTS, job.options.seed, clock.share(0.5)))
    cutoff, model = None if board.point is None else board.objective, job.model
    try:
        rounds = tightening_rounds(model, cutoff, job.options.mip_solver, clock)
        *_, model = islice(rounds, _ROUNDS if job.options.tighten else 1)
        model = _holding(model, board)
    except Infeasible:
        return job  # the solver will say so itself
    changed = int((model.lower != job.model.lower).sum() + (model.upper != job.model.upper).sum())
    counts = job.presolved.counts | {"tightened bounds": changed}
    return replace(job, presolved=replace(job.presolved, model=model, counts=counts))
