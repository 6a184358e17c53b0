"""Writing .lp and .pip files in the dialect that Gurobi, SCIP, HiGHS and CPLEX read alike."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from rml.formats.portable import declared_bounds, number, numbers, relations
from rml.model import Array, Model
from rml.model.monomials import describe

CHUNK = 50_000
_TERMS_PER_LINE = 6
_RELATIONS = ("=", "<=", ">=")


def lp_text(model: Model) -> Iterator[str]:
    return _Writer(model, brackets=True).text()


def pip_text(model: Model) -> Iterator[str]:
    return _Writer(model, brackets=False).text()


def _wrapped(words: list[str]) -> str:
    if len(words) <= _TERMS_PER_LINE:
        return " ".join(words)
    return "\n  ".join(" ".join(words[k : k + _TERMS_PER_LINE]) for k in range(0, len(words), _TERMS_PER_LINE))


class _Writer:
    def __init__(self, model: Model, brackets: bool) -> None:
        self._model, self._brackets = model, brackets
        names = model.names
        if brackets:
            pairs = model.products.factors.reshape(-1, 2).T.tolist()
            products = [f"{names[a]} ^2" if a == b else f"{names[a]} * {names[b]}" for a, b in zip(*pairs, strict=True)]
        else:
            products = [describe(monomial, names, " ") for monomial in model.products]
        self._labels = names + products

    def text(self) -> Iterator[str]:
        model = self._model
        yield f"{'Minimize' if model.sense == 'min' else 'Maximize'}\n obj: {self._objective()}\nSubject To\n"
        for start in range(0, model.num_rows, CHUNK):
            yield self._rows(slice(start, start + CHUNK))
        yield from self._indicators()
        yield "Bounds\n"
        yield from self._bounds()
        binary = model.integer & (model.lower == 0) & (model.upper == 1)
        semi = np.isin(np.arange(model.num_variables), [semi.variable for semi in model.semis])
        for title, marked in (("Binaries", binary), ("Generals", model.integer & ~binary), ("Semi-continuous", semi)):
            if marked.any():
                yield f"{title}\n {_wrapped([model.names[j] for j in np.flatnonzero(marked)])}\n"
        if model.sos:
            yield "SOS\n"
        for sos in model.sos:
            members = [
                f"{model.names[j]}:{number(weight)}" for j, weight in zip(sos.variables, sos.weights, strict=True)
            ]
            yield f" {sos.name}: S{sos.order} :: {_wrapped(members)}\n"
        yield "End\n"

    def _terms(self, terms: Array, coefficients: Array) -> list[str]:
        labels = self._labels
        return [f"{c} {labels[t]}" for c, t in zip(numbers(coefficients, signed=True), terms.tolist(), strict=True)]

    def _sum(self, words: list[str], linear: int, close: str) -> str:
        if self._brackets and linear < len(words):
            words[linear] = f"+ [ {words[linear]}"
            words[-1] += close
        return _wrapped(words) if words else f"0 {self._labels[0]}"

    def _objective(self) -> str:
        model, n = self._model, self._model.num_variables
        # Readers drop or reject a variable that is only declared, so such a variable gets a zero here.
        listed = model.objective != 0
        listed[:n] |= np.bincount(model.matrix.indices, minlength=n)[:n] == 0
        terms = np.flatnonzero(listed)
        doubled = np.where(self._brackets & (terms >= n), 2.0, 1.0)
        return self._sum(self._terms(terms, doubled * model.objective[terms]), int(listed[:n].sum()), " ] / 2")

    def _rows(self, span: slice) -> str:
        model = self._model
        block = model.matrix[span]
        block.sort_indices()
        words, terms, starts = self._terms(block.indices, block.data), block.indices.tolist(), block.indptr.tolist()
        kinds, sides = relations(model.row_lower[span], model.row_upper[span])
        lines = []
        for i, (name, kind, side) in enumerate(zip(model.row_names[span], kinds.tolist(), numbers(sides), strict=True)):
            a, b = starts[i], starts[i + 1]
            linear = bisect_left(terms, model.num_variables, a, b) - a
            lines.append(f" {name}: {self._sum(words[a:b], linear, ' ]')} {_RELATIONS[kind]} {side}\n")
        return "".join(lines)

    def _indicators(self) -> Iterator[str]:
        for row in self._model.indicators:
            kind, side = relations(np.array(row.lower), np.array(row.upper))
            words = self._terms(np.array(row.variables), np.array(row.coefficients))
            condition = f"{self._labels[row.switch]} = {row.value}"
            yield f" {row.name}: {condition} -> {self._sum(words, len(words), '')} {_RELATIONS[kind]} {number(float(side))}\n"

    def _bounds(self) -> Iterator[str]:
        lower, upper = declared_bounds(self._model)
        for start in range(0, len(lower), CHUNK):
            span = slice(start, start + CHUNK)
            lines = zip(numbers(lower[span]), self._model.names[span], numbers(upper[span]), strict=True)
            yield "".join(f" {low} <= {name} <= {'+inf' if high == 'inf' else high}\n" for low, name, high in lines)
