"""Full: every split of every sub-monomial. No triple set has a better bound."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, product

import numpy as np

from rml.base.errors import InputError
from rml.grouping.request import Request
from rml.grouping.triples import Split, TripleSet
from rml.model import Model, Monomial

MOST_TRIPLES = 3_000_000


@lru_cache(maxsize=256)
def _split_positions(exponents: tuple[int, ...]) -> list[tuple[list[int], list[int]]]:
    starts = np.cumsum((0, *exponents[:-1])).tolist()
    found = []
    for taken in product(*(range(e + 1) for e in exponents)):
        rest = tuple(e - k for e, k in zip(exponents, taken, strict=True))
        if any(rest) and taken >= rest:
            a, b = ([s for s, k in zip(starts, side, strict=True) for _ in range(k)] for side in (taken, rest))
            found.append((a, b))
    return found


def splits(monomial: Monomial) -> Iterator[Split]:
    """Each way to split a monomial in two, once."""
    for a, b in _split_positions(tuple(len(list(run)) for _, run in groupby(monomial))):
        yield tuple([monomial[k] for k in a]), tuple([monomial[k] for k in b])


def full_size_estimate(model: Model) -> float:
    """An upper bound on Full's size."""
    variables, exponents = model.products.powers()
    logs = np.bincount(variables.owners, np.log((exponents + 1) * (exponents + 2) / 2), len(variables))
    return float(np.exp(np.minimum(logs, 200)).sum() / 2)


def full(model: Model, request: Request) -> TripleSet:
    if (estimate := full_size_estimate(model)) > MOST_TRIPLES:
        raise InputError(
            f"{model.origin.prefix}the full triple set would have about {estimate:.2g} triples; "
            f"the limit is {MOST_TRIPLES:,}. "
            "Use --strategy greedy or minlin."
        )
    heads = list(model.products)
    seen, found = set(heads), []
    for head in heads:
        for split in splits(head):
            found.append(split)
            for part in split:
                if len(part) > 1 and part not in seen:
                    seen.add(part)
                    heads.append(part)
    if request.forbidden:
        makeable: set[Monomial] = set()
        allowed = []
        for a, b in sorted(found, key=lambda split: len(split[0]) + len(split[1])):
            head = tuple(sorted(a + b))
            if head not in request.forbidden and all(len(part) == 1 or part in makeable for part in (a, b)):
                makeable.add(head)
                allowed.append((a, b))
        found = allowed
    return replace(TripleSet._from_splits(model.names, found), _rule="Full takes every split")
