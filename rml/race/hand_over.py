"""A solver's work on a formulation, streamed to the board and checked there."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.choices import Status
from rml.base.errors import SolverError
from rml.model import Array, Model
from rml.model.definitions import least_value
from rml.model.verify import is_feasible
from rml.presolve.level_set import with_cutoff
from rml.race.board import Board
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.risk import is_risky, misleads, needs_interval_search
from rml.reformulate.tree_cuts import tree_separator
from rml.solvers import Hints, Outcome, Settings
from rml.solvers.records import FOR_ANY, record

log = logging.getLogger("rml")

_FAR, _FAR_NODES = 1e5, 5000
"""How far an unbounded objective must be seen to fall, in its largest coefficients; and the search for that point."""


class Outdated(BaseException):
    """The board has something that makes a fresh start worthwhile."""


def hand_over(
    job: Job,
    formulation: Formulation,
    solver: str,
    board: Board,
    *,
    threads: int | None = None,
    lean: bool = False,
    proof_only: bool = False,
    is_outdated: Callable[[], bool] = bool,
) -> None:
    """May raise Outdated. The job's start, if it is only partial, goes to the solver as it is."""
    program, presolved = formulation.program, formulation._presolved
    board.describe(formulation.report, solver)
    if formulation._lp is not None and formulation._lp.x is not None:
        board.offer(formulation._lp.x, presolved)
        board.raise_bound(program.sign * formulation._lp.value)
        if board.closed(near_zero=0):
            board.describe(formulation.report, job.options.mip_solver)
            return
    known = board.point
    # On probation, the bound that closes the gap must come from a second run.
    on_probation = misleads(record(solver), job.model) and not job.options.params
    claimed = -math.inf

    def post(bound: float | None) -> None:
        """Once a point has beaten what the first run called optimal, none of the solver's bounds counts."""
        closes = bound is not None and board.point and program.sign * bound >= board.value - 2 * board.tolerance()
        board.raise_bound(None if (on_probation and closes) or board.disproves(claimed) else bound)

    def monitor(x: Array | None, bound: float | None) -> Array | None:
        nonlocal known
        if x is not None:
            before = board.point
            board.offer(x, presolved)
            known = board.point if board.point is not before else known
            return None
        post(bound)
        if is_outdated():
            raise Outdated
        if board.point is None or board.point is known:
            return None
        known = board.point
        return formulation._forward(presolved.forward(known.x))

    def attempt(settings: Settings, hints: Hints) -> Outcome:
        outcome = solvers.solve(solver, program, settings, hints)
        board.offer(outcome.x, presolved)
        post(None if outcome.status == Status.INFEASIBLE else outcome.bound)
        return outcome

    def holds(outcome: Outcome) -> bool:
        if outcome.status == Status.INFEASIBLE:
            return board.point is None
        return outcome.status != Status.OPTIMAL or board.closed()

    log.info("%s gets %d variables and %d rows", solver, program.num_variables, program.num_rows)
    settings = replace(
        job.settings(), monitor=monitor, lean=lean, threads=1 if lean else threads or job.options.threads
    )
    if lean:  # the log is the leading method's
        settings = replace(settings, log_folder=None)
    given = job.start if known is None else known.x
    hints = formulation._hints(None if given is None else presolved.forward(given), proof_only and known is not None)
    outcome = attempt(
        settings, replace(hints, separate=tree_separator(formulation, job.clock) if job.options.tree_cuts else None)
    )
    if on_probation and outcome.status == Status.OPTIMAL and outcome.bound is not None:
        log.info("%s says optimal on very large numbers; solving again with another seed", solver)
        on_probation, claimed = False, program.sign * outcome.bound
        outcome = attempt(replace(settings, seed=settings.seed + 1), formulation._hints(board.point_in(presolved)))
    if not holds(outcome) and outcome.x is not None:
        # The solver's tolerances apply to its own rows, and can add up to more than the gap on the original model.
        model = presolved.model
        board.offer(board.polisher(model).polish(outcome.x[: model.num_variables], job.clock), presolved)
    if outcome.status == Status.TIME_LIMIT and not lean:  # perhaps one of the user's own limits
        board.conclude(Status.TIME_LIMIT)
    if not holds(outcome) and not job.options.params:
        log.info("the answer failed its check on the original model; solving again with tighter tolerances")
        strict = replace(settings, strict=True, gap=settings.gap / 4)
        try:
            outcome = attempt(strict, formulation._hints(board.point_in(presolved)))
        except SolverError:
            return
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED) and is_confirmed(
        job, program, outcome.status, solver, board
    ):
        board.conclude(outcome.status)


def is_confirmed(job: Job, program: Model, status: Status, solver: str, board: Board) -> bool:
    """On risky numbers, "infeasible" or "unbounded" must also come from another form, without the solver's presolve."""
    if status == Status.UNBOUNDED and least_value(job.model) > -math.inf:
        return False
    model = job.model
    is_open = model.is_polynomial and not model.bounded[model.in_products].all()
    if status == Status.UNBOUNDED and is_open and not _reaches_far(job, solver, board):
        return False
    if not (is_risky(model) or is_risky(program)):
        return True
    if status == Status.INFEASIBLE and needs_interval_search(job.presolved):
        return False
    other = job if program.defined else job.as_written()
    second = solver if record(solver).nonlinear else FOR_ANY.name
    log.info("%s says %s; asking %s again without presolve", solver, status, second)
    try:
        outcome = solvers.solve(
            second, other.model, replace(job.settings(), presolve=False, parameters={}, seed=job.options.seed + 1)
        )
    except SolverError:
        return False
    board.offer(outcome.x, other.presolved)
    return outcome.status == status


def _reaches_far(job: Job, solver: str, board: Board) -> bool:
    """With unbounded factors, a solver may call a model unbounded when only its own relaxation is."""
    model = job.model
    far = min(model.sign * model.constant, board.value, 0.0) - _FAR * float(np.abs(model.objective).max(initial=0.0))
    below = replace(with_cutoff(model, model.sign * far), objective=np.zeros_like(model.objective))
    settings = replace(job.settings(), parameters={}, node_limit=_FAR_NODES, log_folder=None)
    try:
        x = solvers.solve(solver if record(solver).nonlinear else FOR_ANY.name, below, settings).x
    except SolverError:
        return False
    if x is None or not is_feasible(below, x):
        return False
    rounding = numerics.ROUNDING * float(np.abs(model.objective) @ np.abs(model.term_values(x)))
    return model.sign * model.value(x) + rounding < far / 2
