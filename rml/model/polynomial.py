"""Polynomials as dictionaries, for expanding expression trees within the limits."""

import math
from collections.abc import Sequence

from rml import limits
from rml.errors import InputError
from rml.model.monomials import Monomial

Polynomial = dict[Monomial, float]


def constant(value: float) -> Polynomial:
    return {(): value}


def variable(index: int) -> Polynomial:
    return {(index,): 1.0}


def as_number(polynomial: Polynomial) -> float | None:
    """The polynomial's value if it has no variable."""
    return None if any(monomial and value for monomial, value in polynomial.items()) else polynomial.get((), 0.0)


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


def whole_exponent(exponent: float | None) -> int:
    if exponent is None:
        raise InputError("a power with a variable in the exponent is not polynomial. rml takes whole exponents only.")
    if not math.isfinite(exponent) or exponent < 0 or exponent != int(exponent):
        raise InputError(f"the power ^{exponent:g} is not polynomial. rml takes whole exponents of 0 or more only.")
    check_degree(exponent)
    return int(exponent)


def not_polynomial(operator: str) -> InputError:
    return InputError(
        f"{operator} is not polynomial. rml takes sums, products and whole powers only: "
        "replace it by a polynomial, or give this model to a general nonlinear solver."
    )


class Expander:
    """Multiplies out one expression, and refuses before the work passes the limit."""

    def __init__(self) -> None:
        self._work = 0.0

    def charge(self, terms: float) -> None:
        self._work += terms
        if self._work > limits.EXPANSION_TERMS:
            raise InputError(
                f"expanding its products of sums takes more than rml's limit of {limits.EXPANSION_TERMS:,} terms. "
                "Give each long sum a variable and a row of its own, and multiply those variables."
            )

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        degree = max(map(len, a), default=0) + max(map(len, b), default=0)
        check_degree(degree)
        if len(a) > 1 or len(b) > 1:
            self.charge(len(a) * len(b) * max(1.0, degree / 16))
        result: Polynomial = {}
        for left, p in a.items():
            for right, q in b.items():
                monomial = tuple(sorted(left + right))
                result[monomial] = result.get(monomial, 0.0) + p * q
        return result

    def product(self, factors: Sequence[Polynomial]) -> Polynomial:
        result = factors[0]
        for factor in factors[1:]:
            result = self.multiply(result, factor)
        return result

    def power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        number, times = as_number(base), as_number(exponent)
        if number is not None and times is not None:
            try:
                return constant(math.pow(number, times))
            except (ValueError, OverflowError):
                raise InputError(f"the constant {number:g}^{times:g} has no finite value. Correct it.") from None
        return self.product([constant(1.0)] + [base] * whole_exponent(times))

    def divide(self, dividend: Polynomial, divisor: Polynomial) -> Polynomial:
        number = as_number(divisor)
        if number is None:
            raise InputError(
                "division by a variable is not polynomial. "
                "Give the quotient a variable q of its own, with the row q * divisor = dividend."
            )
        if number == 0:
            raise InputError("it divides by zero. Correct the divisor.")
        return {monomial: value / number for monomial, value in dividend.items()}
