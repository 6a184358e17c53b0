"""One LP of term hulls. Where products share their parts, its solution is often whole, and so optimal."""

from dataclasses import replace
from itertools import islice

from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.reformulate.worth import relaxation
from rml.relax.large_lp import ROUGH, is_large, lp_solutions
from rml.solvers.records import FOR_LINEAR

_REASON = "Its products share their parts, so the term hulls' LP bound may meet a feasible point."
_LARGE = 20_000
"""Products. The LP then takes seconds, in which it cannot be stopped."""
_LOCAL = 0.05
"""In a model this sparse a pivot touches few rows, and takes about this share of what the LP's size suggests."""


def estimate(job: Job) -> Estimate | None:
    if not job.races or not structure_of(job.model).has_a_quick_hull_lp:
        return None
    return Estimate(_REASON, isolated=len(job.model.products) > _LARGE)


def run(job: Job, board: Board, budget: Budget) -> None:
    board.give_reason(_REASON, strengthen=("term-hull",))
    local = job.clock.spending(lambda work: budget.spend(_LOCAL * work))
    program = relaxation(replace(job, clock=local), "greedy", "term-hull")
    clock = job.clock if is_large(program, FOR_LINEAR.name) else local
    for solution in islice(lp_solutions(program, FOR_LINEAR.name, clock, ROUGH), 2):
        if solution.x is not None:
            board.offer(solution.x)
            board.raise_bound(job.model.sign * solution.value)
