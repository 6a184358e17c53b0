"""Dynamic programming on a narrow binary model, or on the vertices of the box in case the best is feasible."""

import math
from dataclasses import replace

import numpy as np

from rml.base import machine, numerics
from rml.base.choices import Status
from rml.methods import enumeration
from rml.model import Model
from rml.model.memo import per_model
from rml.model.verify import is_feasible, max_violation
from rml.presolve import Presolved, presolve
from rml.presolve.substitute import affordable_shifts
from rml.presolve.vertex_rule import restricted_to_bounds
from rml.race.board import Board
from rml.race.protocol import QUICK, Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.relax.decomposition import Elimination
from rml.relax.exact import has_exact_milp
from rml.search.elimination import BYTES_PER_CELL, minimise, plan_elimination, work_of

_GAMBLE = 2**24
"""Cells for a model without its rows, which may settle nothing: under a tenth of a second."""


@per_model
def _whole(model: Model) -> Elimination | None:
    tries = 4 if model.num_variables <= 100 else 1  # a try on 100 variables takes about 10 ms
    return plan_elimination(model, machine.memory_budget() // BYTES_PER_CELL, tries) if model.binary.all() else None


@per_model
def _on_vertices(model: Model) -> tuple[Presolved, Elimination] | None:
    if (model.binary.all() and not model.num_rows) or not (model.bounded | ~model.in_products).all():
        return None
    boxed = presolve(model.with_rows(np.zeros(model.num_rows, bool)))
    order = plan_elimination(boxed.model, _GAMBLE, tries=1) if boxed.model.binary.all() else None
    return (boxed, order) if order else None


def _plans(job: Job) -> list[tuple[Presolved, Elimination]]:
    """The gamble comes first, unless the whole model is quick."""
    model = job.model
    if not model.is_polynomial or not len(model.products):
        return []
    whole = [(Presolved(model, model), order)] if (order := _whole(model)) else []
    if not job.options.presolve or (order and work_of(model, order) <= QUICK):
        return whole
    return [*filter(None, [_on_vertices(model)]), *whole]


def _reason(job: Job, binary: Presolved, order: Elimination) -> str:
    if binary.model.num_rows < job.model.num_rows:
        return f"Dynamic programming finds the best vertex of the box (width {order.width}), which may meet every row."
    return f"Dynamic programming over a tree decomposition of width {order.width} settles it."


def estimate(job: Job) -> Estimate | None:
    if not job.races or not (plans := _plans(job)):
        return None
    first, last = (work_of(plans[k][0].model, plans[k][1]) for k in (0, -1))
    is_sure = plans[-1][0].model.num_rows == job.model.num_rows
    at_once = first <= enumeration.AT_ONCE or first <= min(QUICK, enumeration.cost(job.model) + enumeration.AT_ONCE)
    return Estimate(_reason(job, *plans[0]), last if is_sure else math.inf, opening=(2 * first + 0.01) * at_once)


def cost(job: Job) -> float:
    return found.cost if (found := estimate(job)) else math.inf


def _settle(job: Job, board: Board, binary: Presolved, order: Elimination, threads: int = 1) -> None:
    if (found := minimise(binary.model, order, job.clock, threads)) is None:
        return
    board.describe(plain_report(job, _reason(job, binary, order)), "rml")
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


def restricted_to_vertices(job: Job) -> Job:
    """If a vertex of the box is provably optimal, the job with its continuous factors at their bounds: a MILP."""
    model, board = job.model, Board(job)
    chosen = model.in_products & ~model.integer
    if not (job.automatic and job.options.presolve and model.num_rows and model.is_polynomial):
        return job
    if has_exact_milp(model) or (plan := _on_vertices(model)) is None:
        return job
    _settle(job, board, *plan)
    shifted = chosen & (model.lower != 0)
    if (x := board.x) is None or not (
        ((x == model.lower) | (x == model.upper))[chosen].all()
        and max_violation(model, x) <= 1e-12
        and math.isclose(board.value, board.bound, rel_tol=1e-9, abs_tol=1e-12)
        and affordable_shifts(model, shifted)[shifted].all()
    ):
        return job
    presolved, reduction = job.presolved, restricted_to_bounds(model, chosen)
    counts = presolved.counts | {"vertex rule": presolved.counts.get("vertex rule", 0) + reduction.count}
    steps = (*presolved.steps, *reduction.undo)
    return replace(job, presolved=replace(presolved, model=reduction.model, steps=steps, counts=counts))
