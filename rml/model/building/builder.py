"""Models written in Python, with operators."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from rml.base import limits
from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.model import polynomial
from rml.model.atoms import Rendering
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides
from rml.model.expansion import in_full
from rml.model.expressions import Expressions
from rml.model.functions import Function
from rml.model.model import Model, Sense
from rml.model.monomials import describe
from rml.model.polynomial import Polynomial


@dataclass(frozen=True)
class Relation:
    """What `<=`, `>=` and `==` make of expressions: `difference` stands in that relation to zero."""

    difference: "Expression"
    relation: str

    def __bool__(self) -> bool:
        raise InputError("a row has no truth value. Write a range as builder.add_range(lower, expression, upper).")


class Expression:
    """An expression in the variables of one builder."""

    __slots__ = ("__weakref__", "_addends", "_builder")  # so that x.ub = 1 is an error, and is not ignored
    __array_ufunc__ = None  # makes numpy's scalars hand their operators over to this class

    def __init__(self, builder: "ModelBuilder", *addends: "Polynomial | Expression") -> None:
        self._builder = builder
        # Sums stay unevaluated until they are needed, so that sum() over n terms takes time n.
        self._addends = addends

    def _terms(self) -> Polynomial:
        if len(self._addends) == 1 and isinstance(self._addends[0], dict):
            return self._addends[0]
        order: list[Expression] = []
        seen: set[int] = set()
        stack = [(self, False)]
        while stack:
            node, finished = stack.pop()
            if finished:
                order.append(node)
            elif id(node) not in seen:
                seen.add(id(node))
                stack.append((node, True))
                stack += [(addend, False) for addend in node._addends if isinstance(addend, Expression)]
        total: Polynomial = {}
        uses = {id(self): 1.0}
        for node in reversed(order):
            for addend in node._addends:
                if isinstance(addend, Expression):
                    uses[id(addend)] = uses.get(id(addend), 0.0) + uses[id(node)]
                else:
                    polynomial.add_into(total, addend, uses[id(node)])
        self._addends = (total,)
        return total

    def _name(self) -> str:
        """Of a single variable."""
        match list(self._terms().items()):
            case [((j,), 1.0)] if j >= 0:
                return self._builder._names[j]
        raise InputError(f"{self!r} is no single variable. Look its variables up one by one.")

    def _value(self, values: Mapping[str, float]) -> float:
        """At a point that is given by name."""
        builder, terms = self._builder, self._terms()
        atoms, known = builder._expressions.atoms, dict[int, float]()

        def of(j: int) -> float:
            return known[j] if j < 0 else values[builder._names[j]]

        def total(value: Polynomial) -> float:
            return math.fsum(math.prod(map(of, monomial), start=c) for monomial, c in value.items())

        for j in Rendering({OBJECTIVE: terms}, atoms).first_uses():
            atom = atoms[-1 - j]
            known[j] = float(atom.value(of(atom.argument))) if isinstance(atom, Function) else total(atom)
        return total(terms)

    def __add__(self, other: "Expression | float") -> "Expression":
        return Expression(self._builder, self, self._builder._expression(other))

    __radd__ = __add__

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: "Expression | float") -> "Expression":
        return self + -self._builder._expression(other)

    def __rsub__(self, other: float) -> "Expression":
        return -self + other

    def __mul__(self, other: "Expression | float") -> "Expression":
        return self._builder._apply("multiply", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return self._builder._apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return self._builder._apply("divide", other, self)

    def __pow__(self, exponent: "Expression | float") -> "Expression":
        return self._builder._apply("power", self, exponent)

    def __rpow__(self, base: float) -> "Expression":
        return self._builder._apply("power", base, self)

    def __abs__(self) -> "Expression":
        return self._builder._apply("abs", self)

    def __le__(self, other: "Expression | float") -> Relation:
        return Relation(self - other, "<=")

    def __ge__(self, other: "Expression | float") -> Relation:
        return Relation(self - other, ">=")

    def __lt__(self, other: Any) -> bool:
        raise InputError("< and > make no row. Use <= or >=, and rml.min and rml.max in place of Python's own.")

    __gt__ = __lt__

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return Relation(self - other, "=")

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        written = Rendering({OBJECTIVE: self._terms()}, self._builder._expressions.atoms)
        shown, names = (
            in_full(written, (), limits.EXPANSION_TERMS, Clock()) or written,
            dict(enumerate(self._builder._variables)),
        )

        def text(terms: Polynomial) -> str:
            return " ".join(f"{value:+g} {describe(monomial, names)}".strip() for monomial, value in terms.items())

        for j in shown.first_uses():
            if not isinstance(atom := shown.atoms[-1 - j], Function):
                names[j] = f"({textwrap.shorten(text(atom), 200, placeholder=' ...')})"
            elif atom.kind == "power":
                names[j] = f"{names[atom.argument][:200]}^{atom.exponent:g}"
            else:
                names[j] = f"{atom.kind}({names[atom.argument][:200]}{', 0' * (atom.kind in ('min', 'max'))})"
        return text(shown.rows[OBJECTIVE]) or "0"


class ModelBuilder:
    """Collects variables, an objective and rows; `build` returns the model."""

    __slots__ = ("__weakref__", "_expressions", "_names", "_objective", "_rows", "_sense", "_variables")

    def __init__(self) -> None:
        self._variables: dict[str, tuple[float, float, bool]] = {}
        self._rows: list[tuple[str, Polynomial, float, float]] = []
        self._names: list[str] = []
        self._objective: Polynomial = {}
        self._expressions = Expressions()
        self._sense: Sense = "min"

    def continuous(self, name: str, lower: float = 0.0, upper: float = math.inf) -> Expression:
        """Add a continuous variable, and return it for use in expressions."""
        return self._variable(name, lower, upper, False)

    def integer(self, name: str, lower: float = 0.0, upper: float = math.inf) -> Expression:
        return self._variable(name, lower, upper, True)

    def binary(self, name: str) -> Expression:
        return self._variable(name, 0.0, 1.0, True)

    def minimize(self, objective: Expression | float) -> None:
        self._objective, self._sense = self._expression(objective)._terms(), "min"

    def maximize(self, objective: Expression | float) -> None:
        self._objective, self._sense = self._expression(objective)._terms(), "max"

    def add(self, row: Relation | Iterable[Relation], name: str = "") -> None:
        """Add a row written with `<=`, `>=` or `==`; or several, which are then named name[0], name[1] and so on."""
        if isinstance(row, Iterable) and not isinstance(row, str):
            rows = list(row.items() if isinstance(row, Mapping) else enumerate(row))
            count = len(self._rows)
            try:
                for key, own in rows:
                    self.add(own, name and f"{name}[{key}]")
            except InputError:
                del self._rows[count:]
                raise
            return
        if not isinstance(row, Relation):
            raise InputError(f"{row!r} is not a row. Compare an expression with <=, >= or ==.")
        lower, upper = sides(row.relation, 0.0)
        self.add_range(lower, row.difference, upper, name)

    def add_range(self, lower: float, expression: Expression, upper: float, name: str = "") -> None:
        """Add a row with two sides."""
        self._rows.append((name, self._expression(expression)._terms(), lower, upper))

    def build(self) -> Model:
        """The model as it stands. The builder can go on."""
        draft = Draft()
        draft.sense, draft.expressions = self._sense, self._expressions
        for name, domain in self._variables.items():
            draft.declare(name, *domain)
        draft.add(OBJECTIVE, self._objective)
        for name, terms, lower, upper in self._rows:
            draft.add(draft.row(name, lower, upper), terms)
        return draft.build()

    def _variable(self, name: str, lower: float, upper: float, integer: bool) -> Expression:
        if not isinstance(name, str) or not name or name in self._variables:
            raise InputError(f"{name!r} cannot name a new variable. Give each variable its own non-empty string.")
        self._variables[name] = (-math.inf if lower is None else lower, math.inf if upper is None else upper, integer)
        self._names.append(name)
        return Expression(self, polynomial.variable(len(self._variables) - 1))

    def _apply(self, operator: str, *operands: Expression | float) -> Expression:
        terms = [self._expression(operand)._terms() for operand in operands]
        return Expression(self, self._expressions.apply(operator, terms))

    def _expression(self, value: Expression | float) -> Expression:
        if isinstance(value, Expression):
            if value._builder is not self:
                raise InputError("an expression mixes the variables of two builders. Use one builder per model.")
            return value
        if not isinstance(value, Real):
            raise InputError(f"{value!r} is neither a number nor an expression of this builder.")
        return Expression(self, polynomial.constant(float(value)))
