"""The solver on a reformulation, built on the board's tightest box and built again when that has shrunk enough."""

from dataclasses import dataclass, replace

from rml.base.vocabulary import Form
from rml.model import Model
from rml.presolve.level_set import has_shrunk
from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.recipes import PRESOLVED, ranked
from rml.reformulate.risk import misleads
from rml.reformulate.row_recipe import ROWS, may_multiply_rows, multiplies_rows, with_row_products

_LOADING = 4
"""Building a program and loading it into the solver, beside building it alone."""
_UNBOUNDED = 0.2
"""The share of the factors that may lack bounds. With more, no recipe gained on the public models."""


@dataclass(frozen=True)
class OnRecipe:
    name: str

    def recipe(self, job: Job) -> Recipe | None:
        if self.name == ROWS:  # an exact MILP has the method of reduced costs
            return recipe if may_multiply_rows(job) and (recipe := with_row_products(job)).form == Form.MIXED else None
        return next((recipe for recipe in ranked(job) if recipe.name == self.name), None)

    def estimate(self, job: Job) -> Estimate | None:
        # Where the solver is easily misled, each recipe is one more chance of a false proof.
        if not job.races or not job.solver.nonlinear or misleads(job.solver, job.model, self.name != PRESOLVED):
            return None
        if (recipe := self.recipe(job)) is None:
            return None
        if recipe.form == Form.MIXED and job.model.degree == 2 and self.name != ROWS:
            return None
        return Estimate(recipe.reason, isolated=job.isolates_solver)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        recipe = self.recipe(job)
        assert recipe
        if self.name == ROWS and not multiplies_rows(job):
            return
        while not _is_ready(job, recipe, board.model):
            budget.rest()
        while True:
            try:
                return _solve(board.narrowed, recipe, board, budget)
            except _Outdated:
                continue


class _Outdated(BaseException):
    """The box has shrunk enough for a fresh start."""


def _solve(job: Job, recipe: Recipe, board: Board, budget: Budget) -> None:
    seen = board.model

    def check() -> None:
        nonlocal seen
        before, seen = seen, board.model
        if seen is not before and has_shrunk(job.model, seen):
            raise _Outdated

    formulation = formulate(job, recipe)
    budget.spend(_LOADING * formulation._building_work)
    settings = replace(job.settings(), threads=1, lean=True, log_folder=None)  # the log is the first solver's
    hand_over(job, formulation, board, settings, proof_only=recipe.proof_only, check=check)


def _is_ready(job: Job, recipe: Recipe, box: Model) -> bool:
    """Until then it would only repeat what the solver does on the model as written."""
    if recipe.form == Form.NATIVE:
        return has_shrunk(job.model, box)
    return job.solver.prefers_pairs or (~box.bounded[box.in_products]).mean() <= _UNBOUNDED
