"""The solver on the one recipe that the options name, or that is all that HiGHS or a linear model admits."""

from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.formulate import formulate
from rml.reformulate.job import Job
from rml.reformulate.recipes import best_recipe
from rml.search.moves.annealing import good_point


def estimate(job: Job) -> Estimate | None:
    if (job.races and job.solver.nonlinear) or job.refines:
        return None
    what = "the model" if job.model.is_linear else "its exact MILP" if job.automatic else "what the options name"
    return Estimate(f"{job.solver.name} gets {what}.", Kind.SOLVER, isolated=job.isolates_solver)


def run(job: Job, board: Board, budget: Budget) -> None:
    if board.point is None:
        board.offer(good_point(job.model, job.options.seed, job.clock))
    recipe = best_recipe(job)
    hand_over(job, formulate(job, recipe), board, job.settings(), proof_only=recipe.proof_only)
