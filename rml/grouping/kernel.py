"""Degree 3: the kernel and the bounded search of Cardonha, Raghunathan, Bergman and Nohra.

Each cubic needs one of its pairs, so the smallest triple set is a smallest cover of the cubics by pairs.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.model import Model, Monomial

if TYPE_CHECKING:
    import networkx

Cover = dict[Monomial, frozenset[Monomial]]
"""The uncovered cubics, each with the pairs that may still cover it."""
Names = tuple[str, ...]


class OutOfTime(Exception):
    pass


@dataclass
class Reduced:
    cubics: Cover
    chosen: list[Monomial] = field(default_factory=list)
    removed: dict[int, list[Monomial]] = field(default_factory=lambda: {rule: [] for rule in (0, 1, 2, 3, 4, 6)})
    """The pairs and cubics that each rule took out. Rule 0 chooses the pairs that are monomials anyway."""


def _holders(cubics: Cover) -> dict[Monomial, set[Monomial]]:
    holders: dict[Monomial, set[Monomial]] = {}
    for cubic, pairs in cubics.items():
        for pair in pairs:
            holders.setdefault(pair, set()).add(cubic)
    return holders


def reduce(cubics: Cover, budget: int | None = None, free: Iterable[Monomial] = ()) -> Reduced:
    """Apply rules 1 to 4, and with a budget rule 6, until none applies."""
    result, holders = Reduced(dict(cubics)), _holders(cubics)
    cubics, removed, waiting = result.cubics, result.removed, sorted(cubics, reverse=True)

    def choose(pair: Monomial, rule: int) -> None:
        result.chosen += [pair] * (rule > 0)
        removed[rule].append(pair)
        for cubic in sorted(holders.pop(pair)):
            removed[rule].append(cubic)
            for other in sorted(cubics.pop(cubic) - {pair}):
                holders[other].remove(cubic)
                if len(holders[other]) == 1:
                    waiting.extend(holders[other])
                elif not holders[other]:
                    del holders[other]
                    removed[4].append(other)

    for pair in free:
        if pair in holders:
            choose(pair, 0)
    while True:
        while waiting:
            if (cubic := waiting.pop()) not in cubics:
                continue
            private = sorted(pair for pair in cubics[cubic] if len(holders[pair]) == 1)
            if len(private) == len(cubics[cubic]):
                choose(private[0], 1)
                continue
            for pair in private:
                del holders[pair]
            removed[2] += private
            cubics[cubic] = cubics[cubic].difference(private)
            if len(cubics[cubic]) == 1:
                choose(min(cubics[cubic]), 3)
        if budget is None or not holders or len(result.chosen) > budget:
            return result
        # Two cubics share one pair at most, so doing without this pair would take one pair for each of its cubics.
        busiest = max(holders, key=lambda pair: (len(holders[pair]), pair))
        if len(holders[busiest]) <= budget - len(result.chosen):
            return result
        choose(busiest, 6)


def components(cubics: Cover) -> list[Cover]:
    """Rule 5."""
    holders, seen, found = _holders(cubics), set(), []
    for start in cubics:
        if start not in seen:
            seen.add(start)
            reached = [start]
            for cubic in reached:
                for pair in cubics[cubic]:
                    new = holders.pop(pair, set()) - seen
                    seen |= new
                    reached += new
            found.append({cubic: cubics[cubic] for cubic in sorted(reached)})
    return found


def fewest_possible(cubics: Cover) -> int:
    """A lower bound: each cubic pays at least its share of its busiest pair, and disjoint cubics pay one pair each."""
    holders = _holders(cubics)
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
    kernel = reduce(cubics, budget)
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
    holders = _holders(smallest)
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


@dataclass(frozen=True, repr=False)
class Kernel:
    """What the reduction rules leave of a cubic model's grouping problem. Products are tuples of variable names."""

    _names: list[str]
    _reduced: Reduced
    _problem: Cover
    _free: list[Monomial]

    def _named(self, monomials: Iterable[Monomial]) -> list[Names]:
        return [tuple(self._names[j] for j in monomial) for monomial in monomials]

    @property
    def chosen(self) -> list[Names]:
        """The pairs that the rules chose, less those that are monomials of the model."""
        return self._named(self._reduced.chosen)

    @property
    def removed(self) -> dict[int, list[Names]]:
        """The pairs and cubics that each of the rules 1 to 4 and 6 took out. Rule 0 takes the model's own pairs."""
        return {rule: self._named(monomials) for rule, monomials in self._reduced.removed.items()}

    @property
    def cubics(self) -> list[Names]:
        return self._named(self._reduced.cubics)

    @property
    def pairs(self) -> list[Names]:
        return self._named(sorted(_holders(self._reduced.cubics)))

    @property
    def components(self) -> list[list[Names]]:
        """Rule 5: the remaining cubics, by connected component."""
        return [self._named(part) for part in components(self._reduced.cubics)]

    @property
    def graph(self) -> "networkx.Graph":
        """The remaining bipartite graph: pairs have `bipartite` 0, and cubics 1."""
        import networkx

        graph: networkx.Graph = networkx.Graph()
        graph.add_nodes_from(self.pairs, bipartite=0)
        graph.add_nodes_from(self.cubics, bipartite=1)
        for cubic, pairs in zip(self.cubics, self._reduced.cubics.values(), strict=True):
            graph.add_edges_from((pair, cubic) for pair in self._named(sorted(pairs)))
        return graph

    def cover(self, at_most: int | None = None) -> list[Names] | None:
        """Pairs that cover all cubics, the model's own pairs not counted: the fewest, or `at_most` many, or None."""
        start = reduce(self._problem, free=self._free)
        if at_most is None:
            return self._named(start.chosen + smallest_cover(start.cubics, Clock()))
        rest = cover_within(start.cubics, at_most - len(start.chosen), Clock())
        return None if rest is None else self._named(start.chosen + rest)

    def __repr__(self) -> str:
        return (
            f"Kernel(cubics={len(self._reduced.cubics)}, pairs={len(self.pairs)}, chosen={len(self._reduced.chosen)})"
        )


def reduced_kernel(model: Model, budget: int | None = None) -> Kernel:
    """Reduce a model of degree 3. A budget of pairs switches rule 6 on."""
    cubics, free = cover_problem(model)
    return Kernel(model.names, reduce(cubics, budget, free), cubics, free)
