"""Polynomials from arrays of coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from rml.base.errors import InputError
from rml.model.building.arrays import ExpressionArray, of_polynomials
from rml.model.building.broadcasting import numbers
from rml.model.building.operators import array
from rml.model.monomials import Array, Monomials, offsets
from rml.model.polynomial import check_degree


def polynomial(x: Any, coefficients: ArrayLike, exponents: ArrayLike | None = None) -> Any:
    """A polynomial in the vector x, from a tensor or from a table of exponents.

    Alone, `coefficients` is a tensor T with one axis for each degree, and the result is the sum of all
    T[i, j, ...] * x[i] * x[j] * ... With `exponents`, term k is coefficients[k] times the product of all
    x[j] ** exponents[k, j], as in scikit-learn's `coef_` and `powers_`. Several lines of coefficients then give an
    array of polynomials.
    """
    vector, weights = array(x), numbers(coefficients, "coefficients")
    if not isinstance(vector, ExpressionArray) or vector.ndim != 1:
        raise InputError(f"x has the shape {vector.shape}, or holds no variable. Give a vector of expressions.")
    if exponents is None:
        terms, weights = _of_tensor(weights, vector.size)
    else:
        terms = _of_exponents(numbers(exponents, "exponents"), weights, vector.size)
    whole = vector._builder._symbols.expressions.whole
    terms = terms.renamed(np.array([whole(element) for element in vector._polynomials()], int))
    monomials = of_polynomials(vector._builder, [{monomial: 1.0} for monomial in terms], (len(terms),))
    lines = csr_array(weights.reshape(int(np.prod(weights.shape[:-1])), len(terms)))
    return monomials._combined(lines, weights.shape[:-1])


def _of_tensor(tensor: Array, length: int) -> tuple[Monomials, Array]:
    """The distinct monomials, each with the sum of its entries."""
    if set(tensor.shape) != {length}:
        raise InputError(
            f"coefficients has the shape {tensor.shape}, and x the length {length}. Give a tensor with that length on "
            "each axis, or pass exponents too."
        )
    terms, position = Monomials.from_matrix(np.sort(np.argwhere(tensor), axis=1)).unique()
    return terms, np.bincount(position, tensor[tensor != 0], len(terms))


def _of_exponents(exponents: Array, weights: Array, length: int) -> Monomials:
    if exponents.ndim != 2 or exponents.shape[1] != length:
        raise InputError(f"exponents has the shape {exponents.shape}. Give it a column for each of the {length} in x.")
    if weights.shape[-1:] != exponents.shape[:1]:
        raise InputError(
            f"coefficients has the shape {weights.shape}. Give one for each of the {len(exponents)} lines of exponents."
        )
    if (is_bad := (exponents < 0) | (exponents % 1 != 0)).any():
        raise InputError(
            f"exponents is {exponents[is_bad][0]:g} at {np.argwhere(is_bad)[0].tolist()}. Give whole numbers from 0."
        )
    check_degree((degrees := exponents.sum(axis=1)).max(initial=0))
    factors = np.repeat(np.nonzero(exponents)[1], exponents[exponents > 0].astype(int))
    return Monomials(offsets(degrees.astype(int)), factors)
