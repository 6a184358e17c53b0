"""Pyomo models in, and the transformation "rml.linearize". Importing this module registers it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from rml.base.errors import InputError, require_extra, warn
from rml.commands.linearize import linearize
from rml.formats.portable import declared_bounds
from rml.model import Array, Function, Sos, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft
from rml.model.expressions import UNARY, unsupported
from rml.model.polynomial import Polynomial
from rml.reformulate.formulation import presolved_start
from rml.reformulate.reports import Solution
from rml.reformulate.solution_map import checked

pyo = require_extra("pyomo.environ", "pyomo")
expr = require_extra("pyomo.core.expr", "pyomo")

_BLOCK = "rml"
_KNOWN_PARTS = (
    *("Block", "Var", "Objective", "Constraint", "SOSConstraint", "Expression", "Param", "Suffix"),
    *("Set", "SetOf", "RangeSet", "BuildAction", "BuildCheck", "ExternalFunction", "Port", "Connector", "BooleanVar"),
    "ContinuousSet",
)
"""From the second line on they say nothing by themselves. A derivative becomes a Var once it is discretised."""
_OPERATORS = (
    (expr.SumExpression, "plus"),
    (expr.NegationExpression, "negate"),
    (expr.ProductExpression, "multiply"),
    (expr.DivisionExpression, "divide"),
    (expr.PowExpression, "power"),
    (expr.numeric_expr.MinExpression, "min"),
    (expr.numeric_expr.MaxExpression, "max"),
)


class Reader:
    def __init__(self, source: Any) -> None:
        if type(source).__module__.startswith("pyomo.core.kernel") or hasattr(source, "child_ctypes"):
            raise InputError("rml does not read Pyomo's kernel models. Write this one to an .nl file, and pass that.")
        if not hasattr(source, "component_data_objects") or not source.is_constructed():
            raise InputError("this is no concrete Pyomo model. For an abstract one, pass its create_instance().")
        self._draft = draft = Draft()
        self._index: dict[int, int] = {}
        self.variables: list[Any] = []
        self._data: list[tuple[str, Any, float]] = []
        self.parts = {
            kind: list(source.component_data_objects(kind, active=True))
            for kind in (pyo.Objective, pyo.Constraint, pyo.SOSConstraint)
        }
        _check_parts(source)
        if len(self.parts[pyo.Objective]) > 1:
            raise InputError("the model has several active objectives. Deactivate all but one.")
        for objective in self.parts[pyo.Objective]:
            draft.sense = "min" if objective.is_minimizing() else "max"
            self._add(OBJECTIVE, "the objective", objective.expr)
        for row in self.parts[pyo.Constraint]:
            with _placed(f'row "{row.name}"'):
                index = draft.row(row.name, *_span(row.lb, row.ub))
            self._add(index, f'row "{row.name}"', row.body)
        for sos in self.parts[pyo.SOSConstraint]:
            if sos.level not in (1, 2):
                raise InputError(f'"{sos.name}" is an SOS of type {sos.level}. rml takes types 1 and 2.')
            items = list(sos.get_items())
            draft.sos.append(
                Sos(sos.name, sos.level, tuple(self._variable(v) for v, _ in items), tuple(float(w) for _, w in items))
            )
        self.model = draft.build()

    def snapshot(self) -> "Snapshot":
        rows = [(row, row.lb, row.ub) for row in self.parts[pyo.Constraint]]
        return Snapshot(self._data, rows, [(variable, _span(*variable.bounds)) for variable in self.variables])

    def _variable(self, variable: Any) -> int:
        if id(variable) not in self._index:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(
                    f"the domain of {variable.name} is neither an interval nor a range of integers. Use one of those."
                )
            span = (variable.value, variable.value) if variable.fixed else variable.bounds
            self._index[id(variable)] = self._draft.declare(variable.name, *_span(*span), variable.is_integer())
            self.variables.append(variable)
        return self._index[id(variable)]

    def _add(self, row: int, place: str, root: Any) -> None:
        apply = self._draft.expressions.apply

        def number(node: Any) -> float:
            value = float(pyo.value(node))
            if type(node) not in expr.native_types:
                self._data.append((place, node, value))
            return value

        def leaf(_: Any, node: Any, __: int = 0) -> tuple[bool, Polynomial | None]:
            if (
                type(node) in expr.native_types
                or not node.is_potentially_variable()
                or (node.is_variable_type() and node.fixed)
            ):
                return False, polynomial.constant(number(node))
            if isinstance(node, expr.Expr_ifExpression):
                if not pyo.is_fixed(node.arg(0)):
                    raise InputError(
                        "Expr_if has a condition on a variable. State it with a binary, or as a Disjunction."
                    )
                return False, walk(node.arg(1 if number(node.arg(0)) else 2))
            return (False, polynomial.variable(self._variable(node))) if node.is_variable_type() else (True, None)

        def combine(node: Any, operands: list[Polynomial]) -> Polynomial:
            if node.is_named_expression_type():
                return operands[0]
            for kind, operator in _OPERATORS:
                if isinstance(node, kind):
                    return apply(operator, operands) if operands else {}
            if node.is_fixed():
                return polynomial.constant(number(node))
            if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in UNARY:
                return apply(node.getname(), operands)
            raise unsupported(type(node).__name__ if node.is_logical_type() else node.getname())

        def walk(top: Any) -> Polynomial:
            walker = expr.StreamBasedExpressionVisitor(
                initializeWalker=lambda node: leaf(None, node), beforeChild=leaf, exitNode=combine
            )
            value: Polynomial = walker.walk_expression(top)
            return value

        with _placed(place):
            self._draft.add(row, walk(root))


@dataclass
class Snapshot:
    """The numbers that reading took from parameters, fixed variables, sides and bounds."""

    data: list[tuple[str, Any, float]]
    rows: list[tuple[Any, float | None, float | None]]
    variables: list[tuple[Any, tuple[float, float]]]

    def changes(self) -> Iterator[str]:
        """A narrower bound is none, since the original variables stay in the model."""
        for place, node, value in self.data:
            if not pyo.is_fixed(node) or pyo.value(node) != value:
                yield f"{node} in {place}"
        yield from (f'a side of row "{row.name}"' for row, *sides in self.rows if [row.lb, row.ub] != sides)
        for variable, (lower, upper) in self.variables:
            if (now := _span(*variable.bounds))[0] < lower or now[1] > upper:
                yield f"a bound of {variable.name}"


@contextmanager
def _placed(place: str) -> Iterator[None]:
    """Pyomo raises ValueError for a Param or a fixed variable that has no value, and names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{place}: Pyomo cannot evaluate it: {' '.join(str(error).split())}") from None


def _check_parts(source: Any) -> None:
    for part in source.component_objects(active=True):
        if part.ctype.__name__ in ("DerivativeVar", "Integral"):
            raise InputError(f'"{part.name}" is not discretised. Apply dae.collocation or dae.finite_difference first.')
        if part.ctype.__name__ not in _KNOWN_PARTS:
            raise InputError(
                f'"{part.name}" is an active {part.ctype.__name__}, which rml does not read. '
                "Transform it into variables and constraints on ordinary blocks first."
            )
        if part.ctype is pyo.Suffix and len(part) and part.export_enabled():
            if part.local_name in ("sosno", "sos"):
                raise InputError(f'the suffix "{part.name}" states special ordered sets. Use SOSConstraint instead.')
            warn(f'the suffix "{part.name}" is meant for a solver, and rml does not pass it on.')


def _span(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _call(function: Function, argument: Any) -> Any:
    match function.kind:
        case "power":
            return argument**function.exponent
        case "abs":
            return abs(argument)
        case "min" | "max":
            return (argument + abs(argument) * (1 if function.kind == "max" else -1)) / 2
        case kind:
            return getattr(pyo, kind)(argument)


@pyo.TransformationFactory.register("rml.linearize", doc="Reformulate a polynomial model as a MILP or MIQCP with rml.")
class Linearize(pyo.Transformation):  # type: ignore[name-defined]
    """Deactivates the objective and the constraints, and adds their reformulation as the block `rml`.

    It takes the options of `rml.linearize`. The variables' current values become the block's warm start.
    """

    def _apply_to(self, instance: Any, **options: Any) -> None:
        if instance.component(_BLOCK) is not None:
            raise InputError(
                f'the model has a component "{_BLOCK}" already. Call revert first, or rename that component.'
            )
        reader = Reader(instance)
        formulation = linearize(reader.model, **options)
        program, presolved = formulation.program, formulation._presolved
        known = {variable.name: variable.value for variable in reader.variables if variable.value is not None}
        start, (lower, upper) = formulation._forward(presolved_start(presolved, known)), declared_bounds(program)

        instance.add_component(_BLOCK, block := pyo.Block(concrete=True))
        block.x = pyo.Var(program.names, dense=True)
        x = [block.x[name] for name in program.names]
        for j, variable in enumerate(x):
            variable.domain = pyo.Integers if program.integer[j] else pyo.Reals
            variable.bounds = _finite(lower[j]), _finite(upper[j])
            variable.set_value(_finite(start[j]), skip_validation=True)
        terms = x + [x[a] * x[b] for a, b in program.products]

        def total(columns: Array, coefficients: Array) -> Any:
            return pyo.quicksum(
                value * terms[term] for term, value in zip(columns.tolist(), coefficients.tolist(), strict=True)
            )

        used = np.flatnonzero(program.objective)
        block.objective = pyo.Objective(
            expr=total(used, program.objective[used]) + program.constant, sense=int(program.sign)
        )
        block.rows = pyo.Constraint(pyo.Any)
        for i, name in enumerate(program.row_names):
            body = total(*program.row(i)) if len(program.row(i)[0]) else 0 * x[0]
            low, high = _finite(program.row_lower[i]), _finite(program.row_upper[i])
            block.rows[name] = body == low if low == high and low is not None else (low, body, high)
        block.definitions = pyo.ConstraintList()
        for function in program.functions:
            block.definitions.add(x[function.result] == _call(function, x[function.argument]))
        for k, sos in enumerate(program.sos):
            members = [x[j] for j in sos.variables], list(sos.weights)
            block.add_component(f"sos{k}", pyo.SOSConstraint(rule=lambda _, members=members: members, sos=sos.order))
        # Through these rows a solver sets the original variables itself, all but those that a row defined.
        affine, block.links = presolved.affine_map(), pyo.ConstraintList()
        for variable, source, offset, scale in zip(
            reader.variables, affine.source, affine.offset.tolist(), affine.scale.tolist(), strict=False
        ):
            if not math.isnan(offset):
                block.links.add(variable == offset + (scale * x[source] if source >= 0 else 0))
        block._replaced = [part for parts in reader.parts.values() for part in parts]
        block._originals, block._formulation = reader.variables, _Shared(formulation)
        block._snapshot = reader.snapshot()
        for part in block._replaced:
            part.deactivate()

    def load_solution(self, instance: Any) -> Solution:
        """After a solve: give every original variable its value, and check the point on the original model."""
        block = self._block(instance)
        if change := next(block._snapshot.changes(), None):
            raise InputError(
                f"{change} has changed since apply_to, so the solver saw the old model. Call revert and apply_to again."
            )
        formulation = block._formulation.value
        presolved = formulation._presolved
        values = [block.x[name].value for name in presolved.model.names]
        if None in values:
            raise InputError("the model holds no solution. Solve it first, and let Pyomo load the result.")
        solution = checked(presolved.original, presolved.backward(np.array(values, float)))
        for variable, value in zip(block._originals, solution.solution.values(), strict=True):
            variable.set_value(value, skip_validation=True)
        return solution

    def revert(self, instance: Any) -> None:
        """Remove the block and reactivate what it replaced. The variables keep their values."""
        for part in self._block(instance)._replaced:
            part.activate()
        instance.del_component(_BLOCK)

    @staticmethod
    def _block(instance: Any) -> Any:
        if not hasattr(instance.component(_BLOCK), "_formulation"):
            raise InputError("rml.linearize has not been applied to this model. Call apply_to first.")
        return instance.component(_BLOCK)


class _Shared:
    """Immutable data that a model's clones can share."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __deepcopy__(self, _: dict[int, Any]) -> "_Shared":
        return self
