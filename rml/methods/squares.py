"""Bounds from sums of squares, in a search on boxes. `rml.search.boxes.squares` has the strategy."""

from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.relax.squares.ladder import LONGEST, is_too_large
from rml.search.boxes.squares import SquaresBounds
from rml.search.local.optima import AnySize

_REASON = "Sums of squares bound it where its curvature matters."


def estimate(job: Job) -> Estimate | None:
    model, structure, is_named = job.model, structure_of(job.model), job.options.methods is not None
    if not job.races or not len(model.products) or is_too_large(model):
        return None
    return Estimate(_REASON, isolated=True) if is_named or not structure.linearizes_well else None


def run(job: Job, board: Board, budget: Budget) -> None:
    """Without a point or a box the ladder ends early. So it starts again once the board has more of those."""
    board.give_reason(_REASON, strengthen=("squares",))
    while True:
        _search(job, board)
        if not any(lacked := _lacks(board)):
            return
        while _lacks(board) == lacked:
            budget.rest()


def _lacks(board: Board) -> tuple[bool, int]:
    return board.point is None, int((~board.model.bounded).sum())


def _search(job: Job, board: Board) -> None:
    polish = AnySize(job.model, job.clock).polish
    bounds = SquaresBounds(board.model, min(job.seconds, LONGEST), job.clock)
    bounds.best, bounds.rival = board.value, board.bound
    for step in branched(board.model, bounds, board, polish) if bounds.ladder else ():
        if bounds.whole_box:
            board.narrow(bounds.whole_box)
        bounds.model, bounds.best, bounds.rival, bounds.whole_box = board.model, board.value, board.bound, None
        if step.is_stuck:
            return
