"""The solver on the model with its long products restated. It stands in for the solver on the model as written.

On such products as they are written, solvers get neither a point nor a bound, and cannot be made to pause.
"""

from dataclasses import replace

from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import Budget, Estimate, Kind, solver_threads
from rml.reformulate.formulate import formulate
from rml.reformulate.job import Job
from rml.reformulate.recipes import ranked


def estimate(job: Job) -> Estimate | None:
    if not (job.races and job.solver.nonlinear and job.in_logarithms(job.solver)):
        return None
    return Estimate(ranked(job)[0].reason, Kind.SOLVER, isolated=job.isolates_solver)


def run(job: Job, board: Board, budget: Budget) -> None:
    threads, is_all_logarithms = solver_threads(job), not len(job.model.products)
    settings = replace(
        job.settings(), threads=threads, lean=is_all_logarithms, brisk=is_all_logarithms, by_exponent=True
    )
    in_logarithms = job.in_logarithms(job.solver)
    assert in_logarithms
    hand_over(job, formulate(in_logarithms, ranked(job)[0]), board, settings)
