"""The solver on one formulation of a probe, as the user would run it: on one thread, and told of nothing."""

from dataclasses import dataclass, replace

from rml import solvers
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.presolve import Presolved
from rml.race.board import Board
from rml.race.claims import judged
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.reports import Report
from rml.reformulate.risk import misleads


@dataclass(frozen=True, eq=False)
class Trial:
    program: Model
    presolved: Presolved
    report: Report
    witness: str
    """Its own, so that a false claim on one formulation does not count against the others."""

    def estimate(self, job: Job) -> Estimate:
        return Estimate(self.report.reason, Kind.TRIAL, isolated=job.isolates_solver)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        """It gives its account only if it finishes."""

        def monitor(x: Array | None, bound: float | None) -> None:
            board.offer(x, self.presolved)
            if bound is not None and not _would_close(board, self.program.sign * bound):
                board.raise_bound(bound, self.witness)  # another trial's point must not end this one

        outcome = solvers.solve(job.solver.name, self.program, replace(job.settings(), threads=1, monitor=monitor))
        board.offer(outcome.x, self.presolved)
        on_probation = misleads(job.solver, job.model, self.report.size > 0)
        judged(job, self.program, job.solver, outcome, board, on_probation, self.witness)
        if outcome.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            board.describe(self.report, self.witness)


def _would_close(board: Board, bound: float) -> bool:
    return board.point is not None and bound >= board.value - 2 * board.tolerance()
