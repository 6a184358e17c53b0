"""One LP of term hulls. Where products share their parts, its solution is often whole, and so optimal."""

import math
from dataclasses import replace

from rml.base.choices import Form
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import Recipe, formulate, plain_report
from rml.reformulate.job import Job
from rml.reformulate.structure import SHARED, TRIVIAL, structure_of
from rml.relax.lp import RelaxationLp
from rml.solvers.records import FOR_LINEAR

_REASON = "Its products share their parts, so the term hulls' LP bound may meet a feasible point."
_WIDE_SPREAD = 12
"""Products for each variable. In denser models the LP is slow, and leaves a gap."""


def probe(job: Job, recipe: Recipe, board: Board) -> float | None:
    """The LP bound of a recipe, as a minimisation. Its point may be feasible, and so end the job."""
    plain = replace(job, options=replace(job.options, strategy="auto", max_size=None, order=(), minlin_method="search"))
    program = formulate(plain, replace(recipe, form=Form.RELAXATION, strategy="greedy")).program
    solution = RelaxationLp(program, FOR_LINEAR.name).solve(job.clock)
    if solution.x is None:
        return None
    board.offer(solution.x)
    board.raise_bound(job.model.sign * solution.value)
    return solution.value


def estimate(job: Job) -> Estimate | None:
    model, structure = job.model, structure_of(job.model)
    if not job.races or model.degree <= 2 or not TRIVIAL < len(model.products) <= _WIDE_SPREAD * model.num_variables:
        return None
    if not structure.linearizes_well or structure.hull_growth > SHARED or model.num_rows > model.num_variables:
        return None
    return Estimate(_REASON, opening=math.inf)


def run(job: Job, board: Board, budget: Budget) -> None:
    board.describe(replace(plain_report(job, _REASON), strengthen=("term-hull",)), "rml")
    probe(job, Recipe(Form.RELAXATION, strengthen=("term-hull",), whole_hulls=True), board)
