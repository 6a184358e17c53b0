"""A model that is narrow without its rows: its best vertex, and what follows if that meets the rows."""

import math
from dataclasses import replace

import numpy as np

from rml.model import Model
from rml.model.memo import per_model
from rml.model.verify import max_violation
from rml.presolve import Presolved, presolve
from rml.presolve.substitute import affordable_shifts
from rml.presolve.vertex_rule import restricted_to_bounds
from rml.reformulate.job import Job
from rml.relax.decomposition import Elimination
from rml.relax.exact import has_exact_milp
from rml.search.discrete.elimination import minimise, plan_elimination

GAMBLE_CELLS = 2**24
"""Cells for a model without its rows, which may settle nothing: a tenth of a second."""


@per_model
def on_vertices(model: Model) -> tuple[Presolved, Elimination] | None:
    """The model without its rows as one in binaries, and an order that eliminates those."""
    if (model.binary.all() and not model.num_rows) or not (model.bounded | ~model.in_products).all():
        return None
    boxed = presolve(model.with_rows(np.zeros(model.num_rows, bool)))
    order = plan_elimination(boxed.model, GAMBLE_CELLS, tries=1) if boxed.model.binary.all() else None
    return (boxed, order) if order else None


def restricted_to_vertices(job: Job) -> Job:
    """If a vertex of the box is provably optimal, the job with its continuous factors at their bounds: a MILP."""
    model = job.model
    if not (job.automatic and job.options.presolve and model.num_rows and model.is_polynomial) or has_exact_milp(model):
        return job
    if (plan := on_vertices(model)) is None or (found := minimise(plan[0].model, plan[1], job.clock)) is None:
        return job
    x, chosen = plan[0].backward(found[0]), model.in_products & ~model.integer
    shifted = chosen & (model.lower != 0)
    if not (
        ((x == model.lower) | (x == model.upper))[chosen].all()
        and max_violation(model, x) <= 1e-12
        and math.isclose(model.sign * model.value(x), found[1], rel_tol=1e-9, abs_tol=1e-12)
        and affordable_shifts(model, shifted)[shifted].all()
    ):
        return job
    presolved, reduction = job.presolved, restricted_to_bounds(model, chosen)
    counts = presolved.counts | {"vertex rule": presolved.counts.get("vertex rule", 0) + reduction.count}
    steps = (*presolved.steps, *reduction.undo)
    return replace(job, presolved=replace(presolved, model=reduction.model, steps=steps, counts=counts))
