"""Tighter bounds from the best point: what cannot be as good as it is cut off, again whenever it improves."""

from dataclasses import replace

import numpy as np

from rml.model import Model
from rml.model.definitions import opened
from rml.presolve.implied_bounds import accepted_bounds
from rml.presolve.level_set import level_set_bounds
from rml.presolve.reduction import Infeasible
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.reformulate.tighten import tightening_rounds

_LARGEST = 30_000
"""Nonzeros. Beyond this, one LP takes longer than a turn."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or not job.solver.nonlinear or structure_of(model).linearizes_well:
        return None
    if model.matrix.nnz + len(model.products.factors) > _LARGEST:
        return None
    return Estimate("LPs tighten the bounds of the factors, around the best point.", Kind.BOXES)


def run(job: Job, board: Board, budget: Budget) -> None:
    while True:
        point = board.point
        try:
            cutoff = None if point is None else board.objective
            model = board.model if cutoff is None else _through_written(job, board.model, cutoff)
            for tighter in tightening_rounds(model, cutoff, job.options.mip_solver, job.clock):
                board.narrow(tighter)
                if board.point is not point:
                    break
        except Infeasible:
            return  # a solver will say so itself
        while board.point is point:
            budget.rest()


def _through_written(job: Job, model: Model, cutoff: float) -> Model:
    """The bounds that follow from the model as written, where a square is still visible."""
    original, affine = job.presolved.original, job.presolved.affine_map()
    if original is job.presolved.expanded:
        return model
    written, own = level_set_bounds(opened(original), cutoff), slice(original.num_own)
    same = np.flatnonzero((affine.source[own] >= 0) & (affine.offset[own] == 0) & (affine.scale[own] == 1))
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[affine.source[same]], upper[affine.source[same]] = written.lower[same], written.upper[same]
    lower, upper = accepted_bounds(model, np.maximum(lower, model.lower), np.minimum(upper, model.upper))
    return replace(model, lower=lower, upper=upper)
