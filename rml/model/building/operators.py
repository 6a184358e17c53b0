"""The functions that a builder's expressions may hold. Given plain numbers, they return one."""

from collections.abc import Iterable
from typing import Any

from rml.base.errors import InputError
from rml.model.building.builder import Expression, ModelBuilder

Operand = Expression | float


def _call(operator: str, *operands: Operand) -> Any:
    for operand in operands:
        if isinstance(operand, Expression):
            return operand._builder._apply(operator, *operands)
    return ModelBuilder()._apply(operator, *operands)._terms().get((), 0.0)


def _extreme(operator: str, operands: tuple[Any, ...]) -> Any:
    listed = tuple(operands[0]) if len(operands) == 1 and isinstance(operands[0], Iterable) else operands
    if not listed:
        raise InputError(f"{operator} got no operand. Give it at least one.")
    return _call(operator, *listed)


def sqrt(x: Operand) -> Any:
    """The square root. Points where x is negative are infeasible."""
    return _call("sqrt", x)


def exp(x: Operand) -> Any:
    """The exponential function."""
    return _call("exp", x)


def log(x: Operand) -> Any:
    """The natural logarithm. Points where x is 0 or less are infeasible."""
    return _call("log", x)


def sin(x: Operand) -> Any:
    """The sine of an angle in radians."""
    return _call("sin", x)


def cos(x: Operand) -> Any:
    """The cosine of an angle in radians."""
    return _call("cos", x)


def tanh(x: Operand) -> Any:
    """The hyperbolic tangent."""
    return _call("tanh", x)


def min(*operands: Operand | Iterable[Operand]) -> Any:
    """The least of several expressions or numbers, given one by one or as a list."""
    return _extreme("min", operands)


def max(*operands: Operand | Iterable[Operand]) -> Any:
    """The greatest of several expressions or numbers, given one by one or as a list."""
    return _extreme("max", operands)
