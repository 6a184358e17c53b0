"""Greedy: always multiply the pair of current factors that the most monomials hold."""

from dataclasses import replace

import numpy as np

from rml.base.errors import InputError
from rml.base.kernels import Kernel
from rml.grouping.request import Request
from rml.grouping.rounds import greedy_in_rounds
from rml.grouping.seq import one_triple_per_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.monomials import offsets, stable_order

MOST_PAIRS = 200_000_000
"""Their tables then take about 6 GB."""
_IN_ROUNDS_ABOVE = 25_000
"""Pairs. Up to here the kernel takes a tenth of a second as plain Python."""
_PAIR_SECONDS = 4e-6
"""What a pair takes in plain Python."""
_RULE = "Greedy's"
_MERGE, _SPELL = Kernel(__name__, "_merge", int), Kernel(__name__, "_spell")


def pair_count(products: Monomials) -> int:
    """How many pairs of factors Greedy may meet."""
    distinct = products.count(~products.repeats)
    return int((distinct * (distinct + 1) // 2 + (products.degrees - 1) * products.degrees // 2).sum())


def greedy(model: Model, request: Request) -> TripleSet:
    n, products = model.num_variables, model.products
    capacity = pair_count(products) + 1
    if capacity > MOST_PAIRS:
        raise InputError(f"{model.origin.prefix}its monomials hold too many pairs for Greedy. Use --strategy seq.")
    if capacity > _IN_ROUNDS_ABOVE and (found := greedy_in_rounds(model)) is not None:
        return replace(found, _rule=_RULE)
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

    table = [
        padded(pairs[starts] // max(n, 1)),
        padded(pairs[starts] % max(n, 1)),
        padded(starts),
        padded(np.diff(starts, append=len(pairs))),
    ]
    length, most = products.degrees.astype(np.int32), len(products.factors) - len(products)
    parts, degrees = np.empty((most, 2), np.int32), np.ones(n + most, np.int64)
    marks, stacks = np.full((2, n + most), -1, np.int32), (np.full(len(length) + 1, -1, np.int32), padded(starts[:0]))
    state = products.start, products.factors.copy(), length, *table, padded(holder[order]), *marks, *stacks
    (count,) = _MERGE.or_plain(_PAIR_SECONDS * capacity, n, *state, parts, degrees, len(starts), len(pairs))
    parts, begin = parts[: count - n], offsets(degrees[:count])
    factors = np.arange(begin[-1], dtype=np.int32)
    _SPELL.or_plain(_PAIR_SECONDS * len(factors) / 10, n, parts, begin, factors)
    triples = np.column_stack([parts, n + np.arange(len(parts))])
    made = TripleSet._from_table(model.names, Monomials(begin, factors).sorted(), triples, in_steps=True)
    return one_triple_per_head(replace(made, _rule=_RULE), model)


def _merge(
    n: int,
    start: Array,
    held: Array,
    length: Array,
    left: Array,
    right: Array,
    first: Array,
    count: Array,
    holders: Array,
    seen_in: Array,
    pair_with: Array,
    top: Array,
    below: Array,
    parts: Array,
    degrees: Array,
    pairs: int,
    used: int,
) -> tuple[int]:
    """Pair p is (left[p], right[p]), and `holders[first[p]:][:count[p]]` held it when it was last counted.

    Pairs wait in one stack per count. Counts only fall, so a pair is recounted when it comes up, and taken if it holds.
    It fills in each new node's parts and degree, and returns the number of nodes.
    """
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
    return (node,)


def _spell(n: int, parts: Array, begin: Array, factors: Array) -> None:
    """Give each new node the factors of its parts."""
    for k in range(n, n + len(parts)):
        at = begin[k]
        for part in parts[k - n]:
            for source in range(begin[part], begin[part + 1]):
                factors[at] = factors[source]
                at += 1
