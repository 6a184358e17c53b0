"""Writing AMPL's .nl files in text form, with the operators that SCIP, BARON and Couenne all read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rml.formats.portable import number
from rml.model import Array, Model
from rml.model.canonical import OBJECTIVE
from rml.model.nesting import Nested, Tree, variables_of

_CODES = {"multiply": 2, "divide": 3, "power": 5, "abs": 15, "sqrt": 39, "sin": 41, "log": 43, "exp": 44, "cos": 46}


@dataclass(frozen=True, eq=False)
class NlFile:
    """The format fixes the order: nonlinear variables and rows come first, and each group ends with its integers."""

    model: Model
    trees: dict[int, Tree]
    variables: Array
    rows: Array
    _uses: dict[int, set[int]]
    _groups: Array

    @staticmethod
    def of(parts: Nested) -> "NlFile":
        model, uses = parts.plain, {row: variables_of(tree) for row, tree in parts.trees.items()}
        in_rows, in_objective, nonlinear = np.zeros((3, max(model.num_variables, model.num_rows)), bool)
        for row, used in uses.items():
            (in_objective if row == OBJECTIVE else in_rows)[list(used)] = True
        nonlinear[[row for row in uses if row != OBJECTIVE]] = True
        kinds = np.select([in_rows & in_objective, in_rows, in_objective], [0, 2, 4], 6)[: model.num_variables]
        general = model.integer & ((model.lower != 0) | (model.upper != 1))
        groups = kinds + model.integer + ((kinds == 6) & general)
        variables, rows = (np.argsort(keys, kind="stable") for keys in (groups, ~nonlinear[: model.num_rows]))
        return NlFile(model, parts.trees, variables, rows, uses, np.bincount(groups, minlength=9))

    def column_names(self) -> list[str]:
        return [self.model.names[j] for j in self.variables]

    def row_names(self) -> list[str]:
        return [*(self.model.row_names[i] for i in self.rows), "obj"]

    def text(self) -> Iterator[str]:
        model, position = self.model, np.argsort(self.variables).tolist()
        starts, columns, values = (
            part.tolist() for part in (model.matrix.indptr, model.matrix.indices, model.matrix.data)
        )

        def gradient(row: int, terms: list[int], coefficients: list[float]) -> list[tuple[int, float]]:
            """It lists the nonlinear variables too, since readers take the Jacobian's pattern from it."""
            entries = dict.fromkeys(self._uses.get(row, ()), 0.0) | dict(zip(terms, coefficients, strict=True))
            return sorted((position[j], value) for j, value in entries.items())

        rows, used = self.rows.tolist(), np.flatnonzero(model.objective)
        jacobian = [gradient(i, columns[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]) for i in rows]
        costs = gradient(OBJECTIVE, used.tolist(), model.objective[used].tolist())
        yield self._header(sum(map(len, jacobian)), len(costs))
        yield from self._sos_suffixes(position)
        zero, constant = ("number", 0.0), ("number", model.constant)
        yield "".join(f"C{k}\n{_expression(self.trees.get(i, zero), position)}" for k, i in enumerate(rows))
        tree = self.trees.get(OBJECTIVE)
        tree = constant if tree is None else ("plus", tree, constant) if model.constant else tree
        yield f"O0 {int(model.sense == 'max')}\n{_expression(tree, position)}"
        if rows:
            yield "r\n" + _ranges(model.row_lower[self.rows], model.row_upper[self.rows])
        yield "b\n" + _ranges(model.lower[self.variables], model.upper[self.variables])
        counts = np.bincount([j for entries in jacobian for j, _ in entries], minlength=len(position))
        yield f"k{len(position) - 1}\n" + "".join(f"{count}\n" for count in np.cumsum(counts)[:-1].tolist())
        for name, entries in [*((f"J{k}", entries) for k, entries in enumerate(jacobian)), ("G0", costs)]:
            if entries:
                yield f"{name} {len(entries)}\n" + "".join(f"{j} {number(value)}\n" for j, value in entries)

    def _header(self, in_jacobian: int, in_gradient: int) -> str:
        model, groups = self.model, self._groups.tolist()
        equal = model.row_lower == model.row_upper
        ranged = np.isfinite(model.row_lower) & np.isfinite(model.row_upper) & ~equal
        in_both, in_rows = sum(groups[:2]), sum(groups[:4])
        lines = (
            (model.num_variables, model.num_rows, 1, ranged.sum(), equal.sum()),
            (len(self.trees) - (OBJECTIVE in self.trees), int(OBJECTIVE in self.trees)),
            (0, 0),
            (in_rows, sum(groups[:6]) if sum(groups[4:6]) else in_both, in_both),
            (0, 0, 0, 1),
            (groups[7], groups[8], groups[1], groups[3], groups[5]),
            (in_jacobian, in_gradient),
            (max(len(name.encode()) for name in self.row_names()), max(len(name.encode()) for name in model.names)),
            (0, 0, 0, 0, 0),
        )
        return "g3 1 1 0\n" + "".join(f" {' '.join(map(str, line))}\n" for line in lines)

    def _sos_suffixes(self, position: list[int]) -> Iterator[str]:
        members = sorted(
            (position[j], k if sos.order == 1 else -k, float(rank))
            for k, sos in enumerate(self.model.sos, 1)
            # SCIP takes the weights for whole numbers, so their ranks stand for them.
            for rank, (_, j) in enumerate(
                sorted(zip(sos.weights, sos.variables, strict=True), key=lambda pair: pair[0]), 1
            )
        )
        if members:
            yield f"S0 {len(members)} sosno\n" + "".join(f"{j} {k}\n" for j, k, _ in members)
            yield f"S4 {len(members)} ref\n" + "".join(f"{j} {number(weight)}\n" for j, _, weight in members)


def _expression(tree: Tree, position: list[int]) -> str:
    lines, waiting = [], [tree]
    while waiting:
        operator, *operands = waiting.pop()
        if operator == "variable":
            lines.append(f"v{position[operands[0]]}\n")
        elif operator == "number":
            lines.append(f"n{number(operands[0])}\n")
        else:
            if operator == "plus":
                lines.append("o0\n" if len(operands) == 2 else f"o54\n{len(operands)}\n")
            else:
                lines.append(f"o{_CODES[operator]}\n" * max(1, len(operands) - 1))
            waiting += reversed(operands)
    return "".join(lines)


def _ranges(lower: Array, upper: Array) -> str:
    def line(low: float, high: float) -> str:
        if low == high:
            return f"4 {number(low)}\n"
        if low == -np.inf:
            return "3\n" if high == np.inf else f"1 {number(high)}\n"
        return f"2 {number(low)}\n" if high == np.inf else f"0 {number(low)} {number(high)}\n"

    return "".join(map(line, lower.tolist(), upper.tolist()))
