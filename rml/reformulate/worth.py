"""What a strengthening is worth on one model: the share of the root gap that it closes, beside the rows it adds."""

import math
from dataclasses import dataclass, replace

from rml.base.vocabulary import Form
from rml.model import Array, Model
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.purpose import Purpose
from rml.reformulate.structure import SHARED, structure_of
from rml.relax.large_lp import rough_solution
from rml.search.local.starts import best_local_optimum
from rml.search.moves.annealing import good_point
from rml.solvers import LpSolution
from rml.solvers.records import FOR_LINEAR

_BREAK_EVEN, _BREAK_EVEN_IF_SHARED = 0.3, 0.5
"""Hulls pay if the share of the gap that they leave, times their factor on the rows, is at most this."""
_MOST_ROWS = 4.0
"""With a larger factor they paid only where products share their parts, so others are spared the LPs."""
_STARTS = 4


@dataclass(frozen=True)
class Worth:
    closed: float
    row_factor: float
    is_shared: bool = False
    """The products share their parts, so the hulls add hardly any columns."""

    @staticmethod
    def of(weak: float, strong: float, value: float, gap: float, row_factor: float, is_shared: bool) -> "Worth":
        """From the bounds without and with the rows, and a point's value, all as a minimisation."""
        if value - strong <= gap * abs(value) < math.inf:
            return Worth(1.0, row_factor, is_shared)
        return Worth(max(strong - weak, 0.0) / max(value - weak, 1e-12), row_factor, is_shared)

    @property
    def pays(self) -> bool:
        return (1 - self.closed) * self.row_factor <= (_BREAK_EVEN_IF_SHARED if self.is_shared else _BREAK_EVEN)

    def __str__(self) -> str:
        return f"close {self.closed:.0%} of the LP gap, with {self.row_factor:.1f} times the rows"


def worth_of_hulls(job: Job, plain: Recipe) -> Worth | None:
    """Beside the plain recipe. The gap is that to a good point, so without one the worth is not known."""
    model, structure = job.model, structure_of(job.model)
    job = replace(job, clock=job.clock.share(0.4), purpose=Purpose.BOUND)
    without = relaxation(job, plain.strategy)
    rows = (formulate(job, plain).program if plain.form == Form.MILP else without).num_rows
    row_factor, is_shared = (structure.hull_rows + model.num_rows) / max(rows, 1), structure.hull_growth <= SHARED
    if row_factor > _MOST_ROWS and not is_shared:
        return None
    if (x := known_point(job)) is None:
        return None
    weak, strong = lp_of(job, without), lp_of(job, relaxation(job, "greedy", "term-hull"))
    if weak.x is None or strong.x is None:
        return None
    return Worth.of(weak.value, strong.value, model.sign * model.value(x), job.options.gap, row_factor, is_shared)


def known_point(job: Job) -> Array | None:
    model, seed = job.model, job.options.seed
    if structure_of(model).linearizes_well:
        return good_point(model, seed, job.clock)
    return best_local_optimum(model, _STARTS, seed, job.clock)


def relaxation(job: Job, strategy: str, *families: str) -> Model:
    options = replace(job.options.for_strategy("auto"), partitions=None, partition_only=(), breakpoints={})
    recipe = Recipe(Form.RELAXATION, strategy, families, whole_hulls=True)
    return formulate(replace(job, options=options), recipe).program


def lp_of(job: Job, program: Model) -> LpSolution:
    """As a minimisation."""
    return rough_solution(program, FOR_LINEAR.name, job.clock)
