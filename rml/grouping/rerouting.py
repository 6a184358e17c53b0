"""Among triple sets of equal size, a stronger one."""

from dataclasses import replace

import numpy as np

from rml.base.vocabulary import Status
from rml.grouping.bounds import SubsetLp
from rml.grouping.exchange import exchange
from rml.grouping.full import full, full_size_estimate, splits
from rml.grouping.request import Request
from rml.grouping.subsets import positions_in, subset
from rml.grouping.triples import TripleSet
from rml.model import Model

_ROUNDS = 6
_LARGEST = 3000
_LONGEST = 8
_EXCHANGED_UP_TO = 2500
_EXCHANGES = 60


def strengthened(model: Model, triples: TripleSet, request: Request) -> TripleSet:
    """A set of the same size whose bound is at least as good, for a fixed and small amount of work."""
    if not 0 < len(triples) <= _LARGEST or not model.has_bounded_factors or request.clock.expired:
        return triples
    found = _rerouted(model, triples, request)
    if full_size_estimate(model) <= _EXCHANGED_UP_TO:
        every = full(model, request)
        search = (
            SubsetLp(model, every, request.solver),
            every,
            every.sets.find(model.products),
            positions_in(every, found),
        )
        chosen = exchange(*search, len(found), _EXCHANGES, request.clock, request.seed)[0]
        found = subset(every, chosen)._trimmed(model.products)
    return replace(found._after(triples, "rerouted for a better bound"), size_lower_bound=triples.size_lower_bound)


def _rerouted(model: Model, triples: TripleSet, request: Request) -> TripleSet:
    """Swap triples whose duals are zero for ones that cut the LP's solution off, which cannot weaken the bound."""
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
        if solution.status != Status.OPTIMAL:
            break
        violations = lp.violations(solution)
        order = np.lexsort((-violations, heads))
        strongest = order[np.diff(heads[order], prepend=-1) != 0]
        swapped = (lp.weights(solution)[chosen] == 0) & (violations[strongest] > 0)
        if not swapped.any():
            break
        chosen = np.where(swapped, strongest, chosen)
    return subset(every, chosen)._trimmed(model.products)
