"""One formulation in a solver, with no start and no hint, as `compare --solve` reports it."""

import time
from dataclasses import dataclass

from rml import solvers
from rml.base.clock import Clock
from rml.base.vocabulary import Form, Status
from rml.race.board import Board
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job

REFUSED, DISPROVED = "refused", "disproved"


@dataclass(frozen=True)
class SolverRun:
    status: str
    solver_seconds: float | None = None
    objective: float | None = None
    """Of the solver's point, checked on the model. For a relaxation, it is the relaxation's value."""
    gap: float | None = None
    nodes: int | None = None
    work: float | None = None
    claim: float | None = None
    """The solver's bound, as a minimisation. "Infeasible" is infinity."""


def run_solver(job: Job, formulation: Formulation, clock: Clock, shared: Board) -> SolverRun:
    """The shared board collects the points of all runs, which may disprove the claim of any."""
    program, settings, began = formulation.program, job.settings(clock), time.monotonic()
    outcome = solvers.solve(job.solver.name, program, settings)
    seconds, status, own = time.monotonic() - began, outcome.status, Board(job)
    if formulation.report.form == Form.RELAXATION:
        objective = None if outcome.x is None else program.value(outcome.x)
    else:
        own.offer(outcome.x, formulation._presolved)
        shared.offer(outcome.x, formulation._presolved)
        objective = own.objective if own.point else None
    gap = None
    if objective is not None and outcome.bound is not None:
        distance = program.sign * (objective - outcome.bound)
        gap = distance / max(abs(objective), abs(outcome.bound)) if distance > settings.absolute_gap else 0.0
    if status == Status.OPTIMAL and objective is None:
        status = Status.UNPROVED
    claim = None if outcome.bound is None else program.sign * outcome.bound
    claim = float("inf") if status == Status.INFEASIBLE else claim
    return SolverRun(str(status), seconds, objective, gap, outcome.nodes, outcome.work, claim)
