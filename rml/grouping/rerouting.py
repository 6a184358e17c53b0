"""A stronger bound at no cost in size: make each product from another pair of the products that the set already has."""

from dataclasses import replace

import numpy as np

from rml.grouping.bounds import SubsetLp
from rml.grouping.flows import positions_in, subset
from rml.grouping.full import splits
from rml.grouping.request import Request
from rml.grouping.triples import TripleSet
from rml.model import Model

_ROUNDS = 6
_LARGEST = 3000
_LONGEST = 8


def rerouted(model: Model, triples: TripleSet, request: Request) -> TripleSet:
    """Swap triples whose duals are zero for ones that cut the LP's solution off, which cannot weaken the bound."""
    if not 0 < len(triples) <= _LARGEST or not model.bounded[model.in_products].all() or request.clock.expired:
        return triples
    available = set(triples.sets)
    others = [
        split
        for head in triples._split_of
        if len(head) <= _LONGEST
        for split in splits(head)
        if available.issuperset(split)
    ]
    every = TripleSet._from_splits(model.names, others + triples._splits())
    if len(every) == len(triples):
        return triples
    lp, chosen, heads = SubsetLp(model, every, request.solver), positions_in(every, triples), every.triples[:, 2]
    chains = np.flatnonzero(np.diff(heads, prepend=-1))  # peeling off one variable at a time shares the most
    if lp.solve(chains, request.clock).value > lp.solve(chosen, request.clock).value:
        chosen = chains
    for _ in range(_ROUNDS):
        solution = lp.solve(chosen, request.clock)
        if solution.status != "optimal":
            break
        violations = lp.violations(solution)
        order = np.lexsort((-violations, heads))
        strongest = order[np.diff(heads[order], prepend=-1) != 0]
        swapped = (lp.weights(solution)[chosen] == 0) & (violations[strongest] > 0)
        if not swapped.any():
            break
        chosen = np.where(swapped, strongest, chosen)
    found = TripleSet._from_splits(model.names, subset(every, chosen)._needed_by(model.products))
    return replace(found, size_lower_bound=triples.size_lower_bound)
