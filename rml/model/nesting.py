"""A model's nonlinear parts as expression trees, for the solvers and files that take those.

In a model as it was stated, each definition goes back into the expressions that use it, so that a solver sees what the
user wrote. One that nests too deeply or is too large to repeat stays a variable with a row, as do all the functions of
a reformulated model.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rml.model.canonical import OBJECTIVE, entries, with_terms
from rml.model.definitions import Sum, definitions, natural_ranges
from rml.model.functions import SLOPES, Function
from rml.model.model import Model
from rml.model.monomials import Array, Monomial, Monomials
from rml.model.names import extended_names

Tree = tuple[Any, ...]
"""("variable", index), ("number", value), or an operator and its operands.

The operators are plus, multiply, divide, power, sqrt, exp, log, sin, cos and abs; for Gurobi, tanh in place of abs.
"""

_DEEPEST = 40
"""Definitions within definitions. Each is at most 8 levels of a tree, and Python's recursion ends at 1,000."""
_MOST_REPEATED = 20_000
"""The factors that the copies of one definition may have together."""
_SAFE_EXPONENT = 8.0
"""exp(2 · 8) is about 1e7, which solvers still handle."""


@dataclass(frozen=True, eq=False)
class Nested:
    """Each row of the model is that row of `plain` plus its tree, and so is the objective, under OBJECTIVE."""

    plain: Model
    """Its first variables are the model's own."""
    trees: dict[int, Tree]
    kept: Array
    """For each of its variables, the model's."""


def nested(model: Model, *, for_gurobi: bool = False, most_terms: float = math.inf) -> Nested:
    """Gurobi takes tanh inside its trees; abs, min and max stay functions for it. It takes quadratic terms outside,
    but not beside longer products, since it shares a part only among trees.

    For a solver that multiplies products of sums out, the sums stay variables where that would pass `most_terms`.
    """
    plain_degree = 2 if for_gurobi else 1
    if not model.functions and not model.defined and model.degree <= plain_degree:
        return Nested(model, {}, np.arange(model.num_variables))
    builder = _Trees(model, for_gurobi, _to_inline(model, for_gurobi) & ~_too_long_to_expand(model, most_terms))
    inlined, stated = builder.inlined, np.ones(model.num_rows, bool)
    sums = [j for j, definition in definitions(model) if not isinstance(definition, Function)]
    stated[model.num_own_rows :] = ~inlined[sums]
    hinges = [function for function in model.functions if for_gurobi and function.kind in SLOPES]
    functions = [f for f in model.functions if not inlined[f.result] and not (for_gurobi and f.kind in SLOPES)]
    rows, terms, coefficients = entries(model.with_rows(stated))
    degrees = model.terms.degrees[terms]
    in_tree = (degrees > plain_degree) | (model.terms.count(inlined[model.terms.factors]) > 0)[terms]
    in_tree |= (degrees == 2) & np.isin(rows, rows[degrees > 2])

    monomials, addends = list(model.terms), dict[int, Sum]()
    for row, term, value in zip(*(part[in_tree].tolist() for part in (rows, terms, coefficients)), strict=True):
        addends.setdefault(row, []).append((monomials[term], value))
    trees = {row: builder.sum(own) for row, own in addends.items()}
    first, count = int(stated.sum()), len(functions)
    trees |= {first + k: builder.call(function) for k, function in enumerate(functions)}

    kept, results = np.flatnonzero(~inlined), np.array([function.result for function in functions], int)
    row_names = [name for name, flag in zip(model.row_names, stated, strict=True) if flag]
    frame = replace(
        model,
        names=[model.names[j] for j in kept],
        lower=builder.lower[kept],
        upper=builder.upper[kept],
        integer=model.integer[kept],
        matrix=csr_array((first + count, len(kept))),
        row_lower=np.append(model.row_lower[stated], np.zeros(count)),
        row_upper=np.append(model.row_upper[stated], np.zeros(count)),
        row_names=extended_names(row_names, [f"define({model.names[j]})" for j in results]),
        functions=tuple(
            replace(f, result=int(builder.position[f.result]), argument=int(builder.position[f.argument]))
            for f in hinges
        ),
        defined=0,
    )
    plain = with_terms(
        frame,
        np.append(rows[~in_tree], first + np.arange(count)),
        model.terms.take(np.append(terms[~in_tree], results)).renamed(builder.position),
        np.append(coefficients[~in_tree], -np.ones(count)),
    )
    return Nested(plain, trees, kept)


def with_tree_variables(parts: Nested) -> tuple[Model, dict[int, Tree]]:
    """For Gurobi, which takes a tree only as the value of a variable: the plain model, and those variables' trees."""
    plain, n = parts.plain, parts.plain.num_variables
    if not parts.trees:
        return plain, {}
    values: dict[int, Tree] = {}
    stated, others = np.ones(plain.num_rows, bool), list[int]()
    for row, tree in parts.trees.items():
        terms, coefficients = plain.row(row) if row != OBJECTIVE else (np.empty(0), np.empty(0))
        alone = len(terms) == 1 and terms[0] < n and abs(coefficients[0]) == 1 and int(terms[0]) not in values
        if alone and plain.row_lower[row] == plain.row_upper[row] and terms[0] not in variables_of(tree):
            side = float(coefficients[0] * plain.row_lower[row])
            value = tree if coefficients[0] < 0 else _negated(tree)
            values[int(terms[0])], stated[row] = ("plus", value, ("number", side)) if side else value, False
        else:
            values[n + len(others)] = tree
            others.append(row)
    rows, terms, coefficients = entries(plain)
    frame = replace(
        plain,
        names=extended_names(plain.names, [f"tree({plain.row_names[i] if i != OBJECTIVE else 'obj'})" for i in others]),
        lower=np.append(plain.lower, np.full(len(others), -np.inf)),
        upper=np.append(plain.upper, np.full(len(others), np.inf)),
        integer=np.append(plain.integer, np.zeros(len(others), bool)),
    )
    table = Monomials.concatenate([plain.terms.take(terms), Monomials.from_matrix(n + np.arange(len(others))[:, None])])
    whole = with_terms(
        frame, np.append(rows, np.array(others, int)), table, np.append(coefficients, [1.0] * len(others))
    )
    return whole.with_rows(stated), values


def preorder(tree: Tree) -> Iterator[tuple[Tree, int]]:
    """Each node, with the number of its parent in this order, or -1."""
    waiting, number = [(tree, -1)], 0
    while waiting:
        node, parent = waiting.pop()
        yield node, parent
        if node[0] != "variable" and node[0] != "number":
            waiting += [(operand, number) for operand in node[:0:-1]]
        number += 1


def value_of(tree: Tree, x: Array) -> float:
    if tree[0] in ("variable", "number"):
        return float(x[tree[1]] if tree[0] == "variable" else tree[1])
    operands = [value_of(operand, x) for operand in tree[1:]]
    function = getattr(np, "add" if tree[0] == "plus" else tree[0])
    with np.errstate(all="ignore"):
        return float(function.reduce(operands) if function.nin == 2 else function(*operands))


def variables_of(tree: Tree) -> set[int]:
    return {node[1] for node, _ in preorder(tree) if node[0] == "variable"}


class _Trees:
    def __init__(self, model: Model, for_gurobi: bool, inlined: Array) -> None:
        self._tanh, self.inlined = for_gurobi, inlined
        self.position = np.cumsum(~self.inlined) - 1
        self._least, self._most = natural_ranges(model)[:2] if model.functions else (model.lower, model.upper)
        # A solver's tolerance would let an integer sit on a pole, so integers get the bounds of their domains.
        # And no solver sees the range of a minimum or a maximum in the hinges that state it.
        ranged = model.integer | any(function.kind in ("min", "max") for function in model.functions)
        self.lower, self.upper = np.where(ranged, self._least, model.lower), np.where(ranged, self._most, model.upper)
        self._of: list[Tree] = [("variable", j) for j in self.position.tolist()]
        self._divisors: dict[int, Tree] = {}
        for j, definition in definitions(model):
            if self.inlined[j]:
                self._of[j] = self.call(definition) if isinstance(definition, Function) else self.sum(definition)
                if isinstance(definition, Function) and definition.is_reciprocal:
                    self._divisors[j] = self._of[definition.argument]

    def sum(self, terms: Sum) -> Tree:
        return _joined("plus", [self._term(*term) for term in terms], 0.0)

    def _term(self, monomial: Monomial, coefficient: float) -> Tree:
        above: list[Tree] = [("number", coefficient)] * (coefficient != 1)
        below: list[Tree] = []
        for j, run in groupby(monomial):
            if (power := float(len(list(run)))) == 1 and j in self._divisors:
                below.append(self._divisors[j])
            else:
                above.append(self._of[j] if power == 1 else ("power", self._of[j], ("number", power)))
        # SCIP keeps each divisor 1e-9 away from 0. A product or a power of small divisors would get nearer than that.
        return reduce(lambda tree, divisor: ("divide", tree, divisor), below, _joined("multiply", above, 1.0))

    def call(self, function: Function) -> Tree:
        a = self._of[function.argument]
        match function.label:
            case "division":
                return "divide", ("number", 1.0), a
            case "power":
                return "power", a, ("number", function.exponent)
            case "min" | "max":
                return "plus", _times(0.5, a), _times(0.5 if function.kind == "max" else -0.5, ("abs", a))
            case "tanh" if not self._tanh:
                return self._tanh_by_exp(a, float(self._least[function.argument]), float(self._most[function.argument]))
            case label:
                return label, a

    @staticmethod
    def _tanh_by_exp(a: Tree, low: float, high: float) -> Tree:
        """A solver bounds each subexpression by its own infinity, so no exponential may grow large."""
        if min(high, -low) <= _SAFE_EXPONENT:
            sign = math.copysign(1.0, -low - high)
            return "plus", ("number", sign), ("divide", ("number", -2 * sign), _one_plus(("exp", _times(2 * sign, a))))
        rising, falling = (("exp", ("plus", _times(sign, a), _times(-1.0, ("abs", a)))) for sign in (1.0, -1.0))
        return "divide", ("plus", rising, _times(-1.0, falling)), _one_plus(("exp", _times(-2.0, ("abs", a))))


def _times(number: float, tree: Tree) -> Tree:
    return "multiply", ("number", number), tree


def _negated(tree: Tree) -> Tree:
    if tree[0] == "plus":
        return "plus", *map(_negated, tree[1:])
    if tree[0] == "multiply" and tree[1][0] == "number":
        factor = [] if tree[1][1] == -1 else [("number", -tree[1][1])]
        return _joined("multiply", [*factor, *tree[2:]], 1.0)
    return _times(-1.0, tree)


def _one_plus(tree: Tree) -> Tree:
    return "plus", ("number", 1.0), tree


def _joined(operator: str, operands: list[Tree], neutral: float) -> Tree:
    return (operator, *operands) if len(operands) > 1 else operands[0] if operands else ("number", neutral)


def _to_inline(model: Model, keep_hinges: bool) -> Array:
    """One that no term uses stays, for the sake of its domain."""
    n = model.num_variables
    inlined = np.zeros(n, bool)
    if not model.defined:
        return inlined
    uses = np.bincount(model.terms.take(entries(model)[1]).powers()[0].factors, minlength=n)
    uses += np.bincount([function.argument for function in model.functions], minlength=n)
    uses[[j for f in model.functions if keep_hinges and f.kind in SLOPES for j in (f.argument, f.result)]] = -1
    depth, size = [0] * n, [1] * n
    for j, definition in definitions(model):
        if isinstance(definition, Function):
            parts = [definition.argument] * {"tanh": 5, "min": 2, "max": 2}.get(definition.kind, 1)
        else:
            parts, uses[j] = [k for monomial, _ in definition for k in set(monomial)], uses[j] - 1
        own = 1 + max((depth[k] for k in parts), default=0), 1 + sum(size[k] for k in parts)
        if (
            uses[j] > 0
            and own[0] <= _DEEPEST
            and max(int(uses[j]) - 1, model.in_functions[j]) * own[1] <= _MOST_REPEATED
        ):
            inlined[j], depth[j], size[j] = True, *own
    return inlined


def _too_long_to_expand(model: Model, most_terms: float) -> Array:
    """Marks the sums in each product whose expansion would have more terms. A power of one sum is not expanded."""
    sizes, marked = [1.0] * model.num_variables, np.zeros(model.num_variables, bool)

    def size_of(monomial: Monomial) -> float:
        sums = [j for j in set(monomial) if sizes[j] > 1]
        size = math.prod(sizes[j] for j in sums)
        if len(sums) > 1 and size > most_terms:
            marked[sums], size = True, 1.0
        return size

    if model.defined and most_terms < math.inf:
        for j, definition in definitions(model):
            sizes[j] = 1.0 if isinstance(definition, Function) else sum(size_of(monomial) for monomial, _ in definition)
        for monomial in model.products:
            size_of(monomial)
    return marked
