"""A narrow part of a graph that leaves out as little as it can (after Bidyuk and Dechter's w-cutsets).

Vertices with the fewest neighbours are eliminated first, which joins those neighbours. When all that remain have too
many, one with about the most is left out instead. That is slower than growth, but keeps long chains whole.
"""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, triu

from rml.base.compiled import Loop
from rml.model import Array
from rml.search.moves.growth import WIDEST, Part

_VISIT_WORK, _JOIN_WORK = 2e-9, 3e-8


def peeled(graph: csr_array, vertices: Array, random: Generator) -> Part:
    """A part of these vertices."""
    n, edges = len(vertices), triu(graph[vertices][:, vertices], 1, format="coo")
    order, met = np.zeros(n, np.int64), np.full((n, WIDEST), n)
    ends = np.column_stack([edges.row, edges.col]).astype(np.int64)
    count, visits, joins = _peel(ends, random.permutation(n), 1 + random.random(n), order, met)
    order, places = order[:count][::-1], np.full(n + 1, n)
    places[order] = np.arange(count)
    scopes = np.sort(places[met[order]], axis=1)
    return Part(vertices[order], scopes, (scopes < n).sum(axis=1), 5e-4 + _VISIT_WORK * visits + _JOIN_WORK * joins)


@Loop
def _peel(ends: Array, left: Array, weights: Array, order: Array, met: Array) -> tuple[int, int, int]:
    """Fills in the order of elimination, and whom each vertex meets. Returns their number, the visits and the joins."""
    n, widest = met.shape
    links = np.empty((2 * len(ends) + n * widest * widest, 2), np.int64)  # a neighbour, and the vertex's next link
    first_links, degrees, is_gone, edges = np.full(n, -1), np.zeros(n, np.int64), np.zeros(n, np.bool_), {-1}

    def join(a: int, b: int) -> None:
        link = 2 * len(edges) - 2
        edges.add(min(a, b) * n + max(a, b))
        if link < 2 * len(edges) - 2:
            for own, other, at in ((a, b, link), (b, a, link + 1)):
                links[at, 0], links[at, 1] = other, first_links[own]
                first_links[own], degrees[own] = at, degrees[own] + 1

    def remove(j: int) -> None:
        """One that is left out meets too many to list, and nobody reads its list."""
        link, size, is_gone[j] = first_links[j], 0, True
        while link >= 0:
            other, link = links[link, 0], links[link, 1]
            if not is_gone[other]:
                met[j, min(size, widest - 1)], degrees[other], size = other, degrees[other] - 1, size + 1

    for k in range(len(ends)):
        join(ends[k, 0], ends[k, 1])
    count, visits, joins, allowed = 0, 0, len(ends), 1
    while len(left):
        kept, least, busiest, before = 0, n, left[0], count
        for j in left:
            if is_gone[j]:
                continue
            if degrees[j] <= allowed:
                remove(j)
                order[count], count, joins = j, count + 1, joins + degrees[j] ** 2 // 2
                for a in range(degrees[j]):
                    for b in range(a):
                        join(met[j, a], met[j, b])
            else:
                is_busier = kept == 0 or weights[j] * degrees[j] > weights[busiest] * degrees[busiest]
                left[kept], kept, least, busiest = j, kept + 1, min(least, degrees[j]), j if is_busier else busiest
        if kept and count == before and least > widest:
            remove(busiest)
        left, visits, allowed = left[:kept], visits + len(left), min(least, widest)
    return count, visits, joins
