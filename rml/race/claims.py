"""What a solver's word is worth. Its claim goes to the board, which drops all of a solver's once one is disproved."""

import logging
import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.errors import SolverError
from rml.base.vocabulary import Status
from rml.model import Model
from rml.model.definitions import least_value
from rml.model.verify import is_feasible
from rml.presolve.level_set import with_cutoff
from rml.race.board import Board
from rml.reformulate.job import Job
from rml.reformulate.risk import is_risky, needs_interval_search
from rml.solvers import Outcome
from rml.solvers.records import FOR_ANY, Solver

log = logging.getLogger("rml")
_FAR, _FAR_NODES = 1e5, 5000
"""How far an unbounded objective must be seen to fall, in its largest coefficients; and the search for that point."""


class Claim(Enum):
    STANDS = auto()
    """It is on the board, and counts."""
    IMPRECISE = auto()
    """It says optimal, but no checked point meets its bound."""
    UNCONFIRMED = auto()
    """It needs a second opinion, and has none."""
    DISPROVED = auto()


def judged(
    job: Job,
    program: Model,
    solver: Solver,
    outcome: Outcome,
    board: Board,
    on_probation: bool = False,
    witness: str = "",
) -> Claim:
    """Post the claim of an outcome whose point has been offered. On probation, an optimum needs a second run.

    The board knows the claim by its `witness`: the solver's name, with a number if it is a second opinion.
    """
    witness = witness or solver.name
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        board.conclude(outcome.status, witness, counts=False)  # the second opinion may never come
        if counts := _is_confirmed(job, program, outcome.status, solver, board):
            board.conclude(outcome.status, witness)
    else:
        counts = not (on_probation and outcome.status == Status.OPTIMAL)
        board.raise_bound(outcome.bound, witness, counts)
    if witness in board.discredited:
        return Claim.DISPROVED
    if not counts:
        return Claim.UNCONFIRMED
    return Claim.IMPRECISE if outcome.status == Status.OPTIMAL and not board.closed() else Claim.STANDS


def _is_confirmed(job: Job, program: Model, status: Status, solver: Solver, board: Board) -> bool:
    """On risky numbers, "infeasible" or "unbounded" must also come from another form, without the solver's presolve."""
    model, second = job.model, (solver if solver.nonlinear else FOR_ANY).name
    if status == Status.UNBOUNDED:
        is_open = model.is_polynomial and not model.has_bounded_factors
        if least_value(model) > -math.inf or (is_open and not _reaches_far(job, second, board)):
            return False
    elif board.point is not None or needs_interval_search(job.presolved):
        return False
    if not (is_risky(model) or is_risky(program)):
        return True
    other = job if program.defined else job.as_written()
    log.info("%s says %s; asking %s again without presolve", solver.name, status, second)
    settings = replace(job.settings(), presolve=False, parameters={}, seed=job.options.seed + 1)
    try:
        outcome = solvers.solve(second, other.model, settings)
    except SolverError:
        return False
    board.offer(outcome.x, other.presolved)
    return outcome.status == status


def _reaches_far(job: Job, solver: str, board: Board) -> bool:
    """With unbounded factors, a solver may call a model unbounded when only its own relaxation is."""
    model = job.model
    far = min(model.sign * model.constant, board.value, 0.0) - _FAR * float(np.abs(model.objective).max(initial=0.0))
    below = replace(with_cutoff(model, model.sign * far), objective=np.zeros_like(model.objective))
    settings = replace(job.settings(), parameters={}, node_limit=_FAR_NODES, log_folder=None)
    try:
        x = solvers.solve(solver, below, settings).x
    except SolverError:
        return False
    if x is None or not is_feasible(below, x):
        return False
    rounding = numerics.ROUNDING * float(np.abs(model.objective) @ np.abs(model.term_values(x)))
    return model.sign * model.value(x) + rounding < far / 2
