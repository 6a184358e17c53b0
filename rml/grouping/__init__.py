"""Choosing how products are cut into pairs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rml.grouping.full import full
from rml.grouping.greedy import greedy
from rml.grouping.request import Request
from rml.grouping.seq import seq
from rml.grouping.triples import TripleSet
from rml.model import Model, Monomial

Pins = list[Monomial]


def _directly(strategy: Callable[[Model, Request], TripleSet]) -> Callable[[Model, Pins, Request], TripleSet]:
    def run(model: Model, pins: Pins, request: Request) -> TripleSet:
        if not pins and not request.forbidden:
            return strategy(model, request)
        from rml.grouping.constraints import avoiding, using_pins

        return avoiding(model, using_pins(strategy, model, pins, request), request.forbidden)

    return run


def _smallest(model: Model, pins: Pins, request: Request) -> TripleSet:
    from rml.grouping.minlin import minlin

    return minlin(model, _directly(greedy)(model, pins, request), request)


def _minlin(model: Model, pins: Pins, request: Request) -> TripleSet:
    from rml.grouping.rerouting import strengthened

    smallest = _smallest(model, pins, replace(request, clock=request.clock.share(0.96)))
    return strengthened(model, smallest, request) if request.method == "search" else smallest


def _best_bound(model: Model, pins: Pins, request: Request) -> TripleSet:
    from rml.grouping.best_bound import best_bound

    start = _minlin(model, pins, replace(request, clock=request.clock.share(0.2)))
    if request.max_size is not None and (start.size_lower_bound or 0) <= request.max_size < len(start):
        again = _minlin(model, pins, replace(request, clock=request.clock.share(0.6), seed=request.seed + 1))
        start = min(again, start, key=len)
    return best_bound(model, start, request)


def _full(model: Model, pins: Pins, request: Request) -> TripleSet:
    if request.forbidden:
        _directly(seq)(model, [], request)  # names the product that cannot be made
    return full(model, request)


STRATEGIES: dict[str, Callable[[Model, Pins, Request], TripleSet]] = {
    "seq": _directly(seq),
    "greedy": _directly(greedy),
    "minlin": _minlin,
    "best-bound": _best_bound,
    "full": _full,
}


def choose_triples(model: Model, strategy: str, request: Request, pins: Sequence[Monomial] = ()) -> TripleSet:
    """A proper set for the model's products and the pinned ones."""
    if pins := [pin for pin in pins if len(pin) > 1]:
        from rml.grouping.constraints import with_products

        model = with_products(model, pins)
    return replace(STRATEGIES[strategy](model, list(pins), request), strategy=strategy, _products=model.products)
