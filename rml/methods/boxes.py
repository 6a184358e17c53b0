"""Branching on boxes with their own term hulls, for small models. `rml.search.boxes.hulls` has the mathematics."""

from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of

_REASON = "It is small, so rml branches on boxes, each with its own term hulls."


def estimate(job: Job) -> Estimate | None:
    structure = structure_of(job.model)
    if not job.races or not structure.admits_boxes:
        return None
    return Estimate(_REASON) if structure.dense or job.solver.nonlinear else None  # else refinement runs


def run(job: Job, board: Board, budget: Budget) -> None:
    from rml.search.boxes.hulls import HullBounds

    while not board.model.has_bounded_factors:
        budget.rest()
    board.give_reason(_REASON)
    for step in branched(board.model, HullBounds(board.model, job.options.mip_solver, job.clock), board):
        if step.is_stuck:
            return
