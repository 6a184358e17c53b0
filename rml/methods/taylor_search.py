"""Branching on Taylor expansions, for polynomials in a few variables."""

import math

import numpy as np

from rml.model import Model
from rml.model.shift import piece_count
from rml.race.board import Board
from rml.race.branching import branched
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.search.boxes.expansions import MOST_DEGREE
from rml.search.boxes.taylor import TaylorBounds

_REASON = "It has few variables, so rml branches on many boxes at once, with bounds from their Taylor expansions."
_MOST_PIECES = 1e6
"""In the expansions of all rows, whose table takes a tenth of a second to build."""
_MOST_TO_SWEEP = 1.5e7
"""Coefficients on the boxes that one split of every variable makes. With more, LPs or squares were mostly quicker."""
_FARTHEST = 1e10


def _is_small(model: Model) -> bool:
    count, lines = model.num_variables, 1 + np.isfinite([model.row_lower, model.row_upper]).sum()
    if count > math.log2(_MOST_TO_SWEEP) or model.degree > MOST_DEGREE:
        return False
    width = min(pieces := piece_count(model.terms), math.comb(count + model.degree, count))
    return bool(lines * pieces <= _MOST_PIECES and 2**count * lines * width <= _MOST_TO_SWEEP)


def _has_a_box(model: Model) -> bool:
    return bool(np.abs([model.lower, model.upper]).max() <= _FARTHEST)


def estimate(job: Job) -> Estimate | None:
    model, structure = job.model, structure_of(job.model)
    if not job.races or not model.is_polynomial or model.has_logic or not len(model.products):
        return None
    if not _is_small(model) or structure.linearizes_well:
        return None
    if not (structure.dense or job.solver.nonlinear):  # there refinement runs, whose tightened bounds users ask for
        return None
    return Estimate(_REASON)


def run(job: Job, board: Board, budget: Budget) -> None:
    while not _has_a_box(board.model):
        budget.rest()
    board.describe(plain_report(board.narrowed, _REASON), "rml")
    for _ in branched(board.model, TaylorBounds(board.model), board):
        pass
