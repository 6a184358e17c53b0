"""The solver on a reformulation, built on the board's tightest box and built again when that has shrunk enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rml.base.choices import Form
from rml.model import Model
from rml.race.board import Board
from rml.race.hand_over import Outdated, hand_over
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.risk import misleads
from rml.reformulate.structure import PROBE_ROWS, SHARED, Structure, cheap_strategy, structure_of

_BUILD_WORK = 8e-6
"""For each nonzero of a program: grouping, its rows, and loading them into the solver."""
_FAVOURITE, _HEAD_START = 8.0, 4.0
"""A binary model's MILP, from a good start and without heuristics, was several times as quick as the solver alone."""
_UNBOUNDED = 0.2
"""The share of the factors that may lack bounds. With more, no recipe gained on the public models."""
_WORTH_A_RESTART = 0.7
"""The share of their ranges that the factors have kept, as a geometric mean. McCormick's error has then halved."""


@dataclass(frozen=True)
class OnRecipe:
    plan: Callable[[Job, Structure], tuple[Recipe, float] | None]
    """The recipe and its share of the race, if it applies."""

    def estimate(self, job: Job) -> Estimate | None:
        if not job.races or not job.solver.nonlinear or (planned := self.plan(job, structure_of(job.model))) is None:
            return None
        if misleads(job.solver, job.model):  # each recipe is one more chance of a false proof
            return None
        recipe, share = planned
        head_start = _HEAD_START * (share >= _FAVOURITE)
        return Estimate(recipe.reason, share=share, head_start=head_start, isolated=job.isolates_solver)

    def recipe(self, job: Job) -> Recipe:
        planned = self.plan(job, structure_of(job.model))
        assert planned
        return planned[0]

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        recipe = self.recipe(job)
        while not _is_ready(job, recipe, board.model):
            budget.rest()
        while True:
            try:
                return _solve(board.narrowed, recipe, board, budget)
            except Outdated:
                continue


def _solve(job: Job, recipe: Recipe, board: Board, budget: Budget) -> None:
    seen = board.model

    def is_outdated() -> bool:
        nonlocal seen
        before, seen = seen, board.model
        return seen is not before and _has_shrunk(job.model, seen)

    formulation = formulate(job, recipe)
    budget.spend(_BUILD_WORK * formulation.program.matrix.nnz)
    proof_only = recipe.proof_only and board.point is not None
    hand_over(
        job, formulation, job.solver.name, board, threads=1, lean=True, proof_only=proof_only, is_outdated=is_outdated
    )


def _is_ready(job: Job, recipe: Recipe, box: Model) -> bool:
    """Until then it would only repeat what the solver does on the model as written."""
    if recipe.form == Form.NATIVE:
        return _has_shrunk(job.model, box)
    return job.solver.prefers_pairs or (~box.bounded[box.in_products]).mean() <= _UNBOUNDED


def _has_shrunk(old: Model, new: Model) -> bool:
    factors = (old.in_products | old.in_functions) & (old.lower < old.upper)
    if (new.bounded & ~old.bounded)[factors].any():
        return True
    factors &= old.bounded
    kept = (new.upper - new.lower)[factors] / (old.upper - old.lower)[factors]
    return bool(factors.any() and np.log(kept.clip(1e-3)).mean() < np.log(_WORTH_A_RESTART))


def _exact_form(structure: Structure) -> Form:
    return Form.MILP if structure.linearizes_well else Form.MIXED


def _pairs(job: Job, structure: Structure) -> tuple[Recipe, float] | None:
    model, form = job.model, _exact_form(structure)
    if not len(model.products) or (model.degree == 2 and form != Form.MILP):
        return None
    recipe = Recipe(form, cheap_strategy(model), reason=f"{job.solver.name} gets the products cut into pairs.")
    if form == Form.MILP and structure.few_rows and model.binary.all():
        return replace(recipe, proof_only=True), 2.0 if structure.hull_growth <= SHARED else _FAVOURITE
    return recipe, 4.0 if job.solver.prefers_pairs else 1.0


def _term_hulls(job: Job, structure: Structure) -> tuple[Recipe, float] | None:
    model, shared = job.model, structure.hull_growth <= SHARED
    if model.degree <= 2 or not (shared or structure.bounded_hull_rows <= PROBE_ROWS):
        return None
    form, reason = _exact_form(structure), f"{job.solver.name} gets the products cut into pairs, with their term hulls."
    recipe = Recipe(form, cheap_strategy(model), ("term-hull",), whole_hulls=True, reason=reason)
    if form == Form.MILP and structure.few_rows and model.binary.all():
        return replace(recipe, proof_only=True), _FAVOURITE if shared else 1.0
    return recipe, 3.0 if structure.dense else 1.0


def _presolved(job: Job, structure: Structure) -> tuple[Recipe, float] | None:
    if structure.linearizes_well:
        return None
    return Recipe(
        Form.NATIVE, "none", reason=f"{job.solver.name} gets the presolved model on its tightest bounds."
    ), 1.0


PAIRS, TERM_HULLS, PRESOLVED = OnRecipe(_pairs), OnRecipe(_term_hulls), OnRecipe(_presolved)
