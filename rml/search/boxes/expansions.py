"""A polynomial model's Taylor expansions on many boxes at once, and the bounds that they give.

The objective less a cutoff, and each side of each row, is a *line*: a polynomial that is at most 0 wherever a point
matters. On the box c ± r put x = c + r · s with s in [-1, 1], and multiply out. A line is then at least

    its constant + Σ_j min (g_j s_j + h_j s_j²) - Σ |every other coefficient|,

where a positive coefficient of an even monomial costs nothing. The error is of second order in r. The same holds for
any sum of lines with multipliers y >= 0, in which the rows' slopes can cancel the objective's. If such a bound is
positive, no point of the box matters.

Each constant is lowered by more than the rounding of all these steps can come to.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Model, Monomials
from rml.model.shift import pieces_of, rounding

MOST_DEGREE = 20
"""Up to here the binomial coefficients are exact, and no power of a usable bound overflows."""


class Least(NamedTuple):
    value: Array
    monomials: Array
    """The values, each in [-1, 1], at which the bound is met. They are its slopes in the coefficients."""


class Expansions:
    """The last axis of an array of coefficients holds the constant, each s_j, each s_j², and then the others."""

    def __init__(self, model: Model) -> None:
        self._count = count = model.num_variables
        self._lines, self._terms = _lines_of(model), _exponents(model.terms, count)
        every = np.ones(count, bool)
        term, divisors, rests, binomials = pieces_of(
            Monomials.concatenate([Monomials.of([()]), model.terms]), every, every
        )
        first = np.vstack([np.zeros(count, int), np.eye(count, dtype=int), 2 * np.eye(count, dtype=int)])
        self.exponents, number = _numbered(
            np.vstack([first, *(_exponents(own, count)[1:] for own in (divisors, rests))])
        )
        divisor, rest = number[len(first) :].reshape(2, -1)
        line, piece = np.nonzero(self._lines[:, term])
        self.shape = lines, width = len(self._lines), len(self.exponents)
        values = self._lines[line, term[piece]] * binomials[piece]
        self._shift = csr_array((values, (line * width + divisor[piece], rest[piece])), (lines * width, width))
        self._is_even = (self.exponents % 2 == 0).all(axis=1)
        self._rounding = 4 * rounding(width + lines + 16, model.degree)

    @property
    def nonzeros(self) -> int:
        return int(self._shift.nnz)

    def on(self, centre: Array, radius: Array) -> Array:
        """The coefficients by box, line and monomial. The first line is the objective, without a cutoff."""
        shifted = (self._shift @ _values(self.exponents, centre)).reshape(*self.shape, -1)
        coefficients = np.ascontiguousarray((shifted * _values(self.exponents, radius)).transpose(2, 0, 1))
        sizes = np.abs(self._lines) @ _values(self._terms, np.abs(centre) + radius)
        coefficients[:, :, 0] -= self._rounding * sizes.T
        return coefficients

    def parabolas(self, coefficients: Array) -> tuple[Array, Array]:
        """g and h."""
        count = self._count
        return coefficients[..., 1 : count + 1], coefficients[..., count + 1 : 2 * count + 1]

    def least(self, coefficients: Array) -> Least:
        monomials = -np.sign(coefficients)
        np.maximum(monomials, np.where(self._is_even, 0.0, -1.0), out=monomials)
        (slope, bend), (s, squares) = self.parabolas(coefficients), self.parabolas(monomials)
        is_inside = np.abs(slope) < 2 * bend
        np.divide(slope, -2 * bend, out=s, where=is_inside)
        monomials[..., 0], squares[...] = 1.0, np.where(is_inside, s * s, 1.0)
        return Least(np.einsum("...k,...k", coefficients, monomials), monomials)

    def spans(self, coefficients: Array, least: Least) -> tuple[Array, Array]:
        """For each s_j, the ends outside which a line is positive: there g_j s_j uses up all the room that it has."""
        (slope, bend), (s, squares) = self.parabolas(coefficients), self.parabolas(least.monomials)
        room = slope * s + bend * squares - least.value[..., None] - np.minimum(bend, 0.0)
        with np.errstate(all="ignore"):
            end = room / slope
        return np.where(slope < 0, end, -1.0).clip(-1, 1), np.where(slope > 0, end, 1.0).clip(-1, 1)


def _lines_of(model: Model) -> Array:
    """Over the constant and the model's terms."""
    rows = model.matrix.toarray()
    sides = np.vstack([np.column_stack([-model.row_upper, rows]), np.column_stack([model.row_lower, -rows])])
    sides[:, 0] -= numerics.DOMAIN_EDGE
    return np.vstack([model.sign * np.append(model.constant, model.objective), sides[np.isfinite(sides[:, 0])]])


def _exponents(terms: Monomials, count: int) -> Array:
    """Of the constant and each term."""
    exponents = np.zeros((1 + len(terms), count), int)
    np.add.at(exponents, (1 + terms.owners, terms.factors), 1)
    return exponents


def _numbered(exponents: Array) -> tuple[Array, Array]:
    """The distinct monomials in the order in which they first occur, and the number of each given one among them."""
    keys = exponents.astype(np.uint8).view(f"S{exponents.shape[1]}").ravel()
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return exponents[firsts[order]], np.argsort(order)[which]


def _values(exponents: Array, points: Array) -> Array:
    """By monomial and point."""
    values = np.ones((len(exponents), len(points)))
    for column, x in zip(exponents.T, points.T, strict=True):
        values *= np.vander(x, column.max() + 1, increasing=True).T[column]
    return values
