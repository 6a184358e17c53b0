"""Tabu search on a polynomial in spins, compiled.

A flip negates the terms that hold its spin, so gains update locally.
"""

import numpy as np

from rml.base.kernels import Kernel
from rml.model import Array, Monomials
from rml.model.monomials import offsets, stable_order

_VISIT_WORK = 1.1e-9
"""Nominal seconds for each factor of a term that a flip visits."""
_WALK = Kernel(__name__, "_walk")


class Tabu:
    def __init__(self, terms: Monomials, count: int, seed: int) -> None:
        self._terms, self._count, self._random = terms, count, np.random.default_rng(seed)
        self._holders = offsets(np.bincount(terms.factors, minlength=count)), terms.owners[stable_order(terms.factors)]
        self.step_work = _VISIT_WORK * (float((terms.degrees**2).sum()) / max(count, 1) + 2 * count + 10)

    def walk(self, coefficients: Array, steps: int, start: Array | None = None) -> Array:
        """The best bits on a walk from the start, or from a random point."""
        count, random, terms = self._count, self._random, self._terms
        bits = random.integers(0, 2, count) if start is None else start.astype(np.int64)
        values = coefficients * terms.values(2.0 * bits - 1)
        sums, best = np.bincount(terms.factors, values[terms.owners], count).astype(float), bits.copy()
        tenures = 2 + random.integers(count // 20, count // 5 + 2, steps)
        _WALK(terms.start, terms.factors, *self._holders, values, sums, bits, best, tenures, np.zeros(count, np.int64))
        return best


def _walk(
    start: Array,
    factors: Array,
    first_holder: Array,
    holders: Array,
    values: Array,
    sums: Array,
    bits: Array,
    best: Array,
    tenures: Array,
    free_from: Array,
) -> None:
    """`sums[j]` adds up the values of the terms that hold spin j, so its flip gains twice that."""
    value = least = 0.0
    for step in range(len(tenures)):
        chosen, gain = -1, -np.inf
        for j in range(len(bits)):
            if sums[j] > gain and (free_from[j] <= step or value - 2 * sums[j] < least - 1e-9):
                chosen, gain = j, sums[j]
        if chosen < 0:
            continue
        for h in range(first_holder[chosen], first_holder[chosen + 1]):
            term = np.uint64(holders[np.uint64(h)])
            values[term] = changed = -values[term]
            for k in range(start[term], start[term + np.uint64(1)]):
                sums[np.uint32(factors[np.uint64(k)])] += 2 * changed
        value -= 2 * gain
        bits[chosen] ^= 1
        free_from[chosen] = step + tenures[step]
        if value < least - 1e-9:
            least = value
            for j in range(len(bits)):
                best[j] = bits[j]
