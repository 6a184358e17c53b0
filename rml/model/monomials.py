"""A table of monomials in two flat arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Monomial = tuple[int, ...]
"""Variable indices in rising order, repeated for powers: x0² · x3 is (0, 0, 3)."""


def offsets(lengths: Array) -> Array:
    """Where each of a run of segments starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def ranges(starts: Array, lengths: Array) -> Array:
    """The concatenation of arange(start, start + length) for each pair."""
    begin = offsets(lengths)
    return np.repeat(starts - begin[:-1], lengths) + np.arange(begin[-1])


def stable_order(keys: Array) -> Array:
    """A stable argsort of keys that are not negative. With each position packed into its key, a plain sort does it."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & ((1 << bits) - 1)


def describe(monomial: Iterable[int], names: Sequence[str] | Mapping[int, str], times: str = " * ") -> str:
    powers = ((names[j], len(list(run))) for j, run in groupby(monomial))
    return times.join(name if power == 1 else f"{name}^{power}" for name, power in powers)


@dataclass(frozen=True, eq=False)
class Monomials:
    """Monomial i is the product of the variables `factors[start[i]:start[i + 1]]`, sorted and repeated for powers."""

    start: Array
    factors: Array

    @staticmethod
    def of(monomials: Sequence[Sequence[int]]) -> "Monomials":
        """From factor lists that are already sorted."""
        start = offsets(np.fromiter(map(len, monomials), np.int64, len(monomials)))
        return Monomials(start, np.fromiter(chain.from_iterable(monomials), np.int32, start[-1]))

    @staticmethod
    def from_matrix(rows: Array) -> "Monomials":
        return Monomials(np.arange(len(rows) + 1) * rows.shape[1], rows.astype(np.int32).ravel())

    @staticmethod
    def variables(count: int) -> "Monomials":
        return Monomials.from_matrix(np.arange(count)[:, None])

    @staticmethod
    def concatenate(tables: Sequence["Monomials"]) -> "Monomials":
        if not tables:
            return Monomials.of([])
        degrees = np.concatenate([table.degrees for table in tables])
        return Monomials(offsets(degrees), np.concatenate([table.factors for table in tables]))

    def __getstate__(self) -> dict[str, Array]:
        """Without what was worked out and remembered, which another thread may be adding to."""
        return {"start": self.start, "factors": self.factors}

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, index: int) -> Monomial:
        return tuple(self.factors[self.start[index] : self.start[index + 1]].tolist())

    def __iter__(self) -> Iterator[Monomial]:
        factors = self.factors.tolist()
        return (tuple(factors[a:b]) for a, b in pairwise(self.start.tolist()))

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.start)

    @property
    def max_degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @property
    def owners(self) -> Array:
        """For each entry of `factors`, the monomial it belongs to."""
        return np.repeat(np.arange(len(self)), self.degrees)

    @cached_property
    def repeats(self) -> Array:
        """Marks the entries of `factors` that repeat the one before them within a monomial."""
        same = np.zeros(len(self.factors) + 1, bool)
        same[1:-1] = self.factors[1:] == self.factors[:-1]
        same[self.start] = False
        return same[:-1]

    def count(self, marked: Array) -> Array:
        """Per monomial, how many of its entries of `factors` are marked."""
        return np.diff(offsets(marked)[self.start])

    def take(self, indices: Array) -> "Monomials":
        degrees = self.degrees[indices]
        return Monomials(offsets(degrees), self.factors[ranges(self.start[:-1][indices], degrees)])

    def keep_factors(self, marked: Array) -> "Monomials":
        return Monomials(offsets(marked)[self.start], self.factors[marked])

    def renamed(self, new_index: Array) -> "Monomials":
        return Monomials(self.start, new_index[self.factors].astype(np.int32)).sorted()

    def sorted(self) -> "Monomials":
        factors = self.factors.copy()
        for ids, rows in self.by_degree():
            factors[self.start[ids, None] + np.arange(rows.shape[1])] = np.sort(rows, axis=1)
        return Monomials(self.start, factors)

    def times(self, other: "Monomials") -> "Monomials":
        """The product of the two tables, monomial by monomial."""
        order = np.arange(2 * len(self)).reshape(2, -1).T.ravel()
        both = Monomials.concatenate([self, other]).take(order)
        return Monomials(both.start[::2], both.factors).sorted()

    def by_degree(self) -> Iterator[tuple[Array, Array]]:
        """For each degree in rising order: the monomials that have it, and their factors as a matrix."""
        for degree in np.flatnonzero(np.bincount(self.degrees)):
            ids = np.flatnonzero(self.degrees == degree)
            yield ids, self.factors[self.start[ids, None] + np.arange(degree)]

    def unique(self) -> tuple["Monomials", Array]:
        """The distinct monomials, by degree and then by factors, and where each original stands among them."""
        position = np.empty(len(self), np.int64)
        firsts, found = [np.empty(0, np.int64)], 0
        base = int(self.factors.max(initial=0)) + 1
        for ids, rows in self.by_degree():
            _, inverse = np.unique(_row_keys(rows, base), return_inverse=True)
            first = np.empty(inverse.max() + 1, np.int64)
            first[inverse] = ids
            position[ids] = found + inverse
            firsts.append(first)
            found += len(first)
        return self.take(np.concatenate(firsts)), position

    def find(self, wanted: "Monomials") -> Array:
        """Where each wanted monomial stands in this table, or -1."""
        distinct, position = Monomials.concatenate([self, wanted]).unique()
        here = np.full(len(distinct), -1)
        here[position[: len(self)]] = np.arange(len(self))
        return here[position[len(self) :]]

    def values(self, x: Array) -> Array:
        values = np.ones(len(self))
        filled = self.degrees > 0
        if filled.any():
            with np.errstate(over="ignore", invalid="ignore"):
                values[filled] = np.multiply.reduceat(x[self.factors], self.start[:-1][filled])
        return values

    def powers(self) -> tuple["Monomials", Array]:
        """Each monomial's distinct variables, and beside those entries their exponents."""
        first = np.flatnonzero(~self.repeats)
        return self.keep_factors(~self.repeats), np.diff(np.append(first, len(self.factors)))


def _row_keys(rows: Array, base: int) -> Array:
    """One integer per row that sorts like the rows. Ranks replace the digits read so far before they overflow."""
    keys, size = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        if size * base >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            size = len(distinct)
        keys = keys * base + column
        size *= base
    return keys
