"""The one formulation of an export, with what a short race has learnt about the model."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.errors import InputError
from rml.base.vocabulary import Form
from rml.commands.boxes import lacks_bounds, with_implied_bounds, with_tighter_bounds
from rml.commands.outlook import with_outlook
from rml.commands.portfolio import REDUCED_COSTS, SQUARES
from rml.model import Model
from rml.model.convexity import is_convex
from rml.model.names import Namer
from rml.presolve import Presolved, presolve
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.reformulate.formulate import Recipe, editable, formulate
from rml.reformulate.formulation import Advice, Formulation
from rml.reformulate.job import Job
from rml.reformulate.prices import without_dear_columns
from rml.reformulate.recipes import AS_WRITTEN, PAIRS, as_written, best_recipes, passes_through, ranked
from rml.reformulate.risk import misleads
from rml.reformulate.row_recipe import ROWS, multiplies_rows, with_row_products
from rml.reformulate.structure import cheap_strategy, structure_of
from rml.reformulate.vertices import restricted_to_vertices
from rml.relax.large_lp import rough_solution
from rml.solvers.acceptance import outgrows_licence

_BOX_NOTE = "its bounds keep only the points that are as good as the start, so add no rows to it"
_MISLED_NOTE = (
    "{} has proved wrong optima on functions beside terms this large, so do not rely on its bound. "
    "Rescale the model, or use rml solve, which has such a proof confirmed"
)


def prepared(job: Job, seeks_bounds: bool = True) -> Job:
    """The job with the model that is exported."""
    options, original = job.options, job.presolved.original
    if options.form == Form.NATIVE:
        if job.needs_linear_form and not original.is_linear:
            raise InputError(f"{options.target.title} takes only linear models as they are. Drop --form native.")
    elif passes_through(job):
        job = replace(job, presolved=job.presolved.unreduced())
    elif not options.tighten and not job.presolved.long_products:
        job = restricted_to_vertices(job)
        if _keeps_its_sums(job):
            job = replace(job, presolved=presolve(original, job.clock, Keep.SUMS))
    if job.needs_linear_form or options.form == Form.RELAXATION:
        job = with_implied_bounds(job.without_functions() if job.needs_linear_form else job)
    return with_tighter_bounds(job, Board(job)) if options.tighten or (seeks_bounds and lacks_bounds(job)) else job


def _keeps_its_sums(job: Job) -> bool:
    """Multiplied out, b·(x + x²) is relaxed term by term, and (x² - y)² no longer shows that it is not negative.

    Only hulls or an exact MILP make up for that, or that the sums share their terms, so that no product is added.
    A solver of convex models may need (x + y)·(x + 2y) multiplied out.
    """
    core, written, first = job.presolved.expanded, job.presolved.original, ranked(job)[0]
    if not (job.options.presolve and first.sparing and job.options.target.wants_sums_whole) or core.defined:
        return False
    if first.strengthen:
        return False
    is_sum = written.products.factors >= written.num_own
    if job.options.target.convex_only:
        return bool((is_sum & written.products.repeats).any())
    return bool(is_sum.any() and len(core.products) > len(written.products))


def exported(job: Job, board: Board | None = None, is_easy: bool = False) -> Formulation:
    """Of a prepared job. If the solver found the model easy in the race for hints, it gets the plainest form."""
    if job.presolved.as_trees and job.options.form == Form.AUTO and not job.needs_linear_form:
        return _with_logarithms(job, board)
    is_narrowed = bool(
        board and job.options.presolve and board.model is not job.model and job.options.form != Form.QUBO
    )
    if board and is_narrowed:
        job = replace(job, presolved=board.narrowed.presolved)
    is_priced = bool(board and board.point and board.leader == REDUCED_COSTS and job.options.presolve and job.automatic)
    if is_priced:
        job = replace(job, presolved=job.presolved.again(job.clock))
    recipes = ranked(job) if is_easy or (board and board.closed()) else best_recipes(job)
    if board and is_priced and board.closed() and multiplies_rows(job):
        recipes.insert(0, with_row_products(job))
    if is_easy:
        recipes.sort(key=lambda recipe: recipe.name != PAIRS)
    if board and _carries_bound(job, board) and (recipes[0].sparing or recipes[0].form == Form.NATIVE):
        recipes[0] = _with_linear_objective(job, recipes[0])

    def made(recipe: Recipe) -> Formulation:
        own = _as_written(job, is_narrowed) if recipe.name == AS_WRITTEN else job
        if board and is_priced and recipe.name == ROWS and recipe.form == Form.MILP:
            return _finished(job, recipe, _priced(job, formulate(own, recipe), board.value), board, is_narrowed=True)
        return _finished(job, recipe, formulate(own, recipe), board, is_narrowed)

    formulation = made(recipes[0])
    if job.automatic and outgrows_licence(job.options.target, job.presolved.original, formulation.program):
        return _within_licence(job, map(made, [*recipes[1:], as_written("It has no room for more")]), formulation)
    if reason := _reason_to_keep_trees(job, recipes[0], is_easy):
        return replace(formulation, _for_trees=made(as_written(reason)))
    return formulation


def _with_logarithms(job: Job, board: Board | None) -> Formulation:
    solver = job.options.target
    if in_logarithms := job.in_logarithms(solver):
        job, recipe = in_logarithms, ranked(in_logarithms)[0]
    else:
        why = f"The logarithms of its long products are too large for the {solver.title} licence on this machine"
        job, recipe = job.as_written(), as_written(why)
    formulation = formulate(job, recipe)
    return with_start(job, formulation, board) if board else formulation


def _priced(job: Job, formulation: Formulation, value: float) -> Formulation:
    """The small MILP that holds all points with this value or a better one."""
    lp = rough_solution(formulation.program, job.options.mip_solver, job.clock.share(0.5))
    return formulation if lp.x is None else without_dear_columns(formulation, lp, value)


def _within_licence(job: Job, others: Iterable[Formulation], first: Formulation) -> Formulation:
    """The best that the solver's licence admits. The last is the model as written, which it does."""
    solver, written, report = job.options.target, job.presolved.original, first.report
    fitting = next(own for own in others if not outgrows_licence(solver, written, own.program))
    flags = f"--strategy {report.strategy}" + "".join(f" --strengthen {name}" for name in report.strengthen)
    note = f"rml's first choice is too large for the {solver.title} licence on this machine. To have it, name {flags}"
    return fitting._noted(note)


def with_start(job: Job, formulation: Formulation, board: Board, proof_only: bool = False) -> Formulation:
    """Nothing in the program changes."""
    if board.closed() and not job.model.origin.has_lazy_rows:
        formulation = formulation._noted(f"rml proved that the start is optimal, at {board.objective:.10g}")
    return replace(formulation, _advice=Advice(board.point.x if board.point else None, proof_only, job.options.gap))


def _carries_bound(job: Job, board: Board) -> bool:
    """Such a row blinds a solver's branching until it has passed it, so the bound must be all but the optimum."""
    is_near = board.leader == SQUARES and board.is_near_own_bound()
    return bool(job.options.presolve and job.automatic and board.point and (board.closed_by_own_bound() or is_near))


def _with_linear_objective(job: Job, recipe: Recipe) -> Recipe:
    """A row on the objective needs a variable for each of its products."""
    model = job.model
    if job.options.target.convex_only or model.defined or structure_of(model).has_large_products:
        return recipe
    if not model.objective[model.num_variables :].any() or is_convex(model):
        return recipe
    return Recipe(
        Form.MIXED, cheap_strategy(model), reason="Each product has a variable, so that a row can hold rml's bound."
    )


def _reason_to_keep_trees(job: Job, recipe: Recipe, is_easy: bool) -> str:
    """Why a solver that takes expression trees is better served by the user's own than by the recipe, if it is."""
    if recipe.name == AS_WRITTEN or job.presolved.long_products:
        return ""
    if is_easy:
        return "The solver all but finished it in a short race"
    if not job.automatic or job.options.tighten or recipe.strengthen or recipe.form == Form.MILP:
        return ""
    if not job.presolved.original.defined or passes_through(job) or job.options.target.groups_well:
        return ""
    return "Pairs would hide the shape of its functions and sums"


def _as_written(job: Job, is_narrowed: bool) -> Job:
    written = job.presolved.original
    if not is_narrowed:
        return job.as_written()
    lower, upper, spans = written.lower.copy(), written.upper.copy(), job.presolved.bounds_by_name().values()
    lower[: written.num_own], upper[: written.num_own] = np.array(list(spans)).reshape(-1, 2).T
    counts = {"tightened bounds": int((lower != written.lower).sum() + (upper != written.upper).sum())}
    narrowed = Presolved(written, written, replace(written, lower=lower, upper=upper), counts=counts)
    return replace(job, presolved=narrowed)


def _finished(
    job: Job, recipe: Recipe, formulation: Formulation, board: Board | None, is_narrowed: bool
) -> Formulation:
    """With the start, the proved bound and the notes."""
    if formulation.exact and misleads(job.options.target, job.model, formulation.report.size > 0):
        formulation = formulation._noted(_MISLED_NOTE.format(job.options.target.title))
    if board is None:
        return with_outlook(job, recipe, editable(job, formulation))
    program = formulation.program
    if _carries_bound(job, board) and not program.objective[program.num_variables :].any():
        program = _with_bound(program, board.own_bound)
    added = program.num_rows - formulation.program.num_rows
    report = replace(formulation.report, constraints=formulation.report.constraints + added)
    formulation = replace(formulation, program=program, report=report)
    proof_only = bool(board.point) and recipe.form == Form.MILP and structure_of(job.model).leaves_only_the_proof
    advised = with_start(
        job, formulation._noted(_BOX_NOTE) if is_narrowed and board.point else formulation, board, proof_only
    )
    return advised if board.closed() or added else with_outlook(job, recipe, advised)


def _with_bound(program: Model, least: float) -> Model:
    """The row says what rml's own search has proved, so that the solver need not prove it again."""
    if program.defined or not math.isfinite(least) or not program.objective.any():
        return program
    side = least - program.sign * program.constant
    name, room = Namer(program.row_names).fresh("proved_bound"), numerics.ROOM * max(abs(least), abs(side))
    return program.with_row(name, program.sign * program.objective, side - room, np.inf)
