"""The cheapest options of a menu, component by component: a MIP's root, annealing, and the whole MIP."""

import logging
import math
from dataclasses import replace

import numpy as np

from rml import solvers
from rml.grouping.request import Request
from rml.grouping.tree_options import Menu, independent_parts
from rml.model import Array
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.solvers import Hints

log = logging.getLogger("rml")

_MIP_FIRST = 600
"""Options. The MIP mostly settles a smaller component at its root, before annealing has even loaded."""
_LARGEST_MIP = 60_000
"""Options. Beyond this the MIP's first LP takes longer than any usual limit."""


def search_trees(menu: Menu, in_start: Array, complete: Array, request: Request) -> tuple[Array, int]:
    """An option for each monomial, and a lower bound on their cost."""
    needs = menu.needs
    picked = menu.cheapest(menu.private + needs.count(~in_start[needs.factors]))
    shares = _least_shares(menu) * complete[menu.owner[picked]]
    fewest, options_left = 0, len(needs)
    for options in map(np.sort, independent_parts(menu) if len(needs.factors) else [np.arange(len(needs))]):
        part, monomials = menu.take(options), np.unique(menu.group[options])
        least = math.ceil(shares[monomials].sum() - 1e-6)
        own = np.searchsorted(options, picked[monomials])
        component = _Component(part, own, least, lists_all_trees=bool(complete[part.owner].all()))
        clock = request.clock.share(len(options) / options_left if len(options) > _MIP_FIRST else 1.0)
        component.search(replace(request, clock=clock))
        options_left -= len(options)
        picked[monomials] = options[component.picked]
        fewest += component.least
    return picked, fewest


def _least_shares(menu: Menu) -> Array:
    """A monomial pays at least its even share of each part."""
    needs = menu.needs
    costs = menu.private + np.bincount(needs.owners, 1 / menu.sharers(), len(needs))
    return np.asarray(np.minimum.reduceat(costs, menu.start[:-1]))


class _Component:
    def __init__(self, menu: Menu, picked: Array, least: int, lists_all_trees: bool) -> None:
        self._menu, self._lists_all_trees = menu, lists_all_trees
        self.picked = picked
        self.least = least
        """No trees of these monomials cost less."""
        self._least_listed = least
        """No listed ones do."""

    def search(self, request: Request) -> None:
        options, clock = len(self._menu.owner), request.clock
        if self._may_improve(request) and options <= _MIP_FIRST:
            self._solve_mip(replace(request, clock=clock.share(0.3)), node_limit=1)
        if self._may_improve(request):
            from rml.grouping.anneal import anneal

            share = 0.6 if options <= _LARGEST_MIP else 1.0
            self.picked = anneal(self._menu, self.picked, clock, share, request.seed)
        if self._may_improve(request) and options <= _LARGEST_MIP:
            log.info("MinLin: between %d and %d parts for %d monomials", self.least, self._cost, len(self.picked))
            self._solve_mip(request)

    @property
    def _cost(self) -> int:
        return self._menu.cost(self.picked)

    def _may_improve(self, request: Request) -> bool:
        return self._cost > self._least_listed and not request.clock.expired

    def _solve_mip(self, request: Request, node_limit: int | None = None) -> None:
        menu, needs, mip = self._menu, self._menu.needs, Extension()
        parts, part = np.unique(needs.factors, return_inverse=True)
        made = mip.add_binaries("part", len(parts), cost=1.0)
        is_plain_cover = (needs.degrees == 1).all() and not menu.private.any()
        if is_plain_cover:
            mip.add_rows("cover", Rows.sparse(len(self.picked), menu.group, made[part], 1.0, 1.0, np.inf))
        else:
            _add_trees(mip, menu, made, part)
        start = np.append(
            np.isin(parts, needs.take(self.picked).factors), np.isin(np.arange(mip.size - len(parts)), self.picked)
        )
        settings = replace(request.settings, absolute_gap=0.99, node_limit=node_limit)
        outcome = solvers.solve(request.solver, mip.build(), settings, Hints(start.astype(float)))
        if outcome.x is not None:
            unmade = needs.count(outcome.x[made[part]] < 0.5)
            found = menu.cheapest(menu.private + len(parts) * 1000 * unmade)
            self.picked = min(self.picked, found, key=menu.cost)
        self._least_listed = max(self._least_listed, math.ceil((outcome.bound or 0) - 1e-4))
        if self._lists_all_trees:
            self.least = self._least_listed


def _add_trees(mip: Extension, menu: Menu, made: Array, part: Array) -> None:
    """Each monomial takes one option, and a part is made if that option needs it."""
    needs = menu.needs
    taken = mip.add_binaries("tree", len(needs), cost=menu.private)
    mip.add_rows("one", Rows.sparse(len(menu.start) - 1, menu.group, taken, 1.0, 1.0, 1.0))
    uses, use = np.unique(menu.group[needs.owners] * len(made) + part, return_inverse=True)
    rows = np.append(use, np.arange(len(uses)))
    columns = np.append(taken[needs.owners], made[uses % max(len(made), 1)])
    signs = np.repeat([1.0, -1.0], [len(use), len(uses)])
    mip.add_rows("made", Rows.sparse(len(uses), rows, columns, signs, -np.inf, 0.0))
