"""Seq: multiply each monomial's factors in a given order, and reuse each new product wherever its factors stand."""

import heapq
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np

from rml.grouping.request import Request
from rml.grouping.triples import TripleSet
from rml.model import Model, Monomial, Monomials


def seq(model: Model, request: Request) -> TripleSet:
    n = model.num_variables
    order = np.array(list(dict.fromkeys([*request.order, *range(n)])), int)
    nodes: list[Monomial] = [(rank,) for rank in range(n)]
    made: dict[tuple[int, int], int] = {}
    for monomial in sorted(model.products.renamed(np.argsort(order))):
        # Replaying the earlier products in their order equals replacing each one everywhere when it was made.
        held = Counter(monomial)
        known = [(made[pair], pair) for pair in combinations_with_replacement(held, 2) if pair in made]
        heapq.heapify(known)
        left = len(monomial)
        while left > 1:
            if known:
                node, (a, b) = heapq.heappop(known)
            else:
                first, *rest = sorted(held, key=lambda node: (nodes[node][0], -node))
                second = first if held[first] > 1 else rest[0]
                a, b, node = min(first, second), max(first, second), len(nodes)
                made[a, b] = node
                nodes.append(tuple(sorted(nodes[a] + nodes[b])))
            times = held[a] // 2 if a == b else min(held[a], held[b])
            if times:
                left -= times
                held[node] = times
                for part in (a, b):
                    held[part] -= times
                    if not held[part]:
                        del held[part]
                for other in held:
                    if (pair := (other, node) if other < node else (node, other)) in made:
                        heapq.heappush(known, (made[pair], pair))
    triples = np.array([(a, b, node) for (a, b), node in made.items()], int)
    return one_triple_per_head(TripleSet._from_table(model.names, Monomials.of(nodes).renamed(order), triples), model)


def one_triple_per_head(triples: TripleSet, model: Model) -> TripleSet:
    """With powers, two merge orders can reach the same product. One of them is enough."""
    if (np.diff(triples.triples[:, 2]) != 0).all():
        return triples
    return TripleSet._from_splits(model.names, triples._needed_by(model.products))
