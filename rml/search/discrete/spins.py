"""Binary models in the spin basis.

With x = (1 + s) / 2 and s = ±1, a product of d binaries is 2⁻ᵈ times the sum of all products of subsets of its spins.
Collecting those cancels what the 0/1 basis hides. A bounded integer is its lower bound plus weighted binary digits.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from rml.model import Array, Model, Monomials
from rml.model.digits import in_digits
from rml.model.memo import per_model
from rml.model.shift import pieces_of

_MOST_VALUES = 32
"""Of an integer. With more, its digits' products outgrow what the searches can do."""
_MOST_TERMS = 2_000_000
"""Before like terms are collected: about a second's work."""


@dataclass(frozen=True, eq=False)
class Spins:
    """Line 0 of the coefficients is the objective to minimise, and each other line must not be above 0."""

    count: int
    terms: Monomials
    """Distinct, by rising degree. The first is the empty product."""
    coefficients: Array
    errors: Array
    """For each line, how far a float evaluation may be off.

    It is 0 for whole coefficients that a float sums exactly.
    """
    step: float
    """The objective's values differ by multiples of this; 0 if no such number is known."""
    lower: Array
    digits: csr_array
    """A variable is its lower bound plus this matrix times the binaries."""

    def point(self, bits: Array) -> Array:
        return np.asarray(self.lower + self.digits @ bits.astype(float))

    def values(self, bits: Array) -> Array:
        return np.asarray(self.coefficients @ self.terms.values(2.0 * bits - 1))

    def cutoff(self, value: float, tolerance: float) -> float:
        """What a point must get below to count as better. If none does, that many steps up is a bound."""
        return value - max(tolerance, self.step / 2)

    def bound_from(self, least: float, value: float) -> float:
        """A bound on the objective, from one that ignores rounding and the value of any point."""
        least -= self.errors[0]
        if self.step and math.isfinite(value) and math.isfinite(least):
            return value - self.step * math.floor((value - least) / self.step + 1e-9)
        return least


def quantised(coefficients: Array, largest: int) -> tuple[Array, float, float]:
    """Whole numbers whose sizes sum to less than `largest`; the value of 1 in them; and all that rounding changed."""
    total = float(np.abs(coefficients).sum())
    unit = 2.0 ** math.ceil(math.log2(total / (largest - len(coefficients)))) if total else 1.0
    whole = np.round(coefficients / unit)
    return whole.astype(np.int64), unit, float(np.abs(coefficients - unit * whole).sum()) * (1 + 1e-12)


def is_discrete(model: Model) -> bool:
    widths = model.upper - model.lower
    if not (model.is_polynomial and len(model.products) and model.integer.all() and (widths < _MOST_VALUES).all()):
        return False
    sizes = 1 + np.ceil(np.log2(widths.clip(0) + 1))
    return bool(model.products.values(sizes).sum() <= _MOST_TERMS and (widths >= 0).all())


def lines_of(binary: Model) -> tuple[csr_array, Array]:
    """The objective to minimise and the sides of the rows, with their constants."""
    ceilings, floors = (np.flatnonzero(np.isfinite(side)) for side in (binary.row_upper, binary.row_lower))
    lines = csr_array(
        vstack([csr_array(binary.sign * binary.objective[None, :]), binary.matrix[ceilings], -binary.matrix[floors]])
    )
    constants = np.concatenate([[binary.sign * binary.constant], -binary.row_upper[ceilings], binary.row_lower[floors]])
    return lines, constants


@per_model
def spins_of(model: Model) -> Spins:
    """Of a model that `is_discrete`."""
    binary, digits = in_digits(model)
    lines, constants = lines_of(binary)
    every = np.ones(binary.num_variables, bool)
    source, divisors, _, _ = pieces_of(binary.terms, every, every)
    terms, position = Monomials.concatenate([Monomials.of([()]), divisors]).unique()
    change = coo_array((2.0 ** -binary.terms.degrees[source], (source, position[1:])), (len(binary.terms), len(terms)))
    coefficients = (lines @ change).toarray()
    coefficients[:, 0] += constants
    used = np.flatnonzero(np.append(True, coefficients[:, 1:].any(axis=0)))

    sizes = abs(lines).sum(axis=1) + np.abs(constants)
    whole = (
        np.bincount(np.repeat(np.arange(len(sizes)), np.diff(lines.indptr)), lines.data % 1, len(sizes)) + constants % 1
        == 0
    )
    exact = whole & (sizes * 2.0**binary.degree < 2**53)
    errors = np.where(exact, 0.0, sizes * (len(terms) + len(binary.terms)) * 2.0**-53)
    step = float(np.gcd.reduce(binary.objective.astype(np.int64))) if exact[0] else 0.0
    return Spins(
        binary.num_variables, terms.take(used), coefficients.take(used, axis=1), errors, step, model.lower, digits
    )
