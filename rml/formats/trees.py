"""Gurobi's expression trees and general constraints, which its LP and MPS files share."""

from collections.abc import Sequence

from rml import limits
from rml.errors import InputError
from rml.formats.text import parse_number
from rml.model import polynomial
from rml.model.draft import Draft
from rml.model.polynomial import Expander, Polynomial

Node = tuple[str, str, str]
"""Opcode, data and parent, as they stand in the file."""

_ARITY = {"CONSTANT": 0, "VARIABLE": 0, "MINUS": 2, "UMINUS": 1, "SQUARE": 1, "POW": 2, "DIVIDE": 2}
_ANY_ARITY = ("PLUS", "MULTIPLY")


def check_depth(depth: int) -> None:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"it nests deeper than rml's limit of {limits.EXPRESSION_DEPTH:,}. Write long sums flat.")


def apply(opcode: str, operands: list[Polynomial], expander: Expander) -> Polynomial:
    """One operator on expanded operands, which it may reuse."""
    match opcode:
        case "PLUS":
            return polynomial.add(operands)
        case "MINUS":
            expander.charge(len(operands[1]) / 16)
            return polynomial.add_into(operands[0], operands[1], -1.0)
        case "UMINUS":
            expander.charge(len(operands[0]) / 16)
            return polynomial.scale(operands[0], -1.0)
        case "MULTIPLY":
            return expander.product(operands)
        case "SQUARE":
            return expander.multiply(operands[0], operands[0])
        case "POW":
            return expander.power(*operands)
        case _:
            return expander.divide(*operands)


def expand(nodes: Sequence[Node], draft: Draft) -> Polynomial:
    """The polynomial of a tree in preorder."""
    if not nodes:
        raise InputError("its expression tree is empty. Write the file again.")
    parents, depths, leaves = [], [0] * len(nodes), {}
    for k, (opcode, data, parent_text) in enumerate(nodes):
        if opcode.upper() not in _ARITY and opcode.upper() not in _ANY_ARITY:
            raise polynomial.not_polynomial(opcode)
        parent = parse_number(parent_text)
        if not (0 <= parent < k and parent == int(parent) if k else parent == -1):
            raise InputError(f"node {k} of its expression tree has the parent {parent_text}. Write the file again.")
        parents.append(int(parent))
        depths[k] = depths[int(parent)] + 1 if k else 1
        if opcode.upper() == "VARIABLE":
            leaves[k] = draft.variable(data)
    check_depth(max(depths))

    expander = Expander()
    operands: dict[int, list[Polynomial]] = {}
    for k in reversed(range(len(nodes))):
        opcode, mine = nodes[k][0].upper(), operands.pop(k, [])[::-1]
        if len(mine) != _ARITY.get(opcode, max(len(mine), 1)):
            raise InputError(
                f"{opcode} has {len(mine)} operands: the tree is cut off or damaged. Write the file again."
            )
        if opcode == "VARIABLE":
            value = polynomial.variable(leaves[k])
        elif opcode == "CONSTANT":
            value = polynomial.constant(parse_number(nodes[k][1]))
        else:
            value = apply(opcode, mine, expander)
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
        polynomial.add_into(total, {(draft.variable(name),) * polynomial.whole_exponent(power): coefficient})
    return total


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
