"""Long products of sums, restated by their logarithms or as chains instead of being multiplied out."""

from collections import Counter
from dataclasses import replace

from rml.base.clock import Clock
from rml.factored.factoring import refactored
from rml.factored.restating import Restating, Wishes, may_have_long_products
from rml.factored.unchaining import unchained
from rml.model import Model
from rml.presolve import Presolved, presolve
from rml.presolve.reduction import Keep, Reduction

__all__ = ["Wishes", "restated"]
_WAYS_IN = {"chained variables": unchained, "factored terms": refactored}


def restated(written: Model, wishes: Wishes, clock: Clock, keep: Keep) -> Presolved | None:
    """None if the model has no such product. Otherwise the rest of presolve has run on the result."""
    if keep & (Keep.SUMS | Keep.MONOMIALS | Keep.HELPERS | Keep.PRODUCTS | Keep.LAYOUT):
        return None
    so_far, counts = Reduction(written, 0), Counter[str]()
    for name, way_in in _WAYS_IN.items():
        if step := way_in(so_far.model):
            so_far, counts[name] = Reduction(step.model, 0, so_far.undo + step.undo), step.count
    if not may_have_long_products(so_far.model):
        return None
    restating = Restating(so_far.model, wishes, clock, keep)
    if (step := restating.run()) is None:
        return None
    rest = presolve(step.model, clock, keep | Keep.HELPERS)
    counts += restating.losses
    steps, found = (*so_far.undo, *step.undo), dict(restating.counts)
    as_trees = Presolved(written, written, step.model, steps, dict(counts), long_products=found)
    return replace(
        rest,
        original=written,
        expanded=written,
        steps=(*steps, *rest.steps),
        counts=dict(counts + Counter(rest.counts)),
        long_products=found,
        as_trees=as_trees if step.model.functions else None,
    )
