"""Greedy for large sparse multilinear models, many pairs at a time in numpy, so that nothing has to be compiled.

Pairs that the same, largest number of monomials hold can be taken together if no two of them want the same factor of a
monomial. Taking them one after the other would be a run of Greedy, since none changes another's count and no new pair
has a higher one.
"""

import numpy as np

from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.monomials import stable_order

_MOST_HOLDERS = 64
"""Each count takes a round or more over all monomials that still share a pair, so a dense model is left to the kernel.
"""
_HIGHEST_DEGREE = 8


def _pairs(held: Array, rows: Array, nodes: int) -> tuple[Array, Array, Array, Array]:
    """Each pair of current factors in the rows, sorted by pair: its key, and its two cells.

    Also where each pair starts.
    """
    first, second = np.triu_indices(held.shape[1], 1)
    part, cells = held[rows], rows[:, None] * held.shape[1]
    a, b = part[:, first], part[:, second]
    low = np.minimum(a, b)
    present = low >= 0
    keys = (low * nodes + np.maximum(a, b))[present]
    order = stable_order(keys)
    keys = keys[order]
    return (
        keys,
        (cells + first)[present][order],
        (cells + second)[present][order],
        np.flatnonzero(np.diff(keys, prepend=-1)),
    )


def greedy_in_rounds(model: Model) -> TripleSet | None:
    """None if the model does not suit it."""
    products, n = model.products, model.num_variables
    if products.repeats.any() or products.max_degree > _HIGHEST_DEGREE:
        return None
    held = np.full((len(products), products.max_degree), -1, np.int64)
    for ids, rows in products.by_degree():
        held[ids, : rows.shape[1]] = rows
    cells, members = held.ravel(), np.full((n + len(products.factors), held.shape[1]), -1, np.int32)
    members[:n, -1] = np.arange(n)
    nodes, parts, reach = n, [], np.full(len(held), _MOST_HOLDERS)

    def multiply(left: Array, right: Array) -> Array:
        nonlocal nodes
        parts.append(np.column_stack([left, right]))
        both = np.sort(np.concatenate([members[left], members[right]], axis=1), axis=1)
        members[nodes : nodes + len(left)] = both[:, held.shape[1] :]
        nodes += len(left)
        return np.arange(nodes - len(left), nodes)

    level = _MOST_HOLDERS
    # No pair of a monomial is held more often than its reach, so a level concerns only those that reach it.
    while (level := min(level, int(reach.max()))) > 1:
        rows = np.flatnonzero(reach >= level)
        keys, left, right, starts = _pairs(held, rows, base := nodes)
        counts = np.diff(starts, append=len(keys))
        if counts.max(initial=0) > _MOST_HOLDERS:
            return None
        reach[rows] = level - 1 if len(rows) < len(held) else 0
        np.maximum.at(reach, left // held.shape[1], np.repeat(counts, counts))
        if not (level := min(level, int(reach.max()))) > 1 or not (counts == level).any():
            continue
        slots = starts[counts == level][:, None] + np.arange(level)
        wanted, (a, b) = np.concatenate([left[slots], right[slots]], axis=1), np.divmod(keys[slots[:, 0]], base)
        claims, taken = np.empty(len(cells), np.int64), np.zeros(len(cells), bool)
        ranks = np.arange(len(a)) * 2654435761 % 2**32  # scattered, or chains of rivals would take a pass each
        while len(a):
            claims[wanted] = 2**32
            np.minimum.at(claims, wanted.ravel(), np.repeat(ranks, 2 * level))
            wins = (claims[wanted] == ranks[:, None]).all(axis=1)
            cells[wanted[wins, :level]], cells[wanted[wins, level:]] = multiply(a[wins], b[wins])[:, None], -1
            taken[wanted[wins]] = True
            alive = ~taken[wanted].any(axis=1)
            wanted, a, b, ranks = wanted[alive], a[alive], b[alive], ranks[alive]

    held.sort(axis=1)
    for column in reversed(range(held.shape[1] - 1)):
        rows = np.flatnonzero(held[:, column] >= 0)
        held[rows, -1] = multiply(held[rows, -1], held[rows, column])
    table = Monomials.from_matrix(members[:nodes]).keep_factors(members[:nodes].ravel() >= 0)
    triples = np.column_stack([np.concatenate(parts), np.arange(n, nodes)])
    return TripleSet._from_table(model.names, table, triples, in_steps=True)
