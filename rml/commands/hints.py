"""--hints: a short race of the searches, which gives an export a start, a box and perhaps a proved bound."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rml.commands.portfolio import (
    AS_WRITTEN,
    BOXES,
    INTERVAL_SEARCH,
    LOCAL_SEARCH,
    SEARCHES,
    SQUARES,
    TIGHTENING,
    chosen_methods,
)
from rml.race.board import Board
from rml.race.protocol import Adjusted, Method
from rml.race.race import Race
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import PAIRS
from rml.reformulate.risk import admits_interval_search, needs_interval_search
from rml.reformulate.structure import structure_of

_LEAST_WORK, _USUAL_WORK, _WORK_PER_TERM = 0.6, 3.0, 1e-3
"""The searches' budget grows with the model, since a solver ends a small one at once."""
_MOST_WORK, _UNLIMITED_SECONDS = 12.0, 10.0
"""The budget while there is no point, while points still improve, or while the squares may close a wide gap."""
_BETTER = 0.01
"""The share by which a point must improve to keep the searches going."""
_WIDE, _CLOSE = 0.5, 0.005
"""The gap that the solver must leave on a sparse model for the squares to go on, and the one at which they end."""
_NEAR = 0.2
"""A solver that has come within this gap by itself needs no better start."""
_LAST_BOX = 0.1
"""Work for the box that the best point allows, where the race has ended before the tightening did."""
_FOR_HINTS: dict[str, dict[str, Any]] = {
    AS_WRITTEN: {"opening": 0.4, "share": 0.0, "leads": False},
    LOCAL_SEARCH: {"share": 8.0},
    SQUARES: {"proves": False},
    BOXES: {"opening": 0.0},
    TIGHTENING: {"share": 1.0, "head_start": 0.0},
}
"""A solver ends an easy model within its opening. Afterwards points come first, since it finds few among pairs.

The trial has started a worker, so the boxes need no opening to spare the squares that cost.
"""
_STALLED = 2.0
"""Seconds after which that opening, or the last box, is cut off. Their LPs can take a hundred times their work."""


def searched(job: Job) -> tuple[Board, list[str]]:
    """By rml's own methods, after a short trial of a solver on the model as written.

    If that all but finishes, the model is easy as it is, and the plainest forms are named as ahead.
    """
    board = Board(racing := _for_the_race(job))
    if job.presolved.infeasible:
        return board, []
    enough = min(_LEAST_WORK + _WORK_PER_TERM * (len(job.model.products) + job.model.matrix.nnz), _USUAL_WORK)
    methods, is_dense = _entrants(racing, job.options, is_large=enough == _USUAL_WORK), structure_of(job.model).dense
    last_value = math.inf

    def is_done(work: float) -> bool:
        nonlocal enough, last_value
        if _is_easy(board):
            return True
        if last_value - board.value > _BETTER * abs(board.value):
            enough, last_value = max(enough, work + min(work, _USUAL_WORK) / 2), board.value
        is_wide = not board.gap <= (_CLOSE if board.leader == SQUARES or is_dense else _WIDE)
        if SQUARES in methods and is_wide and not race.has_come_to_rest(SQUARES):
            return False
        if board.point is None:
            return work >= enough and _solver_finds_points(job)
        return work >= enough or (board.point.author == AS_WRITTEN and board.gap <= _NEAR)

    (race := Race(racing, board, methods, _MOST_WORK, is_done)).run()
    if TIGHTENING in methods and not race.has_come_to_rest(TIGHTENING) and _wants_a_box(board):
        last = replace(racing, clock=job.clock.share(0.1, most=_STALLED))
        Race(last, board, {TIGHTENING: methods[TIGHTENING]}, _LAST_BOX).run()
    ahead = [AS_WRITTEN, PAIRS] if _is_easy(board) and job.automatic else []
    if admits_interval_search(job.presolved):  # that search may have had no turn to check what the solver claims
        board.forget_solvers()
    return board, ahead


def _solver_finds_points(job: Job) -> bool:
    """Without a nonlinear equation the hard part is the integers, and local search leaves those to a MILP anyway."""
    structure, written = structure_of(job.model), structure_of(job.presolved.original)
    # Presolve gives sums equations of their own, and removes the modeller's equation for the objective.
    has_equations = structure.has_nonlinear_equations and written.has_nonlinear_equations
    return bool(job.model.integer.any()) and not (structure.linearizes_well or has_equations)


def _has_integers_in_curves(job: Job) -> bool:
    """Rounding a local optimum suits those. Integers in linear rows alone are switches, which it does not suit."""
    model = job.presolved.original
    in_sums = np.isin(np.arange(model.num_variables), model.matrix[model.num_own_rows :].indices)
    return bool((model.integer & (model.in_products | model.in_functions | in_sums))[: model.num_own].any())


def _wants_a_box(board: Board) -> bool:
    """After rml's own proof the export gets that bound, and the solver needs no more than finite factors."""
    return bool(board.point) and not (board.closed_by_own_bound() and board.model.has_bounded_factors)


def _is_easy(board: Board) -> bool:
    return board.leader == AS_WRITTEN and bool(board.gap <= _CLOSE or board.closed() or board.verdict)


def _for_the_race(job: Job) -> Job:
    """With half the time, and without the options that shape the export."""
    clock, given = job.clock.share(0.5, unlimited=_UNLIMITED_SECONDS), job.options
    half = given.time_limit and given.time_limit / 2
    options = Options(seed=given.seed, threads=given.threads, presolve=given.presolve, time_limit=half)
    options = replace(options, gap=given.gap, abs_gap=given.abs_gap)
    if given.target.package and given.target.nonlinear:  # it is the user's solver that may find the model easy
        options = replace(options, solver=given.solver, mip_solver=given.mip_solver, env=given.env)
    return replace(job, triples=None, options=options, clock=clock, purpose=Purpose.HINTS)


def _entrants(job: Job, given: Options, is_large: bool) -> dict[str, Method]:
    methods = {name: method for name, method in chosen_methods(given).items() if name in (*SEARCHES, AS_WRITTEN)}
    if not (SQUARES in methods and (squares := methods[SQUARES].estimate(job)) and squares.head_start):
        methods.pop(SQUARES, None)
    # On a large continuous model Ipopt finds the points, and a solver would still be in its presolve.
    if structure_of(job.model).leaves_only_the_proof or (is_large and not job.model.integer.any()):
        methods.pop(AS_WRITTEN, None)
    if AS_WRITTEN in methods and _solver_finds_points(job) and not _has_integers_in_curves(job):
        methods.pop(LOCAL_SEARCH, None)
    if {AS_WRITTEN, INTERVAL_SEARCH} <= methods.keys() and not needs_interval_search(job.presolved):
        methods[INTERVAL_SEARCH] = Adjusted(methods[INTERVAL_SEARCH], {"opening": 0.0})
    if AS_WRITTEN in methods:  # after every other opening, since a proof of rml's own spares the solver a second one
        methods[AS_WRITTEN] = methods.pop(AS_WRITTEN)
    for name in _FOR_HINTS.keys() & methods.keys():
        methods[name] = Adjusted(methods[name], _FOR_HINTS[name], _STALLED if name == AS_WRITTEN else math.inf)
    return methods
