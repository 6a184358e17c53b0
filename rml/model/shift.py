"""Multiplying monomials out under x = origin + scale · t. Presolve, the searches on boxes and the squares all do that.

By the binomial theorem, x^p is the sum over k of C(p, k) · origin^(p - k) · scale^k · t^k. So a monomial gives each of
its divisors one piece: a product of binomials, times the rest of the monomial at the origin, times the divisor's scale.
"""

import math
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.model.monomials import Array, Monomials, offsets, ranges


class Pieces(NamedTuple):
    source: Array
    """The monomial that each comes from, in ascending order."""
    divisors: Monomials
    rests: Monomials
    binomials: Array

    def weights(self, origin: Array, scale: Array) -> Array:
        return np.asarray(self.binomials * self.rests.values(origin) * self.divisors.values(scale))


def pieces_of(monomials: Monomials, has_origin: Array, has_scale: Array) -> Pieces:
    """Without those that are 0 because a variable's origin or scale is."""
    variables, powers = monomials.powers()
    least = np.where(has_origin[variables.factors], 0, powers)
    choices = np.maximum(np.where(has_scale[variables.factors], powers, 0) - least + 1, 0)
    # A piece's number within its monomial has one digit for each variable, which says how much of it the divisor takes.
    counts, strides, longer = (
        np.ones(len(variables), np.int64),
        np.empty(len(choices), np.int64),
        np.arange(len(variables)),
    )
    for k in range(variables.max_degree):
        longer = longer[variables.degrees[longer] > k]
        strides[variables.start[longer] + k] = counts[longer]
        counts[longer] *= choices[variables.start[longer] + k]
    source, numbers = np.repeat(np.arange(len(counts)), counts), ranges(np.zeros_like(counts), counts)
    lengths = variables.degrees[source]
    owners, entries = np.repeat(np.arange(len(source)), lengths), ranges(variables.start[source], lengths)
    whole, taken = powers[entries], least[entries] + numbers[owners] // strides[entries] % choices[entries]
    binomials, split = np.ones(len(source)), np.flatnonzero((taken > 0) & (taken < whole))
    np.multiply.at(
        binomials, owners[split], [float(math.comb(p, k)) for p, k in zip(whole[split], taken[split], strict=True)]
    )

    def with_powers(own: Array) -> Monomials:
        degrees = np.bincount(owners, own, len(source)).astype(np.int64)
        return Monomials(offsets(degrees), np.repeat(variables.factors[entries], own))

    return Pieces(source, with_powers(taken), with_powers(whole - taken), binomials)


def piece_count(monomials: Monomials) -> float:
    """If every variable is shifted."""
    variables, powers = monomials.powers()
    return float(np.exp(np.bincount(variables.owners, np.log1p(powers))).sum())


def rounding(addends: Array | int, degree: int) -> Array:
    """The most that a new coefficient is off, as a share of the summed sizes of its pieces."""
    return np.asarray(numerics.EPSILON * (addends + 2 * degree + 2))
