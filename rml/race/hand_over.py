"""A solver's work on a formulation, streamed to the board and checked there."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from rml import solvers
from rml.base.errors import SolverError
from rml.base.vocabulary import Status
from rml.model import Array
from rml.race.board import Board
from rml.race.claims import Claim, judged
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.risk import misleads
from rml.reformulate.tree_cuts import tree_separator
from rml.search.local.polish import polisher_of
from rml.solvers import Outcome, Settings

log = logging.getLogger("rml")


def hand_over(
    job: Job,
    formulation: Formulation,
    board: Board,
    settings: Settings,
    *,
    proof_only: bool = False,
    check: Callable[[], object] = bool,
    witness: str = "",
) -> None:
    """`check` is called from time to time, and may end it with an exception. A partial start goes over as it is.

    With a `witness` of its own, the solver gives a second opinion, and is told of no point.
    """
    program, presolved, solver = formulation.program, formulation._presolved, job.solver
    if formulation._lp is not None and formulation._lp.x is not None:
        board.offer(formulation._lp.x, presolved)
        board.raise_bound(program.sign * formulation._lp.value)
        if board.closed():
            return board.describe(formulation.report, job.options.mip_solver)
    board.describe(formulation.report, solver.name)
    known = board.point
    on_probation = misleads(solver, job.model, formulation.report.size > 0) and not job.options.params

    def monitor(x: Array | None, bound: float | None) -> Array | None:
        """It answers a bound with the board's point, if the solver has yet to see that."""
        nonlocal known
        if x is not None:
            before = board.point
            board.offer(x, presolved)
            known = board.point if board.point is not before else known
            return None
        closes = bound is not None and program.sign * bound >= board.value - 2 * board.tolerance()
        board.raise_bound(bound, witness or solver.name, counts=not (on_probation and closes))
        check()
        if board.point is None or board.point is known or witness:
            return None
        known = board.point
        return formulation._forward(presolved.forward(known.x))

    def attempt(settings: Settings) -> tuple[Outcome, Claim]:
        given = None if witness else job.start if board.point is None else board.point.x
        hints = formulation._hints(
            None if given is None else presolved.forward(given), proof_only and bool(board.point)
        )
        hints = replace(hints, separate=tree_separator(formulation, job.clock) if job.options.tree_cuts else None)
        outcome = solvers.solve(solver.name, program, replace(settings, monitor=monitor), hints)
        board.offer(outcome.x, presolved)
        if outcome.status == Status.INFEASIBLE and settings.lean and board.point:
            return outcome, Claim.UNCONFIRMED  # rounding in a tightened box may have cost it the known point
        return outcome, judged(job, program, solver, outcome, board, on_probation, witness)

    log.info("%s gets %d variables and %d rows", solver.name, program.num_variables, program.num_rows)
    outcome, claim = attempt(settings)
    if claim == Claim.UNCONFIRMED and outcome.status == Status.OPTIMAL:
        log.info("%s says optimal on very large numbers; solving again with another seed", solver.name)
        on_probation = False
        outcome, claim = attempt(replace(settings, seed=settings.seed + 1))
    if claim == Claim.IMPRECISE and outcome.x is not None:
        # The solver's tolerances apply to its own rows, and can add up to more than the gap on the original model.
        model = presolved.model
        board.offer(polisher_of(model).polish(outcome.x[: model.num_variables], job.clock), presolved)
    if claim == Claim.IMPRECISE and not board.closed() and not job.options.params:
        log.info("the answer failed its check on the original model; solving again with tighter tolerances")
        with suppress(SolverError):
            attempt(_stricter(settings, board))
    if outcome.status == Status.TIME_LIMIT and not settings.lean:  # perhaps one of the user's own limits
        board.conclude(Status.TIME_LIMIT)


def _stricter(settings: Settings, board: Board) -> Settings:
    settings = replace(settings, strict=True, gap=settings.gap / 4)
    if board.point is None:
        return settings
    absolute_gap = min(settings.absolute_gap, board.tolerance() / 4)
    return replace(settings, absolute_gap=absolute_gap, objective_size=max(abs(board.value), 1e3 * absolute_gap))
