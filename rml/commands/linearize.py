"""linearize: the one recipe of an export, with what a short search adds to it."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from rml.base.choices import Form
from rml.base.errors import InputError
from rml.commands.boxes import lacks_bounds, with_implied_bounds, with_tighter_bounds
from rml.commands.method_table import chosen_methods
from rml.grouping.triples import TripleSet
from rml.methods.on_recipe import OnRecipe
from rml.presolve import unreduced
from rml.race.board import Board
from rml.race.protocol import Briefly
from rml.race.race import Race
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.formulation import Advice, Formulation
from rml.reformulate.job import Job, Source, started
from rml.reformulate.options import Options
from rml.reformulate.recipes import PRESOLVED, best_recipe, passes_through
from rml.reformulate.structure import structure_of
from rml.reformulate.vertices import restricted_to_vertices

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
        job, recipe = (_probed(job, probe) if probe else None) or planned(job)
        advice = _advice(job, recipe) if hints else None
        formulation = replace(formulate(job, recipe), _advice=advice)
        if reason := _reason_to_keep_trees(job, recipe):
            whole = Recipe(Form.NATIVE, "none", reason=f"{reason}, so the solver gets the model as it was written.")
            formulation = replace(formulation, _for_trees=replace(formulate(job.as_written(), whole), _advice=advice))
        if job.clock.interrupted:
            raise KeyboardInterrupt
        return replace(formulation, report=replace(formulation.report, seconds=job.clock.elapsed))


def _advice(job: Job, recipe: Recipe) -> Advice:
    """The start is the best point of the methods that need no solver, within their openings or one short turn."""
    board, structure = Board(job), structure_of(job.model)
    automatic = replace(job, triples=None, options=Options(seed=job.options.seed, threads=1), solving=True)
    for name, method in chosen_methods(job.options).items():
        if (
            name in ("elimination", "tabu search", "local search")
            and not job.presolved.infeasible
            and not board.closed()
        ):
            Race(automatic, board, {name: Briefly(method, _START_WORK)}).run()
    proof_only = board.point is not None and recipe.form == Form.MILP and structure.leaves_only_the_proof
    return Advice(None if board.point is None else board.point.x, bool(proof_only), job.options.gap)


def _probed(job: Job, seconds: float) -> tuple[Job, Recipe] | None:
    """The recipe that has the best bound after a race among those that a file can hold, on the tightest box."""
    if job.presolved.infeasible or not job.options.target.nonlinear:
        return None
    methods = chosen_methods(job.options)
    recipes = {name: method for name, method in methods.items() if isinstance(method, OnRecipe) and name != PRESOLVED}
    helpers = {name: methods[name] for name in ("tabu search", "local search", "tightening") if name in methods}
    racing = replace(job, clock=job.clock.share(0.8, most=seconds), solving=True)
    board = Board(racing)
    Race(racing, board, helpers | recipes).run()
    if (leader := board.leader) not in recipes:
        return None
    recipe = recipes[str(leader)].recipe(job)
    assert recipe
    reason = f'The recipe "{leader}" had the best bound after a race of {racing.clock.elapsed:.1f} s.'
    return replace(job, presolved=board.narrowed.presolved), replace(recipe, reason=reason)


def planned(job: Job) -> tuple[Job, Recipe]:
    """The job as it is exported, and its recipe."""
    options = job.options
    if passes_through(job):
        job = replace(job, presolved=unreduced(job.presolved.original))
    elif not options.tighten:
        job = restricted_to_vertices(job)
    if options.form in (Form.MILP, Form.QUBO) or (not options.target.nonlinear and options.form != Form.RELAXATION):
        job = job.without_functions()
    if options.form in (Form.MILP, Form.RELAXATION, Form.QUBO) or not options.target.nonlinear:
        job = with_implied_bounds(job)
    if options.tighten or lacks_bounds(job):
        job = with_tighter_bounds(job, Board(job))
    return job, best_recipe(job)


def _reason_to_keep_trees(job: Job, recipe: Recipe) -> str:
    """Why a solver that takes expression trees is better served by the user's own than by the recipe, if it is."""
    core, written = job.presolved.original, job.presolved.original.as_written
    if not job.automatic or job.options.tighten or not written.defined or recipe.strengthen or recipe.form == Form.MILP:
        return ""
    if not len(job.model.products):
        return "No product is left to regroup"
    factors, is_power = written.products.factors, np.zeros(written.num_variables, bool)
    is_power[[function.result for function in written.functions if function.label in ("power", "sqrt")]] = True
    if (written.products.count(is_power[factors]) > 2).any():
        return "Pairs would hide the curvature of its products of powers"
    is_sum = np.arange(written.num_variables) >= written.num_own
    is_sum[[function.result for function in written.functions]] = False
    if not core.defined and (written.products.repeats & is_sum[factors]).any():
        return "Multiplying out would hide its powers of sums"
    return ""
