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
from dataclasses import dataclass

import numpy as np

from rml.machine_code import Kernel
from rml.model import Array
from rml.model.monomials import offsets
from rml.parallel import Crew
from rml.search.buckets import LARGEST_SUM, Group, fill_tables, greedy_order, plan_groups
from rml.search.pieces import shared_out, term_by_term
from rml.search.spins import Spins, quantised

LOOKUP_WORK = 1e-8
"""Nominal seconds for one look-up in a table."""
_ROUND = 2_000_000
"""Look-ups of one thread between two exchanges of the best value."""
_CUT_DEPTH = 14
"""Thousands of subtrees, which threads can share evenly."""
_HANDFUL = 512
_GROWTH = 8
"""Room for the sizes of the coefficients to grow as they are shared out."""
_ROW_WIDTH = 10
"""Rows prune far less than the objective does, so their tables stay small enough for the cache."""
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_DESCEND = Kernel(__name__, "_descend", int, int, float)

Plan = list[list[list[Group]]]
"""By channel and spin."""


@dataclass
class _Walker:
    """One thread's place in the tree."""

    subtrees: list[int]
    depth: Array
    path: Array
    """Eight spins to a byte."""
    tried: Array
    sums: Array
    best_path: Array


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
        self._walkers: list[_Walker] = []
        self._tables: tuple[Array, ...] = ()
        self._roots = np.zeros(len(channels), np.int64)
        self.lookups, self._open_at_start = 0, 0

    def plan(self, width: int) -> Plan:
        widths = [width, *[min(width, _ROW_WIDTH)] * (len(self._pieces) - 1)]
        return [plan_groups(pieces, self._spins.count, own) for pieces, own in zip(self._pieces, widths, strict=True)]

    def use(self, plan: Plan, crew: Crew, spend: Callable[[float], None]) -> None:
        """Build the plan's tables, and start the unfinished subtrees afresh with them."""
        self._tables = ()
        for channel, buckets in enumerate(plan):
            self._roots[channel] = fill_tables(buckets, self._pieces[channel], crew.map, spend)
        self._tables = _packed(plan)
        waiting = np.array(self._unfinished(), int)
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
        self._walkers, self.lookups, self._open_at_start = [], 0, 0

    def _unfinished(self) -> list[int]:
        return [*(subtree for walker in self._walkers for subtree in walker.subtrees), *self._open]

    @property
    def bound(self) -> float:
        """Of the unfinished subtrees."""
        firsts = [own[0] for own in (self._open, *(walker.subtrees for walker in self._walkers)) if own]
        return float(self._bounds[firsts].min(initial=math.inf))

    def lookups_left(self, cutoff: float) -> float:
        """An estimate from the subtrees so far, which errs upwards since those had the lowest bounds."""
        left = int((self._bounds[self._unfinished()] < cutoff).sum())
        self._open_at_start = self._open_at_start or left
        done = self._open_at_start - left
        return self.lookups * left / done if done >= max(8, self._open_at_start / 200) else math.inf

    def step(self, cutoff: float, crew: Crew) -> tuple[Array | None, float]:
        """Search on for points below the cutoff. Returns the bits of the best, and the work of the busiest thread."""
        n, channels = self._spins.count, len(self._pieces)
        while self._open and self._bounds[self._open[-1]] >= cutoff:
            self._open.pop()
        while len(self._walkers) < crew.threads:
            path = np.zeros(n // 8 + 1, np.uint8)
            sums = np.zeros((n + 1, 2, channels), np.int64)
            self._walkers.append(_Walker([], np.full(1, -1), path, np.zeros(n + 1, np.int64), sums, path.copy()))
        while self._open and len((neediest := min(self._walkers, key=lambda w: len(w.subtrees))).subtrees) < _HANDFUL:
            neediest.subtrees.append(self._open.popleft())
        found = crew.map(lambda walker: self._walk(walker, cutoff), self._walkers)
        returned = sorted((s for walker in self._walkers for s in walker.subtrees[1:]), key=self._bounds.__getitem__)
        self._open.extendleft(reversed(returned))
        for walker in self._walkers:
            del walker.subtrees[1:]
        self.lookups += (lookups := sum(count for _, count in found))
        value, leader = min((value, k) for k, (value, _) in enumerate(found))
        bits = np.empty(n, np.int64)
        bits[self._order] = np.unpackbits(self._walkers[leader].best_path, bitorder="little")[:n]
        return bits if value < cutoff else None, LOOKUP_WORK * lookups / crew.threads + 5e-4

    def _walk(self, walker: _Walker, cutoff: float) -> tuple[float, int]:
        rooms = self._slack - self._constants
        finished, lookups, value = _DESCEND(
            *self._tables,
            self._terms.start,
            self._terms.factors,
            self._spins.coefficients,
            self._allowed,
            self._roots,
            rooms / self._units,
            self._on_objective / self._units,
            np.empty(len(rooms), np.int64),
            np.array(walker.subtrees, np.int64),
            self._cut,
            walker.depth,
            walker.path,
            walker.tried,
            walker.sums,
            walker.best_path,
            min(cutoff, 1e300),
            _ROUND,
        )
        del walker.subtrees[:finished]
        return (value if value < 1e300 else math.inf), lookups


def _packed(plan: Plan) -> tuple[Array, ...]:
    """The tables by spin. An entry's index is a sum over bytes of the path, each part read from a list of 256."""
    listed = [(c, group) for spin in range(len(plan[0])) for c, buckets in enumerate(plan) for group in buckets[spin]]
    first_table = offsets(np.array([sum(len(buckets[spin]) for buckets in plan) for spin in range(len(plan[0]))]))
    starts = offsets(np.array([1 << group.passed_on.bit_count() for _, group in listed], np.int64))
    differences, counts, places, masks, shifts = np.empty(starts[-1], np.int32), [], [], [], []
    for k, (_, group) in enumerate(listed):
        differences[starts[k] : starts[k + 1]] = group.table
        group.table, scope = differences[starts[k] : starts[k + 1]], group.passed_on
        own = [place for place in range(scope.bit_length() // 8 + 1) if scope >> 8 * place & 255]
        counts.append(len(own))
        places += own
        masks += [scope >> 8 * place & 255 for place in own]
        shifts += [(scope & (1 << 8 * place) - 1).bit_count() for place in own]
    held = _BITS[np.array(masks, int)]
    parts = (held << (np.cumsum(held, axis=1) - held + np.array(shifts, int)[:, None])) @ _BITS.T
    channels, first_part = np.array([c for c, _ in listed], np.uint32), offsets(np.array(counts, int))
    unsigned = (part.astype(np.uint64) for part in (first_table, starts, first_part))
    return differences, *unsigned, channels, np.array(places, np.uint32), parts.astype(np.uint32)


def _descend(
    differences: Array,
    first_table: Array,
    starts: Array,
    first_part: Array,
    channel_of: Array,
    places: Array,
    parts: Array,
    term_start: Array,
    factors: Array,
    lines: Array,
    allowed: Array,
    roots: Array,
    rooms: Array,
    room_per_value: Array,
    limits: Array,
    subtrees: Array,
    cut: int,
    depth: Array,
    path: Array,
    tried: Array,
    sums: Array,
    best_path: Array,
    cutoff: float,
    most: int,
) -> tuple[int, int, float]:
    """`sums[k, v]` has the bounds with spin k at v. `tried[k]` is -1 at a new node, then the next value, then 2."""
    n, channels, one = len(tried) - 1, len(roots), np.uint64(1)
    k, finished, lookups, stale = depth[0], 0, 0, True
    while lookups < most and finished < len(subtrees):
        if stale:
            for c in range(channels):
                limits[c] = np.int64(np.floor(max(min(rooms[c] + room_per_value[c] * cutoff, 1e18), -1e18)))
            stale = False
        if k < 0:
            k, tried[0] = 0, -1
            for c in range(channels):
                sums[n, 0, c] = roots[c]
        value = tried[k]
        if value < 0:
            parent, side = (k - 1, path[(k - 1) >> 3] >> ((k - 1) & 7) & 1) if k else (n, 0)
            for c in range(channels):
                sums[k, 0, c] = sums[k, 1, c] = sums[parent, side, c]
            t = first_table[k]
            while t < first_table[k + 1]:
                channel, total, signed = channel_of[t], 0, 0
                while t < first_table[k + 1] and channel_of[t] == channel:
                    at = starts[t]
                    for p in range(first_part[t], first_part[t + one]):
                        at += parts[p, path[places[p]]]
                    total += abs(differences[at])
                    signed += differences[at]
                    t += one
                sums[k, 0, channel] += (total - signed) >> 1
                sums[k, 1, channel] += (total + signed) >> 1
            lookups += int(np.int64(first_table[k + 1] - first_table[k])) + 2
            value = subtrees[finished] >> k & 1 if k < cut else int(sums[k, 1, 0] < sums[k, 0, 0])
            tried[k] = 2 if k < cut else 1 - value
        elif value < 2:
            tried[k] = 2
        else:
            k -= 1
            finished += k < 0
            continue
        promising = True
        for c in range(channels):
            promising &= sums[k, value, c] <= limits[c]
        if not promising:
            continue
        path[k >> 3] = path[k >> 3] & ~(1 << (k & 7)) | value << (k & 7)
        if k + 1 < n:
            k += 1
            tried[k] = -1
            continue
        for line in range(len(lines) - 1, -1, -1):
            total = 0.0
            for term in range(lines.shape[1]):
                negative = 0
                for f in range(term_start[term], term_start[term + 1]):
                    negative ^= ~path[factors[f] >> 3] >> (factors[f] & 7) & 1
                total += -lines[line, term] if negative else lines[line, term]
            lookups += len(factors) // 4
            if line and total > allowed[line]:
                break
            if not line and total < cutoff:
                cutoff, stale = total, True
                for b in range(len(path)):
                    best_path[b] = path[b]
    depth[0] = k
    return finished, lookups, cutoff
