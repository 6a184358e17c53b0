"""solve, bound and linearize, from a model and its options to the result."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from rml.base.choices import Form, Status
from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.commands import bound as relaxation
from rml.commands import export
from rml.commands.method_table import METHODS
from rml.grouping.triples import TripleSet
from rml.methods.on_recipe import OnRecipe
from rml.methods.tightening import with_implied_bounds, with_tighter_bounds
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import Briefly
from rml.race.race import Race
from rml.reformulate.formulate import Recipe, formulate, plain_report
from rml.reformulate.formulation import Advice, Formulation, point_by_name
from rml.reformulate.job import Job, Source, started
from rml.reformulate.options import Options
from rml.reformulate.reports import Result
from rml.reformulate.structure import structure_of
from rml.solvers.logs import new_log

_START_WORK = 0.3
"""For each method that seeks an export's start: enough for a first few local optima."""


def linearize(
    model: Source, triples: TripleSet | None = None, *, probe: float | None = None, hints: bool = False, **options: Any
) -> Formulation:
    if probe is not None and not (isinstance(probe, Real) and 0 <= probe < math.inf):
        raise InputError(f"--probe is {probe!r}. Give a number of seconds, 0 or more.")
    if steering := [name for name in ("params", "log", "log_file", "callback") if options.get(name)]:
        raise InputError(f"{steering[0]} is for a solver's run, and linearize starts none. Pass it to solve.")
    with started(model, triples, options) as job:
        if job.options.piecewise and job.options.form != Form.RELAXATION:
            raise InputError(
                "partitions give a relaxation, and the automatic form is always exact. Add --form relaxation."
            )
        if probe and not job.automatic:
            raise InputError("--probe chooses the strategy, form and strengthening. Drop it, or name none of them.")
        job, recipe = (_probed(job, probe) if probe else None) or export.planned(job)
        advice = _advice(job, recipe) if hints else None
        formulation = replace(formulate(job, recipe), _advice=advice)
        if reason := export.reason_to_keep_trees(job, recipe):
            whole = Recipe(Form.NATIVE, "none", reason=f"{reason}, so the solver gets the model as it was written.")
            formulation = replace(formulation, _for_trees=replace(formulate(job.as_written(), whole), _advice=advice))
        if job.clock.interrupted:
            raise KeyboardInterrupt
        return replace(formulation, report=replace(formulation.report, seconds=job.clock.elapsed))


def _advice(job: Job, recipe: Recipe) -> Advice:
    """The start is the best point of the methods that need no solver, within their openings or one short turn."""
    board, structure = Board(job), structure_of(job.model)
    automatic = replace(job, triples=None, options=Options(seed=job.options.seed, threads=1), solving=True)
    for name in ("elimination", "tabu search", "local search"):
        if not job.presolved.infeasible and not board.closed():
            Race(automatic, board, {name: Briefly(METHODS[name], _START_WORK)}).run()
    proof_only = board.point is not None and recipe.form == Form.MILP and structure.few_rows and job.model.binary.all()
    return Advice(None if board.point is None else board.point.x, bool(proof_only), job.options.gap)


def _probed(job: Job, seconds: float) -> tuple[Job, Recipe] | None:
    """The recipe that has the best bound after a race among those that a file can hold, on the tightest box."""
    if job.presolved.infeasible or not job.options.target.nonlinear:
        return None
    recipes = {name: method for name, method in METHODS.items() if isinstance(method, OnRecipe) and name != "presolved"}
    helpers = {name: METHODS[name] for name in ("tabu search", "local search", "tightening")}
    racing = replace(job, clock=job.clock.share(0.8, most=seconds), solving=True)
    board = Board(racing)
    Race(racing, board, helpers | recipes).run()
    if (leader := board.verdict.author if board.verdict else board.leader) not in recipes:
        return None
    assert leader
    reason = f'The recipe "{leader}" had the best bound after a race of {racing.clock.elapsed:.1f} s.'
    return replace(job, presolved=board.narrowed.presolved), replace(recipes[leader].recipe(job), reason=reason)


def bound(model: Source, triples: TripleSet | None = None, **options: Any) -> Result:
    with started(model, triples, options) as job:
        if job.options.callback:
            raise InputError("callback follows a race, and bound runs none. Pass it to solve.")
        board = Board(job)
        return relaxation.bound(with_tighter_bounds(job, board) if job.options.tighten else job, board)


def solve(
    model: Source, triples: TripleSet | None = None, *, start: Mapping[str, float] | None = None, **options: Any
) -> Result:
    with started(model, triples, options, solving=True) as job:
        result = _solve(job if start is None else replace(job, start=point_by_name(job.presolved.original, start)))
        if job.log_folder:
            author = next((method.name for method in result.methods if method.best_bound), "presolve")
            ending = f'rml: {result.status}, objective {result.objective}, bound {result.bound} (by "{author}")\n'
            Path(new_log(job.log_folder)).write_text(ending)
    if result.status == Status.INFEASIBLE:
        return replace(result, notes=(*result.notes, "rml explain names the rows and bounds that conflict"))
    return result


def solve_within(model: Model, options: Mapping[str, Any], clock: Clock) -> Result:
    """For a step that solves many models on one clock."""
    with started(model, None, {**options, "time_limit": clock.remaining}, solving=True, clock=clock) as job:
        return _solve(job)


def _solve(job: Job) -> Result:
    if job.presolved.infeasible:
        board = Board(job)
        board.conclude(Status.INFEASIBLE)
        return board.result(plain_report(job, "Presolve proved it infeasible."))
    options = job.options
    if (
        options.form in (Form.MILP, Form.QUBO)
        or options.piecewise
        or (not options.target.nonlinear and options.form != Form.RELAXATION)
    ):
        job = with_implied_bounds(job.without_functions())
    board = Board(job, "start")
    if job.start is not None:
        board.offer(job.presolved.forward(job.start))
    if options.form == Form.RELAXATION:
        return _solve_relaxation(job, board)
    if options.tighten and not options.piecewise:
        job = with_tighter_bounds(job, board)
    point, board = board.point, Board(job)
    if point:
        board.take(point)
    contributions = (race := Race(job, board, METHODS)).run()
    return board.result(plain_report(job, ""), methods=contributions, progress=race.progress)


def _solve_relaxation(job: Job, board: Board) -> Result:
    """The relaxation's optimum is the model's only if a feasible point meets it."""
    result = relaxation.bound(job, board)
    settled = result.status in (Status.INFEASIBLE, Status.TIME_LIMIT, Status.INTERRUPTED) or (
        result.status == Status.OPTIMAL and board.closed()
    )
    return result if settled else replace(result, status=Status.UNPROVED)
