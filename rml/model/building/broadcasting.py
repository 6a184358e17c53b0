"""The operators on arrays of expressions and of numbers, by NumPy's rules."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse, isspmatrix, kron

from rml.base.errors import InputError
from rml.model.building.arrays import ExpressionArray, Shape, added, elementwise, objects_in, of_numbers, of_objects
from rml.model.building.operand import Operand, Owner, Relation
from rml.model.monomials import Array
from rml.model.polynomial import Polynomial, check_degree

_SPELT = {"plus": "+", "minus": "-", "multiply": "*", "divide": "/", "power": "**", "matmul": "@", "=": "=="}
_RELATIONS = ("<=", ">=", "=")


def numbers(value: Any, argument: str, *, may_be_infinite: bool = False) -> Array:
    """As an array of floats, or an error that names the argument."""
    try:
        values = np.asarray(value.toarray() if issparse(value) else value)
        values = values.astype(float, casting="unsafe" if values.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{argument} is no number and no regular array of numbers. Correct it.") from None
    is_bad = np.isnan(values) if may_be_infinite else ~np.isfinite(values)
    if is_bad.any():
        raise _not_finite(argument, values[is_bad][0], np.argwhere(is_bad)[0].tolist())
    return values


def _not_finite(argument: str, value: float, index: list[int]) -> InputError:
    what = "NaN" if math.isnan(value) else "infinite"
    return InputError(f"{argument} is {what}{f' at {index}' * bool(index)}. Correct the data.")


def common_shape(shapes: dict[str, Shape]) -> Shape:
    """By the arguments' names."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", and ".join(f"{argument} has the shape {shape}" for argument, shape in shapes.items() if shape)
        raise InputError(f"{listed}. These do not broadcast: reshape one of them.") from None


def as_array(builder: Owner, value: Any, argument: str, *, may_be_infinite: bool = False) -> ExpressionArray | Array:
    """Numbers stay numbers."""
    if isinstance(value, ExpressionArray):
        value._check_owner(builder)
        return value
    is_numeric = issparse(value) or (hasattr(value, "__array__") and np.asarray(value).dtype != object)
    elements = np.empty(0) if is_numeric else objects_in(value)
    if any(isinstance(own, Operand) for own in elements.flat):
        return of_objects(builder, elements)
    return numbers(value, argument, may_be_infinite=may_be_infinite)


def as_expressions(builder: Owner, value: ExpressionArray | Array) -> ExpressionArray:
    return value if isinstance(value, ExpressionArray) else of_numbers(builder, value)


def applied(builder: Owner, operator: str, given: Sequence[Any]) -> Any:
    arguments = _arguments(operator, len(given))
    if operator == "matmul":
        return _matrix_product(builder, dict(zip(arguments, given, strict=True)))
    if operator == "multiply" and any(map(isspmatrix, given)):
        raise InputError("* on a sparse matrix may mean either product. Write A @ x, or A.toarray() * x.")
    operands = {
        argument: as_array(builder, value, argument, may_be_infinite=operator in ("<=", ">="))
        for argument, value in zip(arguments, given, strict=True)
    }
    shape = common_shape({argument: operand.shape for argument, operand in operands.items()})
    if operator in _RELATIONS:
        return _relation(operator, shape, *operands.values())
    tables = [as_expressions(builder, operand)._spread(shape) for operand in operands.values()]
    factors = [operand for operand in operands.values() if isinstance(operand, np.ndarray)]
    match operator:
        case "plus":
            result = ExpressionArray(builder, added([own._table for own in tables]), shape)
        case "minus":
            result = ExpressionArray(builder, added([tables[0]._table, -tables[1]._table]), shape)
        case "negate":
            result = _scaled(tables[0], np.array(-1.0))
        case "multiply" if factors:
            result = _scaled(tables[factors[0] is operands[arguments[0]]], factors[0])
        case _:
            result = elementwise(lambda *own: builder._symbols.expressions.apply(operator, own), tables)
    return result._plain()


def _arguments(operator: str, count: int) -> list[str]:
    """What an error calls them."""
    if operator in (*_SPELT, *_RELATIONS):
        return [f"the {side} side of {_SPELT.get(operator, operator)}" for side in ("left", "right")][:count]
    return [f"argument {k + 1} of {operator}" for k in range(count)]


def _scaled(expressions: ExpressionArray, factors: Array) -> ExpressionArray:
    table = expressions._table.copy()
    table.data *= np.repeat(np.broadcast_to(factors, expressions.shape).ravel(), np.diff(table.indptr))
    return ExpressionArray(expressions._builder, table, expressions.shape)


def _relation(relation: str, shape: Shape, left: ExpressionArray | Array, right: ExpressionArray | Array) -> Relation:
    if isinstance(left, np.ndarray):
        left, right, relation = right, left, {"<=": ">=", ">=": "<="}.get(relation, relation)
    assert isinstance(left, ExpressionArray)
    if isinstance(right, ExpressionArray):
        return Relation(left - right, relation)
    return Relation(left._spread(shape), relation, right)


def _matrix_product(builder: Owner, given: dict[str, Any]) -> Any:
    left, right = (_factor(builder, value, argument) for argument, value in given.items())
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[max(right.ndim - 2, 0)]:
        raise InputError(
            f"the left side of @ has the shape {left.shape}, and the right side {right.shape}. "
            "Their inner lengths must agree: transpose or reshape one of them."
        )
    is_expression = [isinstance(own, ExpressionArray) for own in (left, right)]
    if all(is_expression) or right.ndim > 2:
        dense = (own.toarray() if issparse(own) else own for own in (left, right))
        return _sums_of_products(*(as_expressions(builder, own) for own in dense))
    lines, inner, columns = math.prod(left.shape[:-1]), left.shape[-1], math.prod(right.shape[1:])
    shape = (*left.shape[:-1], *right.shape[1:])
    if is_expression[0]:
        return left._combined(kron(eye_array(lines), csr_array(right.reshape(inner, columns)).T, "csr"), shape)
    weights = csr_array(left.reshape(lines, inner))
    return right._combined(weights if columns == 1 else kron(weights, eye_array(columns), "csr"), shape)


def _factor(builder: Owner, value: Any, argument: str) -> Any:
    """A sparse matrix stays sparse."""
    if not issparse(value) or value.ndim != 2:
        return as_array(builder, value, argument)
    matrix = csr_array(value).astype(float, casting="same_kind")
    if (is_bad := ~np.isfinite(matrix.data)).any():
        entries, k = matrix.tocoo(), int(is_bad.argmax())
        raise _not_finite(argument, entries.data[k], [int(entries.row[k]), int(entries.col[k])])
    return matrix


def _sums_of_products(left: ExpressionArray, right: ExpressionArray) -> Any:
    """A single term is multiplied into a sum, so that x @ Q @ x is a quadratic form to every solver."""

    def product(a: Polynomial, b: Polynomial) -> Polynomial:
        if min(len(a), len(b)) > 1:
            return left._builder._symbols.expressions.multiply(a, b)
        terms = {tuple(sorted(m + n)): c * d for m, c in a.items() for n, d in b.items()}
        check_degree(max(map(len, terms), default=0))
        return terms

    if right.ndim > 1:
        left, right = left[..., None], right[..., None, :, :] if left.ndim > 1 else right
    shape = common_shape({"the left side of @": left.shape, "the right side": right.shape})
    return elementwise(product, [left._spread(shape), right._spread(shape)]).sum(-min(right.ndim, 2))
