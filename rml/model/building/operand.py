"""What single expressions and arrays of them share: their operators, and the symbols of their builder."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rml.base.errors import InputError
from rml.model.expressions import Expressions
from rml.model.monomials import Array, Monomial

_UFUNCS = {
    **{name: name for name in ("multiply", "divide", "power", "matmul", "square", "sqrt", "exp", "log", "log2")},
    **{name: name for name in ("log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"add": "plus", "subtract": "minus", "negative": "negate", "positive": "plus", "absolute": "abs", "fabs": "abs"},
    **{"minimum": "min", "maximum": "max", "less_equal": "<=", "greater_equal": ">=", "equal": "="},
}


class Symbols:
    """The variables and atoms of one builder. Each monomial in an array has a column, and 1 has the first."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.expressions = Expressions()
        self.monomials: list[Monomial] = [()]
        self._columns: dict[Monomial, int] = {(): 0}
        self._has_atom = bytearray(1)

    def columns_of(self, monomials: Iterable[Monomial]) -> Array:
        known, columns = self._columns, []
        for monomial in monomials:
            columns.append(known.setdefault(monomial, len(known)))
            if len(known) > len(self.monomials):
                self.monomials.append(monomial)
                self._has_atom.append(monomial[0] < 0)
        return np.array(columns, np.int64)

    def have_atoms(self, columns: Array) -> Array:
        return np.asarray(np.frombuffer(self._has_atom, bool)[columns])


class Owner(Protocol):
    """The builder, as its expressions see it."""

    _symbols: Symbols

    def _apply(self, operator: str, *operands: Any) -> Any: ...


class Operand:
    __slots__ = ("__weakref__", "_builder")  # so that x.ub = 1 is an error, and is not ignored
    __pandas_priority__ = 5000  # makes a Series or a DataFrame hand its operators over to this class
    __hash__ = object.__hash__
    _builder: Owner

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **keywords: Any) -> Any:
        if ufunc in (np.less, np.greater):
            return self < operands
        if method != "__call__" or keywords or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        return self._builder._apply(_UFUNCS[ufunc.__name__], *operands)

    def __add__(self, other: Any) -> Any:
        return self._builder._apply("plus", self, other)

    __radd__ = __add__

    def __neg__(self) -> Any:
        return self._builder._apply("negate", self)

    def __pos__(self) -> Any:
        return self

    def __sub__(self, other: Any) -> Any:
        return self._builder._apply("minus", self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._builder._apply("minus", other, self)

    def __mul__(self, other: Any) -> Any:
        return self._builder._apply("multiply", self, other)

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        return self._builder._apply("matmul", self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return self._builder._apply("matmul", other, self)

    def __truediv__(self, other: Any) -> Any:
        return self._builder._apply("divide", self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._builder._apply("divide", other, self)

    def __pow__(self, exponent: Any) -> Any:
        return self._builder._apply("power", self, exponent)

    def __rpow__(self, base: Any) -> Any:
        return self._builder._apply("power", base, self)

    def __abs__(self) -> Any:
        return self._builder._apply("abs", self)

    def __le__(self, other: Any) -> Any:
        return self._builder._apply("<=", self, other)

    def __ge__(self, other: Any) -> Any:
        return self._builder._apply(">=", self, other)

    def __eq__(self, other: Any) -> Any:
        return self._builder._apply("=", self, other)

    def __lt__(self, other: Any) -> bool:
        raise InputError("< and > make no row. Use <= or >=, and rml.min and rml.max in place of Python's own.")

    __gt__ = __lt__

    def _check_owner(self, builder: Owner) -> None:
        if self._builder is not builder:
            raise InputError("an expression mixes the variables of two builders. Use one builder per model.")


@dataclass(frozen=True, eq=False)
class Relation:
    """What `<=`, `>=` and `==` make of expressions: `difference` stands in that relation to `side`."""

    difference: Operand
    relation: str
    side: Any = 0.0

    def __bool__(self) -> bool:
        raise InputError(
            "a row has no truth value. Write a range as builder.add_range(lower, expression, upper), and pass a NumPy "
            "array of expressions through rml.array before you compare it."
        )
