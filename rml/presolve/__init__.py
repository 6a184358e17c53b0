"""Reductions that keep the optimum, each with its inverse."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Model, intervals
from rml.model.canonical import without_unused_products
from rml.model.definitions import completed, opened
from rml.model.rewriting import rewritten
from rml.model.verify import snapped, whole_rows
from rml.presolve import undo
from rml.presolve.binary_aliases import binary_aliases
from rml.presolve.binary_powers import binary_powers
from rml.presolve.fixed_variables import fixed_variables
from rml.presolve.hidden_objective import hidden_objective
from rml.presolve.idle_variables import idle_variables
from rml.presolve.implied_bounds import implied_bounds
from rml.presolve.implied_rows import implied_rows
from rml.presolve.linear_functions import linear_functions
from rml.presolve.products import Found, whole_products
from rml.presolve.products.helper import ONE_SIDED
from rml.presolve.reduction import Infeasible, Step
from rml.presolve.vertex_rule import vertex_rule

# The objective comes out of its row before propagation can give its variable bounds, which would keep the row alive.
STEPS: dict[str, Step] = {
    "fixed variables": fixed_variables,
    "binary powers": binary_powers,
    "hidden objective": hidden_objective,
    "implied rows": implied_rows,
    "implied bounds": implied_bounds,
    "linear functions": linear_functions,
    "binary aliases": binary_aliases,
    "idle variables": idle_variables,
    "vertex rule": vertex_rule,
}
FINDING = "helper variables"
"""The name of the step that comes first, and once: it needs the rows as the modeller wrote them."""
_PASSES = 8
_LOSSES = {
    "vertex rule": "variables were restricted to their bounds",
    "idle variables": "variables that stood in no row were fixed",
    "tightened bounds": "its bounds were tightened around a good point",
}


@dataclass(frozen=True, eq=False)
class Presolved:
    original: Model
    model: Model
    steps: tuple[undo.Undo, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    infeasible: bool = False
    """Presolve has proved it. The model is then left as it was."""
    found: Found | None = None
    """The products that the modeller had split, if any. Making them whole was the first step."""

    @property
    def loss(self) -> str:
        """How it has lost feasible points and kept only an optimum. It is empty if it has kept them all."""
        if self.found and self.found.kinds.get(ONE_SIDED):
            return "helper variables that rows held from one side were set to their products"
        return next((how for step, how in _LOSSES.items() if self.counts.get(step)), "")

    def backward(self, x: Array) -> Array:
        """A point of the presolved model, in the original variables."""
        return completed(self.original, snapped(self.original, undo.backward(self.steps, snapped(self.model, x))))

    def forward(self, x: Array) -> Array:
        """The point of the presolved model nearest to one of the original."""
        return snapped(self.model, undo.forward(self.steps, completed(self.original, x)))

    def without_functions(self, lacking: str, way_out: str) -> "Presolved":
        """With each function restated exactly, or refused."""
        if not self.model.functions:
            return self
        restated, n = rewritten(self.model, lacking, way_out), self.model.num_variables
        step = undo.Addition(np.arange(n), np.zeros(n), np.ones(n), restated.forward)
        return replace(self, model=restated.model, steps=(*self.steps, step))

    def affine_map(self) -> undo.Substitution:
        """All steps as one. The offset of a variable that a row defined, and that is thus no affine image, is NaN."""
        n = self.model.num_variables
        source, offset, scale = np.arange(n), np.zeros(n), np.ones(n)
        for step in reversed(self.steps):
            if isinstance(step, undo.Definition):
                offset[step.variable] = np.nan
            elif isinstance(step, undo.Helpers):
                offset[step.variables] = np.nan
            else:
                offset = step.backward(offset)
                source, scale = np.append(source, -1)[step.source], step.scale * np.append(scale, 0.0)[step.source]
        return undo.Substitution(source, offset, scale)

    def bounds_by_name(self) -> dict[str, tuple[float, float]]:
        """The presolved model's bounds, for the original variables."""
        affine, original = self.affine_map(), self.original
        spans = (np.append(self.model.lower, 0.0)[affine.source], np.append(self.model.upper, 0.0)[affine.source])
        low, high = (affine.offset + end for end in intervals.scaled(spans, affine.scale))
        pairs = zip(np.fmax(low, original.lower).tolist(), np.fmin(high, original.upper).tolist(), strict=True)
        return dict(zip(original.names[: original.num_own], pairs, strict=False))


def unreduced(model: Model) -> Presolved:
    start = opened(model)
    return Presolved(model, start, infeasible=bool(model.functions and (start.lower > start.upper).any()))


def _rounds_visibly(model: Model) -> bool:
    """Moving constants to a side this large rounds by more than a tolerance, which later steps take for a conflict."""
    sides = np.abs(np.stack([model.row_lower, model.row_upper]))[:, ~whole_rows(model)]
    return bool((np.isfinite(sides) & (sides > numerics.RELIABLE_MAGNITUDE)).any())


def presolve(
    model: Model, clock: Clock | None = None, *, keep_products: bool = False, skip: tuple[str, ...] = ()
) -> Presolved:
    """Apply the steps until none finds anything. `keep_products` leaves every product's factors as they are."""
    start = opened(model)
    found = None if keep_products or FINDING in skip or (clock and clock.expired) else whole_products(model)
    reduced = without_unused_products(opened(found.model) if found else start)
    steps: tuple[undo.Undo, ...] = (found.helpers, found.removal) if found else ()
    counts = Counter({FINDING: sum(found.kinds.values())} if found else {})
    settled: dict[str, Model] = {}
    try:
        for name, step in list(STEPS.items()) * _PASSES:
            if name in skip or settled.get(name) is reduced or (clock and clock.expired):
                continue
            settled[name] = reduced
            if reduction := step(reduced, keep_products):
                reduced, steps = reduction.model, (*steps, *reduction.undo)
                counts[name] += reduction.count
    except Infeasible:
        return Presolved(model, start, infeasible=not (steps and _rounds_visibly(start)))
    return Presolved(model, reduced, steps, dict(counts), found=found)
