"""The values of a multilinear function at all vertices of a box."""

import numpy as np

from rml.model.monomials import Array, Monomials


def masks(monomials: Monomials, variables: Array) -> Array:
    """Each multilinear monomial as a bit mask, bit k standing for the k-th of the sorted variables."""
    bits = 2.0 ** np.searchsorted(variables, monomials.factors)
    return np.bincount(monomials.owners, bits, len(monomials)).astype(np.int64)


def vertex_values(term_masks: Array, coefficients: Array, lower: Array, upper: Array) -> Array:
    """Entry v is the value where the variables of v's bits are at their upper bounds. Takes time n · 2^n."""
    table = np.bincount(term_masks, coefficients, 2 ** len(lower)).astype(float)
    for k, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        halves = table.reshape(-1, 2, 2**k)
        without, with_ = halves[:, 0], halves[:, 1]
        at_lower = low * with_ if low else None
        if high != 1:
            with_ *= high
        with_ += without
        if at_lower is not None:
            without += at_lower
    return table
