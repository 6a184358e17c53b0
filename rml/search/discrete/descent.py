"""Depth-first search over spins, bounded by mini-bucket tables.

Each channel is a polynomial with tables of its own, whose bound must stay under a limit. Channel 0 is the objective
plus multiples of the rows, which is no more than the objective at any feasible point; its limit is the best value. The
others are the rows, with the limit 0, and for a linear row that is plain bound propagation. Tables hold rounded
coefficients, so each limit allows for all that rounding changed, and a full assignment is evaluated anew.

The tree is cut at a fixed depth. Threads take its subtrees in the order of their bounds, and the least bound of those
that are not finished holds for the model. Finished subtrees stay finished when the tables are replaced by larger ones.
"""

import math
from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from rml.base.parallel import Crew
from rml.model import Array
from rml.search.discrete.buckets import LARGEST_SUM, Group, fill_tables, greedy_order, plan_groups
from rml.search.discrete.pieces import shared_out, term_by_term
from rml.search.discrete.spins import Spins, quantised
from rml.search.discrete.walker import Leaves, Limits, Tree, Walker, packed

LOOKUP_WORK = 2.2e-9
"""Nominal seconds for one look-up in a table."""
_ROUND = 8_000_000
"""Look-ups of one thread between two exchanges of the best value."""
_CUT_DEPTH = 14
"""Thousands of subtrees, which threads can share evenly."""
_HANDFUL = 512
_GROWTH = 8
"""Room for the sizes of the coefficients to grow as they are shared out."""
_ROW_WIDTH = 10
"""Rows prune far less than the objective does, so their tables stay small enough for the cache."""

Plan = list[list[list[Group]]]
"""By channel and spin."""


class Descent:
    def __init__(self, spins: Spins, multipliers: Array) -> None:
        self._spins, n = spins, spins.count
        lines = spins.coefficients
        combined = lines[0] + multipliers @ lines[1:]
        self._order = greedy_order(spins.terms, np.abs(lines[0]) + np.maximum(multipliers, 1e-3) @ np.abs(lines[1:]), n)
        self._terms = spins.terms.renamed(np.argsort(self._order))
        self._allowed = np.append(0.0, 1e-9 * (spins.errors[1:] > 0) + spins.errors[1:])
        channels = [combined, *lines[1:], *[lines[0]] * bool(multipliers.any())]
        wholes, units, lost = zip(*(quantised(line[1:], LARGEST_SUM // _GROWTH) for line in channels), strict=True)
        varying = self._terms.take(np.arange(1, len(self._terms)))
        first = shared_out(varying, wholes[0], LARGEST_SUM)
        self._pieces = [first, *(term_by_term(varying, whole) for whole in wholes[1:])]
        self.setup_work = first.work
        self._units, self._constants = np.array(units), np.array([line[0] for line in channels])
        self._slack = np.array(lost) + np.append(0.0, self._allowed[1:].tolist() + [0.0] * bool(multipliers.any()))
        self._slack[0] += multipliers @ self._allowed[1:] + 1e-14 * np.abs(combined).sum() * multipliers.any()
        self._on_objective = np.array([True] + [False] * (len(lines) - 1) + [True] * bool(multipliers.any()))
        self._cut = min(_CUT_DEPTH, n - 1)
        self._open: deque[int] = deque(range(1 << self._cut))
        self._bounds = np.full(1 << self._cut, -math.inf)
        self._walkers: list[Walker] = []
        self._tree: Tree | None = None
        self._roots = np.zeros(len(channels), np.int64)
        self.lookups, self._open_at_start = 0, 0

    def plan(self, width: int) -> Plan:
        widths = [width, *[min(width, _ROW_WIDTH)] * (len(self._pieces) - 1)]
        return [plan_groups(pieces, self._spins.count, own) for pieces, own in zip(self._pieces, widths, strict=True)]

    def use(self, plan: Plan, crew: Crew, spend: Callable[[float], None]) -> None:
        """Build the plan's tables, and start the unfinished subtrees afresh with them."""
        self._tree, self._walkers, waiting = None, [], np.array(self._unfinished(), int)
        tables = packed(plan)
        for channel, buckets in enumerate(plan):
            self._roots[channel] = fill_tables(buckets, self._pieces[channel], crew.map, spend)
        leaves = Leaves(self._terms.start, self._terms.factors, self._spins.coefficients, self._allowed)
        limits = Limits(self._roots, (self._slack - self._constants) / self._units, self._on_objective / self._units)
        self._tree = Tree(tables, leaves, limits, self._cut)
        raised = np.full(len(waiting), self._roots[0])
        for spin, groups in enumerate(plan[0][: self._cut]):
            for group in groups:
                members = [j for j in range(spin) if group.scope >> j & 1]
                assert group.table is not None
                difference = group.table[sum((waiting >> j & 1) << k for k, j in enumerate(members))]
                raised += np.maximum(np.where(waiting >> spin & 1, difference, -difference), 0)
        bounds = self._constants[0] + self._units[0] * raised - self._slack[0]
        self._bounds[waiting] = np.maximum(self._bounds[waiting], bounds)
        self._open = deque(waiting[np.argsort(self._bounds[waiting], kind="stable")].tolist())
        self.lookups, self._open_at_start = 0, 0

    def _unfinished(self) -> list[int]:
        return [*(subtree for walker in self._walkers for subtree in walker.subtrees), *self._open]

    @property
    def bound(self) -> float:
        """Of the unfinished subtrees."""
        entered = [subtree for walker in self._walkers for subtree in walker.subtrees]
        return float(self._bounds[[*entered, *islice(self._open, 1)]].min(initial=math.inf))

    def _drop(self, cutoff: float) -> None:
        while self._open and self._bounds[self._open[-1]] >= cutoff:
            self._open.pop()

    def lookups_left(self, cutoff: float) -> float:
        """An estimate from the subtrees so far, which errs upwards since those had the lowest bounds."""
        self._drop(cutoff)
        left = len(self._open) + sum(len(walker.subtrees) for walker in self._walkers)
        self._open_at_start = self._open_at_start or left
        done = self._open_at_start - left
        return self.lookups * left / done if done >= max(8, self._open_at_start / 200) else math.inf

    def step(self, cutoff: float, crew: Crew) -> tuple[Array | None, float]:
        """Search on for points below the cutoff. Returns the bits of the best, and the work of the busiest thread."""
        n, tree = self._spins.count, self._tree
        assert tree
        self._drop(cutoff)
        while len(self._walkers) < crew.threads:
            self._walkers.append(Walker(tree))
        while self._open and len((neediest := min(self._walkers, key=lambda w: len(w.subtrees))).subtrees) < _HANDFUL:
            neediest.subtrees.append(self._open.popleft())
        found = crew.map(lambda walker: walker.walk(cutoff, _ROUND), self._walkers)
        returned = sorted((s for walker in self._walkers for s in walker.give_back()), key=self._bounds.__getitem__)
        self._open.extendleft(reversed(returned))
        self.lookups += (lookups := sum(count for _, count in found))
        value, leader = min((value, k) for k, (value, _) in enumerate(found))
        bits = np.empty(n, np.int64)
        bits[self._order] = self._walkers[leader].best_bits
        return bits if value < cutoff else None, LOOKUP_WORK * lookups / crew.threads + 5e-4
