"""Greedy: always multiply the pair of current factors that the most monomials hold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rml.base.compiled import Loop
from rml.base.errors import InputError
from rml.grouping.request import Request
from rml.grouping.seq import one_triple_per_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.monomials import offsets, stable_order

MOST_PAIRS = 200_000_000
"""Their tables then take about 6 GB."""
_PAIR_SECONDS = 4e-6
"""What a pair takes in plain Python."""


class _Factors(NamedTuple):
    """Monomial m now has the factors `held[start[m]:][:length[m]]`, which are variables or nodes."""

    start: Array
    length: Array
    held: Array


class _Pairs(NamedTuple):
    """Pair p is (left[p], right[p]), and `holders[first[p]:][:counts[p]]` held it when it was last counted."""

    left: Array
    right: Array
    first: Array
    counts: Array
    holders: Array


def pair_count(products: Monomials) -> int:
    """How many pairs of factors Greedy may meet."""
    distinct = products.count(~products.repeats)
    return int((distinct * (distinct + 1) // 2 + (products.degrees - 1) * products.degrees // 2).sum())


def greedy(model: Model, request: Request) -> TripleSet:
    n, products = model.num_variables, model.products
    capacity = pair_count(products) + 1
    if capacity > MOST_PAIRS:
        raise InputError(f"{model.origin.prefix}its monomials hold too many pairs for Greedy. Use --strategy seq.")
    keys, holders = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for ids, rows in products.by_degree():
        first, second = np.triu_indices(rows.shape[1], 1)
        starts_run = np.column_stack([np.ones(len(rows), bool), rows[:, 1:] != rows[:, :-1]])
        once = starts_run[:, first] & (starts_run[:, second] | (second == first + 1))
        keys.append((rows[:, first].astype(np.int64) * n + rows[:, second])[once])
        holders.append(np.broadcast_to(ids[:, None], once.shape)[once])
    pairs, holder = np.concatenate(keys), np.concatenate(holders)
    order = stable_order(pairs)
    pairs = pairs[order]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))

    def padded(values: Array) -> Array:
        array = np.zeros(capacity, np.int32)
        array[: len(values)] = values
        return array

    left, right = np.divmod(pairs[starts], max(n, 1))
    table = _Pairs(*map(padded, (left, right, starts, np.diff(starts, append=len(pairs)), holder[order])))
    current = _Factors(products.start, products.degrees.astype(np.int32), products.factors.copy())
    most = len(products.factors) - len(products)
    parts, degrees = np.empty((most, 2), np.int32), np.ones(n + most, np.int64)
    count = _merge.for_work(_PAIR_SECONDS * capacity)(current, table, len(starts), len(pairs), parts, degrees)
    parts, begin = parts[: count - n], offsets(degrees[:count])
    factors = np.arange(begin[-1], dtype=np.int32)
    _spell.for_work(_PAIR_SECONDS * len(factors) / 10)(n, parts, begin, factors)
    triples = np.column_stack([parts, n + np.arange(len(parts))])
    made = TripleSet._from_table(model.names, Monomials(begin, factors).sorted(), triples, in_steps=True)
    return one_triple_per_head(replace(made, _rule="Greedy's"), model)


@Loop
def _merge(current: _Factors, table: _Pairs, pairs: int, used: int, parts: Array, degrees: Array) -> int:
    """Fill in each new node's parts and degree, and return the number of nodes.

    The table has so many `pairs` at first, and so many of its holders are `used`. Pairs wait in one stack per count.
    Counts only fall, so a pair is recounted when it comes up, and taken if its count still holds.
    """
    (start, length, held), (left, right, first, count, holders) = current, table
    n = len(degrees) - len(parts)
    seen_in, pair_with = np.full(len(degrees), -1, np.int32), np.full(len(degrees), -1, np.int32)
    top, below = np.full(len(length) + 1, -1, np.int32), np.full(len(left), -1, np.int32)
    for p in range(pairs - 1, -1, -1):
        below[p] = top[count[p]]
        top[count[p]] = p
    level, node = len(length), n
    while level > 0:
        p = top[level]
        if p < 0:
            level -= 1
            continue
        top[level] = below[p]
        a, b, still = left[p], right[p], 0
        for m in holders[first[p] : first[p] + count[p]]:
            copies_a = copies_b = 0
            for factor in held[start[m] : start[m] + length[m]]:
                copies_a += factor == a
                copies_b += factor == b
            if copies_a > (a == b) and copies_b > 0:
                holders[first[p] + still] = m
                still += 1
        count[p] = still
        if still < level:
            below[p] = top[still]
            top[still] = p
            continue

        parts[node - n, 0], parts[node - n, 1] = a, b
        degrees[node] = degrees[a] + degrees[b]
        takers = holders[first[p] : first[p] + still]
        for m in takers:
            while True:
                at_a = at_b = -1
                for k in range(start[m], start[m] + length[m]):
                    if held[k] == a and at_a < 0:
                        at_a = k
                    elif held[k] == b:
                        at_b = k
                if at_a < 0 or at_b < 0:
                    break
                length[m] -= 1
                held[at_a] = node
                held[at_b] = held[start[m] + length[m]]
        # The new pairs all contain the new node: count them in a first pass, and list their holders in a second.
        old_pairs = pairs
        for listing in range(2):
            for m in takers:
                copies = 0
                for factor in held[start[m] : start[m] + length[m]]:
                    copies += factor == node
                    if seen_in[factor] == m or (factor == node and copies != 2):
                        continue
                    seen_in[factor] = m
                    if pair_with[factor] < old_pairs:
                        pair_with[factor], left[pairs], right[pairs] = pairs, factor, node
                        pairs += 1
                    q = pair_with[factor]
                    if listing:
                        holders[first[q] + count[q]] = m
                    count[q] += 1
            for q in range(old_pairs, pairs):
                seen_in[left[q]] = -1
                if not listing:
                    first[q] = used
                    used += count[q]
                    count[q] = 0
        for squares in range(2):  # on a tie the square goes first, since it can halve a power
            for q in range(old_pairs, pairs):
                if (left[q] == node) == squares:
                    below[q] = top[count[q]]
                    top[count[q]] = q
        node += 1
    return node


@Loop
def _spell(n: int, parts: Array, begin: Array, factors: Array) -> None:
    """Give each new node the factors of its parts."""
    for k in range(n, n + len(parts)):
        at = begin[k]
        for part in parts[k - n]:
            for source in range(begin[part], begin[part + 1]):
                factors[at] = factors[source]
                at += 1
