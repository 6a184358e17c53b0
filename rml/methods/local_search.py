"""Local optima from many starts. With integers, each start leads to several points that have them whole."""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from rml import solvers
from rml.base.errors import RmlError
from rml.model import Array, Model
from rml.model.definitions import completed
from rml.model.verify import snapped
from rml.presolve import Presolved
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.search.local import starts
from rml.search.local.mixed import IntegerFixing
from rml.search.local.optima import can_build, local_solver
from rml.solvers import Settings
from rml.solvers.records import FOR_LINEAR

_PATIENCE = 12
"""Starts without a better point, after which it only goes on from the points of others."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or not job.solver.nonlinear or model.has_logic or structure_of(model).linearizes_well:
        return None
    is_discrete = job.presolved.long_products and job.presolved.original.integer[: job.presolved.original.num_own].all()
    if is_discrete or not can_build(model, job.seconds / 8):
        return None
    return Estimate("It seeks local optima from many starts.", Kind.POINTS, isolated=True)


def run(job: Job, board: Board, budget: Budget) -> None:
    model, random, local, fruitless = job.model, np.random.default_rng(job.options.seed), local_solver(job.model), 0
    is_mixed = bool((model.integer & (model.lower < model.upper)).any())
    fixing = IntegerFixing(model, local, partial(_milp_point, job), job.clock) if is_mixed else None
    budget.spend(local.build_work)
    for number, start in enumerate(_starts(job, board, random)):
        before, weight = board.value, 0.0 if board.point is None and number % 3 == 2 else 1.0
        relaxed = local.solve(start, model.lower, model.upper, job.clock, weight)
        if not np.isfinite(relaxed.x).all():
            continue
        for x in fixing.points(relaxed, random if number else None) if fixing else [relaxed.x]:
            board.offer(x)
        improved = board.point is not None and before - board.value > board.tolerance()
        fruitless = 0 if improved or board.point is None else fruitless + 1
        if fruitless >= _PATIENCE * (4 if is_mixed else 1):
            budget.rest()
            fruitless = _PATIENCE // 2


def _starts(job: Job, board: Board, random: np.random.Generator) -> Iterator[Array]:
    """The file's own values, and then the usual starts, with all ones after the first."""
    presolved, written = job.presolved, job.presolved.original
    if initial := written.origin.initial:
        stated = np.array([initial.get(name, 0.0) for name in written.names])
        yield _consistent(presolved, stated, np.zeros(job.model.num_variables))
    for number in count():
        x = starts.start(board.model, number, random, board.x)
        yield _consistent(presolved, presolved.backward(x), x)
        if number == 0:
            yield _consistent(presolved, np.ones(written.num_variables), x)


def _consistent(presolved: Presolved, x: Array, fallback: Array) -> Array:
    """A point of the original model, with its defined variables following from the others."""
    with np.errstate(all="ignore"):
        start = presolved.forward(completed(presolved.original, snapped(presolved.original, x)))
    return np.where(np.abs(start) < 1e8, start, fallback)


def _milp_point(job: Job, milp: Model, nodes: int) -> Array | None:
    settings = Settings(job.clock, gap=0.01, threads=1, seed=job.options.seed, node_limit=nodes)
    try:
        return solvers.solve(FOR_LINEAR.name, milp, settings).x
    except RmlError:
        return None
