"""Tabu search over single flips of the binaries, or of the digits of small integers.

Line 0 is the objective, and each other line is a side of a row that must not be above 0. A walk keeps every line's
slope along every binary, which a flip changes only through the terms that have at most one other factor at 0.
Violations cost a penalty that rises while the walk is infeasible, and falls while it is feasible.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.base.compiled import Loop
from rml.model import Array, Model
from rml.model.digits import in_digits
from rml.model.monomials import offsets, stable_order
from rml.search.discrete.spins import is_discrete, lines_of

_VISIT_WORK, _WALK_WORK = 4e-9, 0.02
"""Nominal seconds for each entry that a flip visits, and at most for a walk."""
_MOST_SLOPES = 100_000
"""Each step looks at all of them."""
_PLAIN_SLOWDOWN, _FEW_WALKS = 100, 4


class _Terms(NamedTuple):
    """Each term's factors, and the terms that hold each binary."""

    start: Array
    factors: Array
    first_holder: Array
    holders: Array


class _Entries(NamedTuple):
    """Each term's coefficients, and the lines in which they stand."""

    first: Array
    lines: Array
    coefficients: Array


class _State(NamedTuple):
    bits: Array
    zeros: Array
    """For each term, its factors that are 0."""
    values: Array
    slopes: Array


def applies(model: Model) -> bool:
    is_binary = model.is_polynomial and len(model.products) and model.binary.all()
    is_open = (model.lower < model.upper).any() and (model.lower <= model.upper).all()
    return bool(
        is_open and model.num_variables * (1 + model.num_rows) <= _MOST_SLOPES and (is_binary or is_discrete(model))
    )


def good_point(model: Model, seed: int, clock: Clock) -> Array | None:
    """The best feasible point of a few walks, if the search applies and meets one."""
    if not applies(model):
        return None
    tabu = Tabu(model, seed, _FEW_WALKS)
    found = [tabu.point(bits) for _ in range(_FEW_WALKS) if not clock.expired and (bits := tabu.walk()) is not None]
    return min(found, key=lambda x: model.sign * model.value(x), default=None)


class Tabu:
    def __init__(self, model: Model, seed: int, walks: int, flips: int = 100) -> None:
        """For about this many walks, with this many flips for each binary."""
        binary, self._digits = in_digits(model)
        self._lower, self._terms, n = model.lower, binary.terms, binary.num_variables
        lines, self._constants = lines_of(binary)
        self._by_term, self._random, terms = csr_array(lines.T), np.random.default_rng(seed), binary.terms
        holders = offsets(np.bincount(terms.factors, minlength=n)), terms.owners[stable_order(terms.factors)]
        self._index = _Terms(terms.start, terms.factors, *holders)
        sizes = abs(lines) @ terms.degrees + 1e-12
        self._rates = sizes[0] / sizes
        step_work = _VISIT_WORK * (2 * (terms.degrees * np.diff(self._by_term.indptr)).sum() / n + n * len(sizes) / 2)
        self._steps = int(min(flips * n, 1 + _WALK_WORK / step_work))
        self.work = self._steps * step_work + _VISIT_WORK * len(terms.factors) + 2e-4
        """Of one walk."""
        self._walk = _walk.for_work(_PLAIN_SLOWDOWN * self.work * walks)
        self._bits = self._random.integers(0, 2, n)

    def point(self, bits: Array) -> Array:
        return np.asarray(self._lower + self._digits @ bits.astype(float))

    def walk(self, weights: Array | None = None) -> Array | None:
        """The best feasible bits that it meets. With weights, it minimises that sum of the lines instead."""
        n, random, terms = len(self._bits), self._random, self._terms
        by_term = self._by_term if weights is None else csr_array((self._by_term @ weights)[:, None])
        if self._steps >= 4 * n:  # a shorter walk goes on where the last one ended
            self._bits = random.integers(0, 2, n)
        entries = _Entries(by_term.indptr.astype(np.int64), by_term.indices.astype(np.int64), by_term.data)
        values = self._constants[: by_term.shape[1]].copy()
        state = _State(np.zeros(n, np.int64), terms.degrees.copy(), values, by_term[:n].toarray())
        ones, tenures = np.flatnonzero(self._bits), 2 + random.integers(n // 20, n // 5 + 2, self._steps)
        best, self._bits = np.zeros(n, np.int64), state.bits
        return best if self._walk(self._index, entries, self._rates, state, ones, tenures, best) else None


@Loop
def _walk(
    terms: _Terms, entries: _Entries, rates: Array, state: _State, ones: Array, tenures: Array, best: Array
) -> bool:
    """From all binaries at 0 it first sets the `ones`. Returns whether it met a feasible point."""
    (start, factors, first_holder, holders), (first_entry, lines, coefficients) = terms, entries
    bits, zeros, values, slopes = state
    free_from = np.zeros(len(bits), np.int64)
    least, penalty = np.inf, 0.5
    for step in range(-len(ones), len(tenures)):
        chosen, lowest = ones[step] if step < 0 else -1, np.inf
        for j in range(len(bits) if step >= 0 else 0):
            sign, excess = 1 - 2 * bits[j], 0.0
            for line in range(1, len(values)):
                excess += rates[line] * max(values[line] + sign * slopes[j, line], 0.0)
            score = values[0] + sign * slopes[j, 0] + penalty * excess
            if score < lowest and (free_from[j] <= step or (score < least - 1e-9 and not excess)):
                chosen, lowest = j, score
        if chosen < 0:
            continue
        sign, is_feasible = 1 - 2 * bits[chosen], True
        for line in range(len(values)):
            values[line] += sign * slopes[chosen, line]
            is_feasible &= line == 0 or values[line] <= 1e-9
        for h in range(first_holder[chosen], first_holder[chosen + 1]):
            term = np.uint64(holders[np.uint64(h)])
            others = zeros[term] - (sign > 0)
            zeros[term] -= sign
            for f in range(start[term], start[term + np.uint64(1)] if others <= 1 else 0):
                k = np.uint32(factors[np.uint64(f)])
                if k != chosen and others + bits[k] == 1:
                    for e in range(first_entry[term], first_entry[term + np.uint64(1)]):
                        slopes[k, np.uint64(lines[np.uint64(e)])] += sign * coefficients[np.uint64(e)]
        bits[chosen] ^= 1
        if step >= 0:
            free_from[chosen] = step + tenures[step]
            penalty = min(max(penalty * (0.9 if is_feasible else 1.2), 0.01), 1e4)
        if is_feasible and values[0] < least - 1e-9 and step >= -1:
            least = values[0]
            for j in range(len(bits)):
                best[j] = bits[j]
    return bool(least < np.inf)
