"""The trade of size against bound: the best set for each budget, and the smallest set that reaches a bound.

Dropping the triples whose duals are zero keeps a set's bound. Doing so to Full gives a set with Full's bound, which
limits the budgets from above, as MinLin's size does from below. A descent from that set drops one triple after another.
At each budget, exchanges set out from the descent's set or from that of the budget below, whichever is better. They
visit every budget before any MIP tries a proof, so that a time limit costs proofs and not bounds.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.base.vocabulary import Status
from rml.grouping.bound_search import BoundSearch, Found, require_budget
from rml.grouping.request import Request
from rml.grouping.triples import TripleSet
from rml.model import Array, Model

_SECONDS_PER_POINT = 5.0
"""Without a time limit."""
_MOVES = 10
"""For each triple of the set."""
_TRIES = 4
"""For each step of the descent."""

Point = tuple[int, TripleSet]
"""A budget, and the best set found within it."""


class Frontier:
    def __init__(self, model: Model, smallest: TripleSet, request: Request) -> None:
        self._smallest, self._clock = smallest, request.clock
        self._search = search = BoundSearch(model, smallest, request)
        self._ideal = search.measured(np.arange(len(search.every)), self._clock)
        if not math.isfinite(self._ideal.bound):
            cause = "was not solved in the time given" if self._clock.expired else "has no optimum"
            raise InputError(f"{model.origin.prefix}Full's LP {cause}, so there is no frontier to trace.")
        self._first = search.measured(search.first, self._clock)
        self._from_above = self._descent(self._pruned(self._ideal), self._clock.share(0.25))

    def at(self, budgets: Iterable[int]) -> list[Point]:
        rising = sorted(set(budgets))
        require_budget(self._search.model, rising[0], self._smallest)
        return self._proved(self._climbed(rising, self._clock.share(0.8)))

    def spread(self, points: int | None) -> list[Point]:
        """From MinLin's size to the smallest set found that has Full's bound."""
        least, target = len(self._smallest), self._target(0.0)
        top = self._smallest_reaching(target, self._clock.share(0.4))
        extra = len(top.chosen) - least
        steps = range(extra) if points is None else np.geomspace(1, extra + 1, max(points, 1)).round() - 1
        found = self._climbed(sorted({least + int(step) for step in steps} - {least + extra}), self._clock.share(0.7))
        below = {budget: own for budget, own in found.items() if own.bound < target}
        top = min([top, *(own for own in found.values() if own.bound >= target)], key=lambda own: len(own.chosen))
        size = len(top.chosen)
        return self._proved({budget: own for budget, own in below.items() if budget < size} | {size: top})

    def within(self, share: float) -> Point:
        found = self._smallest_reaching(self._target(share), self._clock.share(0.9))
        return self._proved({len(found.chosen): found})[0]

    def full(self) -> Point:
        every = self._search.every
        bound = self._search.model.sign * self._ideal.bound
        products = self._search.model.products
        return len(every), replace(every, strategy="full", bound=bound, bound_proved_best=True, _products=products)

    def _target(self, share: float) -> float:
        return self._ideal.bound - max(share * abs(self._ideal.bound), 1e-7 * max(1.0, abs(self._ideal.bound)))

    def _exchanged(self, start: Found, budget: int, clock: Clock, enough: float = math.inf) -> Found:
        fitting = (own for own in self._from_above if len(own.chosen) <= budget)
        start = max([start, *fitting], key=lambda own: own.bound)
        found = self._search.exchanged(start.chosen, budget, _MOVES * budget, clock, enough)
        return max(found, start, key=lambda own: own.bound)

    def _climbed(self, budgets: list[int], clock: Clock) -> dict[int, Found]:
        found, last = {}, self._first
        for k, budget in enumerate(budgets):
            own = clock.share(1 / min(len(budgets) - k, 10), unlimited=_SECONDS_PER_POINT)
            last = found[budget] = self._pruned(self._exchanged(last, budget, own))
        return found

    def _smallest_reaching(self, target: float, clock: Clock) -> Found:
        """By bisection. Each try starts from the best set that has fallen short."""
        short, too_few = self._first, len(self._smallest) - 1
        reaching = [self._ideal, *(own for own in self._from_above if own.bound >= target)][-1]
        while len(reaching.chosen) - too_few > 1 and not clock.expired:
            budget = (too_few + len(reaching.chosen)) // 2
            tries_left = math.ceil(math.log2(len(reaching.chosen) - too_few))
            own = clock.share(1 / tries_left, unlimited=_SECONDS_PER_POINT)
            found = self._exchanged(short, budget, own.share(0.6), target)
            if found.bound < target and self._search.is_provable and own.remaining > 1:
                found = self._search.after_mip(found, budget, own)
            if found.bound >= target:
                reaching = self._pruned(found)
            else:
                short, too_few = found, budget
        return reaching

    def _proved(self, found: dict[int, Found]) -> list[Point]:
        points: list[Point] = []
        last = self._first
        for k, (budget, own) in enumerate(found.items()):
            last = replace(max(own, last, key=lambda item: item.bound), ceiling=self._ideal.bound)
            if self._search.is_provable and self._clock.remaining > 0.3:
                clock = self._clock.share(1 / min(len(found) - k, 4), unlimited=_SECONDS_PER_POINT)
                last = self._search.after_mip(last, budget, clock)
            points.append((budget, self._search.as_set(last)))
        return points

    def _pruned(self, found: Found) -> Found:
        """With the same bound, from the triples that carry its duals and those that make them proper."""
        lp = self._search.lp
        while (solution := lp.solve(found.chosen, self._clock)).status == Status.OPTIMAL:
            kept = self._completed(found.chosen[lp.weights(solution)[found.chosen] > 0], found.chosen)
            smaller = self._search.measured(kept, self._clock)
            if len(kept) == len(found.chosen) or smaller.bound < found.bound - 1e-8 * max(1.0, abs(found.bound)):
                break
            found = replace(found, chosen=kept, bound=smaller.bound)
        return found

    def _descent(self, found: Found, clock: Clock) -> list[Found]:
        """Ever smaller sets. Each step drops a triple whose product has another: the best of a few with small duals."""
        search, steps = self._search, [found]
        heads = search.every.triples[:, 2]
        while (solution := search.lp.solve(found.chosen, clock)).status == Status.OPTIMAL and not clock.expired:
            spare = found.chosen[np.bincount(heads[found.chosen])[heads[found.chosen]] > 1]
            if not len(spare):
                break
            weakest = spare[np.argsort(search.lp.weights(solution)[spare], kind="stable")[:_TRIES]]
            tried = (search.measured(found.chosen[found.chosen != t], clock) for t in weakest)
            found = self._pruned(max(tried, key=lambda own: own.bound))
            steps.append(found)
        return steps

    def _completed(self, kept: Array, chosen: Array) -> Array:
        """The kept triples, and from the chosen ones a maker for each monomial and part that lacks one."""
        every = self._search.every
        triples, result = every.triples.tolist(), set(kept.tolist())
        makers: dict[int, list[int]] = {}
        for t in chosen.tolist():
            makers.setdefault(triples[t][2], []).append(t)
        needed = {*self._search.monomials.tolist(), *every.triples[kept].ravel().tolist()}
        for head in sorted(makers, reverse=True):
            if head in needed and result.isdisjoint(makers[head]):
                t = min(makers[head], key=lambda t: sum(p in makers and p not in needed for p in triples[t][:2]))
                result.add(t)
                needed.update(triples[t])
        return np.array(sorted(result), int)
