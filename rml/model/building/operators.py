"""The functions that a builder's expressions may hold. They broadcast, and of plain numbers they give numbers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from rml.base.errors import InputError
from rml.model.building.arrays import Axes, ExpressionArray, objects_in, of_objects
from rml.model.building.builder import ModelBuilder
from rml.model.building.operand import Operand


def _builder_in(nested: Any) -> Any:
    """None if it holds only numbers."""
    if isinstance(nested, Operand):
        return nested._builder
    is_nested = isinstance(nested, list | tuple) or (isinstance(nested, np.ndarray) and nested.dtype == object)
    return next(filter(None, map(_builder_in, nested)), None) if is_nested else None


def _call(operator: str, *operands: Any) -> Any:
    if builder := _builder_in(operands):
        return builder._apply(operator, *operands)
    values = np.vectorize(lambda *own: ModelBuilder()._apply(operator, *own)._terms().get((), 0.0), [float])(*operands)
    return values if values.ndim else float(values)


def _extreme(operator: str, operands: tuple[Any, ...]) -> Any:
    if len(operands) == 1 and isinstance(only := operands[0], Iterable):
        operands = tuple(only.ravel() if isinstance(only, ExpressionArray | np.ndarray) else only)
    if not operands:
        raise InputError(f"{operator} got no operand. Give it at least one.")
    return _call(operator, *operands)


def array(expressions: Any) -> Any:
    """An array of expressions, from nested lists or a NumPy array of them. Numbers alone give a NumPy array."""
    if isinstance(expressions, ExpressionArray):
        return expressions
    listed = list(expressions.values()) if isinstance(expressions, Mapping) else expressions
    listed = list(listed) if isinstance(listed, Iterator) else listed
    builder = _builder_in(listed)
    return of_objects(builder, objects_in(listed)) if builder else np.asarray(listed, float)


def sum(expressions: Any, axis: Axes = None) -> Any:
    """The sum of an array or a list of expressions, as a whole or along some axes."""
    return array(expressions).sum(axis)


def prod(expressions: Any, axis: Axes = None) -> Any:
    """The product of an array or a list of expressions, as a whole or along some axes."""
    return array(expressions).prod(axis)


def sqrt(x: Any) -> Any:
    """The square root. Points where x is negative are infeasible."""
    return _call("sqrt", x)


def exp(x: Any) -> Any:
    """The exponential function."""
    return _call("exp", x)


def log(x: Any) -> Any:
    """The natural logarithm. Points where x is 0 or less are infeasible."""
    return _call("log", x)


def sin(x: Any) -> Any:
    """The sine of an angle in radians."""
    return _call("sin", x)


def cos(x: Any) -> Any:
    """The cosine of an angle in radians."""
    return _call("cos", x)


def tanh(x: Any) -> Any:
    """The hyperbolic tangent."""
    return _call("tanh", x)


def min(*operands: Any) -> Any:
    """The least of several expressions or numbers, given one by one or as a list."""
    return _extreme("min", operands)


def max(*operands: Any) -> Any:
    """The greatest of several expressions or numbers, given one by one or as a list."""
    return _extreme("max", operands)
