"""--hints: a short race without the recipes, which gives an export a start, a box and perhaps a proved bound."""

import math
from contextlib import suppress
from dataclasses import replace

from rml.base.errors import SolverError
from rml.commands.portfolio import AS_WRITTEN, TIGHTENING, entries_for
from rml.race.board import Board
from rml.race.race import Race
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose

_LEAST_WORK, _WORK_PER_TERM, _MOST_WORK = 1.0, 1e-3, 10.0
"""The budget grows with the model, since a solver ends a small one at once. The most is in seconds too."""
_CLOSE = 0.005
"""A solver that has come within this gap by itself needs no more help."""


def searched(job: Job) -> tuple[Board, bool]:
    """The board after the race, and whether the solver has all but finished by itself."""
    board = Board(racing := _for_the_race(job))
    if job.presolved.infeasible:
        return board, False
    entries = entries_for(Purpose.HINTS, job.options)
    enough = min(_LEAST_WORK + _WORK_PER_TERM * (len(job.model.products) + job.model.matrix.nnz), _MOST_WORK / 3)
    widest = math.inf

    def is_done(work: float) -> bool:
        """Each time that the gap halves, the race may go on for half as long again. Without a point it goes on too."""
        nonlocal enough, widest
        if board.point and board.gap <= widest / 2:
            enough, widest = max(enough, 1.5 * work), min(board.gap, 1e300)
        return _is_easy(board) or (board.point is not None and work >= enough)

    with suppress(SolverError):  # the file may be solved on another machine, under another licence
        Race(racing, board, entries, _MOST_WORK, is_done).run()
    # After rml's own proof the export gets that bound, and the solver needs no more than finite factors.
    if TIGHTENING in entries and board.point and not (board.closed_by_own_bound() and board.model.has_bounded_factors):
        last = replace(racing, clock=job.clock.share(0.1, most=_LEAST_WORK))
        Race(last, board, {TIGHTENING: entries[TIGHTENING]}, entries[TIGHTENING].share).run()
    return board, _is_easy(board) and job.automatic


def _is_easy(board: Board) -> bool:
    return board.leader == AS_WRITTEN and bool(board.gap <= _CLOSE or board.closed() or board.verdict)


def _for_the_race(job: Job) -> Job:
    """With half the time, and without the options that shape the export."""
    clock, given = job.clock.share(0.5, unlimited=_MOST_WORK), job.options
    half = given.time_limit and given.time_limit / 2
    options = Options(seed=given.seed, threads=given.threads, presolve=given.presolve, time_limit=half)
    options = replace(options, gap=given.gap, abs_gap=given.abs_gap, opportunistic=given.opportunistic)
    if given.target.package and given.target.nonlinear:  # it is the user's solver that may find the model easy
        options = replace(options, solver=given.solver, mip_solver=given.mip_solver, env=given.env)
    return replace(job, triples=None, options=options, clock=clock, purpose=Purpose.HINTS)
