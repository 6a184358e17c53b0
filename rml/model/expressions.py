"""Expressions as the user wrote them: polynomials over variables and atoms, with nothing multiplied out.

An atom is a sum that stays whole, or a function of one variable or atom. Atom k has the index -1 - k in monomials, it
refers only to earlier atoms, and equal atoms are one. A term with the coefficient 0 still carries its atoms' domains.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce

from rml.base import limits
from rml.base.errors import InputError
from rml.model.functions import Function, Kind
from rml.model.polynomial import Polynomial, add, add_into, check_degree, constant, scale, variable

Atom = Polynomial | Function

UNARY = (
    *("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh", "logistic", "abs"),
    *("negate", "square"),
)
BINARY = ("minus", "divide", "power", "signpow")
VARIADIC = ("plus", "multiply", "min", "max")

_MADE_OF_OTHERS = {name: name for name in ("log2", "log10", "tan", "sinh", "cosh", "logistic", "signpow")}
_MADE_OF_OTHERS["power"] = "a power with a variable exponent"
_LONG_SUM = 1_000
"""Terms. A longer sum is wrapped instead of copied, so that a chain such as a - (b - (c - ...)) takes linear time."""


def unsupported(operator: str) -> InputError:
    return InputError(
        f"{operator} is not supported. rml takes sums, products, division, powers, sqrt, exp, log, sin, cos, tan, "
        "sinh, cosh, tanh, abs, min and max: restate the model with those."
    )


def check_depth(depth: int) -> None:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"it nests deeper than rml's limit of {limits.EXPRESSION_DEPTH:,}. Write long sums flat.")


def number_of(value: Polynomial) -> float | None:
    """The value of an expression that has no variable and no atom."""
    for monomial, coefficient in value.items():
        if monomial and (coefficient or monomial[0] < 0):
            return None
    return value.get((), 0.0)


class Expressions:
    """The atoms of one model, and the operators that make them."""

    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self.bases: set[int] = set()
        """The logarithms that stand for the base of a power with a variable exponent."""
        self._known: dict[Hashable, int] = {}

    def apply(self, operator: str, operands: Sequence[Polynomial]) -> Polynomial:
        """One operator of UNARY, BINARY or VARIADIC. Sums reuse their operands."""
        count, value = len(self.atoms), self._applied(operator, operands)
        for k in range(count, len(self.atoms)) if operator in _MADE_OF_OTHERS else ():
            if isinstance(atom := self.atoms[k], Function) and atom.kind != "power":
                self.atoms[k] = replace(atom, stands_for=_MADE_OF_OTHERS[operator])
        return value

    def _applied(self, operator: str, operands: Sequence[Polynomial]) -> Polynomial:
        first = operands[0]
        match operator:
            case "plus":
                return add(operands)
            case "multiply":
                return reduce(self.multiply, operands)
            case "negate":
                return self.scaled(first, -1.0)
            case "minus":
                return add([first, self.scaled(operands[1], -1.0)])
            case "divide":
                return self.divide(*operands)
            case "power":
                return self.power(*operands)
            case "square" | "sqrt":
                return self.power(first, constant(2.0 if operator == "square" else 0.5))
            case "min" | "max":
                return reduce(lambda a, b: self._extreme(operator, a, b), operands)
            case "exp" | "log" | "sin" | "cos" | "tanh" | "abs":
                return self._call(operator, first)
            case "log2" | "log10":
                return scale(self._call("log", first), 1 / math.log(int(operator[3:])))
            case "tan":
                return self.divide(self._call("sin", first), self._call("cos", first))
            case "sinh" | "cosh":
                rising, falling = self._call("exp", first), self._call("exp", scale(first, -1.0))
                return add_into(scale(rising, 0.5), falling, 0.5 if operator == "cosh" else -0.5)
            case "logistic":
                return add_into(constant(0.5), self._call("tanh", scale(first, 0.5)), 0.5)
            case "signpow" if (exponent := number_of(operands[1])) is not None and exponent >= 1:
                return self.multiply(first, self.power(self._call("abs", first), constant(exponent - 1)))
        raise unsupported(operator)

    def scaled(self, value: Polynomial, factor: float) -> Polynomial:
        return {(self.whole(value),): factor} if len(value) > _LONG_SUM else scale(value, factor)

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        for number, other in ((number_of(a), b), (number_of(b), a)):
            if number is not None:
                return self.scaled(other, number)
        (left, p), (right, q) = self._as_term(a), self._as_term(b)
        check_degree(len(left) + len(right))
        return {tuple(sorted(left + right)): p * q}

    def divide(self, dividend: Polynomial, divisor: Polynomial) -> Polynomial:
        factors, coefficient = self._as_term(divisor)
        if coefficient == 0:
            raise InputError("it divides by zero. Correct the divisor.")
        if factors:
            return self.multiply(
                dividend, {tuple(sorted(self._function("power", j, -1.0) for j in factors)): 1 / coefficient}
            )
        return {monomial: value / coefficient for monomial, value in self.scaled(dividend, 1.0).items()}

    def power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        number, times = number_of(base), number_of(exponent)
        if times is None:
            if number is not None and number <= 0:
                raise InputError(f"{number:g} cannot be raised to a variable power. Make the base positive.")
            logarithm = self._call("log", base)
            self.bases.update(j for monomial in logarithm for j in monomial)
            return self._call("exp", self.multiply(exponent, logarithm))
        if number is not None:
            return constant(_constant_power(number, times))
        if not math.isfinite(times):
            raise InputError(f"the exponent {times:g} is not a finite number. Correct it.")
        if times != int(times):
            return variable(self._function("power", self.whole(base), times))
        if times < 0:
            return self.divide(constant(1.0), self.power(base, constant(-times)))
        if times <= 1:
            return dict(base) if times else add_into(scale(base, 0.0), constant(1.0))
        factors, coefficient = self._as_term(base)
        check_degree(len(factors) * times)
        return {tuple(sorted(factors * int(times))): _constant_power(coefficient, times)}

    def whole(self, value: Polynomial) -> int:
        """The variable or atom that equals the expression."""
        if len(value) == 1:
            ((monomial, coefficient),) = value.items()
            if len(monomial) == 1 and coefficient == 1:
                return monomial[0]
        return self._atom(frozenset(value.items()), dict(value))

    def _as_term(self, value: Polynomial) -> tuple[tuple[int, ...], float]:
        if len(value) > 1:
            value = {m: c for m, c in value.items() if c or (m and m[0] < 0)}
        return ((self.whole(value),), 1.0) if len(value) > 1 else next(iter(value.items()), ((), 0.0))

    def _call(self, kind: Kind, argument: Polynomial) -> Polynomial:
        if (number := number_of(argument)) is None:
            return variable(self._function(kind, self.whole(argument)))
        if not math.isfinite(value := float(Function(kind, 0, 0).value(number))):
            raise InputError(f"the constant {kind}({number:g}) has no finite value. Correct it.")
        return constant(value)

    def _extreme(self, kind: str, a: Polynomial, b: Polynomial) -> Polynomial:
        if number_of(a) is not None or (number_of(b) is None and len(a) < len(b)):
            a, b = b, a
        if len(a) > 2:  # or each step of a long max(...) would copy all the earlier ones
            a = variable(self.whole(a))
        difference = {m: c for m, c in add_into(dict(a), b, -1.0).items() if c or m}
        return add_into(self._call("min" if kind == "min" else "max", difference), b)

    def _function(self, kind: Kind, argument: int, exponent: float = 0.0) -> int:
        return self._atom((kind, argument, exponent), Function(kind, -1 - len(self.atoms), argument, exponent))

    def _atom(self, key: Hashable, atom: Atom) -> int:
        index = self._known.setdefault(key, -1 - len(self.atoms))
        if index == -1 - len(self.atoms):
            self.atoms.append(atom)
        return index


def _constant_power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        raise InputError(f"the constant {base:g}^{exponent:g} has no finite value. Correct it.") from None
