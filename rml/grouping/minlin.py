"""MinLin: the smallest triple set, as an anytime method. Reductions, then annealing, then a MIP for the proof."""

import logging
import math
from dataclasses import replace

import numpy as np

from rml import solvers
from rml.grouping import kernel
from rml.grouping.choices import Choices, candidates, independent_parts, simplified
from rml.grouping.full import splits
from rml.grouping.request import Request
from rml.grouping.triples import Split, TripleSet
from rml.model import Array, Model, Monomial, Monomials
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.solvers import Hints, Settings

log = logging.getLogger("rml")

_MIP_FIRST = 600
"""Options. The MIP mostly settles a smaller component at its root, before annealing has even loaded."""
_LARGEST_MIP = 60_000
"""Options. Beyond this the MIP's first LP takes longer than any usual limit."""
_SECONDS_PER_MONOMIAL = 2.5e-5
"""What assembling the result takes, which the search must leave over."""


def minlin(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """A set no larger than `start`, with a lower bound on the size of any."""
    products = model.products
    trivial = max(len(products), int(products.count(~products.repeats).max(initial=1)) - 1)
    if len(start) == trivial and request.method != "plain":
        return replace(start, size_lower_bound=trivial)
    if request.method == "plain":
        from rml.grouping.flows import plain_minlin

        return plain_minlin(model, start, request)
    try:
        found, fewest_parts = (_by_fpt if request.method == "fpt" else _by_search)(model, start, request)
    except kernel.OutOfTime:
        found, fewest_parts = start, 0
    return replace(min(found, start, key=len), size_lower_bound=max(trivial, len(products) + fewest_parts))


def _by_fpt(model: Model, start: TripleSet, request: Request) -> tuple[TripleSet, int]:
    cubics, free = kernel.cover_problem(model, request.forbidden)
    reduced = kernel.reduce(cubics, free=free)
    pairs, fewest = list(reduced.chosen), len(reduced.chosen)
    for part in sorted(kernel.components(reduced.cubics), key=len):
        try:
            cover = kernel.smallest_cover(part, request.clock)
            fewest += len(cover)
        except (kernel.OutOfTime, RecursionError):
            cover = [max(start._split_of[cubic], key=len) for cubic in part]
            fewest += kernel.fewest_possible(part)
        pairs += cover
    return _assembled(model, set(pairs), {}), fewest


def _by_search(model: Model, start: TripleSet, request: Request) -> tuple[TripleSet, int]:
    clock = request.clock.share(most=request.clock.remaining - _SECONDS_PER_MONOMIAL * len(model.products))
    open_monomials, settled = model.products, []
    if model.degree == 3:
        cubics, free = kernel.cover_problem(model, request.forbidden)
        reduced = kernel.reduce(cubics, free=free)
        open_monomials, settled = Monomials.of(sorted(reduced.cubics)), reduced.chosen
    if clock.expired:
        raise kernel.OutOfTime
    listed = candidates(
        open_monomials, Monomials.concatenate([model.products, Monomials.of(settled)]), start, request.forbidden, clock
    )
    if len(listed.choices.start) - 1 < (open_monomials.degrees > 2).sum():
        raise kernel.OutOfTime  # the restricted trees of some monomial all hold a forbidden product
    choices = simplified(listed.choices)
    picked, fewest = np.empty(0, int), len(settled)
    if len(choices.owner):
        in_start = start.sets.find(listed.parts) >= 0
        picked, bound = search_choices(choices, in_start, listed.complete, replace(request, clock=clock))
        fewest += bound
    parts = listed.parts.take(np.unique(listed.choices.needs.take(choices.origin[picked]).factors))
    return _assembled(model, {*parts, *settled}, listed.long_splits), fewest


def search_choices(choices: Choices, in_start: Array, complete: Array, request: Request) -> tuple[Array, int]:
    """An option for each monomial, and a lower bound on their cost."""
    needs = choices.needs
    picked = choices.cheapest(choices.private + needs.count(~in_start[needs.factors]))
    # A monomial pays at least its even share of each part.
    shares = np.minimum.reduceat(
        choices.private + np.bincount(needs.owners, 1 / choices.sharers(), len(needs)), choices.start[:-1]
    )
    shares *= complete[choices.owner[picked]]
    parts = independent_parts(choices) if len(needs.factors) else [np.arange(len(needs))]
    fewest, options_left = 0, len(needs)
    for options in parts:
        options = np.sort(options)
        part, monomials = choices.take(options), np.unique(choices.group[options])
        own, bound = np.searchsorted(options, picked[monomials]), math.ceil(shares[monomials].sum() - 1e-6)
        clock = request.clock.share(len(options) / options_left if len(options) > _MIP_FIRST else 1.0)
        options_left -= len(options)
        if part.cost(own) > bound and len(options) <= _MIP_FIRST and not clock.expired:
            own, proved = _solve_mip(part, own, replace(request, clock=clock.share(0.3)), node_limit=1)
            settled, bound = proved >= part.cost(own), max(bound, proved) if complete[part.owner].all() else bound
        else:
            settled = False
        if part.cost(own) > bound and not settled and not clock.expired:
            from rml.grouping.anneal import anneal

            own = anneal(part, own, clock, 0.6 if len(options) <= _LARGEST_MIP else 1.0, request.seed)
        if part.cost(own) > bound and not settled and len(options) <= _LARGEST_MIP and not clock.expired:
            log.info("MinLin: between %d and %d parts for %d monomials", bound, part.cost(own), len(own))
            own, proved = _solve_mip(part, own, replace(request, clock=clock))
            bound = max(bound, proved) if complete[part.owner].all() else bound
        picked[monomials] = options[own]
        fewest += bound
    return picked, fewest


def _solve_mip(choices: Choices, picked: Array, request: Request, node_limit: int | None = None) -> tuple[Array, int]:
    needs, mip = choices.needs, Extension()
    parts, part = np.unique(needs.factors, return_inverse=True)
    made = mip.add_binaries("part", len(parts), cost=1.0)
    if (needs.degrees == 1).all() and not choices.private.any():  # a plain cover, as for cubics
        mip.add_rows("cover", Rows.sparse(len(picked), choices.group, made[part], 1.0, 1.0, np.inf))
    else:
        taken = mip.add_binaries("tree", len(needs), cost=choices.private)
        mip.add_rows("one", Rows.sparse(len(picked), choices.group, taken, 1.0, 1.0, 1.0))
        uses, use = np.unique(choices.group[needs.owners] * len(parts) + part, return_inverse=True)
        rows, columns = (
            np.append(use, np.arange(len(uses))),
            np.append(taken[needs.owners], made[uses % max(len(parts), 1)]),
        )
        mip.add_rows(
            "made", Rows.sparse(len(uses), rows, columns, np.repeat([1.0, -1.0], [len(use), len(uses)]), -np.inf, 0.0)
        )
    start = np.append(
        np.isin(parts, needs.take(picked).factors), np.isin(np.arange(mip.size - len(parts)), picked)
    ).astype(float)
    settings = Settings(
        request.clock, absolute_gap=0.99, threads=request.threads, seed=request.seed, node_limit=node_limit
    )
    outcome = solvers.solve(request.solver, mip.build(), settings, Hints(start=start))
    if outcome.x is not None:
        found = choices.cheapest(choices.private + len(parts) * 1000 * needs.count(outcome.x[made[part]] < 0.5))
        picked = min(picked, found, key=choices.cost)
    return picked, math.ceil((outcome.bound or 0) - 1e-4)


def _assembled(model: Model, parts: set[Monomial], long_splits: dict[Monomial, list[Split]]) -> TripleSet:
    """Triples for the model's products that use only those products and the parts."""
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
    return TripleSet._from_splits(model.names, found)
