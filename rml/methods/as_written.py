"""The solver on the model as the user wrote it. It leads the race, so rml cannot do much worse than that solver."""

from dataclasses import replace

from rml.base.choices import Form
from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import MOST_AT_ONCE, Budget, Estimate
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of

_TRIAL = 0.12
"""Work. An easy model then ends before a second worker competes for the core."""
_SMALL = 400
"""Nonzeros. A larger model is rarely solved within the trial."""
_HEAD_START = 1.0
"""What a solver needs for most easy models. Of binary ones, the searches and the MILP have settled those before."""
_SHARE = 4.0
"""On one core, about as much as all the other methods together."""


def _reason(job: Job) -> str:
    what = "the presolved model on its tightened bounds" if job.options.tighten else "the model as it was written"
    return f"{job.solver.name} gets {what}."


def _is_small(job: Job) -> bool:
    model = job.presolved.original
    return model.matrix.nnz + len(model.products.factors) + model.num_variables <= _SMALL


def estimate(job: Job) -> Estimate | None:
    model = job.presolved.original
    if not job.races or (not job.solver.nonlinear and not model.is_linear):
        return None
    return Estimate(
        _reason(job),
        opening=_TRIAL * _is_small(job),
        share=_SHARE,
        head_start=0.0 if structure_of(job.model).leaves_only_the_proof else _HEAD_START,
        leads=True,
        isolated=job.isolates_solver,
    )


def run(job: Job, board: Board, budget: Budget) -> None:
    recipe = Recipe(Form.NATIVE, "none", reason=_reason(job))
    formulation = formulate(job if job.options.tighten else job.as_written(), recipe)
    # The race before an export is short, and on a larger model one costly heuristic could take all of it.
    threads, lean = max(1, job.cores - MOST_AT_ONCE + 1), job.purpose.serves_export and not _is_small(job)
    hand_over(job, formulation, board, replace(job.settings(), threads=threads, lean=lean))
