"""Interval arithmetic on arrays. Infinite ends are allowed everywhere, and 0 · inf is 0."""

import numpy as np

from rml.model.monomials import Array, Monomials

Interval = tuple[Array, Array]


def times(a: Array, b: Array) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((a == 0) | (b == 0), 0.0, a * b)


def product(a: Interval, b: Interval) -> Interval:
    corners = np.stack([times(p, q) for p in a for q in b])
    return corners.min(axis=0), corners.max(axis=0)


def power(a: Interval, exponent: Array) -> Interval:
    with np.errstate(over="ignore"):
        at_lower, at_upper = a[0] ** exponent, a[1] ** exponent
    dips_to_zero = (exponent % 2 == 0) & (exponent > 0) & (a[0] < 0) & (a[1] > 0)
    return np.where(dips_to_zero, 0.0, np.minimum(at_lower, at_upper)), np.maximum(at_lower, at_upper)


def of_monomials(monomials: Monomials, lower: Array, upper: Array) -> Interval:
    """The exact range of each monomial over the box."""
    low, high = np.ones(len(monomials)), np.ones(len(monomials))
    variables, exponents = monomials.powers()
    ids = np.arange(len(monomials))
    for k in range(variables.max_degree):
        ids = ids[variables.degrees[ids] > k]
        at = variables.start[ids] + k
        factor: Interval = (lower[variables.factors[at]], upper[variables.factors[at]])
        if (exponents[at] > 1).any():
            factor = power(factor, exponents[at])
        low[ids], high[ids] = product((low[ids], high[ids]), factor) if k else factor
    return low, high


def scaled(a: Interval, coefficient: Array) -> Interval:
    first, second = times(coefficient, a[0]), times(coefficient, a[1])
    return np.minimum(first, second), np.maximum(first, second)


def sums(a: Interval, groups: Array, count: int) -> Interval:
    """Add the intervals up by group."""
    with np.errstate(invalid="ignore"):
        low, high = (np.bincount(groups, end, count).astype(float) for end in a)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def quotient(a: Interval, b: Interval) -> Interval:
    """An interval that holds every x for which x · b meets a."""
    away_from_zero = (b[0] > 0) | (b[1] < 0)
    with np.errstate(divide="ignore", over="ignore"):
        low, high = product(a, (1 / np.where(away_from_zero, b[1], 1.0), 1 / np.where(away_from_zero, b[0], 1.0)))
    return np.where(away_from_zero, low, -np.inf), np.where(away_from_zero, high, np.inf)


def root(a: Interval, exponent: Array, current: Interval) -> Interval:
    """An interval that holds every x of `current` whose power lies in a."""
    low, high = (np.sign(end) * np.abs(end) ** (1 / exponent) for end in a)
    inner = np.maximum(low, 0.0)
    clear = inner * (1 - 1e-6) - 1e-6
    even = exponent % 2 == 0
    outer = np.maximum(high, 0.0)
    return (
        np.where(even, np.where(current[0] > -clear, inner, -outer), low),
        np.where(even, np.where(current[1] < clear, -inner, outer), high),
    )
