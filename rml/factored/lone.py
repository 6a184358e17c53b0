"""A product that stands alone in a row or in the objective, as the sum of its factors' logarithms.

For links that sum is linear. For other factors it is concave, which suits a product that is pushed up. Their logarithms
need floors above 0. If the product must reach a value v, each factor is at least v over the others' largest product. A
sum of binaries that is not 0 is at least its least coefficient. And where a product of linear factors is largest on a
polyhedron, no other point raises a factor by more than the sum of the exponents over its own (proportional fairness).
"""

import math
from typing import NamedTuple

from rml.factored.links import Product, count_of
from rml.factored.workbench import Workbench
from rml.model.polynomial import Polynomial, add_into


class Base(NamedTuple):
    """A factor that is not negative and has no links, with its exponent."""

    terms: Polynomial
    exponent: float
    most: float
    least_positive: float
    """0 if it can come as near to 0 as it likes."""
    sign_of_life: Polynomial | None
    """A linear form that is positive just where the factor is, if one is known."""


class Lone(NamedTuple):
    coefficient: float
    links: Product
    bases: list[Base]

    def floors(self, value: float) -> list[float]:
        """For the bases, where the product without its coefficient is at least the value."""
        room = math.log(value / self.links.scale) - sum(base.exponent * math.log(base.most) for base in self.bases)
        shares = (math.exp(min(room / base.exponent, 0.0)) * (1 - 1e-9) for base in self.bases)
        return [
            max(base.least_positive, share and share * base.most)
            for base, share in zip(self.bases, shares, strict=True)
        ]


def keep_alive(bench: Workbench, product: Product) -> None:
    if product.killers:
        bench.row("alive", count_of(product.killers), upper=0.0)


def keep_under(bench: Workbench, product: Product, limit: float) -> None:
    """A link that kills it lifts the row."""
    if not limit:
        bench.row("killed", count_of(product.killers), lower=1.0)
    elif limit < product.scale:
        lifted = add_into(product.logarithm(), count_of(product.killers, math.log(limit / product.scale)))
        bench.row("log", lifted, upper=math.log(limit))
