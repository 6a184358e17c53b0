"""A geometric program needs no search and no bounds: LPs in its logarithms close in on its optimum."""

import numpy as np

from rml.cuts.loop import cut_loop
from rml.factored.geometric import Tangents, geometric_program
from rml.model.definitions import completed
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job

_REASON = "It is a geometric program, which is convex in the logarithms of its variables."


def estimate(job: Job) -> Estimate | None:
    return Estimate(_REASON) if job.races and geometric_program(job.presolved.original) else None


def run(job: Job, board: Board, budget: Budget) -> None:
    written, options = job.presolved.original, job.options
    geometric = geometric_program(written)
    assert geometric
    separators = {"tangent": Tangents(geometric)}
    last = cut_loop(
        geometric.program,
        separators,
        options.mip_solver,
        job.clock,
        max_rows=options.max_cuts,
        max_rounds=options.cut_rounds,
    ).last
    if last.x is not None:
        board.give_reason(_REASON)
        with np.errstate(all="ignore"):
            board.offer(job.presolved.forward(completed(written, geometric.point(last.x))))
        board.raise_bound(geometric.bound(last.value))
