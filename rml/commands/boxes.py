"""Tighter bounds before a command's main work: those that a form needs, and those that --tighten asks for."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from rml.base.clock import Clock
from rml.commands.points import search_for_a_point
from rml.presolve.level_set import bounds_of_single_rows
from rml.presolve.reduction import Infeasible
from rml.race.board import Board
from rml.reformulate.job import Job
from rml.reformulate.tighten import tightening_rounds
from rml.search.local.starts import best_local_optimum
from rml.search.moves.annealing import good_point

_ROUNDS = 12
_UNLIMITED_SECONDS = 30.0
_STARTS = 8
_FEW = 100
"""Variables. Up to here a round of tightening takes a fraction of a second."""


def lacks_bounds(job: Job) -> bool:
    """Whether an automatic export should look for bounds on the factors."""
    model = job.model
    small = model.degree > 2 and model.num_variables <= _FEW
    return job.automatic and job.options.presolve and small and not model.has_bounded_factors


def with_implied_bounds(job: Job) -> Job:
    """For a form that needs every factor bounded: with those bounds that the rows imply only together."""
    model = job.model
    if not job.options.presolve or job.presolved.infeasible or not model.num_rows or model.has_bounded_factors:
        return job
    clock = job.clock.share(0.5, unlimited=_UNLIMITED_SECONDS)
    with suppress(Infeasible):  # a solver will say so itself
        model = bounds_of_single_rows(model)
        for model in islice(tightening_rounds(model, None, job.options.mip_solver, clock), _ROUNDS):  # noqa: B020
            if model.has_bounded_factors:
                break
    return job.with_model(model)


def with_tighter_bounds(job: Job, board: Board) -> Job:
    """The job with bounds that keep every point at least as good as the best that a local search finds."""
    clock: Clock = job.clock.share(0.2 if job.purpose.runs_solver else 0.7, unlimited=_UNLIMITED_SECONDS)
    board.offer(good_point(job.model, job.options.seed, job.clock))
    if board.point is None:
        board.offer(best_local_optimum(job.model, _STARTS, job.options.seed, clock.share(0.5)))
    if board.point is None and job.options.tighten:
        search_for_a_point(job, board)
    cutoff, model = None if board.point is None else board.objective, job.model
    try:
        rounds = tightening_rounds(model, cutoff, job.options.mip_solver, clock)
        *_, model = islice(rounds, _ROUNDS if job.options.tighten else 1)
    except Infeasible:
        return job  # the solver will say so itself
    if (x := board.x) is not None:  # rounding must not cost the known point
        model = replace(model, lower=np.fmin(model.lower, x), upper=np.fmax(model.upper, x))
    changed = int((model.lower != job.model.lower).sum() + (model.upper != job.model.upper).sum())
    counts = job.presolved.counts | {"tightened bounds": changed}
    return replace(job, presolved=replace(job.presolved, model=model, counts=counts))
