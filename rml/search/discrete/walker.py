"""One thread's walk through subtrees of the bounded search, a batch of nodes at a time.

Nodes wait in one stack for each depth. The walk expands the deepest stack that holds a whole batch, and else the
shallowest, so it dives like a depth-first search while its loops run over many nodes: the indices into a table are
computed in vector lanes, and the look-ups' waits for memory overlap. No stack ever holds three batches.
"""

import math
from typing import NamedTuple

import numpy as np

from rml.base.compiled import Loop
from rml.model import Array
from rml.model.monomials import offsets
from rml.search.discrete.buckets import Group

_BATCH = 256
"""Nodes. Their paths and sums stay in the first cache."""
_WAVE = 1_000_000
"""Look-ups. Subtrees are entered so many at a time that they take about this, which keeps the batches full."""


class Tables(NamedTuple):
    """Spin k has the tables from `first_table[k]` on. Table t has a channel, and its differences from `starts[t]` on.

    An entry's index is put together from runs of the path's bits, which has 32 to a word.
    """

    differences: Array
    first_table: Array
    starts: Array
    channel_of: Array
    first_run: Array
    runs: Array


class Leaves(NamedTuple):
    """The terms, and each line's coefficients and allowance, by which a full assignment is evaluated."""

    term_start: Array
    factors: Array
    lines: Array
    allowed: Array


class Limits(NamedTuple):
    """By channel: the root's bound, and the limit as a constant and a multiple of the cutoff."""

    roots: Array
    rooms: Array
    room_per_value: Array


class Tree(NamedTuple):
    tables: Tables
    leaves: Leaves
    limits: Limits
    cut: int


class _Stacks(NamedTuple):
    """The nodes that wait at each depth."""

    heights: Array
    paths: Array
    sums: Array
    wave: Array
    """The number of subtrees that the walk is in, how many it enters next, and its look-ups in them so far."""


def packed(plan: list[list[list[Group]]]) -> Tables:
    """Room for the tables by spin, of which each group gets its part to fill."""
    listed = [(c, group) for spin in range(len(plan[0])) for c, buckets in enumerate(plan) for group in buckets[spin]]
    first_table = offsets(np.array([sum(len(buckets[spin]) for buckets in plan) for spin in range(len(plan[0]))]))
    starts = offsets(np.array([1 << group.passed_on.bit_count() for _, group in listed], np.int64))
    differences, first_run, runs = np.empty(starts[-1], np.int32), [0], []
    for k, (_, group) in enumerate(listed):
        group.table, scope, filled = differences[starts[k] : starts[k + 1]], group.passed_on, 0
        while scope:
            spin = (scope & -scope).bit_length() - 1
            length = min((~(scope >> spin) & (scope >> spin) + 1).bit_length() - 1, 32 - spin % 32)
            runs.append((spin // 32, spin % 32, filled, (1 << length) - 1 << filled))
            scope, filled = scope >> spin + length << spin + length, filled + length
        first_run.append(len(runs))
    channels = np.array([c for c, _ in listed], np.int64)
    return Tables(
        differences, first_table, starts, channels, np.array(first_run), np.array(runs, np.uint32).reshape(-1, 4)
    )


class Walker:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._spins, channels = tree, len(tree.tables.first_table) - 1, len(tree.limits.roots)
        self.subtrees: list[int] = []
        self._best = np.zeros(self._spins // 32 + 1, np.uint32)
        self._stacks = _Stacks(
            np.zeros(self._spins + 1, np.int64),
            np.empty((self._spins + 1, len(self._best), 3 * _BATCH), np.uint32),
            np.empty((self._spins + 1, channels, 3 * _BATCH), np.int32),
            np.array([0, 1, 0]),
        )

    @property
    def best_bits(self) -> Array:
        spins = np.arange(self._spins)
        return np.asarray(self._best[spins // 32] >> spins % 32 & 1)

    def walk(self, cutoff: float, lookups: int) -> tuple[float, int]:
        """The least of the cutoff and the values found, and the look-ups that it took."""
        subtrees = np.array(self.subtrees, np.int64)
        finished, lookups, value = _descend(self._tree, subtrees, self._stacks, self._best, min(cutoff, 1e300), lookups)
        del self.subtrees[:finished]
        return (value if value < 1e300 else math.inf), lookups

    def give_back(self) -> list[int]:
        """The subtrees that it has not entered."""
        entered = self._stacks.wave[0]
        self.subtrees, others = self.subtrees[:entered], self.subtrees[entered:]
        return others


@Loop
def _descend(
    tree: Tree, subtrees: Array, stacks: _Stacks, best: Array, cutoff: float, most: int
) -> tuple[int, int, float]:
    """Returns the subtrees that it finished, its look-ups, and the new cutoff."""
    differences, first_table, starts, channel_of, first_run, runs = tree.tables
    (term_start, factors, lines, allowed), (roots, rooms, room_per_value) = tree.leaves, tree.limits
    (heights, paths, sums, wave), cut = stacks, tree.cut
    n, channels, words = len(heights) - 1, len(roots), len(best)
    limits, raised = np.empty(channels, np.int32), np.empty((2, channels, _BATCH), np.int32)
    at, kept = np.empty(2 * _BATCH + 1, np.uint32), np.empty(2 * _BATCH + 1, np.uint32)
    finished, lookups, stale = 0, 0, True
    while lookups < most:
        for c in range(channels if stale else 0):
            limits[c] = np.int32(np.floor(max(min(rooms[c] + room_per_value[c] * cutoff, 2e9), -2e9)))
        k, stale = n if heights[n] else -1, False
        for level in range(n - 1, -1, -1):
            if k == n or (k >= 0 and heights[k] >= _BATCH):
                break
            k = level if heights[level] else k
        if k < 0:
            finished += wave[0]
            if wave[0]:
                wave[1] = max(1, min(2 * wave[1], _BATCH, wave[0] * _WAVE // (wave[2] + 1)))
            heights[0] = wave[0] = min(wave[1], len(subtrees) - finished)
            wave[2] = 0
            if not wave[0]:
                break
            for i in range(wave[0]):
                for w in range(words):
                    paths[0, w, i] = 0 if w else subtrees[finished + wave[0] - 1 - i]
                for c in range(channels):
                    sums[0, c, i] = roots[c]
            continue

        size = 1 if k == n else min(heights[k], _BATCH)
        heights[k] = low = heights[k] - size
        if k == n:
            for line in range(len(lines) - 1 if sums[n, 0, low] <= limits[0] else -1, -1, -1):
                total = 0.0
                for term in range(lines.shape[1]):
                    negative = 0
                    for f in range(term_start[term], term_start[term + 1]):
                        negative ^= ~np.int64(paths[n, factors[f] >> 5, low]) >> (factors[f] & 31) & 1
                    total += -lines[line, term] if negative else lines[line, term]
                lookups += len(factors)
                if line and total > allowed[line]:
                    break
                if not line and total < cutoff:
                    cutoff, stale = total, True
                    for w in range(words):
                        best[w] = paths[n, w, low]
            continue

        for c in range(channels):
            own, at_zero, at_one = sums[k, c, low:], raised[0, c], raised[1, c]
            for i in range(size):
                at_zero[i] = at_one[i] = own[i]
        for t in range(first_table[k], first_table[k + 1]):
            for i in range(size):
                at[i] = 0
            for r in range(first_run[t], first_run[t + 1]):
                word, down, up, mask = paths[k, runs[r, 0], low:], runs[r, 1] & 31, runs[r, 2] & 31, runs[r, 3]
                for i in range(size):
                    at[i] |= np.uint32(np.uint32(word[i] >> np.uint32(down)) << np.uint32(up)) & mask
            table, at_zero, at_one = differences[starts[t] :], raised[0, channel_of[t]], raised[1, channel_of[t]]
            for i in range(size):
                kept[i] = table[at[i]]
            for i in range(size):
                difference = np.int32(kept[i])
                at_zero[i] -= min(difference, np.int32(0))
                at_one[i] += max(difference, np.int32(0))
        work = (first_table[k + 1] - first_table[k] + 1 + channels) * (size + 16)
        lookups, wave[2] = lookups + work, wave[2] + work

        # A child is its parent's number and its own value. The worse ones go first, so the better are taken first.
        count, first = 0, paths[k, 0, low:]
        for better in range(int(k < cut), 2):
            for i in range(size):
                value = np.int64(first[i]) >> k & 1 if k < cut else int(raised[1, 0, i] < raised[0, 0, i]) ^ better ^ 1
                promising = raised[np.uint64(value), 0, i] <= limits[0]
                for c in range(1, channels):
                    promising &= raised[np.uint64(value), c, i] <= limits[c]
                kept[np.uint64(count)] = 2 * i + value
                count += promising
        top = heights[k + 1]
        for w in range(words):
            word, target, bit = paths[k, w, low:], paths[k + 1, w, top:], (w == k >> 5) << (k & 31)
            for i in range(count):
                target[i] = word[np.uint32(kept[i] >> 1)] | bit * (kept[i] & 1)
        for c in range(channels):
            bounds = sums[k + 1, c, top:]
            for i in range(count):
                bounds[i] = raised[np.uint32(kept[i] & 1), c, np.uint32(kept[i] >> 1)]
        heights[k + 1] += count
    return finished, lookups, cutoff
