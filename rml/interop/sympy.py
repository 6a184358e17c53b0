"""SymPy expressions in."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from rml.base.errors import InputError, require_extra
from rml.interop.plain import Bounds, Variables
from rml.model import Model, Sense, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import sides
from rml.model.expressions import unsupported
from rml.model.polynomial import Polynomial

_OPERATORS = {"Add": "plus", "Mul": "multiply", "Pow": "power", "Abs": "abs", "Min": "min", "Max": "max"}
_OPERATORS |= {name: name for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")}


def from_sympy(
    objective: Any,
    constraints: Iterable[Any] | Mapping[str, Any] = (),
    *,
    sense: Sense = "min",
    bounds: Mapping[Any, Bounds] | Bounds | None = None,
    integer: Collection[Any] | bool = False,
    binary: Collection[Any] | bool = False,
) -> Model:
    """A model from an expression and relations (`<=`, `>=`, `Eq`), which a dictionary can name.

    Symbols are free and continuous unless the arguments or their assumptions on sign and integrality say otherwise.
    """
    sympy = require_extra("sympy", "sympy")
    variables = Variables(sense, bounds, integer, binary)
    draft = variables.draft

    def symbol(node: Any) -> int:
        index = variables.index(node)
        if node.is_integer:
            draft.integer.add(index)
        if node.is_nonnegative:
            draft.lower[index] = max(draft.lower[index], float(bool(node.is_integer and node.is_positive)))
        if node.is_nonpositive:
            draft.upper[index] = min(draft.upper[index], -float(bool(node.is_integer and node.is_negative)))
        return index

    def value_of(root: Any) -> Polynomial:
        values: list[Polynomial] = []
        waiting = [(root, False)]
        while waiting:
            node, has_operands = waiting.pop()
            if has_operands:
                count = len(node.args)
                values[-count:] = [draft.expressions.apply(_OPERATORS[node.func.__name__], values[-count:])]
            elif isinstance(node, sympy.Symbol | sympy.Indexed):
                values.append(polynomial.variable(symbol(node)))
            elif node.func.__name__ in _OPERATORS and not all(operand.is_Number for operand in node.args):
                waiting += [(node, True), *((operand, False) for operand in reversed(node.args))]
            elif node.is_number and node.is_real:
                values.append(polynomial.constant(float(node)))
            elif node.is_number:
                raise InputError(f"the constant {node} has no finite real value. Correct it.")
            else:
                raise unsupported(str(node.func.__name__ if node.args else node))
        return values[0]

    def add(row: int, place: str, node: Any) -> None:
        try:
            node = node.as_expr() if isinstance(node, sympy.Poly) else sympy.sympify(node, strict=True)
            draft.add(row, value_of(node))
        except (InputError, sympy.SympifyError) as error:
            raise InputError(f"{place}: {error}") from None
        except RecursionError:
            raise InputError(f"{place}: it nests too deeply for SymPy. Build it with rml.ModelBuilder.") from None

    add(OBJECTIVE, "the objective", objective)
    named: Iterable[tuple[str, Any]] = (
        constraints.items()
        if isinstance(constraints, Mapping)
        else ((f"R{k}", row) for k, row in enumerate(constraints, 1))
    )
    for name, relation in named:
        if relation is sympy.true or relation is sympy.false:  # SymPy decided it from the assumptions
            draft.row(name, lower=0.0 if relation else 1.0)
        elif getattr(relation, "rel_op", "") in ("<=", ">=", "=="):
            add(draft.row(name, *sides(relation.rel_op, 0.0)), f'row "{name}"', relation.lhs - relation.rhs)
        else:
            raise InputError(
                f'row "{name}" is {relation}. Write it with <=, >= or sympy.Eq; strict inequalities have no optimum.'
            )
    return variables.build()
