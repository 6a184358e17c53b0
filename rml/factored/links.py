"""Factors that depend on one binary, one choice or one small integer, and are not negative.

Such a factor is its largest value times one link r^s for each smaller value, where 0 <= r < 1 and the switch s is 1
just where the factor takes that value. Its logarithm is then linear in the switches. A link with r = 0 has none: it
kills the product. A power cⁿ is one link whose switch counts.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.factored.workbench import Workbench
from rml.model import Array, Function
from rml.model.atoms import reached
from rml.model.choices import choices_of
from rml.model.polynomial import Polynomial, add_into, variable

_MOST_VALUES = 64


class Switch(NamedTuple):
    """constant + sign · the sum of the variables, a whole number from 0 to `most`."""

    constant: float
    sign: float
    variables: tuple[int, ...]
    most: int = 1

    def times(self, factor: float) -> Polynomial:
        return {(j,): factor * self.sign for j in self.variables} | {(): factor * self.constant}


class Product(NamedTuple):
    """scale · Π ratio^switch."""

    scale: float
    links: dict[Switch, float]

    @property
    def killers(self) -> list[Switch]:
        return [switch for switch, ratio in self.links.items() if not ratio]

    @property
    def decays(self) -> dict[Switch, float]:
        """The other switches, each with -log(ratio)."""
        return {switch: -math.log(ratio) for switch, ratio in self.links.items() if ratio}

    def logarithm(self) -> Polynomial:
        """Where no link kills it."""
        return add_into(weighted(self.decays.items(), -1.0), {(): math.log(self.scale)})


def weighted(switches: Iterable[tuple[Switch, float]], factor: float = 1.0) -> Polynomial:
    total: Polynomial = {(): 0.0}
    for (constant, sign, variables, _), weight in switches:
        total[()] += factor * weight * constant
        for j in variables:
            total[j,] = total.get((j,), 0.0) + factor * weight * sign
    return total


def count_of(switches: Iterable[Switch], factor: float = 1.0) -> Polynomial:
    return weighted(((switch, 1.0) for switch in switches), factor)


def product_of(factors: Iterable[Product]) -> Product:
    scale, links = 1.0, dict[Switch, float]()
    for factor in factors:
        scale *= factor.scale
        for switch, ratio in factor.links.items():
            links[switch] = links.get(switch, 1.0) * ratio
    return Product(scale, links)


def _is_at(j: int, value: float, x: list[float]) -> float:
    return float(x[j] == value)


class Factors:
    """It may add a binary for each value of an integer to the bench."""

    def __init__(self, bench: Workbench) -> None:
        self._bench, plain = bench, bench.plain
        self._choices, self._is_binary = choices_of(plain), plain.binary.tolist()
        is_small = plain.integer & (plain.upper - plain.lower < _MOST_VALUES) & (plain.lower <= plain.upper)
        self._supports = {j: frozenset([j]) for j in np.flatnonzero(is_small).tolist()}
        for k, atom in enumerate(bench.atoms):
            parts = [atom.argument] if isinstance(atom, Function) else [j for monomial in atom for j in monomial]
            if all(j in self._supports for j in parts):
                support = frozenset[int]().union(*(self._supports[j] for j in parts))
                self._supports |= {-1 - k: support} if 0 < len(support) < _MOST_VALUES else {}
        self._known: dict[int, Product | None] = {}
        self._selectors: dict[int, list[int]] = {}

    def of(self, j: int) -> Product | None:
        if j not in self._known:
            self._known[j] = self._found(j) if j in self._supports else None
        return self._known[j]

    def is_always_defined(self, j: int) -> bool:
        settings = self._settings(self._supports[j]) if j in self._supports else None
        return settings is not None and bool(np.isfinite(self._values(j, settings)).all())

    def _found(self, j: int) -> Product | None:
        support, atom = self._supports[j], self._bench.atoms[-1 - j] if j < 0 else variable(j)
        first = min(support)
        if len(support) == 1 and self._is_binary[first]:
            switches = [Switch(1.0, -1.0, (first,)), Switch(0.0, 1.0, (first,))]
            if isinstance(atom, dict) and atom.keys() <= {(), (first,)}:  # as nearly all are, and they may be many
                return _by_values([atom.get((), 0.0), sum(atom.values())], switches)
            return _by_values(self._values(j, {first: np.array([0.0, 1.0])}).tolist(), switches)
        if (settings := self._settings(support)) is None:
            return None
        values = self._values(j, settings)
        if len(support) == 1:
            return self._of_integer(first, settings[first], values)
        switches = [*(Switch(0.0, 1.0, (k,)) for k in settings), Switch(1.0, -1.0, tuple(settings))]
        return _by_values(values.tolist(), switches[: len(values)])

    def _settings(self, support: frozenset[int]) -> dict[int, Array] | None:
        """The values that the variables take together. In a choice each is 1 in turn, and last perhaps none."""
        plain, members = self._bench.plain, sorted(support)
        if len(members) == 1:
            return {members[0]: np.arange(plain.lower[members[0]], plain.upper[members[0]] + 1)}
        table, choices = self._choices.by_variable, self._choices
        common = set.intersection(*(set(table.indices[table.indptr[j] : table.indptr[j + 1]]) for j in members))
        has_one = any(choices.is_exact[k] and choices.members.degrees[k] == len(members) for k in common)
        return dict(zip(members, np.eye(len(members), len(members) + (not has_one)), strict=True)) if common else None

    def _values(self, j: int, settings: dict[int, Array]) -> Array:
        values, atoms, ones = dict(settings), self._bench.atoms, np.ones(len(next(iter(settings.values()))))
        for k in reached({(j,): 1.0}, atoms, ()):
            if isinstance(atom := atoms[-1 - k], Function):
                values[k] = atom.value(values[atom.argument])
            else:
                values[k] = sum((math.prod([values[i] for i in m], start=c * ones) for m, c in atom.items()), 0 * ones)
        return values[j]

    def _of_integer(self, j: int, settings: Array, values: Array) -> Product | None:
        if not (np.isfinite(values) & (values >= 0)).all() or not values.any():
            return None
        steps = np.diff(np.log(values)) if values.all() else np.empty(0)
        if len(steps) and steps[0] and np.ptp(steps) <= numerics.TYPED * abs(steps[0]):
            start, sign = (settings[0], 1.0) if steps[0] < 0 else (settings[-1], -1.0)
            switch = Switch(float(-sign * start), sign, (j,), len(steps))
            return Product(float(values.max()), {switch: math.exp(-abs(steps.mean()))})
        return _by_values(values.tolist(), [Switch(0.0, 1.0, (k,)) for k in self._selectors_of(j, settings)])

    def _selectors_of(self, j: int, settings: Array) -> list[int]:
        if j not in self._selectors:
            bench, values = self._bench, settings.tolist()
            own = [bench.variable("value", 0, 1, partial(_is_at, j, value), whole=True) for value in values]
            bench.row("value", {(k,): 1.0 for k in own}, 1.0, 1.0)
            bench.row("value", {(k,): value for k, value in zip(own, values, strict=True)} | {(j,): -1.0}, 0, 0)
            self._selectors[j] = own
        return self._selectors[j]


def _by_values(values: list[float], switches: list[Switch]) -> Product | None:
    """Each value has the switch that is 1 where the factor takes it."""
    largest = max(values)
    if not (all(0 <= value < math.inf for value in values) and largest):
        return None
    return Product(largest, {s: value / largest for s, value in zip(switches, values, strict=True) if value < largest})
