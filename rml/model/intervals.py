"""Interval arithmetic on arrays. Infinite ends are allowed everywhere, and 0 · inf is 0."""

import math

import numpy as np

from rml.base import numerics
from rml.model.monomials import Array, Monomial, Monomials

Interval = tuple[Array, Array]
PAD = 32 * numerics.EPSILON
"""Relative to the terms' sizes, for a few roundings in each."""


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
    """The exact range of each monomial over the box, or over each of the boxes that are the bounds' columns."""
    low, high = np.ones((2, len(monomials), *lower.shape[1:]))
    variables, exponents = monomials.powers()
    ids = np.arange(len(monomials))
    for k in range(variables.max_degree):
        ids = ids[variables.degrees[ids] > k]
        at = variables.start[ids] + k
        factor: Interval = (lower[variables.factors[at]] + 0.0, upper[variables.factors[at]] + 0.0)
        if (raised := exponents[at] > 1).any():
            by_box = exponents[at][raised].reshape(-1, *[1] * (lower.ndim - 1))
            factor[0][raised], factor[1][raised] = power((factor[0][raised], factor[1][raised]), by_box)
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


def total(a: Interval) -> Interval:
    """The sum of the lines, rounded outwards."""
    low, high = (end.sum(axis=0) + sign * PAD * np.abs(end).sum(axis=0) for end, sign in zip(a, (-1, 1), strict=True))
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def others(a: Interval) -> Interval:
    """For each line, the sum of all the other lines, rounded outwards."""

    def end(values: Array, outward: float) -> Array:
        infinite = np.isinf(values)
        finite = np.where(infinite, 0.0, values)
        rest = finite.sum(axis=0) - finite + outward * PAD * np.abs(finite).sum(axis=0)
        return np.where(infinite.sum(axis=0) > infinite, outward * np.inf, rest)

    return end(a[0], -1), end(a[1], 1)


def sum_range(terms: list[tuple[Monomial, float]], spans: list[tuple[float, float]]) -> tuple[float, float]:
    """Of one sum, in plain floats, for definitions that each need the one before."""
    least = most = lost_below = lost_above = 0.0
    for monomial, coefficient in terms:
        low = high = coefficient
        for j in dict.fromkeys(monomial):
            power = monomial.count(j)
            ends = [math.prod([end] * power) for end in spans[j]]
            if power % 2 == 0 and spans[j][0] < 0 < spans[j][1]:
                ends.append(0.0)
            corners = [a * b if a and b else 0.0 for a in (low, high) for b in ends]
            low, high = min(corners), max(corners)
        least, most = least + low, most + high
        roundings = len(terms) + len(monomial)
        lost_below, lost_above = lost_below + roundings * abs(low), lost_above + roundings * abs(high)
    # Ends that are whole are exact, and must stay so: a divisor's range that ends at 0 must not come to cross it.
    least, most = (
        end if end.is_integer() and lost < 2**53 else end + sign * lost * 2.0**-52
        for end, lost, sign in ((least, lost_below, -1), (most, lost_above, 1))
    )
    return -math.inf if math.isnan(least) else least, math.inf if math.isnan(most) else most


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
