"""Arrays of expressions. Each is a sparse table, with a row for each element and a column for each monomial."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from rml.base.errors import InputError
from rml.model.building.operand import Operand, Owner
from rml.model.building.scalars import Expression, as_expression
from rml.model.monomials import Array, offsets
from rml.model.polynomial import Polynomial

Shape = tuple[int, ...]
Axes = int | Sequence[int] | None
_SHOWN = 6


class ExpressionArray(Operand):
    """Expressions in any shape. They index, broadcast and reduce as NumPy's arrays do, and its functions take them."""

    __slots__ = ("_positions", "_rows")

    def __init__(self, builder: Owner, rows: csr_array, shape: Shape) -> None:
        self._builder, self._rows, self._positions = builder, rows, np.arange(rows.shape[0]).reshape(shape)

    @property
    def shape(self) -> Shape:
        """The length of each axis."""
        return self._positions.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self._positions.ndim

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._positions.size

    @property
    def T(self) -> Any:
        """The array with its axes reversed."""
        return self._at(self._positions.T)

    def reshape(self, *shape: Any) -> Any:
        """The same elements in another shape."""
        return self._at(self._positions.reshape(*shape))

    def ravel(self) -> Any:
        """The elements in one axis, row by row."""
        return self.reshape(self.size)

    def tolist(self) -> Any:
        """The elements as nested lists of single expressions."""
        return self._objects().tolist()

    def sum(self, axis: Axes = None, *, keepdims: bool = False) -> Any:
        """The sums along these axes, or of all elements."""
        groups, shape = self._grouped(axis, keepdims)
        starts = np.arange(len(groups) + 1) * groups.shape[1]
        return self._combined(
            csr_array((np.ones(groups.size), groups.ravel(), starts), (len(groups), self.size)), shape
        )

    def prod(self, axis: Axes = None, *, keepdims: bool = False) -> Any:
        """The products along these axes, or of all elements."""
        (groups, shape), factors = self._grouped(axis, keepdims), self._polynomials()
        apply = self._builder._symbols.expressions.apply
        products = [apply("multiply", [{(): 1.0}, *(factors[k] for k in group)]) for group in groups.tolist()]
        return of_polynomials(self._builder, products, shape)._plain()

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Any]:
        return map(self._at, self._positions)

    def __getitem__(self, index: Any) -> Any:
        """An element, or an array of them, by any index that NumPy takes."""
        return self._at(self._positions[index])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """It passes for one object, since only then does scipy leave `A @ x` to this class."""
        (holder := np.empty((), object))[()] = self
        return holder

    def __array_function__(self, function: Any, types: Collection[type], given: Any, named: dict[str, Any]) -> Any:
        if function in (np.sum, np.prod):
            return getattr(given[0], function.__name__)(*given[1:], **named)
        if function is np.dot and all(np.ndim(operand) in (1, 2) for operand in given):
            return self._builder._apply("matmul", *given)
        if function in (np.shape, np.ndim, np.size):
            return function(self._positions, *given[1:], **named)
        result = function(*map(_as_objects, given), **{name: _as_objects(value) for name, value in named.items()})
        return of_objects(self._builder, result)._plain() if isinstance(result, np.ndarray) else result

    def __repr__(self) -> str:
        first = ", ".join(repr(self._at(np.array(k))) for k in range(min(self.size, _SHOWN)))
        return f"array of shape {self.shape}: [{first}{', ...' * (self.size > _SHOWN)}]"

    @property
    def _table(self) -> csr_array:
        """With all the columns that the builder has by now."""
        rows = self._rows
        return csr_array((rows.data, rows.indices, rows.indptr), (self.size, len(self._builder._symbols.monomials)))

    def _at(self, positions: Array) -> Any:
        rows = self._rows
        if positions.ndim:
            return ExpressionArray(self._builder, rows[positions.ravel()], positions.shape)
        span, monomials = slice(*rows.indptr[positions : positions + 2]), self._builder._symbols.monomials
        entries = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
        return Expression(self._builder, {monomials[column]: value for column, value in entries})

    def _plain(self) -> Any:
        """One without axes becomes a single expression."""
        return self if self.ndim else self._at(self._positions)

    def _spread(self, shape: Shape) -> "ExpressionArray":
        return self if shape == self.shape else self._at(np.broadcast_to(self._positions, shape))

    def _polynomials(self) -> list[Polynomial]:
        rows, known = self._rows, self._builder._symbols.monomials
        monomials, values = [known[column] for column in rows.indices.tolist()], rows.data.tolist()
        return [dict(zip(monomials[a:b], values[a:b], strict=True)) for a, b in pairwise(rows.indptr.tolist())]

    def _objects(self) -> Array:
        elements = (Expression(self._builder, terms) for terms in self._polynomials())
        return np.fromiter(elements, object, self.size).reshape(self.shape)

    def _grouped(self, axis: Axes, keepdims: bool) -> tuple[Array, Shape]:
        """A line of positions for each result of a reduction, and the shape of the results."""
        axes = list(range(self.ndim)) if axis is None else np.atleast_1d(axis).tolist()
        try:
            moved = np.moveaxis(self._positions, axes, range(self.ndim - len(axes), self.ndim))
        except ValueError:
            raise InputError(f"axis is {axis}, and the array has the shape {self.shape}. Correct it.") from None
        shape = self._positions.sum(tuple(axes), keepdims=keepdims).shape
        return moved.reshape(math.prod(shape), math.prod(self.shape[k] for k in axes)), shape

    def _combined(self, weights: csr_array, shape: Shape) -> Any:
        """Linear combinations of the elements. A function that cancels stays as a zero, since its domain holds."""
        table, symbols = self._table, self._builder._symbols
        combined = csr_array(weights @ table)
        if (marked := symbols.have_atoms(table.indices)).any():
            met = abs(weights) @ csr_array((marked.astype(float), table.indices, table.indptr), table.shape)
            combined = added([combined, 0.0 * met])
        return ExpressionArray(self._builder, combined, shape)._plain()


def _as_objects(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_as_objects, value))
    return value._objects() if isinstance(value, ExpressionArray) else value


def added(tables: Sequence[csr_array]) -> csr_array:
    """Unlike scipy's sum, it keeps the entries that come to zero."""
    parts = [coo_array(table) for table in tables]
    values, rows, columns = (np.concatenate([getattr(own, name) for own in parts]) for name in ("data", "row", "col"))
    return csr_array((values, (rows, columns)), tables[0].shape)


def of_polynomials(builder: Owner, elements: Sequence[Polynomial], shape: Shape) -> ExpressionArray:
    columns = builder._symbols.columns_of(chain.from_iterable(elements))
    values = np.fromiter(chain.from_iterable(terms.values() for terms in elements), float, len(columns))
    starts = offsets(np.fromiter(map(len, elements), np.int64, len(elements)))
    size = len(elements), len(builder._symbols.monomials)
    return ExpressionArray(builder, csr_array((values, columns, starts), size), shape)


def of_numbers(builder: Owner, values: Array) -> ExpressionArray:
    entries = values.ravel(), np.zeros(values.size, int), np.arange(values.size + 1)
    return ExpressionArray(builder, csr_array(entries, (values.size, 1)), values.shape)


def of_objects(builder: Owner, elements: Array) -> ExpressionArray:
    return of_polynomials(builder, [as_expression(builder, own)._terms() for own in elements.flat], elements.shape)


def objects_in(nested: Any) -> Array:
    """Nested lists of expressions, arrays and numbers, as one NumPy array."""
    return np.array(_as_objects(nested), object)


def elementwise(function: Callable[..., Polynomial], operands: Sequence[ExpressionArray]) -> ExpressionArray:
    """The operands have one shape."""
    results = list(map(function, *(operand._polynomials() for operand in operands)))
    return of_polynomials(operands[0]._builder, results, operands[0].shape)
