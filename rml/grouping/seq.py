"""Seq: multiply each monomial's factors in a given order, and reuse each new product wherever its factors stand."""

import heapq
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from rml.grouping.request import Request
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomial, Monomials

_RULE = "Seq's order"


def seq(model: Model, request: Request) -> TripleSet:
    n = model.num_variables
    order = np.array(list(dict.fromkeys([*request.order, *range(n)])), int)
    if not model.products.repeats.any():
        return replace(_by_prefixes(model, order), _rule=_RULE)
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
    found = TripleSet._from_table(model.names, Monomials.of(nodes).renamed(order), triples)
    return one_triple_per_head(replace(found, _rule=_RULE), model)


def _by_prefixes(model: Model, order: Array) -> TripleSet:
    """Without powers, all that a monomial can reuse is a prefix that it shares with an earlier one."""
    products, n = model.products.renamed(np.argsort(order)), model.num_variables
    tables, triples = [Monomials.variables(n)], [np.empty((0, 3), int)]
    growing, nodes = np.arange(len(products)), n
    prefixes = products.factors[products.start[:-1]].astype(np.int64)
    for length in range(2, products.max_degree + 1):
        longer = products.degrees[growing] >= length
        growing = growing[longer]
        keys = prefixes[longer] * n + products.factors[products.start[growing] + length - 1]
        distinct, first, prefixes = np.unique(keys, return_index=True, return_inverse=True)
        tables.append(Monomials.from_matrix(products.factors[products.start[growing[first], None] + np.arange(length)]))
        triples.append(np.column_stack([*np.divmod(distinct, n), nodes + np.arange(len(distinct))]))
        prefixes, nodes = prefixes + nodes, nodes + len(distinct)
    return TripleSet._from_table(model.names, Monomials.concatenate(tables).renamed(order), np.concatenate(triples))


def one_triple_per_head(triples: TripleSet, model: Model) -> TripleSet:
    """With powers, two merge orders can reach the same product. One of them is enough."""
    if (np.diff(triples.triples[:, 2]) != 0).all():
        return triples
    return triples._trimmed(model.products)
