"""Reductions that keep the optimum, each with its inverse."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from rml.base import numerics
from rml.base.clock import Clock, OutOfTime, watching
from rml.model import Array, Model, intervals
from rml.model.canonical import without_unused_products
from rml.model.definitions import completed, opened
from rml.model.expansion import multiplied_out
from rml.model.rewriting import rewritten
from rml.model.verify import snapped, whole_rows
from rml.presolve import undo
from rml.presolve.binary_aliases import binary_aliases
from rml.presolve.binary_powers import binary_powers
from rml.presolve.exclusive_products import exclusive_products
from rml.presolve.fixed_variables import fixed_variables
from rml.presolve.hidden_objective import hidden_objective
from rml.presolve.idle_variables import idle_variables
from rml.presolve.implied_bounds import implied_bounds
from rml.presolve.implied_rows import implied_rows
from rml.presolve.linear_functions import linear_functions
from rml.presolve.products import Found, whole_products
from rml.presolve.products.helper import ONE_SIDED
from rml.presolve.reduction import Infeasible, Keep, Reduction
from rml.presolve.switched_bounds import switched_bounds
from rml.presolve.vertex_rule import vertex_rule

T = TypeVar("T")


class Step(NamedTuple):
    run: Callable[[Model, Keep], Reduction | None]
    """It returns None if it finds nothing to do."""
    changes: Keep
    """It runs only where none of this must be kept."""


# The objective comes out of its row before propagation can give its variable bounds, which would keep the row alive.
STEPS = {
    "fixed variables": Step(fixed_variables, Keep.LAYOUT),
    "binary powers": Step(binary_powers, Keep.PRODUCTS),
    "exclusive products": Step(exclusive_products, Keep.LAYOUT | Keep.PRODUCTS),
    "hidden objective": Step(hidden_objective, Keep.LAYOUT),
    "implied rows": Step(implied_rows, Keep.LAYOUT),
    "implied bounds": Step(implied_bounds, Keep.LAYOUT),
    "switched bounds": Step(switched_bounds, Keep.LAYOUT),
    "linear functions": Step(linear_functions, Keep.LAYOUT),
    "binary aliases": Step(binary_aliases, Keep.LAYOUT | Keep.PRODUCTS),
    "idle variables": Step(idle_variables, Keep.LAYOUT | Keep.POINTS),
    "vertex rule": Step(vertex_rule, Keep.LAYOUT | Keep.POINTS),
}
_FINDING = "helper variables"
"""This step runs once, before those above: it needs the rows as the modeller wrote them."""
_PASSES = 8
_EXPANSION_SHARE = 0.2
"""Of the time that is left. A solver waits meanwhile."""
_LOSSES = {
    "vertex rule": "variables were restricted to their bounds",
    "idle variables": "variables that stood in no row were fixed",
    "positive factors": "the factors of its objective were kept above 0",
    "tightened bounds": "its bounds were tightened around a good point",
}


@dataclass(frozen=True, eq=False)
class Presolved:
    original: Model
    """As it was written."""
    expanded: Model
    """With the sums multiplied out, as far as they were. Its own variables are the original's."""
    model: Model
    steps: tuple[undo.Undo, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    infeasible: bool = False
    """Presolve has proved it. The model is then left as it was."""
    found: Found | None = None
    """The products that the modeller had split, if any. Presolve has made them whole."""
    long_products: dict[str, int] = field(default_factory=dict)
    """How many were restated in each way. The model was then not multiplied out first."""
    as_trees: "Presolved | None" = None
    """With logarithms: the model right after that step, whose definitions a file holds as expression trees."""

    @staticmethod
    def unchanged(model: Model) -> "Presolved":
        return Presolved(model, model, model)

    @property
    def loss(self) -> str:
        """How it has lost feasible points and kept only an optimum. It is empty if it has kept them all."""
        if self.found and self.found.kinds.get(ONE_SIDED):
            return "helper variables that rows held from one side were set to their products"
        return next((how for step, how in _LOSSES.items() if self.counts.get(step)), "")

    def backward(self, x: Array) -> Array:
        """A point of the presolved model, in the original variables."""
        own, original = undo.backward(self.steps, snapped(self.model, x))[: self.original.num_own], self.original
        return completed(original, snapped(original, np.append(own, np.zeros(original.defined))))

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
        own = slice(original.num_own)
        ends = np.fmax(low[own], original.lower[own]).tolist(), np.fmin(high[own], original.upper[own]).tolist()
        return dict(zip(original.names[own], zip(*ends, strict=True), strict=True))

    def again(self, clock: Clock) -> "Presolved":
        """With what the steps find in the model as it is now, such as variables that a search has fixed."""
        more = presolve(self.model, clock, Keep.SUMS | Keep.HELPERS | Keep.POINTS)
        counts = dict(Counter(self.counts) + Counter(more.counts))
        return (
            self if more.infeasible else replace(self, model=more.model, steps=self.steps + more.steps, counts=counts)
        )

    def unreduced(self) -> "Presolved":
        """With no step but that of multiplying out."""
        return _expanded(self.original, self.expanded)


def _expanded(written: Model, expanded: Model) -> Presolved:
    start, own = opened(expanded), written.num_own
    step = undo.Addition(np.arange(own), np.zeros(own), np.ones(own), partial(completed, expanded))
    infeasible = bool(start.functions and (start.lower > start.upper).any())
    return Presolved(written, expanded, start, () if expanded is written else (step,), infeasible=infeasible)


def _rounds_visibly(model: Model) -> bool:
    """Moving constants to a side this large rounds by more than a tolerance, which later steps take for a conflict."""
    sides = np.abs(np.stack([model.row_lower, model.row_upper]))[:, ~whole_rows(model)]
    return bool((np.isfinite(sides) & (sides > numerics.RELIABLE_MAGNITUDE)).any())


def _in_time(clock: Clock, step: Callable[..., T | None], *arguments: object) -> T | None:
    """A step that the time limit cuts short has found nothing."""
    with suppress(OutOfTime), watching(clock):
        return step(*arguments)
    return None


def presolve(model: Model, clock: Clock | None = None, keep: Keep = Keep.OPTIMUM) -> Presolved:
    """Multiply out, find the products that were split, and apply the steps until none finds anything."""
    model, clock = model.core, clock or Clock()
    # The user's products are those of the whole expansion, so then the clock must not cut it short.
    expanding = None if Keep.PRODUCTS in keep else clock.share(_EXPANSION_SHARE)
    first = _expanded(model, model if Keep.SUMS in keep else multiplied_out(model, expanding))
    if Keep.ALL_BUT_SUMS in keep:
        return first
    found = None if keep & Keep.ALL_BUT_SUMS or clock.expired else _in_time(clock, whole_products, first.expanded)
    reduced = without_unused_products(opened(found.model) if found else first.model)
    steps: tuple[undo.Undo, ...] = (found.helpers, found.removal) if found else ()
    counts = Counter({_FINDING: sum(found.kinds.values())} if found else {})
    settled: dict[str, Model] = {}
    try:
        for name, step in list(STEPS.items()) * _PASSES:
            if keep & step.changes or settled.get(name) is reduced or clock.expired:
                continue
            settled[name] = reduced
            if reduction := _in_time(clock, step.run, reduced, keep):
                reduced, steps = reduction.model, (*steps, *reduction.undo)
                counts[name] += reduction.count
    except Infeasible:
        return replace(first, infeasible=not (steps and _rounds_visibly(first.model)))
    return Presolved(model, first.expanded, reduced, (*first.steps, *steps), dict(counts), found=found)
