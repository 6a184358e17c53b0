"""linearize: the one recipe of an export, with what a short race has learnt about the model."""

import math
from dataclasses import replace
from numbers import Real
from typing import Unpack

import numpy as np

from rml.base.choices import Form
from rml.base.errors import InputError, warn
from rml.commands.boxes import lacks_bounds, with_implied_bounds, with_tighter_bounds
from rml.commands.hints import searched
from rml.commands.outlook import with_outlook
from rml.commands.portfolio import AS_WRITTEN, SQUARES
from rml.commands.probe import probed
from rml.grouping.triples import TripleSet
from rml.model import Model
from rml.model.convexity import is_convex
from rml.model.names import Namer
from rml.model.poles import pole_notes
from rml.presolve import Presolved, presolve
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.formulation import Advice, Formulation
from rml.reformulate.job import Job, Source, started
from rml.reformulate.keywords import LinearizeKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import best_recipe, passes_through, ranked
from rml.reformulate.risk import misleads
from rml.reformulate.structure import cheap_strategy, structure_of
from rml.reformulate.vertices import restricted_to_vertices

_BOX_NOTE = "its bounds keep only the points that are as good as the start, so add no rows to it"
_MISLED_NOTE = (
    "{} has proved wrong optima on functions beside terms this large, so do not rely on its bound. "
    "Rescale the model, or use rml solve, which has such a proof confirmed"
)
_NEAR = 0.05
_ROOM = 1e-7
"""The share by which the row of a proved bound is loosened, so that rounding cannot cut the optimum off."""


def linearize(
    model: Source,
    triples: TripleSet | None = None,
    *,
    probe: float | None = None,
    hints: bool = False,
    **options: Unpack[LinearizeKeywords],
) -> Formulation:
    """Reformulate the model as an exact MILP or MIQCP, or as a relaxation.

    With `hints`, rml's own searches run briefly. Their best point narrows the bounds, and `write` and `to_gurobi` pass
    it on as a start, with branching priorities and settings. With `probe`, the recipes race too, for up to that many
    seconds, and the one that leads is taken.
    """
    if probe is not None and not (isinstance(probe, Real) and 0 <= probe < math.inf):
        raise InputError(f"--probe is {probe!r}. Give a number of seconds, 0 or more.")
    check_keywords("linearize", options)
    with started(model, triples, options, Purpose.EXPORT) as job:
        if job.options.piecewise and job.options.form == Form.AUTO:
            raise InputError(
                "piecewise rows can replace the products, or strengthen them. Add --form relaxation or --form miqcp."
            )
        if probe and not job.automatic:
            raise InputError("--probe chooses the strategy, form and strengthening. Drop it, or name none of them.")
        job = prepared(job, seeks_bounds=not (probe or hints))
        ahead: list[str]
        board, ahead = probed(job, probe) if probe else searched(job) if hints else (None, [])
        formulation = _exported(job, board, ahead)
        if job.clock.interrupted:
            raise KeyboardInterrupt
        for about in pole_notes(job.model):
            warn(f"{about}, although a solver calls it optimal.")
        return replace(formulation, report=replace(formulation.report, seconds=job.clock.elapsed))


def prepared(job: Job, seeks_bounds: bool = True) -> Job:
    """The job with the model that is exported."""
    options, original = job.options, job.presolved.original
    if passes_through(job):
        job = replace(job, presolved=job.presolved.unreduced())
    elif not options.tighten:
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
    if not (job.options.presolve and first.sparing) or first.strengthen or core.defined:
        return False
    is_sum = written.products.factors >= written.num_own
    if job.options.target.convex_only:
        return bool((is_sum & written.products.repeats).any())
    return bool(is_sum.any() and len(core.products) > len(written.products))


def _exported(job: Job, board: Board | None, ahead: list[str]) -> Formulation:
    """`ahead` names the recipes that the race found better than the first."""
    is_narrowed = bool(
        board and job.options.presolve and board.model is not job.model and job.options.form != Form.QUBO
    )
    if board and is_narrowed:
        job = replace(job, presolved=board.narrowed.presolved)
    is_proved = bool(board and board.closed())
    by_name = {recipe.name: recipe for recipe in ranked(job)}
    if board and not _carries_bound(job, board):  # else one row does what those of the squares would
        by_name[SQUARES] = Recipe(Form.MIXED, cheap_strategy(job.model), ("squares",), name=SQUARES)
    recipe = next((_led(by_name[name]) for name in ahead if name in by_name), None)
    recipe = recipe or (ranked(job)[0] if is_proved else best_recipe(job))
    if board and _carries_bound(job, board) and (recipe.sparing or recipe.form == Form.NATIVE):
        recipe = _with_linear_objective(job, recipe)
    formulation = formulate(job, recipe)
    if reason := _reason_to_keep_trees(job, recipe, ahead):
        whole = Recipe(Form.NATIVE, "none", reason=f"{reason}, so the solver gets the model as it was written.")
        written = formulate(_as_written(job, is_narrowed), whole)
        formulation = replace(formulation, _for_trees=_finished(job, whole, written, board, is_narrowed))
    return _finished(job, recipe, formulation, board, is_narrowed)


def _carries_bound(job: Job, board: Board) -> bool:
    """Such a row blinds a solver's branching until it has passed it, so the bound must be all but the optimum."""
    is_near = board.leader == SQUARES and board.value - board.own_bound <= _NEAR * abs(board.value)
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


def _led(recipe: Recipe) -> Recipe:
    return replace(recipe, reason=f'The recipe "{recipe.name}" did best in a short race.')


def _reason_to_keep_trees(job: Job, recipe: Recipe, ahead: list[str]) -> str:
    """Why a solver that takes expression trees is better served by the user's own than by the recipe, if it is."""
    if ahead[:1] == [AS_WRITTEN]:
        return "No recipe did better in a short race"
    if not job.automatic or job.options.tighten or ahead or recipe.strengthen or recipe.form == Form.MILP:
        return ""
    if not job.presolved.original.defined or passes_through(job):
        return ""
    return "Pairs would hide the shape of its functions and sums"


def _as_written(job: Job, is_narrowed: bool) -> Job:
    written = job.presolved.original
    if not is_narrowed:
        return job.as_written()
    lower, upper, spans = written.lower.copy(), written.upper.copy(), job.presolved.bounds_by_name().values()
    lower[: written.num_own], upper[: written.num_own] = np.array(list(spans)).reshape(-1, 2).T
    return replace(job, presolved=Presolved(written, written, replace(written, lower=lower, upper=upper)))


def _finished(
    job: Job, recipe: Recipe, formulation: Formulation, board: Board | None, is_narrowed: bool
) -> Formulation:
    """With the start, the proved bound and the notes."""
    if formulation.exact and misleads(job.options.target, job.model, formulation.report.size > 0):
        doubt = _MISLED_NOTE.format(job.options.target.title)
        formulation = replace(formulation, report=replace(formulation.report, notes=(*formulation.report.notes, doubt)))
    if board is None:
        return with_outlook(job, recipe, formulation)
    program, notes, x = formulation.program, [_BOX_NOTE] * (is_narrowed and bool(board.point)), board.x
    if board.closed() and not job.model.origin.has_lazy_rows:
        notes.append(f"rml proved that the start is optimal, at {board.objective:.10g}")
    if _carries_bound(job, board) and not program.objective[program.num_variables :].any():
        program = _with_bound(program, board.own_bound)
    proof_only = x is not None and recipe.form == Form.MILP and structure_of(job.model).leaves_only_the_proof
    start = None if x is None else job.presolved.backward(x)[: job.presolved.original.num_own]
    added = program.num_rows - formulation.program.num_rows
    report = replace(formulation.report, constraints=formulation.report.constraints + added)
    report = replace(report, notes=(*report.notes, *notes))
    advised = replace(formulation, program=program, report=report, _advice=Advice(start, proof_only, job.options.gap))
    return advised if board.closed() or added else with_outlook(job, recipe, advised)


def _with_bound(program: Model, least: float) -> Model:
    """The row says what rml's own search has proved, so that the solver need not prove it again."""
    if program.defined or not math.isfinite(least) or not program.objective.any():
        return program
    side = least - program.sign * program.constant
    name, room = Namer(program.row_names).fresh("proved_bound"), _ROOM * max(abs(least), abs(side))
    return program.with_row(name, program.sign * program.objective, side - room, np.inf)
