"""The bounded search from start to end: multipliers for the rows, and ever wider tables as its work grows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rml.base import machine
from rml.base.clock import Clock
from rml.base.parallel import Crew
from rml.model import Array, Model
from rml.model.digits import in_digits
from rml.search.discrete.buckets import CELL_WORK, cells
from rml.search.discrete.descent import LOOKUP_WORK, Descent
from rml.search.discrete.spins import is_discrete, lines_of, spins_of
from rml.search.moves.annealing import good_point

_MOST_VARIABLES, _MOST_ROWS, _MOST_PRODUCTS = 400, 60, 40_000
"""Beyond these, setting the tables up takes seconds in Python."""
_WIDTHS = (15, 18, 20, 22)
_WORTH_WIDENING = 7.0
"""Times the work that comes before wider tables, itself 0.3 of their cost. They save about half of what is left."""
_MOST_BYTES = 2**30
"""For the tables. Larger ones lose more in cache misses than they prune."""
_BYTES_PER_CELL = 4
"""The differences, which are half the cells, and at most as many entries on their way to earlier spins."""
_MULTIPLIER_STEPS, _SWEEPS = 40, 100
_STEP_WORK = 0.01
"""For setting up the annealing of one step."""


class Step(NamedTuple):
    """Values are those of the spins' objective."""

    x: Array | None
    """It seems feasible, and better than the cutoff."""
    bound: float = -math.inf
    work_left: float = math.inf


def applies(model: Model) -> bool:
    is_small = model.num_variables <= _MOST_VARIABLES and model.num_rows <= _MOST_ROWS
    return is_small and len(model.products) <= _MOST_PRODUCTS and is_discrete(model)


def steps(model: Model, cutoff_now: Callable[[], float], crew: Crew, seed: int, clock: Clock) -> Iterator[Step]:
    """Until the bound meets the cutoff. The last one is inf if there is no feasible point."""
    spins, multipliers = spins_of(model), np.empty(0)
    for x, multipliers in _multipliers(model, seed, clock):  # noqa: B007
        yield Step(x)
    search = Descent(spins, multipliers)
    clock.spend(search.setup_work)
    room = min(_MOST_BYTES, machine.memory_budget()) // _BYTES_PER_CELL
    widths, due, cutoff = list(_WIDTHS), 0.0, math.inf
    while True:
        cutoff = min(cutoff, cutoff_now())
        left = LOOKUP_WORK * search.lookups_left(cutoff)
        if widths and LOOKUP_WORK * search.lookups >= due and left > _WORTH_WIDENING * due:
            plan = search.plan(width := widths.pop(0))
            size = sum(map(cells, plan))
            if size <= room or width == _WIDTHS[0]:
                search.use(plan, crew, lambda work: clock.spend(work / crew.threads))
                due = 0.3 * CELL_WORK * size * 2 ** (widths[0] - width) if widths else 0.0
            del plan  # it would keep these tables beside the next ones
            if size > room / 3:
                widths.clear()
            continue
        bits, work = search.step(cutoff, crew)
        cutoff = cutoff if bits is None else min(cutoff, float(spins.values(bits)[0]))
        yield Step(None if bits is None else spins.point(bits), min(search.bound, cutoff), left)
        if search.bound >= cutoff:
            return
        clock.spend(work)


def _multipliers(model: Model, seed: int, clock: Clock) -> Iterator[tuple[Array | None, Array]]:
    """Subgradient steps on the Lagrangian, each with its point if feasible. Any that are not negative are valid."""
    spins = spins_of(model)
    if len(spins.coefficients) == 1:
        return
    norms = np.linalg.norm(spins.coefficients[:, 1:], axis=1) + 1e-300
    scaled, binary = np.zeros(len(norms) - 1), in_digits(model)[0]
    lines, free = lines_of(binary)[0], binary.with_rows(np.zeros(binary.num_rows, bool))
    for number in range(_MULTIPLIER_STEPS):
        lagrangian = replace(free, sense="min", objective=np.append(1.0, scaled * norms[0] / norms[1:]) @ lines)
        if (bits := good_point(lagrangian, seed + number, clock, _SWEEPS)) is None:
            return
        clock.spend(_STEP_WORK)
        misses = (spins.values(bits) / norms)[1:]
        scaled = np.maximum(scaled + 0.4 / (2 + number) * misses.clip(-3, 3), 0.0)
        yield spins.point(bits) if (misses <= 1e-12).all() else None, scaled * norms[0] / norms[1:]
