"""MinLin for a QUBO, in which a monomial's last product is free: only the parts cost a variable."""

import numpy as np

from rml.grouping.full import splits
from rml.grouping.kernel import OutOfTime
from rml.grouping.request import Request
from rml.grouping.tree_options import candidates, simplified
from rml.grouping.tree_search import search_trees
from rml.grouping.triples import Split, TripleSet
from rml.model import Model, Monomial, Monomials


def parts_of(triples: TripleSet, model: Model) -> set[Monomial]:
    return {part for split in triples._needed_by(model.products) for part in split if len(part) > 1}


def fewest_parts(model: Model, given: Monomials, start: TripleSet, request: Request) -> TripleSet:
    """A set with no more parts than `start`. The `given` products have a variable anyway."""
    try:
        listed = candidates(model.products, given, start, frozenset(), request.clock)
    except OutOfTime:
        return start
    menu, old = simplified(listed.menu), parts_of(start, model)
    picked = np.empty(0, int)
    if len(menu.owner):
        picked = search_trees(menu, Monomials.of(sorted(old)).find(listed.parts) >= 0, listed.complete, request)[0]
    available = {*listed.parts.take(np.unique(listed.menu.needs.take(menu.origin[picked]).factors)), *given}
    heads, found = list(model.products), dict[Monomial, Split]()
    for head in heads:
        if len(head) > 1 and head not in found:
            ways = listed.long_splits.get(head) or splits(head)
            found[head] = next(way for way in ways if all(len(part) == 1 or part in available for part in way))
            heads += found[head]
    better = TripleSet._from_splits(model.names, found.values())
    return better if len(parts_of(better, model).difference(given)) <= len(old.difference(given)) else start
