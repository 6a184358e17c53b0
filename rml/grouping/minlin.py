"""MinLin: the smallest triple set, as an anytime method. Reductions, then annealing, then a MIP for the proof."""

from dataclasses import replace

import numpy as np

from rml.grouping import kernel
from rml.grouping.full import splits
from rml.grouping.request import Request
from rml.grouping.tree_options import candidates, simplified
from rml.grouping.tree_search import search_trees
from rml.grouping.triples import Split, TripleSet, ordered
from rml.model import Model, Monomial, Monomials

_SECONDS_PER_MONOMIAL = 2.5e-5
"""What assembling the result takes, which the search must leave over."""


def minlin(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """A set no larger than `start`, with a lower bound on the size of any."""
    products = model.products
    trivial = max(len(products), int(products.count(~products.repeats).max(initial=1)) - 1)
    if len(start) == trivial and request.minlin_method != "plain":
        return replace(start, size_lower_bound=trivial)
    if request.minlin_method == "plain":
        from rml.grouping.flows import plain_minlin

        return plain_minlin(model, start, request)
    try:
        found, fewest_parts = (_by_fpt if request.minlin_method == "fpt" else _by_search)(model, start, request)
    except kernel.OutOfTime:
        found, fewest_parts = start, 0
    return replace(min(found, start, key=len), size_lower_bound=max(trivial, len(products) + fewest_parts))


def _by_fpt(model: Model, start: TripleSet, request: Request) -> tuple[TripleSet, int]:
    cubics, free = kernel.cover_problem(model, request.forbidden)
    reduced = kernel.Reduced(cubics, free=free)
    pairs, fewest = list(reduced.chosen), len(reduced.chosen)
    for part in sorted(kernel.components(reduced.cubics), key=len):
        try:
            cover = kernel.smallest_cover(part, request.clock)
            fewest += len(cover)
        except (kernel.OutOfTime, RecursionError):
            cover = [max(start._split_of[cubic], key=len) for cubic in part]
            fewest += kernel.fewest_possible(part)
        pairs += cover
    return assembled(model, set(pairs), {}, reduced.reasons(), "the bounded search"), fewest


def _by_search(model: Model, start: TripleSet, request: Request) -> tuple[TripleSet, int]:
    clock = request.clock.share(most=request.clock.remaining - _SECONDS_PER_MONOMIAL * len(model.products))
    open_monomials, settled, reasons = model.products, [], {}
    if model.degree == 3:
        cubics, free = kernel.cover_problem(model, request.forbidden)
        reduced = kernel.Reduced(cubics, free=free)
        open_monomials, settled, reasons = Monomials.of(sorted(reduced.cubics)), reduced.chosen, reduced.reasons()
    if clock.expired:
        raise kernel.OutOfTime
    listed = candidates(
        open_monomials, Monomials.concatenate([model.products, Monomials.of(settled)]), start, request.forbidden, clock
    )
    if len(listed.menu.start) - 1 < (open_monomials.degrees > 2).sum():
        raise kernel.OutOfTime  # the restricted trees of some monomial all hold a forbidden product
    menu = simplified(listed.menu)
    picked, fewest = np.empty(0, int), len(settled)
    if len(menu.owner):
        in_start = start.sets.find(listed.parts) >= 0
        picked, bound = search_trees(menu, in_start, listed.complete, replace(request, clock=clock))
        fewest += bound
    parts = listed.parts.take(np.unique(listed.menu.needs.take(menu.origin[picked]).factors))
    return assembled(model, {*parts, *settled}, listed.long_splits, reasons, "MinLin's search"), fewest


def assembled(
    model: Model,
    parts: set[Monomial],
    long_splits: dict[Monomial, list[Split]],
    reasons: dict[Monomial, str],
    rule: str,
) -> TripleSet:
    """Triples for the model's products that use only those products and the parts.

    The rule has chosen those whose heads have no other reason.
    """
    heads = list(model.products)
    available = parts.union(heads, ((j,) for j in range(model.num_variables)))
    seen, found = set(heads), list[Split]()
    for head in heads:
        if len(head) == 2:
            found.append((head[:1], head[1:]))
            continue
        found.append(next(split for split in long_splits.get(head) or splits(head) if available.issuperset(split)))
        for part in found[-1]:
            if len(part) > 1 and part not in seen:
                seen.add(part)
                heads.append(part)
    rules = {ordered(*split): reasons[head] for head, split in zip(heads, found, strict=True) if head in reasons}
    return replace(TripleSet._from_splits(model.names, found), _rule=rule, _rules=rules)
