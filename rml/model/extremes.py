"""The range of a sum that holds a minimum or a maximum.

A model states min(a, b) as b + h, with the hinge h = min(a - b, 0). Intervals take b and h to be independent, and so
lose even that the minimum of two positive numbers is positive. Here the terms of b that stand beside h are taken
with it, since b + h lies between the minimum of the least values of a and b, and that of their greatest.
"""

from collections.abc import Callable

from rml.base import numerics
from rml.model.functions import Function, Span
from rml.model.monomials import Monomial

Terms = dict[Monomial, float]
_DEEPEST = 50
"""Hinges within hinges that are not known yet. In a chain, each finds the one before it known."""


class Extremes:
    def __init__(self, plain_range: Callable[[Terms], Span]) -> None:
        self._plain_range = plain_range
        self._hinges: dict[int, tuple[str, Terms]] = {}
        self._known: dict[tuple[int, float, frozenset[tuple[Monomial, float]]], Span] = {}

    def add(self, hinge: Function, argument: Terms) -> None:
        self._hinges[hinge.result] = hinge.kind, argument

    def range_of(self, terms: Terms, depth: int = 0) -> Span:
        hinges = sorted((m[0] for m in terms if len(m) == 1 and m[0] in self._hinges), reverse=True)
        rest, groups = dict(terms), []
        for hinge in hinges if depth < _DEEPEST else ():
            if weight := rest.get((hinge,)):
                moved = {m: weight * c for m, c in self._hinges[hinge][1].items()}
                beside = {m: -c for m, c in moved.items() if c and rest.get(m, 0.0) / -c >= 1}
                if beside:
                    rest[(hinge,)] = 0.0
                    rest |= {m: rest[m] - c for m, c in beside.items()}
                    groups.append(self._with_hinge(hinge, weight, beside, moved, depth))
        spans = [self._plain_range({m: c for m, c in rest.items() if c}), *groups]
        lows, highs = zip(*spans, strict=True)
        return _total(lows, -1), _total(highs, 1)

    def _with_hinge(self, hinge: int, weight: float, beside: Terms, moved: Terms, depth: int) -> Span:
        key = hinge, weight, frozenset(beside.items())
        if key not in self._known:
            other = {m: c for m, c in moved.items() if m not in beside}
            lows, highs = zip(self.range_of(beside, depth + 1), self.range_of(other, depth + 1), strict=True)
            extreme = min if (self._hinges[hinge][0] == "min") == (weight > 0) else max
            self._known[key] = extreme(lows), extreme(highs)
        return self._known[key]


def _total(ends: tuple[float, ...], outward: int) -> float:
    """A single end, or a sum of whole ones, is exact."""
    total, size = sum(ends), sum(map(abs, ends))
    is_exact = sum(map(bool, ends)) <= 1 or (all(end % 1 == 0 for end in ends) and size < numerics.EXACT_BELOW)
    return total if is_exact else total + outward * len(ends) * numerics.EPSILON * size
