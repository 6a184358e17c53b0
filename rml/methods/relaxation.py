"""Solving a relaxation, and recovering a feasible point from it."""

from dataclasses import replace

import numpy as np

from rml.choices import Form, Status
from rml.errors import InputError
from rml.methods.board import Board
from rml.methods.export import choose
from rml.reformulate.formulate import breakpoints, formulate, group
from rml.reformulate.job import Job
from rml.reformulate.recover import recover, solve_scaled
from rml.reformulate.reports import Report, Result
from rml.relax.lifted import require_bounds
from rml.solvers import Outcome


def bound(job: Job, board: Board) -> Result:
    """The status is that of the relaxation."""
    options = job.options
    if options.form not in (Form.AUTO, Form.RELAXATION):
        raise InputError(
            f"a bound comes from the relaxation, not from --form {options.form}. Drop --form, or use solve."
        )
    job = replace(job, options=replace(options, form=Form.RELAXATION), solving=options.piecewise)
    solver = options.solver if options.solver != "auto" else "scip" if job.model.has_logic else "highs"
    if job.presolved.infeasible:
        board.conclude(Status.INFEASIBLE)
        return board.result(Report(form=Form.RELAXATION, exact=False))
    require_bounds(job.model, "use solve, which needs none")
    recipe = choose(job, board)
    grouped = group(job, recipe.strategy)
    formulation = formulate(job, recipe, grouped)
    program, report, lp = formulation.program, formulation.report, formulation._lp
    if lp is not None and lp.x is not None and not program.integer.any() and not program.has_logic:
        outcome = Outcome(Status.OPTIMAL if not job.clock.expired else Status.TIME_LIMIT, lp.x, program.sign * lp.value)
    else:
        clock = job.clock.share(0.7 if options.recover else 1.0)
        outcome = solve_scaled(solver, program, replace(job.settings(clock), gap=options.gap / 2))
    board.raise_bound(outcome.bound)
    board.raise_bound(None if lp is None or lp.x is None else program.sign * lp.value)

    if options.recover and outcome.x is not None:
        x = outcome.x[: job.model.num_variables]
        found = recover(job.model, grouped.nodes, breakpoints(job), x, options.recover, solver, job.settings())
        if not board.offer(found):
            cause = (
                "in the time given"
                if job.clock.expired
                else "on the edges of the " + ("active cell" if options.recover == "active" else "cells")
            )
            report = replace(report, notes=(*report.notes, f"recovery found no feasible point {cause}"))
    elif outcome.x is not None and options.form == Form.RELAXATION:
        board.offer(np.asarray(outcome.x))
    board.describe(report, solver)
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        board.conclude(outcome.status)
    result = board.result(report)
    disproved = len(result.notes) > len(report.notes)
    status = Status.UNPROVED if disproved else Status.INTERRUPTED if job.clock.interrupted else outcome.status
    return replace(result, status=status)
