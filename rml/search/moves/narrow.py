"""The best values of a narrow region of binaries, while all others keep theirs.

The region is a part of the graph of terms and rows whose elimination needs only small tables. One step may change
thousands of variables, and never makes the point worse.

A variable's scope holds the earlier ones that it meets when it is eliminated. In its table bit 0 is its own value, and
bit k + 1 that of member k. The latest member is its heir, which gets what is left of the table.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from rml.base import numerics
from rml.base.clock import Clock
from rml.base.compiled import Loop
from rml.model import Array, Model
from rml.search.moves.cutset import peeled
from rml.search.moves.growth import LARGEST, WIDEST, Part, grown
from rml.search.moves.network import Table

_MOST_NEIGHBOURS = 40
"""On average. In a denser model a region would have hardly more variables than a table."""
_SHARES = 0.05, 0.5
"""The least and the most of the variables that no row holds, in a region along chains."""
_CELL_WORK, _POLISHES = 2e-9, 3


class _Lines(NamedTuple):
    """The objective's terms and the rows, each both ways round."""

    factors: Table
    holders: Table
    costs: Array
    rows: Table
    columns: Table
    floors: Array
    ceilings: Array


def _incidence(model: Model) -> csr_array:
    terms = model.terms
    return csr_array((np.ones(len(terms.factors)), terms.factors, terms.start), (len(terms), model.num_variables))


def applies(model: Model) -> bool:
    """To sparse models of binaries in linear rows."""
    if not (model.is_polynomial and model.binary.all()) or (model.matrix.indices >= model.num_variables).any():
        return False
    lengths = np.append(model.products.degrees, np.diff(model.matrix.indptr)).astype(float)
    return bool(len(lengths) and (lengths * (lengths - 1)).sum() <= 4 * _MOST_NEIGHBOURS * model.num_variables)


class Narrow:
    def __init__(self, model: Model, random: Generator) -> None:
        holds, rows = _incidence(model), csr_array(model.matrix[:, : model.num_variables])
        scopes = csr_array(vstack([holds, abs(rows)]))
        self._is_free, self._random, self._rows = model.lower < model.upper, random, rows
        self.graph = csr_array(scopes.T @ scopes)
        self._neighbours = Table.of(self.graph)
        room = numerics.CLEAN / 10 * (1 + 1e-3 * abs(rows).sum(axis=1))
        terms = Table.of(holds), Table.of(csr_array(holds.T)), model.sign * model.objective
        sides = model.row_lower - room, model.row_upper + room
        self._lines = _Lines(*terms, Table.of(rows), Table.of(csr_array(rows.T)), *sides)

    def polished(self, x: Array, clock: Clock) -> Array:
        for _ in range(_POLISHES):
            x = self._solved(self._lines, x, self._grown(), clock)
        return x

    def crossed(self, best: Array, other: Array, clock: Clock) -> Array:
        """The best point takes from the other whatever parts are better there."""
        return self._solved(self._lines, best, self._grown(other != best), clock)

    def shaken(self, x: Array, clock: Clock) -> Array:
        """Another feasible point: the best of a region under costs with noise."""
        costs, size = self._lines.costs.copy(), np.abs(self._lines.costs).sum() / len(x)
        costs[: len(x)] += size * 10 ** self._random.uniform(-1.3, 0) * self._random.normal(size=len(x))
        return self._solved(self._lines._replace(costs=costs), x, self._grown(), clock)

    def along_chains(self, x: Array, clock: Clock) -> Array:
        """The region has all the variables that rows hold in place, and a random share of the others.

        Held variables change only in chains, which any gap in the region would block.
        """
        entries, floors, ceilings = self._rows.tocoo(), self._lines.floors, self._lines.ceilings
        flipped = (self._rows @ x)[entries.row] + entries.data * (1 - 2 * x[entries.col])
        breaks = (flipped < floors[entries.row]) | (flipped > ceilings[entries.row])
        is_drawn = self._random.random(len(x)) < np.exp(self._random.uniform(*np.log(_SHARES)))
        is_open = (is_drawn | (np.bincount(entries.col, breaks, len(x)) > 0)) & self._is_free
        stretch = np.roll(self._by_nearness, self._random.integers(len(x)))
        region = peeled(self.graph, stretch[is_open[stretch]][:LARGEST], self._random)
        return self._solved(self._lines, x, region, clock)

    @cached_property
    def _by_nearness(self) -> Array:
        return np.asarray(reverse_cuthill_mckee(self.graph), np.int64)

    def _grown(self, is_allowed: Array | bool = True) -> Part:
        return grown(self._neighbours, is_allowed & self._is_free, self._random)

    def _solved(self, lines: _Lines, x: Array, region: Part, clock: Clock) -> Array:
        """x must be feasible."""
        (order, scopes, sizes, work), n, x = region, len(x), x.astype(np.int64)
        places, starts = np.full(n, -1), np.append(0, np.cumsum(2 << sizes))
        places[order] = np.arange(len(order))
        outside = self._rows @ np.where(places < 0, x, 0)
        _eliminate(lines, order, places, scopes, sizes, starts, np.zeros(starts[-1]), outside, x)
        uses = (len(self._lines.holders.members) + self._rows.nnz) / n
        clock.spend(3e-4 + work + _CELL_WORK * (starts[-1] * (4 + uses / 2) + 30 * n))
        return x.astype(float)


@Loop
def _eliminate(
    lines: _Lines,
    order: Array,
    places: Array,
    scopes: Array,
    sizes: Array,
    starts: Array,
    tables: Array,
    outside: Array,
    x: Array,
) -> None:
    """`outside` is what the other variables add to each row."""
    factors, holders, costs, rows, columns, floors, ceilings = lines
    bits, sums = np.zeros(len(order), np.int64), np.zeros(2 << WIDEST)
    for place in range(len(order) - 1, -1, -1):
        j, first, cells = order[place], starts[place], 2 << sizes[place]
        bits[place] = 1
        for k in range(sizes[place]):
            bits[scopes[place, k]] = 2 << k
        for h in range(holders.start[j], holders.start[j + 1]):
            term, mask, counts = holders.members[h], 0, True
            for f in range(factors.start[term], factors.start[term + 1]):
                own = places[factors.members[f]]
                counts = counts and own <= place and (own >= 0 or x[factors.members[f]] == 1)
                mask |= bits[own] if own >= 0 else 0
            for cell in range(cells if counts else 0):
                tables[first + cell] += costs[term] if cell & mask == mask else 0.0
        for h in range(columns.start[j], columns.start[j + 1]):
            row, counts = columns.members[h], True
            for e in range(rows.start[row], rows.start[row + 1]):
                counts = counts and places[rows.members[e]] <= place
            if counts:
                for cell in range(cells):
                    sums[cell] = outside[row]
                for e in range(rows.start[row], rows.start[row + 1]):
                    own = places[rows.members[e]]
                    for cell in range(cells if own >= 0 else 0):
                        sums[cell] += rows.values[e] if cell & bits[own] else 0.0
                for cell in range(cells):
                    tables[first + cell] += 0.0 if floors[row] <= sums[cell] <= ceilings[row] else np.inf
        if sizes[place] > 0:
            heir, sums[0] = scopes[place, sizes[place] - 1], 0.0
            for k in range(sizes[heir] + 1):  # `sums` gets, for each cell of the heir's table, the pair in this one
                member, bit = heir if k == 0 else scopes[heir, k - 1], 0
                for i in range(sizes[place]):
                    bit = 2 << i if scopes[place, i] == member else bit
                for cell in range(1 << k):
                    sums[(1 << k) + cell] = sums[cell] + bit
            for cell in range(2 << sizes[heir]):
                pair = first + int(sums[cell])
                tables[starts[heir] + cell] += min(tables[pair], tables[pair + 1])
    for place in range(len(order)):
        pair = starts[place]
        for k in range(sizes[place]):
            pair += x[order[scopes[place, k]]] * (2 << k)
        x[order[place]] = tables[pair + 1] < tables[pair]
