"""Degree 3: the kernel and the bounded search of Cardonha, Raghunathan, Bergman and Nohra.

Each cubic needs one of its pairs, so the smallest triple set is a smallest cover of the cubics by pairs. These rules
keep at least one smallest cover. Rules 1 to 6 have the paper's numbers.

    0  own pair      A pair that is a monomial of the model costs nothing. Choose it.
    1  lone cubic    A cubic shares none of its pairs. Choose any one of them.
    2  private pair  A pair lies in one cubic only, which also has a shared pair. Drop it, for that one does no less.
    3  last pair     A cubic has one pair left. Choose it.
    4  idle pair     All cubics of a pair are covered. Drop it.
    5  components    Parts that share no pair are covered one by one.
    6  busy pair     A pair lies in more cubics than the budget has pairs left. Choose it: two cubics share one pair at
                     most, so doing without it would take a pair for each of them.

After rule 6 no pair covers more than k cubics, for a budget of k. A kernel of more than k² cubics has no such cover.
"""

from collections.abc import Iterable
from enum import IntEnum
from itertools import combinations

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.base.graphs import linked_groups
from rml.model import Model, Monomial

Cover = dict[Monomial, frozenset[Monomial]]
"""The uncovered cubics, each with the pairs that may still cover it."""


class OutOfTime(Exception):
    pass


class Rule(IntEnum):
    OWN_PAIR = 0
    LONE_CUBIC = 1
    PRIVATE_PAIR = 2
    LAST_PAIR = 3
    IDLE_PAIR = 4
    BUSY_PAIR = 6

    @property
    def title(self) -> str:
        return f"kernel rule {self.value}, {self.name.lower().replace('_', ' ')}"


def holders_of(cubics: Cover) -> dict[Monomial, set[Monomial]]:
    holders: dict[Monomial, set[Monomial]] = {}
    for cubic, pairs in cubics.items():
        for pair in pairs:
            holders.setdefault(pair, set()).add(cubic)
    return holders


class Reduced:
    """The cubics after all rules but the fifth have been applied, until none applies. Rule 6 needs a budget."""

    def __init__(self, cubics: Cover, budget: int | None = None, free: Iterable[Monomial] = ()) -> None:
        self.cubics = dict(cubics)
        self.chosen: list[Monomial] = []
        """The pairs that were paid for."""
        self.removed: dict[Rule, list[Monomial]] = {rule: [] for rule in Rule}
        """The pairs and cubics that each rule took out."""
        self._holders, self._waiting = holders_of(cubics), sorted(cubics, reverse=True)
        for pair in free:
            if pair in self._holders:
                self._choose(pair, Rule.OWN_PAIR)
        self._settle()
        while budget is not None and self._chooses_busy_pair(budget - len(self.chosen)):
            self._settle()

    def reasons(self) -> dict[Monomial, str]:
        """For each chosen pair and each covered cubic, the rule that settled it."""
        choosing = (Rule.OWN_PAIR, Rule.LONE_CUBIC, Rule.LAST_PAIR, Rule.BUSY_PAIR)
        return {monomial: rule.title for rule in choosing for monomial in self.removed[rule]}

    def _settle(self) -> None:
        """Rules 1 to 3, for each cubic that has lost a neighbour."""
        while self._waiting:
            cubic = self._waiting.pop()
            if cubic not in self.cubics:
                continue
            private = sorted(pair for pair in self.cubics[cubic] if len(self._holders[pair]) == 1)
            if len(private) == len(self.cubics[cubic]):
                self._choose(private[0], Rule.LONE_CUBIC)
                continue
            self._drop(private, Rule.PRIVATE_PAIR)
            self.cubics[cubic] = self.cubics[cubic].difference(private)
            if len(self.cubics[cubic]) == 1:
                self._choose(min(self.cubics[cubic]), Rule.LAST_PAIR)

    def _chooses_busy_pair(self, pairs_left: int) -> bool:
        if not self._holders or pairs_left < 0:
            return False
        busiest = max(self._holders, key=lambda pair: (len(self._holders[pair]), pair))
        is_forced = len(self._holders[busiest]) > pairs_left
        if is_forced:
            self._choose(busiest, Rule.BUSY_PAIR)
        return is_forced

    def _choose(self, pair: Monomial, rule: Rule) -> None:
        if rule != Rule.OWN_PAIR:
            self.chosen.append(pair)
        self.removed[rule].append(pair)
        for cubic in sorted(self._holders.pop(pair)):
            self.removed[rule].append(cubic)
            for other in sorted(self.cubics.pop(cubic) - {pair}):
                self._holders[other].remove(cubic)
                if len(self._holders[other]) == 1:
                    self._waiting.extend(self._holders[other])
                elif not self._holders[other]:
                    self._drop([other], Rule.IDLE_PAIR)

    def _drop(self, pairs: list[Monomial], rule: Rule) -> None:
        for pair in pairs:
            del self._holders[pair]
        self.removed[rule] += pairs


def components(cubics: Cover) -> list[Cover]:
    """Rule 5."""
    return [{cubic: cubics[cubic] for cubic in sorted(group)} for group in linked_groups(cubics)]


def fewest_possible(cubics: Cover) -> int:
    """A lower bound: each cubic pays at least its share of its busiest pair, and disjoint cubics pay one pair each."""
    holders = holders_of(cubics)
    shares = sum(1 / max(len(holders[pair]) for pair in pairs) for pairs in cubics.values())
    blocked: set[Monomial] = set()
    disjoint = 0
    for pairs in sorted(cubics.values(), key=lambda pairs: sum(len(holders[pair]) for pair in pairs)):
        if blocked.isdisjoint(pairs):
            blocked |= pairs
            disjoint += 1
    return max(disjoint, -int(-(shares - 1e-9) // 1))


def cover_within(cubics: Cover, budget: int, clock: Clock) -> list[Monomial] | None:
    """At most `budget` pairs that cover the cubics, or None. Branches three ways on the kernel: O(3^budget · poly)."""
    if clock.expired:
        raise OutOfTime
    kernel = Reduced(cubics, budget)
    left = budget - len(kernel.chosen)
    if left < 0 or len(kernel.cubics) > left**2 or fewest_possible(kernel.cubics) > left:
        return None
    if not kernel.cubics:
        return kernel.chosen
    smallest, *others = sorted(components(kernel.cubics), key=len)
    if others:
        own = smallest_cover(smallest, clock)
        rest = cover_within({cubic: pairs for part in others for cubic, pairs in part.items()}, left - len(own), clock)
        return None if rest is None else kernel.chosen + own + rest
    holders = holders_of(smallest)
    pivot = min(
        smallest, key=lambda cubic: (len(smallest[cubic]), -sum(len(holders[pair]) for pair in smallest[cubic]))
    )
    tried: set[Monomial] = set()
    for pair in sorted(smallest[pivot], key=lambda pair: (-len(holders[pair]), pair)):
        uncovered = {cubic: pairs - tried for cubic, pairs in smallest.items() if pair not in pairs}
        if all(uncovered.values()) and (rest := cover_within(uncovered, left - 1, clock)) is not None:
            return [*kernel.chosen, pair, *rest]
        tried.add(pair)
    return None


def smallest_cover(cubics: Cover, clock: Clock) -> list[Monomial]:
    budget = fewest_possible(cubics)
    while (cover := cover_within(cubics, budget, clock)) is None:
        budget += 1
    return cover


def cover_problem(model: Model, forbidden: frozenset[Monomial] = frozenset()) -> tuple[Cover, list[Monomial]]:
    """The cubics with their pairs, and the pairs that cost nothing."""
    if model.degree > 3:
        raise InputError(
            f"{model.origin.prefix}the kernel needs degree 3 at most, not {model.degree}. Use MinLin's default method."
        )
    products = list(model.products)
    cubics: Cover = {m: frozenset(combinations(m, 2)) - forbidden for m in products if len(m) == 3}
    return cubics, [m for m in products if len(m) == 2]
