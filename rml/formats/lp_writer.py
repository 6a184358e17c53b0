"""Writing .lp and .pip files in the dialect that Gurobi, SCIP, HiGHS and CPLEX read alike.

The text of many rows is laid out as one array of pieces and joined once, which keeps Python out of the inner loop.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from rml.formats.portable import declared_bounds, number, numbers, relations, tree_nodes
from rml.model import Array, Model
from rml.model.monomials import describe
from rml.model.nesting import Tree

CHUNK = 50_000
_TERMS_PER_LINE = 6
_RELATIONS = np.array([" = ", " <= ", " >= "], object)


def lp_text(model: Model, trees: dict[int, Tree]) -> Iterator[str]:
    return _Writer(model, brackets=True).text(trees)


def pip_text(model: Model, trees: dict[int, Tree]) -> Iterator[str]:
    return _Writer(model, brackets=False).text(trees)


def _wrapped(words: list[str]) -> str:
    return "\n  ".join(" ".join(words[k : k + _TERMS_PER_LINE]) for k in range(0, len(words), _TERMS_PER_LINE))


def _interleaved(*columns: Array | str) -> Array:
    pieces = np.empty((max(len(column) for column in columns if not isinstance(column, str)), len(columns)), object)
    for k, column in enumerate(columns):
        pieces[:, k] = column
    return pieces


class _Writer:
    def __init__(self, model: Model, brackets: bool) -> None:
        self._model, self._brackets = model, brackets
        names = np.array(model.names, object)
        # A term is three pieces, so that no string is built per product.
        self._labels = np.full((len(model.objective), 3), "", object)
        self._labels[: len(names), 0] = names
        if brackets:
            a, b = model.products.factors.reshape(-1, 2).T
            self._labels[len(names) :] = _interleaved(names[a], " * ", names[b])
            self._labels[len(names) + np.flatnonzero(a == b), 1:] = " ^2", ""
        else:
            self._labels[len(names) :, 0] = [describe(monomial, model.names, " ") for monomial in model.products]

    def text(self, trees: dict[int, Tree]) -> Iterator[str]:
        model = self._model
        yield f"{'Minimize' if model.sense == 'min' else 'Maximize'}\n{self._objective()}Subject To\n"
        for start in range(0, model.num_rows, CHUNK):
            span = slice(start, start + CHUNK)
            yield self._rows(model.row_names[span], model.matrix[span], model.row_lower[span], model.row_upper[span])
        for row in model.indicators:
            terms = csr_array((row.coefficients, row.variables, [0, len(row.variables)]), (1, len(self._labels)))
            text = self._rows([row.name], terms, np.array([row.lower]), np.array([row.upper]))
            yield text.replace(":", f": {model.names[row.switch]} = {row.value} ->", 1)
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
            members = [f"{model.names[j]}:{number(w)}" for j, w in zip(sos.variables, sos.weights, strict=True)]
            yield f" {sos.name}: S{sos.order} :: {_wrapped(members)}\n"
        if trees or model.functions:
            yield "General Constraints\n"
        for k, function in enumerate(model.functions, 1):
            arguments = model.names[function.argument] + " , 0" * (function.kind != "abs")
            yield f" kink#{k}: {model.names[function.result]} = {function.kind.upper()} ( {arguments} )\n"
        for k, (result, tree) in enumerate(trees.items(), 1):
            nodes = [f"( {opcode} , {data} , {parent} )" for opcode, data, parent in tree_nodes(tree, model.names)]
            yield f" tree#{k}: {model.names[result]} = NL : {_wrapped(nodes)}\n"
        yield "End\n"

    def _objective(self) -> str:
        model, n = self._model, self._model.num_variables
        # Readers number the variables as they meet them, and drop one that is only declared. So all stand here.
        listed = model.objective != 0
        listed[:n] |= self._brackets | (np.bincount(model.matrix.indices, minlength=n)[:n] == 0)
        terms = np.flatnonzero(listed)
        values = np.where(self._brackets & (terms >= n), 2.0, 1.0) * model.objective[terms]
        return self._sums(["obj"], np.array([0, len(terms)]), terms, values, " ] / 2", "", "")

    def _rows(self, names: list[str], block: csr_array, lower: Array, upper: Array) -> str:
        block.sort_indices()
        kinds, sides = relations(lower, upper)
        return self._sums(names, block.indptr, block.indices, block.data, " ]", _RELATIONS[kinds], numbers(sides))

    def _sums(
        self, names: list[str], starts: Array, terms: Array, values: Array, close: str, *ending: Array | str
    ) -> str:
        """One statement per name. Products come last in each, and in an .lp inside one pair of brackets."""
        empty = np.flatnonzero(np.diff(starts) == 0)
        terms, values = np.insert(terms, starts[empty], 0), np.insert(values, starts[empty], 0.0)
        starts = starts + np.searchsorted(empty, np.arange(len(starts)))
        row = np.repeat(np.arange(len(names)), np.diff(starts))
        position = np.arange(len(terms)) - starts[row]
        inside = self._brackets & (terms >= self._model.num_variables)
        opens = inside & ((position == 0) | ~np.roll(inside, 1))
        breaks = (position > 0) & (position % _TERMS_PER_LINE == 0)
        gaps = np.array([" ", "\n  ", " + [ ", "\n  + [ "], object)[breaks + 2 * opens]

        pieces = np.empty((len(terms) + 2 * len(names), 5), object)
        first, last = starts[:-1] + 2 * np.arange(len(names)), starts[1:] + 2 * np.arange(len(names)) + 1
        pieces[first] = _interleaved(" ", np.array(names, object), ":", "", "")
        pieces[np.arange(len(terms)) + 2 * row + 1] = np.column_stack(
            [gaps, numbers(values, signed=True), self._labels[terms]]
        )
        pieces[last] = _interleaved(
            np.array(["", close], object)[inside[starts[1:] - 1].astype(int)], *ending, "\n", ""
        )
        return "".join(pieces.ravel().tolist())

    def _bounds(self) -> Iterator[str]:
        lower, upper = declared_bounds(self._model)
        for start in range(0, len(lower), CHUNK):
            span = slice(start, start + CHUNK)
            high = np.where(np.isinf(upper[span]), "+inf", numbers(upper[span]))
            names = self._labels[: len(lower)][span, 0]
            yield "".join(_interleaved(" ", numbers(lower[span]), " <= ", names, " <= ", high, "\n").ravel().tolist())
