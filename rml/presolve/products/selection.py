"""Which helpers to substitute, and their polynomials in the variables that stay.

A helper that is a single term goes. A sum goes if that does not add terms, or if it is over binaries and its products
stay affordable, since those linearize exactly. Otherwise it stays, as a sum that is kept whole. A factor that is held
much tighter than its polynomial's range stays too.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rml.base import limits, numerics
from rml.base.clock import in_time
from rml.model import Array, Model, Monomial
from rml.model.definitions import definitions
from rml.model.expansion import product
from rml.model.intervals import sum_range
from rml.model.monomials import offsets
from rml.model.polynomial import Polynomial
from rml.presolve.implied_bounds import propagated
from rml.presolve.products.gates import MOST_COMPLEMENTS
from rml.presolve.products.helper import EQUATION, Helper

_ON_BINARIES = 2**14
"""Terms that one product may grow to: the square of a sum of 128."""
_LONGEST_SHARED = 32
"""The degree past which a helper with several uses stays. A chain would else give its length squared in factors."""
_KEPT_RANGE = 0.75
"""A factor stays if the bounds and rows leave it less than this share of its polynomial's range."""


class Selection:
    def __init__(self, model: Model, helpers: Sequence[Helper], own_entries: Array) -> None:
        """The helpers come in order. `own_entries` counts, by term, their own rows' entries that stand for no input."""
        self._model, self._binary = model, model.binary.tolist()
        self._integer = model.integer.tolist()
        self._uses = np.bincount(model.matrix.indices, minlength=len(model.objective)) - own_entries
        self._uses += model.objective != 0
        n, products = model.num_variables, model.products
        as_factor = np.bincount(products.factors, self._uses[n:][products.owners], n)
        self._is_factor, self._all_uses = (as_factor > 0).tolist(), (as_factor + self._uses[:n]).tolist()
        self._sizes = {helper.variable: len(helper.polynomial) for helper in helpers}
        self._terms_left = float(limits.EXPANSION_TERMS + model.matrix.nnz + len(model.objective))
        self.values: dict[int, Polynomial] = {}
        self.two_valued: set[int] = set()
        """The substituted helpers whose polynomials take only the values 0 and 1."""
        self.chosen = [helper for helper in in_time(helpers) if self._takes(helper)]

    def is_idle(self, helper: Helper) -> bool:
        """A slack, or a part of the objective, that stands for a sum and hides no product."""
        y = helper.variable
        return (
            len(helper.polynomial) > 1
            and helper.kind == EQUATION
            and self._all_uses[y] <= bool(self._model.objective[y])
        )

    def _takes(self, helper: Helper) -> bool:
        y, binary = helper.variable, self._binary
        self._sizes[y] = 1
        if not all(binary[j] or j in self.two_valued for j in helper.switches):
            return False
        if (value := self._expanded(helper.polynomial)) is None:
            return False
        degree, is_gate = max(map(len, value), default=0), len(helper.switches) == len(helper.inputs) > 0
        if degree > (limits.DEGREE // 2 if self._all_uses[y] <= 1 else _LONGEST_SHARED):  # it may yet be squared
            return False
        if degree < 2 and max(map(len, helper.polynomial), default=0) < 2:  # a linear sum hides no product
            return False
        if y in self._first_sums and max(map(max, filter(None, value)), default=0) >= self._first_sums[y]:
            return False  # a definition may rest only on those before it
        if not is_gate and not self._keeps_its_meaning(y, value):
            return False
        if len(value) > 1 and not self._pays(helper, value):
            return False
        if is_gate or (list(value.values()) == [1.0] and all(binary[j] for j in next(iter(value)))):
            self.two_valued.add(y)
        self.values[y], self._sizes[y] = value, max(len(value), 1)
        return True

    def _expanded(self, polynomial: Polynomial) -> Polynomial | None:
        values, total = self.values, dict[Monomial, float]()
        for monomial, coefficient in polynomial.items():
            plain, sums = list[int](), list[Polynomial]()
            for j in monomial:
                if (value := values.get(j)) is None:
                    plain.append(j)
                elif len(value) == 1:
                    ((factors, c),) = value.items()
                    plain, coefficient = [*plain, *factors], coefficient * c
                else:
                    sums.append(value)
            part = {tuple(sorted(plain)): coefficient}
            if sums:
                degree = len(plain) + sum(max(map(len, value), default=0) for value in sums)
                if degree > limits.DEGREE or math.prod(map(len, sums)) > _ON_BINARIES:
                    return None
                part = product([part, *sums])
            for term, c in part.items():
                term = self._without_idle_powers(term)
                total[term] = total.get(term, 0.0) + c
        return total if all(total.values()) else {term: c for term, c in total.items() if c}

    def _without_idle_powers(self, term: Monomial) -> Monomial:
        if len(set(term)) == len(term):
            return term
        return tuple(j for k, j in enumerate(term) if not (k and j == term[k - 1] and self._binary[j]))

    def _keeps_its_meaning(self, y: int, value: Polynomial) -> bool:
        """Integrality cannot become a row, and a factor must not lose its bounds."""
        factors = {j for term in value for j in term}
        if self._integer[y] and not (all(self._integer[j] for j in factors) and not any(c % 1 for c in value.values())):
            return False
        return not self._is_factor[y] or all(self._binary[j] for j in factors) or not self._is_held_tighter(y, value)

    def _is_held_tighter(self, y: int, value: Polynomial) -> bool:
        """Without it, nothing would narrow the envelopes of its products so far, nor keep their values so small."""
        (low, high), (lower, upper) = sum_range(list(value.items()), self._implied_spans), self._implied_spans[y]
        return min(high, upper) - max(low, lower) < _KEPT_RANGE * (high - low)

    def _pays(self, helper: Helper, value: Polynomial) -> bool:
        model, y, size = self._model, helper.variable, len(value)
        holding = self._products_with(y)
        holders = [model.products[k] for k in holding]
        uses = [int(self._uses[model.num_variables + k]) for k in holding]
        grown = [math.prod(size if j == y else self._sizes.get(j, 1) for j in monomial) for monomial in holders]
        after = size * int(self._uses[y]) + sum(count * terms for count, terms in zip(uses, grown, strict=True))
        if holders and self._cancels(y, value, holders):
            return False
        is_small = size <= 2**MOST_COMPLEMENTS
        if helper.kind != EQUATION:
            pays = is_small and max(grown, default=0) <= _ON_BINARIES
        elif all(self._binary[j] for term in value for j in term) and (holders or is_small):
            pays = max(grown, default=0) <= _ON_BINARIES
        else:  # a power of a sum shows a solver its sign and its curvature
            low, high = sum_range(list(value.items()), self._spans)
            as_row = size * (low < model.lower[y] or high > model.upper[y])
            pays = after + as_row <= self._all_uses[y] + size + 1 and all(m.count(y) == 1 for m in holders)
        pays = pays and after <= self._terms_left + 2**MOST_COMPLEMENTS
        self._terms_left -= pays * max(after - 2**MOST_COMPLEMENTS, 0)
        return pays

    def _cancels(self, y: int, value: Polynomial, holders: list[Monomial]) -> bool:
        """Whether multiplying out gives terms so large that their rounding would show in what is left of them."""
        reach = self._reach
        own = sum(math.prod([reach[j] for j in term], start=abs(c)) for term, c in value.items())
        largest = max(math.prod([own if j == y else reach[j] for j in monomial]) for monomial in holders)
        if is_safe := largest <= numerics.RELIABLE_MAGNITUDE:
            reach[y] = own
        return not is_safe

    @cached_property
    def _first_sums(self) -> dict[int, int]:
        """For each variable in a sum that stays whole, the first such sum."""
        sums = [(j, terms) for j, terms in definitions(self._model) if isinstance(terms, list)]
        return {factor: j for j, terms in reversed(sums) for monomial, _ in terms for factor in monomial}

    @cached_property
    def _spans(self) -> list[tuple[float, float]]:
        return _spans_of(self._model)

    @cached_property
    def _implied_spans(self) -> list[tuple[float, float]]:
        return _spans_of(propagated(self._model) or self._model)

    @cached_property
    def _reach(self) -> list[float]:
        """A bound that is missing counts as 1."""
        ends = np.abs([self._model.lower, self._model.upper])
        return np.where(np.isfinite(ends), ends, 1.0).max(axis=0).clip(min=1.0).tolist()

    @cached_property
    def _holders(self) -> tuple[list[int], list[int]]:
        distinct = self._model.products.powers()[0]
        starts = offsets(np.bincount(distinct.factors, minlength=self._model.num_variables))
        return starts.tolist(), distinct.owners[np.argsort(distinct.factors, kind="stable")].tolist()

    def _products_with(self, y: int) -> list[int]:
        starts, products = self._holders
        return products[starts[y] : starts[y + 1]]


def _spans_of(model: Model) -> list[tuple[float, float]]:
    return list(zip(model.lower.tolist(), model.upper.tolist(), strict=True))
