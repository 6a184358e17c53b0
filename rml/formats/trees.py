"""Gurobi's expression trees and general constraints, which its LP and MPS files share."""

import math
from collections.abc import Sequence

from rml.base.errors import InputError
from rml.formats.text import parse_number
from rml.model import polynomial
from rml.model.draft import Draft
from rml.model.expressions import BINARY, UNARY, VARIADIC, check_depth, unsupported
from rml.model.polynomial import Polynomial, constant

Node = tuple[str, str, str]
"""Opcode, data and parent, as they stand in the file."""

OF_ONE_VARIABLE = ("ABS", "EXP", "LOG", "LOGISTIC", "SIN", "COS", "TAN")
WITH_A_NUMBER = ("POW", "EXPA", "LOGA", "NORM")

SCENARIOS = "the model has scenarios, and rml takes one model at a time. Pass each singleScenarioModel()."

_RENAMED = {"uminus": "negate", "pow": "power"}
_ARITY = {"constant": 0, "variable": 0} | dict.fromkeys(UNARY, 1) | dict.fromkeys(BINARY, 2)


def expression(nodes: Sequence[Node], draft: Draft) -> Polynomial:
    """The value of a tree in preorder."""
    if not nodes:
        raise InputError("its expression tree is empty. Write the file again.")
    operators = [_RENAMED.get(opcode.lower(), opcode.lower()) for opcode, _, _ in nodes]
    parents, depths, leaves = [], [0] * len(nodes), {}
    for k, (opcode, data, parent_text) in enumerate(nodes):
        if operators[k] not in _ARITY and operators[k] not in VARIADIC:
            raise unsupported(opcode)
        parent = parse_number(parent_text)
        if not (0 <= parent < k and parent == int(parent) if k else parent == -1):
            raise InputError(f"node {k} of its expression tree has the parent {parent_text}. Write the file again.")
        parents.append(int(parent))
        depths[k] = depths[int(parent)] + 1 if k else 1
        if operators[k] == "variable":
            leaves[k] = draft.variable(data)
    check_depth(max(depths))

    operands: dict[int, list[Polynomial]] = {}
    for k in reversed(range(len(nodes))):
        operator, mine = operators[k], operands.pop(k, [])[::-1]
        if len(mine) != _ARITY.get(operator, max(len(mine), 1)):
            raise InputError(
                f"{nodes[k][0].upper()} has {len(mine)} operands: the tree is cut off or damaged. Write the file again."
            )
        if operator == "variable":
            value = polynomial.variable(leaves[k])
        elif operator == "constant":
            value = constant(parse_number(nodes[k][1]))
        else:
            value = draft.expressions.apply(operator, mine)
        operands.setdefault(parents[k], []).append(value)
    return operands[-1][0]


def define(draft: Draft, name: str, line: int, result: str, value: Polynomial) -> None:
    """Add the row result = value."""
    row = draft.row(name, 0.0, 0.0, line)
    draft.term(row, [draft.variable(result)], 1.0)
    draft.add(row, value, -1.0)


def univariate(draft: Draft, terms: Sequence[tuple[float, str, float]]) -> Polynomial:
    """The sum of coefficient · variable^power over the terms of a POLY or POW constraint."""
    total: Polynomial = {}
    for coefficient, name, power in terms:
        value = draft.expressions.power(polynomial.variable(draft.variable(name)), constant(power))
        polynomial.add_into(total, value, coefficient)
    return total


def function(draft: Draft, kind: str, words: Sequence[str], number: float = math.nan) -> Polynomial:
    """The value of MIN, MAX, or a kind in OF_ONE_VARIABLE or WITH_A_NUMBER, for names and constants as arguments."""
    apply = draft.expressions.apply
    operands = [
        constant(parse_number(word))
        if word not in draft.index and word[0] in "+-.0123456789"
        else polynomial.variable(draft.variable(word))
        for word in words
    ]
    if not operands or (len(operands) > 1 and kind not in ("MIN", "MAX", "NORM")):
        raise InputError(f"{kind} has {len(operands)} arguments. Write the file again.")
    match kind:
        case "POW":
            return apply("power", [operands[0], constant(number)])
        case "EXPA":
            return apply("power", [constant(number), operands[0]])
        case "LOGA":
            return apply("divide", [apply("log", operands), apply("log", [constant(number)])])
        case "NORM" if number == 2:
            return apply("sqrt", [apply("plus", [apply("square", [x]) for x in operands])])
        case "NORM" if number in (1, math.inf):
            return apply("plus" if number == 1 else "max", [apply("abs", [x]) for x in operands])
        case "NORM":
            raise unsupported(f"NORM {number:g}")
    return apply(kind.lower(), operands)


def define_logical(draft: Draft, name: str, line: int, kind: str, result: str, arguments: Sequence[str]) -> None:
    """AND is a product; OR takes linear rows. Gurobi makes every variable of either binary."""
    target, operands = draft.variable(result), [draft.variable(argument) for argument in arguments]
    draft.binary.update([target, *operands])
    if kind == "AND":
        polynomial.check_degree(len(operands))
        define(draft, name, line, result, {tuple(sorted(set(operands))): 1.0})
        return
    some = draft.row(name, upper=0.0, line=line)
    draft.term(some, [target], 1.0)
    for operand in operands:
        draft.term(some, [operand], -1.0)
        draft.add(draft.row(name, lower=0.0, line=line), polynomial.add_into({(target,): 1.0}, {(operand,): -1.0}))
