"""Reformulate, solve, map back, verify."""

import logging
import math
from dataclasses import replace

from rml import solvers
from rml.errors import SolverError
from rml.model import Array
from rml.model.definitions import least_value
from rml.pipeline import shortcuts
from rml.pipeline.auto import Structure, as_written, choose, choose_solver
from rml.pipeline.formulate import Recipe, formulate, presolve_notes
from rml.pipeline.job import Job
from rml.pipeline.progress import Progress
from rml.pipeline.reports import Report, Result
from rml.relax.exact import has_exact_milp

log = logging.getLogger("rml")

_NODES_WITHOUT_BOUNDS = 500
"""A solver often needs no bounds on the factors. If it is not done by then, rml derives some from its best solution."""


def solve(job: Job, start: Array | None = None) -> Result:
    options = job.options
    if options.form == "milp" or options.piecewise or (options.solver == "highs" and options.form != "relaxation"):
        given, job = job, job if job.presolved.infeasible else job.without_functions()
        start = None if start is None else job.presolved.forward(given.presolved.backward(start))
    progress = Progress(job)
    if job.presolved.infeasible:
        return progress.result(_without_solver(job, "Presolve proved it infeasible."), "rml", "infeasible")
    progress.offer(start)
    if options.form == "relaxation":
        return _solve_relaxation(job, progress)
    if job.automatic and not options.piecewise:
        if reason := shortcuts.solve_by_elimination(job, progress) or shortcuts.solve_by_points(job, progress):
            return progress.result(_without_solver(job, reason), "rml", "infeasible" if progress.x is None else "")
        if Structure(job.model).suits_boxes and (reason := shortcuts.solve_by_boxes(job, progress)):
            return progress.result(_without_solver(job, reason), "rml", "time_limit" if job.clock.expired else "")

    shortcuts.find_start(job, progress)
    solver = choose_solver(job)
    if options.piecewise or (solver == "highs" and options.form == "auto" and not has_exact_milp(job.model)):
        from rml.pipeline.refine import refine

        return refine(job, progress, solver)
    original = job.presolved.original
    if job.automatic and solver != "highs" and not options.tighten and original.as_written.defined:
        own = as_written(job)
        recipe = Recipe("native", "none", reason=f"{solver} gets the model as it was written.")
        if original.defined or choose(job, solver, progress).form == "native":
            progress = Progress(own)
            progress.raise_bound(original.sign * least_value(own.model))
            if progress.bound > -math.inf:  # it may be all the proof there is
                first = _hand_over(own, recipe, solver, progress, None, _NODES_WITHOUT_BOUNDS)
                if first.status != "time_limit" or job.clock.expired:
                    return first
            return _hand_over(own, recipe, solver, progress, None)
    if options.tighten:
        job = shortcuts.with_tighter_bounds(job, progress)
    recipe = choose(job, solver, progress)
    if job.automatic and progress.closed(near_zero=0):
        return progress.result(replace(_without_solver(job, recipe.reason), strengthen=recipe.strengthen), "rml")
    if shortcuts.lacks_bounds(job) and not options.tighten:
        result = _hand_over(job, recipe, solver, progress, start, _NODES_WITHOUT_BOUNDS)
        if result.status != "time_limit" or job.clock.expired:
            return result
        job = shortcuts.with_tighter_bounds(job, progress)
    return _hand_over(job, recipe, solver, progress, start)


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
    job: Job, recipe: Recipe, solver: str, progress: Progress, start: Array | None, node_limit: int | None = None
) -> Result:
    formulation = formulate(job, recipe)
    program, report = formulation.program, formulation.report
    if report.reason:
        log.info("%s", report.reason)
    if formulation._lp is not None and formulation._lp.x is not None:
        progress.raise_bound(program.sign * formulation._lp.value)
        progress.offer(formulation._lp.x)
        if progress.closed(near_zero=0):
            return progress.result(report, job.options.mip_solver)

    log.info("%s gets %d variables and %d rows", solver, program.num_variables, program.num_rows)
    known, settings = progress.bound, replace(job.settings(), node_limit=node_limit)
    outcome = solvers.solve(
        solver, program, settings, formulation._hints(start if progress.x is None else progress.x, recipe.proof_only)
    )
    progress.offer(outcome.x)
    progress.raise_bound(outcome.bound)
    disproved = progress.contradicted or (outcome.status == "infeasible" and progress.x is not None)
    if not disproved and outcome.status == "optimal" and outcome.x is not None and not progress.closed():
        # The solver's tolerances apply to its own rows, and can add up to more than the gap on the original model.
        progress.offer(progress.polisher.polish(outcome.x[: job.model.num_variables], job.clock))
    if disproved or (outcome.status == "optimal" and not progress.closed()):
        log.info("the answer failed its check on the original model; solving again with tighter tolerances")
        progress.bound = known if disproved else progress.bound
        try:
            outcome = solvers.solve(
                solver, program, replace(settings, strict=True, gap=settings.gap / 4), formulation._hints(progress.x)
            )
        except SolverError:
            outcome = solvers.Outcome("unproved")
        progress.offer(outcome.x)
        progress.raise_bound(outcome.bound)
    return progress.result(report, solver, "" if outcome.status in ("optimal", "interrupted") else outcome.status)


def _solve_relaxation(job: Job, progress: Progress) -> Result:
    """The relaxation's optimum is the model's only if a feasible point meets it."""
    from rml.pipeline.bound import bound

    result = bound(job, progress)
    settled = result.status in ("infeasible", "time_limit", "interrupted") or (
        result.status == "optimal" and progress.closed()
    )
    return result if settled else replace(result, status="unproved")
