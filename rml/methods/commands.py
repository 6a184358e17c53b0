"""Reformulate, solve, map back, verify."""

import logging
import math
from dataclasses import replace

from rml import solvers
from rml.choices import Form, Status
from rml.errors import SolverError
from rml.methods import shortcuts
from rml.methods.auto import Structure, as_written, choose, choose_solver
from rml.methods.board import Board
from rml.model import Array
from rml.model.definitions import least_value
from rml.reformulate.formulate import Recipe, formulate, presolve_notes
from rml.reformulate.job import Job
from rml.reformulate.reports import Report, Result
from rml.relax.exact import has_exact_milp

log = logging.getLogger("rml")

_NODES_WITHOUT_BOUNDS = 500
"""A solver often needs no bounds on the factors. If it is not done by then, rml derives some from its best solution."""


def solve(job: Job, start: Array | None = None) -> Result:
    options = job.options
    if (
        options.form == Form.MILP
        or options.piecewise
        or (options.solver == "highs" and options.form != Form.RELAXATION)
    ):
        given, job = job, job if job.presolved.infeasible else job.without_functions()
        start = None if start is None else job.presolved.forward(given.presolved.backward(start))
    board = Board(job)
    if job.presolved.infeasible:
        return board.result(_without_solver(job, "Presolve proved it infeasible."), "rml", Status.INFEASIBLE)
    board.offer(start)
    if options.form == Form.RELAXATION:
        return _solve_relaxation(job, board)
    if job.automatic and not options.piecewise:
        if reason := shortcuts.solve_by_elimination(job, board) or shortcuts.solve_by_points(job, board):
            return board.result(_without_solver(job, reason), "rml", Status.INFEASIBLE if board.x is None else "")
        if Structure(job.model).suits_boxes and (reason := shortcuts.solve_by_boxes(job, board)):
            return board.result(_without_solver(job, reason), "rml", Status.TIME_LIMIT if job.clock.expired else "")

    shortcuts.find_start(job, board)
    solver = choose_solver(job)
    if options.piecewise or (solver == "highs" and options.form == Form.AUTO and not has_exact_milp(job.model)):
        from rml.methods.refine import refine

        return refine(job, board, solver)
    original = job.presolved.original
    if job.automatic and solver != "highs" and not options.tighten and original.as_written.defined:
        own = as_written(job)
        recipe = Recipe(Form.NATIVE, "none", reason=f"{solver} gets the model as it was written.")
        if original.defined or choose(job, solver, board).form == Form.NATIVE:
            board = Board(own)
            board.raise_bound(original.sign * least_value(own.model))
            if board.bound > -math.inf:  # it may be all the proof there is
                first = _hand_over(own, recipe, solver, board, None, _NODES_WITHOUT_BOUNDS)
                if first.status != Status.TIME_LIMIT or job.clock.expired:
                    return first
            return _hand_over(own, recipe, solver, board, None)
    if options.tighten:
        job = shortcuts.with_tighter_bounds(job, board)
    recipe = choose(job, solver, board)
    if job.automatic and board.closed(near_zero=0):
        return board.result(replace(_without_solver(job, recipe.reason), strengthen=recipe.strengthen), "rml")
    if shortcuts.lacks_bounds(job) and not options.tighten:
        result = _hand_over(job, recipe, solver, board, start, _NODES_WITHOUT_BOUNDS)
        if result.status != Status.TIME_LIMIT or job.clock.expired:
            return result
        job = shortcuts.with_tighter_bounds(job, board)
    return _hand_over(job, recipe, solver, board, start)


def _without_solver(job: Job, reason: str) -> Report:
    return Report(
        size_lower_bound=0,
        variables=job.model.num_variables,
        constraints=job.model.num_rows,
        presolve=job.presolved.counts,
        reason=reason,
        notes=() if job.presolved.infeasible else tuple(presolve_notes(job)),
    )


def _hand_over(
    job: Job, recipe: Recipe, solver: str, board: Board, start: Array | None, node_limit: int | None = None
) -> Result:
    formulation = formulate(job, recipe)
    program, report = formulation.program, formulation.report
    if report.reason:
        log.info("%s", report.reason)
    if formulation._lp is not None and formulation._lp.x is not None:
        board.raise_bound(program.sign * formulation._lp.value)
        board.offer(formulation._lp.x)
        if board.closed(near_zero=0):
            return board.result(report, job.options.mip_solver)

    log.info("%s gets %d variables and %d rows", solver, program.num_variables, program.num_rows)
    known, settings = board.bound, replace(job.settings(), node_limit=node_limit)
    outcome = solvers.solve(
        solver, program, settings, formulation._hints(start if board.x is None else board.x, recipe.proof_only)
    )
    board.offer(outcome.x)
    board.raise_bound(outcome.bound)
    disproved = board.contradicted or (outcome.status == Status.INFEASIBLE and board.x is not None)
    if not disproved and outcome.status == Status.OPTIMAL and outcome.x is not None and not board.closed():
        # The solver's tolerances apply to its own rows, and can add up to more than the gap on the original model.
        board.offer(board.polisher.polish(outcome.x[: job.model.num_variables], job.clock))
    if disproved or (outcome.status == Status.OPTIMAL and not board.closed()):
        log.info("the answer failed its check on the original model; solving again with tighter tolerances")
        board.bound = known if disproved else board.bound
        try:
            outcome = solvers.solve(
                solver, program, replace(settings, strict=True, gap=settings.gap / 4), formulation._hints(board.x)
            )
        except SolverError:
            outcome = solvers.Outcome(Status.UNPROVED)
        board.offer(outcome.x)
        board.raise_bound(outcome.bound)
    return board.result(
        report, solver, "" if outcome.status in (Status.OPTIMAL, Status.INTERRUPTED) else outcome.status
    )


def _solve_relaxation(job: Job, board: Board) -> Result:
    """The relaxation's optimum is the model's only if a feasible point meets it."""
    from rml.methods.bound import bound

    result = bound(job, board)
    settled = result.status in (Status.INFEASIBLE, Status.TIME_LIMIT, Status.INTERRUPTED) or (
        result.status == Status.OPTIMAL and board.closed()
    )
    return result if settled else replace(result, status=Status.UNPROVED)
