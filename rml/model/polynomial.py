"""Polynomials as dictionaries."""

import math
from collections.abc import Sequence

from rml.base import limits
from rml.base.errors import InputError
from rml.model.monomials import Monomial

Polynomial = dict[Monomial, float]


def constant(value: float) -> Polynomial:
    return {(): value}


def variable(index: int) -> Polynomial:
    return {(index,): 1.0}


def scale(polynomial: Polynomial, factor: float) -> Polynomial:
    return {monomial: factor * value for monomial, value in polynomial.items()}


def add_into(total: Polynomial, addend: Polynomial, factor: float = 1.0) -> Polynomial:
    for monomial, value in addend.items():
        total[monomial] = total.get(monomial, 0.0) + factor * value
    return total


def add(addends: Sequence[Polynomial]) -> Polynomial:
    """The sum. It reuses the longest addend, so that a chain of n additions takes time n."""
    if not addends:
        return {}
    longest = max(range(len(addends)), key=lambda k: len(addends[k]))
    for k, addend in enumerate(addends):
        if k != longest:
            add_into(addends[longest], addend)
    return addends[longest]


def check_degree(degree: float) -> None:
    if degree > limits.DEGREE:
        raise InputError(f"a product of degree {degree:g} is past rml's limit of {limits.DEGREE}. Check the exponents.")


def whole_exponent(exponent: float) -> int:
    if not math.isfinite(exponent) or exponent < 0 or exponent != int(exponent):
        raise InputError(f"the power ^{exponent:g} cannot stand here. Write a whole exponent of 0 or more.")
    check_degree(exponent)
    return int(exponent)
