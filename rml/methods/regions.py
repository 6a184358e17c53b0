"""Better points by large neighbourhoods of the best one. The kinds take turns, and those that gain get more."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rml import solvers
from rml.base import compiled
from rml.base.clock import limited
from rml.base.errors import RmlError
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.race.board import Board
from rml.race.patience import Patience
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.worth import relaxation
from rml.relax.large_lp import rough_solution
from rml.search.moves import narrow
from rml.search.moves.neighbourhoods import FEWEST, Neighbourhoods, is_curved
from rml.search.moves.regions import restricting_work
from rml.solvers import Hints, Settings
from rml.solvers.records import FOR_ANY, FOR_LINEAR

_LARGEST_LP = 200_000
"""Nonzeros."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or model.num_variables < FEWEST or model.has_logic or model.functions:
        return None
    kind = Kind.POINTS if is_curved(model) else Kind.BETTER_POINTS
    loading = compiled.LOAD_SECONDS if narrow.applies(model) else 0.0
    reason = "It solves one region of the variables at a time, around the best point."
    return Estimate(reason, kind, isolated=True, loading=loading)


def run(job: Job, board: Board, budget: Budget) -> None:
    patience = Patience(job, board, budget)
    search = Neighbourhoods(job.model, partial(_solved, patience.job), job.options.seed, patience.job.clock)
    fruitless = dict.fromkeys(search.moves(), 0)
    if fruitless and (relaxed := _relaxed_point(patience.job)) is not None:
        board.offer(search.around_fractions(relaxed))
    while fruitless:
        while (x := board.x) is None:
            if not is_curved(job.model):
                budget.rest()
            elif (first := search.on_the_linear_rows()) is not None and not board.offer(first):
                board.offer(search.completed(first))
        move, before = min(fruitless, key=fruitless.__getitem__), board.value
        board.offer(move(x))
        has_gained = board.value < before - board.tolerance()
        fruitless[move] = 0 if has_gained else fruitless[move] + 1
        patience.after_a_try(has_gained)


def _solved(job: Job, model: Model, start: Array | None, work: float) -> tuple[Array | None, bool]:
    """Within so much work, or whatever an LP takes."""
    best, solver = [start], FOR_LINEAR if model.is_linear else FOR_ANY
    with limited(job.clock, work if model.integer.any() else np.inf) as clock, suppress(RmlError):
        # A solver counts no work within its first LP, so under a time limit seconds end it too.
        settings = Settings(
            clock.share(most=work + 2 * job.patience), job.options.gap, threads=1, seed=job.options.seed
        )
        settings = replace(settings, lean=True, brisk=True, monitor=lambda x, _: None if x is None else best.append(x))
        outcome = solvers.solve(solver.name, model, settings, Hints(start))
        return outcome.x, outcome.status == Status.OPTIMAL
    return best[-1], False


def _relaxed_point(job: Job) -> Array | None:
    model = job.model
    if is_curved(model) or not (model.num_rows and model.integer.any() and model.has_bounded_factors):
        return None
    job.clock.spend(4 * restricting_work(model))
    program = relaxation(job, "seq")
    x = rough_solution(program, FOR_LINEAR.name, job.clock, 1).x if program.matrix.nnz <= _LARGEST_LP else None
    return None if x is None else x[: model.num_variables]
