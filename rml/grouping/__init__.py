"""Choosing how products are split into pairs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from rml.grouping.full import full
from rml.grouping.greedy import greedy
from rml.grouping.request import Request
from rml.grouping.seq import seq
from rml.grouping.signed import SIGNED, signed
from rml.grouping.triples import TripleSet
from rml.model import Model, Monomial

if TYPE_CHECKING:
    from rml.grouping.mip import GroupingMip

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

    starts = [] if request.start is None else [_allowed(model, request.start, request)._trimmed(model.products)]
    if not starts or request.minlin_method != "plain":
        starts.append(_directly(greedy)(model, pins, request))
    return minlin(model, min(starts, key=len), request)


def _allowed(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """The user's start, less the triples that no monomial can use, and rebuilt if it makes a forbidden product."""
    from rml.grouping.constraints import avoiding, within_products

    start.check(model)
    own = within_products(model, start._on(model))
    return own if request.forbidden.isdisjoint(own._split_of) else avoiding(model, own, request.forbidden)


def _minlin(model: Model, pins: Pins, request: Request) -> TripleSet:
    from rml.grouping.rerouting import strengthened

    smallest = _smallest(model, pins, replace(request, clock=request.clock.share(0.96)))
    return strengthened(model, smallest, request) if request.minlin_method == "search" else smallest


def _best_bound(model: Model, pins: Pins, request: Request) -> TripleSet:
    from rml.grouping.bound_search import best_bound

    budget = request.max_size
    if request.start is not None:
        start = _allowed(model, request.start, request)
        if budget is None or len(start) <= budget:
            return best_bound(model, start, request)
    start = _minlin(model, pins, replace(request, clock=request.clock.share(0.2)))
    if budget is not None and (start.size_lower_bound or 0) <= budget < len(start):
        again = _minlin(model, pins, replace(request, clock=request.clock.share(0.6), seed=request.seed + 1))
        start = min(again, start, key=len)
    return best_bound(model, start, request)


def _full(model: Model, pins: Pins, request: Request) -> TripleSet:
    if request.forbidden:
        _directly(seq)(model, [], request)  # names the product that cannot be made
    return full(model, request)


def _signed(model: Model, pins: Pins, request: Request) -> TripleSet:
    """The pins are products of the model by now, and nothing pushes them."""
    from rml.grouping.constraints import avoiding

    found = signed(model, request)
    return avoiding(model, found, request.forbidden) if request.forbidden else found


STRATEGIES: dict[str, Callable[[Model, Pins, Request], TripleSet]] = {
    "seq": _directly(seq),
    "greedy": _directly(greedy),
    "minlin": _minlin,
    "best-bound": _best_bound,
    "full": _full,
    SIGNED: _signed,
}


SEARCHES = ("minlin", "best-bound")
"""The strategies that search, and have a MIP."""


def _with_pins(model: Model, pins: Sequence[Monomial]) -> tuple[Model, Pins]:
    from rml.grouping.constraints import with_products

    products = [pin for pin in pins if len(pin) > 1]
    return with_products(model, products) if products else model, products


def choose_triples(model: Model, strategy: str, request: Request, pins: Sequence[Monomial] = ()) -> TripleSet:
    """A proper set for the model's products and the pinned ones."""
    found = STRATEGIES[strategy](*_with_pins(model, pins), request)
    return replace(found, strategy=strategy, _products=model.products)


def mip_of(model: Model, strategy: str, request: Request, pins: Sequence[Monomial] = ()) -> "GroupingMip":
    """The MIP of one of the SEARCHES. Best bound's needs the request's `max_size`."""
    from rml.grouping.best_bound import best_bound_mip
    from rml.grouping.flows import minlin_mip

    model, products = _with_pins(model, pins)
    every = _full(model, products, request)
    if strategy == "minlin":
        return minlin_mip(model, every)[0]
    assert request.max_size is not None
    return best_bound_mip(model, every, request.max_size)[0]
