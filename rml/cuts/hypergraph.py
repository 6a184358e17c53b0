"""Recognition: every product as a multilinear one, over nodes that are variables or their powers."""

from itertools import groupby

import numpy as np

from rml.model import Monomial, Monomials
from rml.relax.lifted import Lifted
from rml.relax.term_hull import LARGEST, term_hull_rows

Edge = tuple[int, ...]
"""The columns of a product's nodes, in rising order."""


def edges_of(lifted: Lifted, products: list[Monomial]) -> dict[int, Edge]:
    """By column, the edges of those products that have several variables, all bounded. x² · y is the edge (x², y)."""
    bounded = lifted.model.bounded.tolist()
    powers = {
        m: [tuple(run) for _, run in groupby(m)] for m in products if m[0] != m[-1] and all(bounded[j] for j in m)
    }
    new = sorted({power for factors in powers.values() for power in factors if power not in lifted.index})
    lifted.add_rows("power", term_hull_rows(lifted, Monomials.of([power for power in new if len(power) < LARGEST]))[0])
    return {lifted.column(m): tuple(sorted(map(lifted.column, factors))) for m, factors in powers.items()}


def padded(edges: list[Edge]) -> np.ndarray:
    """The edges as a matrix, filled up with -1."""
    width = max(map(len, edges), default=0)
    return np.array([edge + (-1,) * (width - len(edge)) for edge in edges], int).reshape(len(edges), width)
