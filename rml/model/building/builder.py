"""Models written in Python, with operators."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rml.base.errors import InputError
from rml.model import polynomial
from rml.model.building import broadcasting, scalars
from rml.model.building.arrays import ExpressionArray, Shape, of_polynomials
from rml.model.building.broadcasting import as_array, as_expressions, common_shape, numbers
from rml.model.building.operand import Relation, Symbols
from rml.model.building.scalars import Expression, as_expression, is_single
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides
from rml.model.model import Model, Sense
from rml.model.monomials import Array, Monomials
from rml.model.polynomial import Polynomial

Size = int | Sequence[int] | None


class _Row(NamedTuple):
    name: str
    terms: Polynomial
    lower: float
    upper: float


class _Rows(NamedTuple):
    name: str
    terms: ExpressionArray
    lower: Array
    upper: Array


class ModelBuilder:
    """Collects variables, an objective and rows; `build` returns the model."""

    __slots__ = ("__weakref__", "_domains", "_objective", "_rows", "_sense", "_symbols")

    def __init__(self) -> None:
        self._symbols = Symbols()
        self._domains: dict[str, tuple[float, float, bool]] = {}
        self._rows: list[_Row | _Rows] = []
        self._objective: Polynomial = {}
        self._sense: Sense = "min"

    def continuous(self, name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, shape: Size = None) -> Any:
        """Add a continuous variable, and return it for use in expressions.

        With a `shape`, or with arrays as bounds, it adds an array of them, named name[0,0], name[0,1] and so on.
        """
        return self._variables(name, lower, upper, shape, is_integer=False)

    def integer(self, name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, shape: Size = None) -> Any:
        """Add an integer variable, or an array of them."""
        return self._variables(name, lower, upper, shape, is_integer=True)

    def binary(self, name: str, shape: Size = None) -> Any:
        """Add a variable that is 0 or 1, or an array of them."""
        return self._variables(name, 0.0, 1.0, shape, is_integer=True)

    def minimize(self, objective: Expression | float) -> None:
        """Make this the objective, in place of any earlier one."""
        self._objective, self._sense = self._objective_terms(objective), "min"

    def maximize(self, objective: Expression | float) -> None:
        """Make this the objective to maximise, in place of any earlier one."""
        self._objective, self._sense = self._objective_terms(objective), "max"

    def add(self, row: Relation | Iterable[Relation], name: str = "") -> None:
        """Add a row written with `<=`, `>=` or `==`; or several, which are then named name[0], name[1] and so on."""
        if isinstance(row, Relation):
            lower, upper = sides(row.relation, row.side)
            return self.add_range(lower, row.difference, upper, name)
        if not isinstance(row, Iterable) or isinstance(row, str | ExpressionArray):
            raise InputError(f"{row!r} is not a row. Compare an expression with <=, >= or ==.")
        rows, count = list(row.items() if isinstance(row, Mapping) else enumerate(row)), len(self._rows)
        try:
            for key, own in rows:
                self.add(own, name and f"{name}[{key}]")
        except InputError:
            del self._rows[count:]
            raise

    def add_range(self, lower: ArrayLike, expression: Any, upper: ArrayLike, name: str = "") -> None:
        """Add a row with two sides, or an array of such rows."""
        if is_single(expression) and isinstance(lower, int | float) and isinstance(upper, int | float):
            return self._rows.append(_Row(name, as_expression(self, expression)._terms(), lower, upper))
        terms = as_expressions(self, as_array(self, expression, "expression"))
        low, high = numbers(lower, "lower", may_be_infinite=True), numbers(upper, "upper", may_be_infinite=True)
        shape = common_shape({"lower": low.shape, "expression": terms.shape, "upper": high.shape})
        self._rows.append(_Rows(name, terms._spread(shape), *(np.broadcast_to(side, shape) for side in (low, high))))

    def build(self) -> Model:
        """The model as it stands. The builder can go on."""
        draft, monomials = Draft(), Monomials.of(self._symbols.monomials)
        draft.sense, draft.expressions = self._sense, self._symbols.expressions
        for name, domain in self._domains.items():
            draft.declare(name, *domain)
        draft.add(OBJECTIVE, self._objective)
        for own in self._rows:
            if isinstance(own, _Row):
                draft.add(draft.row(own.name, own.lower, own.upper), own.terms)
            else:
                self._enter(own, draft, monomials)
        return draft.build()

    def _enter(self, rows: _Rows, draft: Draft, monomials: Monomials) -> None:
        names = _indexed(rows.name, rows.terms.shape) if rows.name else [""] * rows.terms.size
        first, entries = draft.rows(names, rows.lower.ravel(), rows.upper.ravel()), rows.terms._table.tocoo()
        has_atom = self._symbols.have_atoms(entries.col)
        for row, column, value in zip(
            *(own[has_atom].tolist() for own in (*entries.coords, entries.data)), strict=True
        ):
            draft.add(first + row, {self._symbols.monomials[column]: value})
        plain = ~has_atom & (entries.data != 0)
        draft.terms(first + entries.row[plain], monomials.take(entries.col[plain]), entries.data[plain])

    def _variables(self, name: str, lower: Any, upper: Any, size: Size, is_integer: bool) -> Any:
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if size is None and isinstance(lower, int | float) and isinstance(upper, int | float) and lower <= upper:
            return Expression(self, polynomial.variable(self._declare(name, [name], [(lower, upper, is_integer)])))
        low = numbers(lower, f"lower, a bound of {name},", may_be_infinite=True)
        high = numbers(upper, f"upper, a bound of {name},", may_be_infinite=True)
        shape = _shape_of(size, {"lower": low.shape, "upper": high.shape})
        spans = zip(*(np.broadcast_to(side, shape).ravel().tolist() for side in (low, high)), strict=True)
        first = self._declare(name, names := _indexed(name, shape), [(a, b, is_integer) for a, b in spans])
        return of_polynomials(self, [polynomial.variable(first + k) for k in range(len(names))], shape)._plain()

    def _declare(self, stem: str, names: list[str], domains: list[tuple[float, float, bool]]) -> int:
        """Returns the index of the first."""
        if not isinstance(stem, str) or not stem or not self._domains.keys().isdisjoint(names):
            raise InputError(f"{stem!r} cannot name a new variable. Give each variable its own non-empty string.")
        self._domains.update(zip(names, domains, strict=True))
        self._symbols.names += names
        return len(self._domains) - len(names)

    def _objective_terms(self, objective: Any) -> Polynomial:
        if not is_single(objective):
            elements = as_expressions(self, as_array(self, objective, "objective"))
            if elements.size != 1:
                raise InputError(f"objective has the shape {elements.shape}. Make it one expression, as .sum() does.")
            objective = elements.sum()
        return as_expression(self, objective)._terms()

    def _apply(self, operator: str, *operands: Any) -> Any:
        if operator != "matmul" and all(map(is_single, operands)):
            return scalars.applied(self, operator, [as_expression(self, operand) for operand in operands])
        return broadcasting.applied(self, operator, operands)


def _shape_of(size: Size, of_bounds: dict[str, Shape]) -> Shape:
    if size is None:
        return common_shape(of_bounds)
    lengths = np.atleast_1d(size)
    if lengths.size and (lengths.ndim > 1 or lengths.dtype.kind not in "iu" or (lengths < 0).any()):
        raise InputError(f"shape is {size!r}. Give a length, or a tuple of lengths.")
    shape = tuple(lengths.tolist())
    for argument, own in of_bounds.items():
        if common_shape({argument: own, "the variable": shape}) != shape:
            raise InputError(f"{argument} has the shape {own}, which is larger than the shape {shape}. Correct one.")
    return shape


def _indexed(stem: str, shape: Shape) -> list[str]:
    indices = product(*([str(k) for k in range(length)] for length in shape))
    return [f"{stem}[{','.join(index)}]" for index in indices] if shape else [stem]
