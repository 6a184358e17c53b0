"""Branching on Taylor expansions, for polynomials in a few variables."""

from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.search.boxes.taylor import TaylorBounds, has_a_box, is_small

_REASON = "It has few variables, so rml branches on many boxes at once, with bounds from their Taylor expansions."


def estimate(job: Job) -> Estimate | None:
    model, structure = job.model, structure_of(job.model)
    if not job.races or not model.is_polynomial or model.has_logic or not len(model.products):
        return None
    if not is_small(model) or structure.linearizes_well:
        return None
    if not (structure.dense or job.solver.nonlinear):  # there refinement runs, whose tightened bounds users ask for
        return None
    return Estimate(_REASON)


def run(job: Job, board: Board, budget: Budget) -> None:
    while not has_a_box(board.model):
        budget.rest()
    board.give_reason(_REASON)
    for _ in branched(board.model, TaylorBounds(board.model), board):
        pass
