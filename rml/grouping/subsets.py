"""Subsets of some candidate triples, as positions among them."""

import numpy as np

from rml.grouping.triples import TripleSet
from rml.model import Array


def triples_by_head(every: TripleSet) -> list[range]:
    starts = np.searchsorted(every.triples[:, 2], np.arange(len(every.sets) + 1)).tolist()
    return [range(a, b) for a, b in zip(starts, starts[1:], strict=False)]


def positions_in(every: TripleSet, some: TripleSet) -> Array:
    """Where the triples of a subset stand in `every`."""
    index = {(a, head): t for t, (a, _, head) in enumerate(every.triples.tolist())}
    return np.array([index[a, head] for a, _, head in every.sets.find(some.sets)[some.triples].tolist()], int)


def subset(every: TripleSet, chosen: Array) -> TripleSet:
    used, triples = np.unique(every.triples[chosen], return_inverse=True)
    return TripleSet._from_table(every.names, every.sets.take(used), triples)
