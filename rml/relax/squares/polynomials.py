"""A table of polynomials in flat arrays, with what is needed to allow for rounding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rml.model import Array, Monomials
from rml.model.monomials import offsets, ranges


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Polynomial i is the sum of `values[k] * monomials[k]` for k from start[i] to start[i + 1]. Terms may recur."""

    start: Array
    monomials: Monomials
    values: Array
    sizes: Array
    """What each value would be had no sign cancelled. Its rounding error is a small multiple of this."""

    @staticmethod
    def of(monomials: Monomials) -> "Polynomials":
        return Polynomials(np.arange(len(monomials) + 1), monomials, np.ones(len(monomials)), np.ones(len(monomials)))

    @staticmethod
    def linear(variables: Array, slopes: Array, constants: Array) -> "Polynomials":
        values = np.column_stack([constants, slopes]).ravel()
        monomials = Monomials(offsets(np.tile([0, 1], len(variables))), variables.astype(np.int32))
        return Polynomials(2 * np.arange(len(variables) + 1), monomials, values, np.abs(values))

    @staticmethod
    def concatenate(tables: Sequence["Polynomials"]) -> "Polynomials":
        return Polynomials(
            offsets(np.concatenate([table.lengths for table in tables])),
            Monomials.concatenate([table.monomials for table in tables]),
            np.concatenate([table.values for table in tables]),
            np.concatenate([table.sizes for table in tables]),
        )

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def lengths(self) -> Array:
        return np.diff(self.start)

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def degrees(self) -> Array:
        degrees = np.zeros(len(self), int)
        np.maximum.at(degrees, self.owners, self.monomials.degrees)
        return degrees

    def variables(self, index: int) -> frozenset[int]:
        first, last = self.monomials.start[self.start[index : index + 2]]
        return frozenset(self.monomials.factors[first:last].tolist())

    def take(self, indices: Array) -> "Polynomials":
        lengths = self.lengths[indices]
        at = ranges(self.start[:-1][indices], lengths)
        return Polynomials(offsets(lengths), self.monomials.take(at), self.values[at], self.sizes[at])

    def scaled(self, factors: Array) -> "Polynomials":
        return replace(self, values=self.values * factors[self.owners], sizes=self.sizes * np.abs(factors)[self.owners])

    def times(self, other: "Polynomials") -> "Polynomials":
        """The product of the two tables, polynomial by polynomial."""
        counts = self.lengths * other.lengths
        left, right = np.divmod(ranges(np.zeros(len(self), int), counts), np.repeat(other.lengths, counts))
        left, right = left + np.repeat(self.start[:-1], counts), right + np.repeat(other.start[:-1], counts)
        monomials = self.monomials.take(left).times(other.monomials.take(right))
        values, sizes = self.values[left] * other.values[right], self.sizes[left] * other.sizes[right]
        return Polynomials(offsets(counts), monomials, values, sizes)


def reduced(monomials: Monomials, spins: Array) -> Monomials:
    """With s² = 1 for the marked variables."""
    if not spins.any():
        return monomials
    variables, exponents = monomials.powers()
    exponents = np.where(spins[variables.factors], exponents % 2, exponents)
    return Monomials(offsets(exponents)[variables.start], np.repeat(variables.factors, exponents))
