"""Reformulate, solve, map back, verify."""

import logging
from dataclasses import replace

from rml import solvers
from rml.errors import SolverError
from rml.model import Array
from rml.pipeline.auto import Structure, choose, choose_solver
from rml.pipeline.formulate import formulate, presolve_notes
from rml.pipeline.job import Job
from rml.pipeline.progress import Progress
from rml.pipeline.reports import Report, Result
from rml.pipeline.shortcuts import find_start, prepare_bounds, solve_by_boxes, solve_by_elimination
from rml.relax.exact import has_exact_milp

log = logging.getLogger("rml")


def solve(job: Job, start: Array | None = None) -> Result:
    options, progress = job.options, Progress(job)
    direct = Report(size_lower_bound=0, presolve=job.presolved.counts, notes=tuple(presolve_notes(job)))
    if job.presolved.infeasible:
        return progress.result(replace(direct, reason="Presolve proved it infeasible.", notes=()), "rml", "infeasible")
    progress.offer(start)
    if options.form == "relaxation":
        return _solve_relaxation(job, progress)
    direct = replace(direct, variables=job.model.num_variables, constraints=job.model.num_rows)
    if job.automatic and not options.piecewise:
        if reason := solve_by_elimination(job, progress):
            return progress.result(replace(direct, reason=reason), "rml", "infeasible" if progress.x is None else "")
        if Structure(job.model).suits_boxes and (reason := solve_by_boxes(job, progress)):
            return progress.result(replace(direct, reason=reason), "rml", "time_limit" if job.clock.expired else "")

    find_start(job, progress)
    solver = choose_solver(job)
    if options.piecewise or (solver == "highs" and options.form == "auto" and not has_exact_milp(job.model)):
        from rml.pipeline.refine import refine

        return refine(job, progress, solver)
    job = prepare_bounds(job, progress)
    recipe = choose(job, solver, progress)
    if job.automatic and progress.closed(near_zero=0):
        return progress.result(replace(direct, strengthen=recipe.strengthen, reason=recipe.reason), "rml")
    formulation = formulate(job, recipe)
    program, report = formulation.program, formulation.report
    log.info("%s", report.reason or f"solving the {report.form}")
    if formulation._lp is not None and formulation._lp.x is not None:
        progress.raise_bound(program.sign * formulation._lp.value)
        progress.offer(formulation._lp.x)
        if progress.closed(near_zero=0):
            return progress.result(report, options.mip_solver)

    log.info("%s gets %d variables and %d rows", solver, program.num_variables, program.num_rows)
    known, settings = progress.bound, job.settings()
    outcome = solvers.solve(
        solver, program, settings, formulation._hints(start if progress.x is None else progress.x, recipe.proof_only)
    )
    progress.offer(outcome.x)
    progress.raise_bound(outcome.bound)
    disproved = progress.contradicted or (outcome.status == "infeasible" and progress.x is not None)
    if disproved or (outcome.status == "optimal" and not progress.closed(near_zero=0.1)):
        # The solver's tolerances apply to the lifted rows, and can add up to more than the gap on the original model.
        log.info("the solution fell short of its check on the original model; solving again with tighter tolerances")
        if outcome.x is not None:
            progress.offer(progress.polisher.polish(outcome.x[: job.model.num_variables], job.clock))
        if disproved or not progress.closed():
            progress.bound = known if disproved else progress.bound
            try:
                outcome = solvers.solve(
                    solver, program, replace(settings, strict=True, gap=options.gap / 4), formulation._hints(progress.x)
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
