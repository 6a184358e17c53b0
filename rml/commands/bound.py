"""bound: solving a relaxation, and recovering a feasible point from it."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.clock import OutOfTime
from rml.base.errors import InputError, NumericalError
from rml.base.vocabulary import Form, Status
from rml.commands.boxes import with_implied_bounds, with_tighter_bounds
from rml.commands.points import search_for_a_point
from rml.commands.portfolio import entries_for
from rml.grouping.triples import TripleSet
from rml.model import Model
from rml.model.definitions import least_value
from rml.model.exponents import Exponent, exponent_of
from rml.race.board import Board
from rml.race.claims import Claim, judged
from rml.race.race import Race
from rml.race.results import result_of
from rml.reformulate.formulate import Grouped, breakpoints, formulate, group, plain_report
from rml.reformulate.job import Job
from rml.reformulate.keywords import BoundKeywords, check_keywords
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import best_recipe
from rml.reformulate.recover import recover, solve_scaled
from rml.reformulate.reports import Report, Result
from rml.reformulate.risk import is_beyond_solvers, is_risky
from rml.reformulate.starting import Source, started
from rml.relax.large_lp import best_solution, is_large
from rml.relax.lifted import require_bounds
from rml.relax.lp import RelaxationLp
from rml.solvers import Outcome
from rml.solvers.records import FOR_ANY, FOR_LINEAR, record

_CHECK_WORK = 1.0
"""For the search that checks a solver's word on risky numbers."""


def bound(model: Source, triples: TripleSet | None = None, **options: Unpack[BoundKeywords]) -> Result:
    """Solve the relaxation: an LP, or a MILP with `partitions`. With `recover`, also seek a feasible point."""
    check_keywords("bound", options)
    try:
        with started(model, triples, options, Purpose.BOUND, may_give_up=True) as job:
            board = Board(job)
            return relaxed(with_tighter_bounds(job, board) if job.options.tighten else job, board)
    except OutOfTime as late:
        return Result._unread(late.seconds)


def _solve_lp(job: Job, program: Model, solver: str, is_degenerate: bool = False) -> Outcome:
    """If its solver fails or its multipliers prove little, the others try. Intervals give a bound in any case."""
    clock, best, x = job.clock.share(0.7 if job.options.recover else 1.0), least_value(program), None
    names = list(dict.fromkeys([solver, FOR_LINEAR.name, FOR_ANY.name]))
    tries = [(solver, True)] * (is_degenerate and is_large(program, solver)) + [(name, False) for name in names]
    for name, by_first_order in tries:
        try:
            if by_first_order:
                solution = best_solution(program, name, clock, max(job.options.gap, numerics.LEAST_GAP) / 10)
            else:
                solution = RelaxationLp(program, name).solve(clock)
        except NumericalError:
            continue
        if solution.status == Status.INFEASIBLE or (solution.status == Status.UNBOUNDED and best == -math.inf):
            if solution.status == Status.INFEASIBLE or not is_risky(program):
                return Outcome(solution.status)
            return _solve_unchecked(job, program, name)
        if solution.x is not None:
            best, x = max(best, solution.value), solution.x
            reached = program.sign * program.value(x)
            if solution.status == Status.OPTIMAL and reached - best <= max(job.options.gap / 2, 1e-6) * max(
                program.objective_unit, abs(reached)
            ):
                return Outcome(Status.OPTIMAL, x, program.sign * best)
    status = Status.TIME_LIMIT if clock.expired else Status.UNPROVED
    return Outcome(status, x, program.sign * best if math.isfinite(best) else None)


def _solve_unchecked(job: Job, program: Model, solver: str) -> Outcome:
    """An "unbounded" that a second formulation confirms."""
    try:
        status = solvers.solve(solver, program, replace(job.settings(), presolve=False)).status
    except NumericalError:
        status = Status.UNPROVED
    return Outcome(Status.UNBOUNDED if status == Status.UNBOUNDED else Status.UNPROVED)


def _solve_milp(job: Job, program: Model, solver: str) -> Outcome:
    """The solver's word gives way to the LP's where it cannot count, or where a search of rml's speaks against it."""
    clock = job.clock.share(0.7 if job.options.recover else 1.0)
    has_risk = is_risky(job.model) or is_risky(program)
    pruned = numerics.FEASIBLE if has_risk else 0.0  # a solver drops the nodes that would gain less than this
    try:
        outcome = solve_scaled(solver, program, replace(job.settings(clock), gap=job.options.gap / 2), margin=pruned)
    except NumericalError:
        outcome = Outcome(Status.UNPROVED)
    doubted = (
        outcome.status == Status.UNPROVED
        or (outcome.status == Status.UNBOUNDED and least_value(program) > -math.inf)
        or is_beyond_solvers(job.model)
    )
    if not doubted and has_risk:
        check = replace(job, log_folder=None, options=Options(seed=job.options.seed, threads=1), triples=None)
        board, entries = Board(check), entries_for(Purpose.SOLVE, Options(methods="interval search"))
        Race(check, board, entries, _CHECK_WORK).run()
        if outcome.status == Status.INFEASIBLE:
            doubted = board.verdict is None and (
                board.point is not None or judged(job, program, record(solver), outcome, board) != Claim.STANDS
            )
        else:
            doubted = outcome.bound is not None and board.disproves(program.sign * outcome.bound)
    if doubted:
        linear = _solve_as_lp(job, program, solver)
        return linear if linear.status == Status.INFEASIBLE else Outcome(Status.UNPROVED, outcome.x, linear.bound)
    return _no_weaker_than_the_lp(job, program, solver, outcome) if has_risk else outcome


def _solve_as_lp(job: Job, program: Model, solver: str) -> Outcome:
    return _solve_lp(job, replace(program, sos=(), indicators=(), semis=()), solver)


def _no_weaker_than_the_lp(job: Job, program: Model, solver: str, outcome: Outcome) -> Outcome:
    """The LP's bound is certified, so it needs no margin for pruned nodes."""
    if outcome.bound is None or (linear := _solve_as_lp(job, program, solver).bound) is None:
        return outcome
    certified = program.sign * linear - numerics.ROUNDING * abs(linear)
    return replace(outcome, bound=program.sign * max(program.sign * outcome.bound, certified))


def _needs_program(job: Job) -> bool:
    options = job.options
    return bool(options.piecewise or options.keep_integers or options.recover or options.params or job.log_folder)


def _by_squares(job: Job, board: Board, is_solving: bool) -> Result:
    """The certificate is the bound. An LP of its rows would only repeat it, and slowly."""
    from rml.relax.squares.equations import solved_equations
    from rml.relax.squares.ladder import LONGEST, best_step

    solved, clock = solved_equations(job.model), job.clock.share(0.9, unlimited=LONGEST)
    rung, step = best_step(solved.model, job.options.squares_order, job.options.gap, clock)
    report = plain_report(job, f"The bound comes from sums of squares on {rung}.")
    report = replace(report, form=Form.RELAXATION, exact=False, strengthen=("squares",))
    status = Status.INTERRUPTED if clock.interrupted else Status.TIME_LIMIT if clock.expired else Status.OPTIMAL
    if step:
        program = step.relaxation.program
        report = replace(
            report,
            strategy="squares",
            size=len(program.blocks),
            variables=len(program.cost),
            constraints=program.scalars,
        )
        board.raise_bound(job.model.sign * step.bound)
        board.offer(solved.backward(step.mean) if is_solving else None)
    if step and step.bound == math.inf:
        board.conclude(status := Status.INFEASIBLE)
    elif board.bound == -math.inf and status == Status.OPTIMAL:
        note = "no certificate holds for the variables without bounds. Bound them, or try --tighten or a higher --order"
        report, status = replace(report, notes=(*report.notes, note)), Status.UNPROVED
    board.raise_bound(job.model.sign * least_value(job.model) if status != Status.INFEASIBLE else None)
    board.describe(report, "rml")
    return replace(result_of(board, report), status=status, proved_by=None)


def _by_exponent(job: Job, exponent: Exponent, board: Board, solver: str) -> Result:
    """The secant of an exponential over its whole range would say next to nothing."""
    inner = job.with_model(exponent.model)
    require_bounds(inner.model, "use solve, which needs none")
    formulation = formulate(inner, best_recipe(inner))
    program = formulation.program
    outcome = (_solve_milp if program.integer.any() or program.has_logic else _solve_lp)(job, program, solver)
    board.raise_bound(None if outcome.bound is None else exponent.objective_at(outcome.bound))
    board.describe(formulation.report, solver)
    if outcome.status == Status.INFEASIBLE:
        board.conclude(outcome.status)
    return replace(result_of(board, formulation.report), status=outcome.status, proved_by=None)


def relaxed(job: Job, board: Board, grouped: Grouped | None = None) -> Result:
    """The status is that of the relaxation."""
    options = job.options
    if options.form not in (Form.AUTO, Form.RELAXATION):
        raise InputError(
            f"a bound comes from the relaxation, not from --form {options.form}. Drop --form, or use solve."
        )
    purpose = Purpose.SOLVE if options.piecewise else Purpose.BOUND  # a MILP needs most of the time
    job = replace(job, options=replace(options, form=Form.RELAXATION), purpose=purpose)
    solver = (FOR_LINEAR if options.solver == "auto" and not job.model.has_logic else options.target).name
    if job.presolved.infeasible:
        board.conclude(Status.INFEASIBLE)
        return result_of(board, Report(form=Form.RELAXATION, exact=False))
    job = with_implied_bounds(job)
    if job.presolved.long_products and (exponent := exponent_of(job.model)):
        return _by_exponent(job, exponent, board, solver)
    if options.strengthenings == ("squares",) and len(job.model.products) and not _needs_program(job):
        return _by_squares(job, board, options.form == Form.RELAXATION)
    require_bounds(job.model, "use solve, which needs none")
    recipe = best_recipe(job)
    grouped = grouped or group(job, recipe.strategy)
    formulation = formulate(job, recipe, grouped)
    program, report, lp = formulation.program, formulation.report, formulation._lp
    if program.integer.any() or program.has_logic or options.params or job.log_folder:
        outcome = _solve_milp(job, program, solver)
    elif lp is not None and lp.x is not None and math.isfinite(lp.value):
        outcome = Outcome(Status.OPTIMAL if not job.clock.expired else Status.TIME_LIMIT, lp.x, program.sign * lp.value)
    else:
        outcome = _solve_lp(job, program, solver, is_degenerate=bool(recipe.strengthen))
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
            search_for_a_point(job, board)
            instead = ", so the point is that of rml's own searches" * bool(board.point)
            report = replace(report, notes=(*report.notes, f"recovery found no feasible point {cause}{instead}"))
    elif outcome.x is not None and options.form == Form.RELAXATION:
        board.offer(np.asarray(outcome.x))
    board.describe(report, solver)
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        board.conclude(outcome.status)
    result = result_of(board, report)
    disproved = len(result.notes) > len(report.notes)
    status = Status.UNPROVED if disproved else Status.INTERRUPTED if job.clock.interrupted else outcome.status
    return replace(result, status=status, proved_by=None)
