"""The signed grouping: share a part only where that adds strength.

A part of binaries strengthens the relaxation only if it links a monomial that is pushed up to one that is pushed down.
The bound then gains in proportion to the lesser of their coefficients. So this takes first the pair with the largest
min(Σ|c⁺|, Σ|c⁻|) over the monomials that hold it. A part of binaries that links nothing needs no column, and
`links_only` merges it into the nodes that use it. Other parts do, so the pairs that are left go by how many hold them.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from rml.base.errors import InputError
from rml.grouping.greedy import pair_count
from rml.grouping.request import Request
from rml.grouping.triples import Split, TripleSet, head_of, ordered
from rml.model import Array, Model, Monomial
from rml.model.canonical import entries
from rml.model.convexity import directions
from rml.relax.piecewise import Node

SIGNED = "signed"
MOST_SIGNED_PAIRS = 20_000_000
"""Their tables then take about 6 GB."""


def weights(model: Model) -> tuple[Array, Array]:
    """How hard each product is pushed up, and how hard down. The largest product of each row counts as 1."""
    rows, terms, values = entries(model)
    is_product = terms >= model.num_variables
    rows, products, values = rows[is_product], terms[is_product] - model.num_variables, values[is_product]
    largest = np.zeros(model.num_rows + 1)
    np.maximum.at(largest, rows, np.abs(values))
    sizes, downwards = np.abs(values) / largest[rows], directions(model)[rows] * values
    up, down = (np.bincount(products, sizes * own, len(model.products)) for own in (downwards <= 0, downwards >= 0))
    return up, down


def signed(model: Model, request: Request) -> TripleSet:
    if pair_count(model.products) > MOST_SIGNED_PAIRS:
        raise InputError(f"{model.origin.prefix}its monomials hold too many pairs for signed. Use --strategy greedy.")
    held: list[list[Monomial]] = [[(j,) for j in monomial] for monomial in model.products]
    reasons, is_binary = _share(held, *(own.tolist() for own in weights(model))), model.binary.tolist()
    for parts in held:  # binaries go first, so that they can be merged into one node
        so_far, *rest = sorted(parts, key=lambda part: not all(is_binary[j] for j in part))
        for part in rest:
            reasons.setdefault(ordered(so_far, part), "left over")
            so_far = head_of((so_far, part))
    return replace(TripleSet._from_splits(model.names, reasons), _rules=reasons)._trimmed(model.products)


def _share(held: list[list[Monomial]], up: list[float], down: list[float]) -> dict[Split, str]:
    """Multiply the pairs that several monomials hold, within the lists of their parts. Returns each with its reason."""
    holders: dict[Split, set[int]] = defaultdict(set)
    for m, parts in enumerate(held):
        for pair in combinations(parts, 2):
            holders[pair].add(m)
    waiting: list[tuple[tuple[float, int], Split]] = []

    def rank(pair: Split) -> tuple[float, int]:
        """The least goes first. It rises as holders are lost, so a pair is ranked again when it comes up."""
        a, b = pair
        own = holders[pair] = {m for m in holders[pair] if a in held[m] and held[m].count(b) > (a == b)}
        return -min(math.fsum(up[m] for m in own), math.fsum(down[m] for m in own)), -len(own)

    def enqueue(pairs: Iterable[Split]) -> None:
        for pair in pairs:
            if len(holders[pair]) > 1:
                heapq.heappush(waiting, (rank(pair), pair))

    enqueue(list(holders))
    reasons: dict[Split, str] = {}
    while waiting:
        before, pair = heapq.heappop(waiting)
        if rank(pair) != before or len(holders[pair]) < 2:
            enqueue([pair])
            continue
        head, changed = head_of(pair), {pair}  # a power may hold the pair again
        reasons.setdefault(pair, "links both signs" if before[0] else "shared by one sign")
        for m in list(holders[pair]):
            held[m].remove(pair[0])
            held[m].remove(pair[1])
            for other in (ordered(part, head) for part in held[m]):
                changed.add(other)
                holders[other].add(m)
            held[m].append(head)
        enqueue(changed)
    return reasons


def links_only(model: Model, triples: TripleSet, pins: Collection[Monomial] = ()) -> tuple[TripleSet, list[Node]]:
    """The nodes that are left once the parts that link nothing are merged: those of two parts, and the longer ones."""
    split_of, is_binary = triples._split_of, model.binary.tolist()
    pushed_up, pushed_down = (set(model.products.take(np.flatnonzero(own))) for own in weights(model))
    kept, uses = {*model.products, *pins}, Counter[Monomial]()
    for head in sorted(split_of, key=len, reverse=True):
        links = uses[head] > 1 and head in pushed_up and head in pushed_down
        if not all(is_binary[j] for j in head):
            kept.update((head, *split_of[head]))
        elif links or not uses[head]:
            kept.add(head)
        uses.update(split_of[head])
        for pushed in (pushed_up, pushed_down):
            pushed.update(split_of[head] if head in pushed else ())

    def parts_of(head: Monomial) -> Node:
        found, waiting = [], list(split_of[head])
        for part in waiting:
            if len(part) == 1 or part in kept:
                found.append(part)
            else:
                waiting += split_of[part]
        return tuple(found)

    nodes = [parts_of(head) for head in split_of if head in kept]
    pairs = TripleSet._from_splits(model.names, [(node[0], node[1]) for node in nodes if len(node) == 2])
    return pairs, [node for node in nodes if len(node) > 2]
