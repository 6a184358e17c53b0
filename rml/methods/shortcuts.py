"""What rml finds out by itself before a solver starts: a proof on narrow models, a start, and missing bounds."""

import math
from dataclasses import replace

import numpy as np

from rml.methods.board import Board
from rml.model import Model
from rml.model.verify import max_violation
from rml.presolve import Presolved, presolve
from rml.presolve.substitute import affordable_shifts
from rml.presolve.vertex_rule import restricted_to_bounds
from rml.reformulate.job import Job
from rml.relax.decomposition import Elimination
from rml.relax.exact import has_exact_milp
from rml.search.elimination import minimise, plan_elimination
from rml.search.flips import flip_search

_BOXES_BEFORE_CHECKS = 64
"""From here on, each doubling of the boxes must close a tenth of the gap, or the solver takes over."""


def _affordable_cells(model: Model) -> int:
    """Table entries worth spending: 2^24 take under a tenth of a second. Denser models are harder for a solver."""
    density = len(model.products) / max(model.num_variables, 1)
    return 2 ** (28 if density >= 12 else 26 if density >= 5.5 else 24)


def elimination_plan(job: Job) -> tuple[Presolved, Elimination] | None:
    """A binary model to eliminate, with its order: the model itself, or else the model without its rows."""
    model = job.model
    if not model.is_polynomial or not len(model.products):
        return None
    if model.binary.all() and (order := plan_elimination(model, _affordable_cells(model), tries=_tries(model))):
        return Presolved(model, model), order
    if job.options.presolve and (model.num_rows or not model.binary.all()) and len(model.products) < 50_000:
        boxed = presolve(model.with_rows(np.zeros(model.num_rows, bool)))
        if boxed.model.binary.all() and (order := plan_elimination(boxed.model, 2**24, tries=1)):
            return boxed, order
    return None


def _tries(model: Model) -> int:
    return 4 if model.num_variables <= 100 else 1


def solve_by_elimination(job: Job, board: Board) -> str:
    """Try to settle the model without a solver. If that works, returns how."""
    if (plan := elimination_plan(job)) is None or (found := minimise(plan[0].model, plan[1], job.clock)) is None:
        return ""
    (binary, order), (x, value) = plan, found
    how = f"The model has width {order.width}, so dynamic programming over its tree decomposition"
    if math.isinf(value):
        return f"{how} proved it infeasible." if board.x is None else ""
    board.raise_bound(job.model.sign * value)
    board.offer(binary.backward(x))
    if not board.closed(near_zero=0):
        return ""
    if binary.model.num_rows < job.model.num_rows:
        return f"{how} found the best vertex of the box. That vertex satisfies every row, so no solver was needed."
    return f"{how} proved the optimum, and no solver was needed."


def solve_by_points(job: Job, board: Board) -> str:
    """Try every point of a model with functions, if a few integers determine it. If that works, returns how."""
    from rml.search.points import PointSearch, plan_points

    plan = plan_points(job.model) if job.presolved.original.defined else None
    if plan is None or plan.points * plan.operations > 1e9 * min(job.clock.remaining / 2, 10):
        return ""
    search, least = PointSearch(job.model, plan), math.inf
    for block in range(search.blocks):
        if job.clock.expired:
            return ""
        value, x = search.best_in(range(block, block + 1))
        if value < least:
            least = value
            board.offer(x)
    if math.isfinite(least):
        board.raise_bound(job.model.sign * least)
    settled = board.closed() if math.isfinite(least) else board.x is None
    return f"A few integers determine the model, so rml tried all {plan.points:,.0f} points." if settled else ""


def on_vertices(job: Job) -> Job:
    """If a vertex of the box is provably optimal, the job with its continuous factors at their bounds: a MILP."""
    model, board = job.model, Board(job)
    chosen = model.in_products & ~model.integer
    if not (job.automatic and model.num_rows and model.bounded[chosen].all()) or has_exact_milp(model):
        return job
    if not solve_by_elimination(job, board) or (x := board.x) is None:
        return job
    shifted = chosen & (model.lower != 0)
    if not (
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


def solve_by_boxes(job: Job, board: Board) -> str:
    """Branch on boxes for as long as the gap keeps shrinking. If that settles the model, returns how."""
    from rml.search.boxes import BoxSearch, Stalled

    def target() -> float:
        return math.inf if board.x is None else board.value - 0.99 * board.tolerance(near_zero=0.01)

    last_gap, visited = math.inf, 0
    try:
        for visited, visit in enumerate(BoxSearch(job.model, job.options.mip_solver).visits(target, job.clock), 1):
            board.raise_bound(job.model.sign * visit.bound)
            before = board.value
            board.offer(visit.x)
            if (
                visit.x is not None
                and not board.closed(near_zero=0.01)
                and (board.value < before or visited.bit_count() == 1)
            ):
                board.offer(board.polisher.polish(visit.x, job.clock))
                board.show(f"box {visited}")
            if visited >= _BOXES_BEFORE_CHECKS and visited.bit_count() == 1:
                gap = board.value - board.bound
                if not gap < 0.9 * last_gap:
                    return ""
                last_gap = gap
    except Stalled:
        if not job.clock.expired:
            return ""
    if board.x is None and not job.clock.expired:
        board.bound = -math.inf  # infeasibility is for a solver to confirm
        return ""
    boxes = "the term hulls' LP" if visited <= 2 else f"branching on {visited - 1} boxes, each with its own term hulls,"
    return f"Its products overlap densely, so {boxes} took the place of a solver."


def find_start(job: Job, board: Board) -> None:
    if len(job.model.products) and job.model.binary.all():
        board.offer(flip_search(job.model, job.options.seed, job.clock.share(0.1)))


def lacks_bounds(job: Job) -> bool:
    """Whether rml, left to choose, should look for bounds on the factors."""
    model = job.model
    small = model.degree > 2 - job.solving and model.num_variables <= 100
    return job.automatic and job.options.presolve and small and not model.bounded[model.in_products].all()


def with_tighter_bounds(job: Job, board: Board) -> Job:
    from rml.methods.tighten import around_a_solution

    find_start(job, board)
    clock = job.clock.share(0.2 if job.solving else 0.7, unlimited=30)
    return around_a_solution(job, board, clock, rounds=12 if job.options.tighten else 1)
