"""--probe: a short race of the recipes, so that an export can take the one that leads."""

import math
from dataclasses import replace

from rml.commands.portfolio import AS_WRITTEN, SQUARES, entries_for
from rml.model import Model
from rml.race.board import Board
from rml.race.race import Race
from rml.reformulate.job import Job
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import PRESOLVED, ranked

_TRIAL = 0.25
"""The share of a probe after which it ends, unless another recipe than the first is ahead."""
_AHEAD = 0.2
"""The share of the first recipe's gap that another must close to count as ahead."""
_MOST_FOR_SQUARES = 30
"""Factors. With more, the rows of the squares' blocks made an LP that SCIP did not solve in seconds."""


def probed(job: Job, seconds: float) -> tuple[Board, list[str]]:
    """The board after a race of the searches and the recipes, and those that were ahead of the first, best first."""
    options = job.options if job.options.target.package else replace(job.options, solver="auto")
    racing = replace(job, options=options, clock=job.clock.share(0.8, most=seconds), purpose=Purpose.PROBE)
    board, entries, first_recipe = Board(racing), entries_for(Purpose.PROBE, job.options), ranked(racing)[0].name

    def ahead() -> list[str]:
        bounds = board.bounds_of_solvers()
        if board.leader == SQUARES and options.target.nonlinear and _admits_square_rows(board.model):
            bounds[SQUARES] = board.bound
        first = bounds.get(AS_WRITTEN if first_recipe == PRESOLVED else first_recipe, -math.inf)
        gap = board.value - first if board.point else abs(first)
        better = [
            name for name, bound in bounds.items() if bound > first and not bound - first < _AHEAD * gap < math.inf
        ]
        return sorted(better, key=lambda name: -bounds[name])

    if not job.presolved.infeasible:
        Race(racing, board, entries, seconds, lambda work: work > _TRIAL * seconds and not ahead()).run()
    return board, ahead()


def _admits_square_rows(model: Model) -> bool:
    return bool(not model.defined and model.in_products.sum() <= _MOST_FOR_SQUARES and model.has_bounded_factors)
