"""The solver on the model as the user wrote it. The schedule promises it work, so rml is never far behind it."""

from dataclasses import replace

from rml.base.vocabulary import Form
from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import Budget, Estimate, Kind, solver_threads
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job


def _reason(job: Job) -> str:
    what = "the presolved model on its tightened bounds" if job.options.tighten else "the model as it was written"
    return f"{job.solver.name} gets {what}."


def estimate(job: Job) -> Estimate | None:
    model = job.presolved.original
    if not job.races or job.in_logarithms(job.solver) or (not job.solver.nonlinear and not model.is_linear):
        return None
    return Estimate(_reason(job), Kind.SOLVER, isolated=job.isolates_solver)


def run(job: Job, board: Board, budget: Budget) -> None:
    recipe = Recipe(Form.NATIVE, "none", reason=_reason(job))
    formulation = formulate(job if job.options.tighten else job.as_written(), recipe)
    # The race before an export is short, and one costly heuristic could take all of it.
    threads, lean = solver_threads(job), job.purpose.serves_export
    hand_over(job, formulation, board, replace(job.settings(), threads=threads, lean=lean))
