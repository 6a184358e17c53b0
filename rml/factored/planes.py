"""Planes under and above a product of links, f = exp(-Σ a·s).

From below, f is convex in z = Σ a·s, so it lies above each tangent. Let φ follow the tangent at z₀ up to z₀, and f
after it. φ is convex too, so that switches together lower it by no more than they do one by one. Hence
f >= φ(0) - Σ (φ(0) - φ(a))·s, which is stronger than the tangent wherever a > z₀.

From above, f is supermodular. Put the switches in any order. Then f <= 1 - Σ s·(what s takes from the product of those
before it), and the order of a point's falling values gives the facet of the hull above that point (Lovász).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.base.clock import Clock
from rml.factored.links import Product, Switch, count_of, weighted
from rml.model import Array
from rml.model.polynomial import Polynomial, add_into
from rml.model.rows import Rows

_MOST_TANGENTS, _LEAST_SPACING = 30, 0.2
"""Tangents this far apart leave half a percent of the product."""
_LIFTED = 3


def tangents(product: Product, exponent: int) -> Iterator[Polynomial]:
    """Of a product with the scale 1. `exponent` is the variable z."""
    reach = min(sum(a * switch.most for switch, a in product.decays.items()), -math.log(numerics.TINY_TERM))
    for z in np.linspace(0, reach, min(_MOST_TANGENTS, 2 + int(reach / _LEAST_SPACING))).tolist():
        height = math.exp(-z)
        yield add_into(count_of(product.killers, -height * (1 + z)), {(): height * (1 + z), (exponent,): -height})


def lifted_tangents(product: Product) -> Iterator[Polynomial]:
    """Of a product with the scale 1."""
    decays = product.decays
    largest = min(max(decays.values(), default=0.0), -math.log(numerics.TINY_TERM))
    for z in np.unique(np.linspace(0, largest, _LIFTED, endpoint=False)).tolist():
        height = math.exp(-z)
        top = height * (1 + z)
        drops = [(s, height * a if a <= z or s.most > 1 else top - math.exp(-a)) for s, a in decays.items()]
        yield add_into(weighted([*drops, *((s, top) for s in product.killers)], -1.0), {(): top})


class Capped(NamedTuple):
    """A variable that must not pass the product of these links, whose switches are binary."""

    variable: int
    links: dict[Switch, float]


class Facets:
    """The separator of the planes from above."""

    def __init__(self, products: list[Capped]) -> None:
        self._products, self.notes = products, list[str]()

    def separate(self, x: Array, clock: Clock) -> Rows:
        values, blocks = x.tolist(), []
        for variable, links in self._products:
            order = sorted(links, key=lambda s: -s.constant - s.sign * sum(values[j] for j in s.variables))
            heights = np.cumprod([1.0, *(links[switch] for switch in order)])
            drops = weighted(zip(order, (-np.diff(heights)).tolist(), strict=True))
            side = 1 - drops.pop(())
            blocks.append(Rows.dense([variable, *(j for (j,) in drops)], [1.0, *drops.values()], upper=side))
        return Rows.concatenate(blocks)
