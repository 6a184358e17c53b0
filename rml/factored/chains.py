"""A product of links as a chain of linear rows (O'Hanley, Scaparra and García, Probability chains).

The next partial product is q' = q·(1 - p·s). With l <= q <= 1 and a binary s, McCormick's inequalities state that as

    q - p·s  and  (1 - p)·q + p·l·(1 - s)   <=   q'   <=   q - p·l·s  and  (1 - p)·q + p·(1 - s).

A product that is pushed one way needs one side. Products that begin alike share their partial products, so the order of
the links decides the size.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rml.base import numerics
from rml.factored.links import Switch
from rml.factored.workbench import Workbench, equal_to
from rml.grouping.constraints import only_products
from rml.grouping.triples import TripleSet
from rml.model import Model, Monomial
from rml.model.digits import digit_weights, digits_of
from rml.model.draft import Draft
from rml.model.polynomial import Polynomial, add_into

Link = tuple[Switch, float]
Grouping = Callable[[Model], TripleSet]


def shared_orders(products: Sequence[dict[Switch, float]], group: Grouping) -> list[list[Link]]:
    """A product that has one link more than another goes on from that one. For the others the grouping decides."""
    numbers: dict[Link, int] = {}
    sets = [tuple(sorted(numbers.setdefault(link, len(numbers)) for link in own.items())) for own in products]
    links, uses = list(numbers), Counter(j for own in set(sets) for j in own)
    parents = _parents(sets, len(links))
    shared = {own: tuple(j for j in own if uses[j] > 1) for own in sets if own not in parents}
    grouped = [own for own in shared.values() if len(own) > 1]
    stand_in = only_products(Draft().build(), grouped, list(map(str, range(len(links))))) if grouped else None
    splits = group(stand_in)._split_of if stand_in else {}
    holders = Counter(part for split in splits.values() for part in split)

    def in_order(part: Monomial) -> list[int]:
        order, waiting = list[int](), [part]
        while waiting:
            if len(own := waiting.pop()) <= 1:
                order += own
            else:  # a chain can go on from one part only, and the more links that saves the better
                waiting += sorted(splits[own], key=lambda half: (holders[half] > 1, len(half)))
        return order

    orders: dict[Monomial, list[int]] = {}
    for own in sorted(set(sets), key=len):
        start = orders[parents[own]] if own in parents else in_order(shared[own])
        orders[own] = start + sorted(set(own).difference(start))
    return [[links[j] for j in orders[own]] for own in sets]


def _parents(sets: Sequence[Monomial], count: int) -> dict[Monomial, Monomial]:
    """For each set, another that lacks just one of its members. A sum of random keys finds that without copying."""
    keys = np.random.default_rng(0).integers(0, 2**62, count).tolist()
    by_key = {sum(keys[j] for j in own): own for own in sets}
    smaller = ((own, by_key.get(key - keys[j])) for key, own in by_key.items() for j in own)
    return {own: parent for own, parent in smaller if parent and set(parent) < set(own)}


@dataclass(eq=False)
class _Node:
    value: Polynomial
    least: float
    sides: set[int] = field(default_factory=set)
    children: dict[Link, "_Node"] = field(default_factory=dict)


def _digit(switch: Switch, place: int, x: list[float]) -> float:
    count = switch.constant + switch.sign * sum(x[j] for j in switch.variables)
    return digits_of(count, digit_weights(switch.most))[place]


class Chains:
    def __init__(self, bench: Workbench) -> None:
        self._bench, self._root = bench, _Node({(): 1.0}, 1.0)
        self._digits: dict[Switch, list[Switch]] = {}

    def in_binaries(self, links: dict[Switch, float]) -> dict[Switch, float]:
        """A switch that counts gives way to its digits."""
        binary: dict[Switch, float] = {}
        for switch, ratio in links.items():
            weights = digit_weights(switch.most)
            if switch.most > 1 and switch not in self._digits:
                fillers = (partial(_digit, switch, place) for place in range(len(weights)))
                own = [self._bench.variable("digit", 0, 1, filler, whole=True) for filler in fillers]
                self._bench.row("digits", {(j,): w for j, w in zip(own, weights, strict=True)} | switch.times(-1), 0, 0)
                self._digits[switch] = [Switch(0.0, 1.0, (j,)) for j in own]
            binary |= {s: ratio**w for s, w in zip(self._digits.get(switch, [switch]), weights, strict=True)}
        return binary

    def end_of(self, links: list[Link], sides: Sequence[int]) -> int:
        """The variable of the whole product. The side 1 keeps it from above, and -1 from below."""
        node = self._root
        for link in links:
            parent, node = node, node.children.get(link) or self._child(node, link)
            for side in set(sides) - node.sides:
                self._add_side(parent, node, link, side)
        return next(iter(node.value))[0]

    def _child(self, parent: _Node, link: Link) -> _Node:
        (switch, ratio), ((before, _),) = link, parent.value.items()
        value = add_into({(*before, *m): c for m, c in switch.times(ratio - 1).items()}, parent.value)
        least = parent.least * ratio * (1 - 4 * numerics.EPSILON)
        least = least if least > numerics.TINY_TERM else 0.0  # solvers would drop the coefficients that it gives
        node = parent.children[link] = _Node({(self._bench.variable("chain", least, 1, equal_to(value)),): 1.0}, least)
        return node

    def _add_side(self, parent: _Node, node: _Node, link: Link, side: int) -> None:
        switch, p = link[0], 1 - link[1]
        when_off, when_on = (parent.least, 1.0) if side > 0 else (1.0, parent.least)
        planes = [
            add_into(switch.times(-p * when_off), parent.value),
            add_into(add_into(switch.times(-p * when_on), {(): p * when_on}), parent.value, 1 - p),
        ]
        for plane in planes[: 1 if parent is self._root else 2]:
            self._bench.row(
                "chain", add_into(plane, node.value, -1.0), *((0.0, math.inf) if side > 0 else (-math.inf, 0.0))
            )
        node.sides.add(side)
