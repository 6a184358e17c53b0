"""Multiplying out the sums that expressions keep whole: all of them, or those where it pays.

Expansion reveals the products that terms share, and hides what squares and sums say about a term's range.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from rml.base import limits
from rml.base.clock import Clock
from rml.model.atoms import Rendering, reached, with_atoms, without_atoms
from rml.model.cancellation import drowns
from rml.model.definitions import opened
from rml.model.expressions import Atom
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Monomial
from rml.model.polynomial import Polynomial, add_into, variable

_SMALL_ON_BINARIES = 4096
"""Terms: the square of a sum of 64. Products of binaries linearize exactly, so their expansion loses nothing."""
_FEW_SUMS = 4
"""A product of more stays whole unless its expansion is small, since that grows exponentially."""
_SMALL = 64
"""Terms: the square of a sum of 8. Larger expansions are not tried for the terms that they might share."""
_INSTANT = 50_000
"""Multiplications that are done whatever the clock says, so that a small model does not depend on it."""


def multiplied_out(model: Model, clock: Clock | None = None) -> Model:
    """A polynomial in full, if that fits the budget and the clock, and costs no accuracy. Else only where it pays."""
    if model.num_rows == model.num_own_rows:
        return model
    if known := _remembered(model):
        return known[0]
    clock = clock or Clock()
    expanded = _multiplied_out(model, for_the_whole := clock.share(0.7), clock)
    known += [] if for_the_whole.expired else [expanded]
    return expanded


@per_model
def _remembered(model: Model) -> list[Model]:
    """The expansion, once there is one that no clock has cut short."""
    return []


def _multiplied_out(model: Model, for_the_whole: Clock, clock: Clock) -> Model:
    plain, written = without_atoms(model)
    binaries = set(np.flatnonzero(plain.binary).tolist())
    budget = limits.EXPANSION_TERMS + limits.EXPANSION_PER_ENTRY * (model.matrix.nnz + len(model.products.factors))
    rendering = None if model.functions else in_full(written, binaries, budget, for_the_whole)
    if rendering is None:
        flat = {*plain.products, *(m for atom in written.atoms if isinstance(atom, dict) for m in atom)}
        rendering = _Expansion(written.atoms, binaries, partial(_pays, binaries, flat), budget, clock).of(written.rows)
    if rendering == written:
        return model
    expanded = with_atoms(plain, rendering)
    is_finite = np.isfinite(expanded.objective).all() and np.isfinite(expanded.matrix.data).all()
    return expanded if is_finite and not drowns(opened(expanded), opened(model)) else model


class _TooLarge(Exception):
    pass


class _Expansion:
    """All rows share one budget of multiplications."""

    def __init__(
        self,
        atoms: Sequence[Atom],
        binaries: Collection[int],
        worthwhile: Callable[[list[Polynomial]], bool] | None,
        budget: float,
        clock: Clock,
    ) -> None:
        self._atoms, self._binaries, self._worthwhile = list(atoms), binaries, worthwhile
        self._work, self._budget, self._clock = 0.0, budget, clock

    def of(self, rows: Mapping[int, Polynomial]) -> Rendering:
        done: set[int] = set()
        expanded = {}
        for row, value in rows.items():
            for j in reached(value, self._atoms, done):
                done.add(j)
                if isinstance(atom := self._atoms[-1 - j], dict):
                    self._atoms[-1 - j] = self._sum(atom)
            expanded[row] = self._sum(value, is_row=True)
        return Rendering(expanded, self._atoms)

    def _sum(self, value: Polynomial, is_row: bool = False) -> Polynomial:
        total: Polynomial = {}
        for monomial, coefficient in value.items():
            add_into(total, self._term(monomial, is_row), coefficient)
        return total

    def _term(self, monomial: Monomial, is_row: bool) -> Polynomial:
        sums = {j: atom for j in monomial if j < 0 and isinstance(atom := self._atoms[-1 - j], dict)}
        if not sums:
            return {monomial: 1.0}
        factors = [sums[j] if j in sums else variable(j) for j in monomial]
        if len(sums) > _FEW_SUMS and _least_size(sums.values()) > _SMALL_ON_BINARIES:
            if is_row and all(j in self._binaries for factor in factors for term in factor for j in term):
                return self._chained(factors)
            if self._worthwhile is None:
                raise _TooLarge
        try:
            if len(factors) == 1:
                self._charge(len(factors[0]) / 16)
                return factors[0]
            if self._worthwhile is None or (self._charge(0) and self._worthwhile(factors)):
                if _least_size(sums.values()) > self._budget:
                    raise _TooLarge
                return product(factors, self._charge)
        except _TooLarge:
            if self._worthwhile is None:
                raise
        return {monomial: 1.0}

    def _charge(self, terms: float) -> bool:
        self._work += terms
        if self._work > self._budget or (self._work > _INSTANT and self._clock.expired):
            raise _TooLarge
        return True

    def _chained(self, factors: list[Polynomial]) -> Polynomial:
        """Each partial product is a sum that stays whole. Times the next sum of binaries, it linearizes exactly."""
        result = factors[0]
        for factor in factors[1:]:
            self._atoms.append(result)
            result = product([variable(-len(self._atoms)), factor])
        return result


def _least_size(sums: Iterable[Polynomial]) -> int:
    """Sums over different variables have no like terms, so the size of their product is known beforehand."""
    seen: set[int] = set()
    size = 1
    for value in sums:
        if seen.isdisjoint(own := {j for monomial in value for j in monomial}):
            seen |= own
            size *= len(value)
    return size


def product(factors: Sequence[Polynomial], charge: Callable[[float], object] = float) -> Polynomial:
    result, *others = sorted(factors, key=len)
    for factor in others:
        degree = max(map(len, result), default=0) + max(map(len, factor), default=0)
        if degree > limits.DEGREE:
            raise _TooLarge
        charge(len(result) * len(factor) * max(1.0, degree / 16) if len(factor) > 1 else 0)
        before, result = result, {}
        for left, p in before.items():
            for right, q in factor.items():
                monomial = tuple(sorted(left + right))
                result[monomial] = result.get(monomial, 0.0) + p * q
    return result


def in_full(written: Rendering, binaries: Collection[int], budget: float, clock: Clock) -> Rendering | None:
    """Everything multiplied out, but for chains on binaries; or None if that is too large or overflows."""
    try:
        full = _Expansion(written.atoms, binaries, None, budget, clock).of(written.rows)
    except _TooLarge:
        return None
    return full if all(math.isfinite(c) for value in full.rows.values() for c in value.values()) else None


def _pays(binaries: Collection[int], flat: Collection[Monomial], factors: list[Polynomial]) -> bool:
    """A small product of sums does if it is over binaries, or if the model has half its terms anyway."""
    size = math.prod(map(len, factors))
    if size > _SMALL_ON_BINARIES:
        return False
    if all(j in binaries for factor in factors for monomial in factor for j in monomial):
        return True
    terms = [monomial for monomial in product(factors) if len(monomial) > 1] if size <= _SMALL else []
    return 2 * sum(monomial in flat for monomial in terms) >= max(len(terms), 1)
