"""Branching on boxes, for small models whose products overlap densely. `rml.search.boxes.hulls` has the mathematics."""

from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of

_REASON = "Its products overlap densely, so rml branches on boxes, each with its own term hulls."
_OPENING, _HEAD_START = 0.6, 5.0
"""On the benchmark's dense models it is mostly done within the first, and the small ones within the second."""
_LONG_HEAD_START = 12.0
"""Without powers no other method comes near its bound, and their first turns alone take seconds on such a model.

It is that of the squares too, so on cubics the two take turns. Either can be several times as quick there.
"""
_LOW_DEGREE = 4
"""With powers beyond it term hulls are too weak to settle a model in the opening, and sums of squares go first."""


def estimate(job: Job) -> Estimate | None:
    structure = structure_of(job.model)
    if not job.races or not structure.admits_boxes:
        return None
    if structure.dense:
        has_powers = job.model.products.repeats.any()
        opening = 0.0 if has_powers and job.model.degree > _LOW_DEGREE else _OPENING
        head_start = _HEAD_START if has_powers and job.model.degree > 3 else _LONG_HEAD_START
        if has_powers and not job.model.has_bounded_factors:
            head_start = 0.0  # the squares get next to none without a box, and would wait for all of this one
        return Estimate(_REASON, opening=opening, share=8.0, head_start=head_start)
    if not job.solver.nonlinear:
        return None
    return Estimate("It is small, so rml branches on boxes, each with its own term hulls.", share=1.0)


def run(job: Job, board: Board, budget: Budget) -> None:
    from rml.search.boxes.hulls import HullBounds

    while not board.model.has_bounded_factors:
        budget.rest()
    board.describe(plain_report(board.narrowed, _REASON), "rml")
    for step in branched(board.model, HullBounds(board.model, job.options.mip_solver, job.clock), board):
        if step.is_stuck:
            return
