"""A single expression in the variables of a builder."""

import textwrap
from numbers import Real
from typing import Any

from rml.base import limits
from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.model import polynomial
from rml.model.atoms import Rendering
from rml.model.building.operand import Operand, Owner, Relation
from rml.model.canonical import OBJECTIVE
from rml.model.expansion import in_full
from rml.model.functions import Function
from rml.model.monomials import describe
from rml.model.polynomial import Polynomial


class Expression(Operand):
    """An expression in the variables of one builder."""

    __slots__ = ("_addends",)

    def __init__(self, builder: Owner, *addends: "Polynomial | Expression") -> None:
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

    def _index(self) -> int | None:
        """None unless it is a single variable."""
        match list(self._terms().items()):
            case [((j,), 1.0)] if j >= 0:
                return int(j)
        return None

    def _name(self) -> str:
        if (j := self._index()) is None:
            raise InputError(f"{self!r} is no single variable. Look its variables up one by one.")
        return self._builder._symbols.names[j]

    def __repr__(self) -> str:
        written = Rendering({OBJECTIVE: self._terms()}, self._builder._symbols.expressions.atoms)
        shown, names = (
            in_full(written, (), limits.EXPANSION_TERMS, Clock()) or written,
            dict(enumerate(self._builder._symbols.names)),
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


_SINGLES = (Expression, float, int, Real)  # the last is slow to test


def is_single(value: Any) -> bool:
    return isinstance(value, _SINGLES)


def as_expression(builder: Owner, value: Any) -> Expression:
    if isinstance(value, Expression):
        value._check_owner(builder)
        return value
    if not is_single(value):
        raise InputError(f"{value!r} is neither a number nor an expression of this builder.")
    return Expression(builder, polynomial.constant(float(value)))


def applied(builder: Owner, operator: str, operands: list[Expression]) -> Expression | Relation:
    match operator:
        case "plus":
            return Expression(builder, *operands)
        case "minus":
            return Expression(builder, operands[0], -operands[1])
        case "<=" | ">=" | "=":
            return Relation(operands[0] - operands[1], operator)
    return Expression(builder, builder._symbols.expressions.apply(operator, [own._terms() for own in operands]))
