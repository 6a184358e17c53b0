"""Derivatives of monomials."""

import numpy as np

from rml.model.monomials import Array, Monomials, offsets, ranges


def derivatives(monomials: Monomials) -> tuple[Array, Array, Array, Monomials]:
    """For each monomial and each of its variables: the monomial, the variable, its power, and the other factors.

    The derivative is that power times the other factors.
    """
    dropped = np.flatnonzero(~monomials.repeats)
    owners = monomials.owners[dropped]
    degrees = monomials.degrees[owners]
    positions = ranges(monomials.start[owners], degrees)
    others = Monomials(offsets(degrees - 1), monomials.factors[positions[positions != np.repeat(dropped, degrees)]])
    return owners, monomials.factors[dropped], monomials.powers()[1], others
