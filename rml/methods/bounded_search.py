"""The bounded search for models of binaries and small integers. Its tables grow as its work does."""

import math

import numpy as np

from rml.base import machine
from rml.base.choices import Status
from rml.base.compiled import LOAD_SECONDS
from rml.base.parallel import Crew
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.search.discrete.buckets import CELL_WORK, cells
from rml.search.discrete.descent import LOOKUP_WORK, Descent
from rml.search.discrete.spins import Spins, is_discrete, spins_of
from rml.search.discrete.tabu import Tabu

_REASON = "rml searches the binaries depth first, with bounds from mini-bucket tables."
_MOST_VARIABLES, _MOST_ROWS, _MOST_PRODUCTS = 400, 60, 40_000
"""Beyond these, setting the tables up takes seconds in Python, and their bounds are weak."""
_WIDTHS = (15, 18, 20, 22)
_WORTH_WIDENING = 7.0
"""Times the work that comes before wider tables, itself 0.3 of their cost. They save about half of what is left."""
MEMORY_CAP = 2**30
"""Bytes for the tables. Larger ones lose more in cache misses than they prune."""
_BYTES_PER_CELL = 4
"""The differences, which are half the cells, and at most as many entries on their way to earlier spins."""
_MULTIPLIER_STEPS = 40


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or model.num_variables > _MOST_VARIABLES or model.num_rows > _MOST_ROWS:
        return None
    if len(model.products) > _MOST_PRODUCTS or not is_discrete(model):
        return None
    return Estimate(_REASON, isolated=True, loading=LOAD_SECONDS)


def _multipliers(job: Job, spins: Spins, board: Board, budget: Budget) -> np.ndarray:
    """Subgradient steps on the Lagrangian, which tabu search minimises. Any that are not negative are valid."""
    if len(spins.coefficients) == 1:
        return np.empty(0)
    lines = spins.coefficients
    norms = np.linalg.norm(lines[:, 1:], axis=1) + 1e-300
    scaled, tabu = np.zeros(len(lines) - 1), Tabu(job.model, job.options.seed, _MULTIPLIER_STEPS, flips=25)
    for number in range(_MULTIPLIER_STEPS):
        bits = tabu.walk(np.append(1.0, scaled * norms[0] / norms[1:]))
        assert bits is not None
        values = spins.values(bits) / norms
        if values[0] * norms[0] < board.value and (values[1:] <= 1e-12).all():
            board.offer(spins.point(bits))
        scaled = np.maximum(scaled + 0.4 / (2 + number) * values[1:].clip(-3, 3), 0.0)
        budget.spend(tabu.work)
    return np.asarray(scaled * norms[0] / norms[1:])


def run(job: Job, board: Board, budget: Budget) -> None:
    spins, sign = spins_of(job.model), job.model.sign
    if not spins.count:
        return
    board.describe(plain_report(job, _REASON), "rml")
    search = Descent(spins, _multipliers(job, spins, board, budget))
    budget.spend(search.setup_work)
    room = min(MEMORY_CAP, machine.memory_budget()) // _BYTES_PER_CELL
    widths, due, cut_off, found = list(_WIDTHS), 0.0, math.inf, math.inf
    with Crew(budget.threads) as crew:
        while True:
            crew.threads = budget.threads
            cutoff = min(spins.cutoff(board.value, 0.5 * board.tolerance()) if board.point else math.inf, found)
            cut_off, left = min(cut_off, cutoff), LOOKUP_WORK * search.lookups_left(cutoff)
            if widths and LOOKUP_WORK * search.lookups >= due and left > _WORTH_WIDENING * due:
                plan = search.plan(width := widths.pop(0))
                size = sum(map(cells, plan))
                if size <= room or width == _WIDTHS[0]:
                    search.use(plan, crew, lambda work: budget.spend(work / crew.threads))
                    due = 0.3 * CELL_WORK * size * 2 ** (widths[0] - width) if widths else 0.0
                del plan  # it would keep these tables beside the next ones
                if size > room / 3:
                    widths.clear()
                continue
            bits, work = search.step(cutoff, crew)
            if bits is not None:
                found = float(spins.values(bits)[0])
                board.offer(spins.point(bits))
            least = min(search.bound, cut_off, found)
            if math.isinf(search.bound) and math.isinf(least):
                return board.conclude(Status.INFEASIBLE) if least > 0 else None
            board.raise_bound(sign * spins.bound_from(least, board.value))
            if search.bound >= min(cut_off, found):
                return
            budget.foresee(left)
            budget.spend(work)
