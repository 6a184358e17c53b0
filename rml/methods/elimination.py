"""Dynamic programming on a narrow binary model, or on the vertices of the box in case the best is feasible."""

import math

from rml.base import machine, numerics
from rml.base.vocabulary import Status
from rml.model import Model
from rml.model.memo import per_model
from rml.model.verify import is_feasible
from rml.presolve import Presolved
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.reformulate.vertices import GAMBLE_CELLS, on_vertices
from rml.relax.decomposition import Elimination
from rml.search.discrete.elimination import BYTES_PER_CELL, minimise, plan_elimination, planning_work, work_of


@per_model
def _whole(model: Model) -> Elimination | None:
    tries = 4 if model.num_variables <= 100 else 1  # a try on 100 variables takes about 10 ms
    return plan_elimination(model, machine.memory_budget() // BYTES_PER_CELL, tries) if model.binary.all() else None


def _plans(job: Job) -> list[tuple[Presolved, Elimination]]:
    """The gamble comes first, unless the whole model is quick."""
    model = job.model
    if not model.is_polynomial or not len(model.products):
        return []
    if planning_work(model) > max(job.seconds, 1.0) / 8:  # planning cannot be stopped
        return []
    whole = [(Presolved.unchanged(model), order)] if (order := _whole(model)) else []
    if not job.options.presolve or (order and order.cells <= GAMBLE_CELLS):
        return whole
    return [*filter(None, [on_vertices(model)]), *whole]


def _reason(job: Job, binary: Presolved, order: Elimination) -> str:
    if binary.model.num_rows < job.model.num_rows:
        return f"Dynamic programming finds the best vertex of the box (width {order.width}), which may meet every row."
    return f"Dynamic programming over a tree decomposition of width {order.width} settles it."


def estimate(job: Job) -> Estimate | None:
    if not job.races or not (plans := _plans(job)):
        return None
    return Estimate(_reason(job, *plans[0]), cost=work_of(plans[0][0].model, plans[0][1]))


def _settle(job: Job, board: Board, binary: Presolved, order: Elimination, threads: int = 1) -> None:
    if (found := minimise(binary.model, order, job.clock, threads)) is None:
        return
    board.give_reason(_reason(job, binary, order))
    if math.isinf(found[1]):
        board.conclude(Status.INFEASIBLE)
    else:
        x = binary.backward(found[0])
        # A vertex that was chosen without regard to the rows has no claim to a solver's tolerance on them.
        if binary.model.num_rows == job.model.num_rows or is_feasible(job.model, x, numerics.ROUNDING):
            board.offer(x)
        board.raise_bound(job.model.sign * found[1])


def run(job: Job, board: Board, budget: Budget) -> None:
    for k, (binary, order) in enumerate(_plans(job)):
        if k:
            budget.foresee(work_of(binary.model, order))
            budget.end_turn()
        _settle(job, board, binary, order, budget.threads)
