"""A model whose integers determine everything, as a network through which a change of one integer flows.

A variable feeds its terms, and a term feeds lines. Line 0 is the objective, and the rows follow. Each further line is
the sum that defines a continuous variable, or the argument of its function. So a product of sums stays as written.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from rml.model import Array, Function, Model
from rml.model.definitions import opened
from rml.model.memo import per_model
from rml.model.monomials import offsets, stable_order
from rml.search.discrete.determined import freed_in_order

KINDS = ("sum", "power", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max")


class Table(NamedTuple):
    """Item i has the members and the values from `start[i]` to `start[i + 1]`."""

    start: Array
    members: Array
    values: Array

    @staticmethod
    def of(matrix: csr_array) -> "Table":
        return Table(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float))


class Network(NamedTuple):
    factors: Table
    """By term."""
    holders: Table
    """By variable: its terms, once for each power."""
    entries: Table
    """By term: its lines."""
    terms: Table
    """By line."""
    constants: Array
    floors: Array
    ceilings: Array
    """Of the objective and the rows."""
    lower: Array
    upper: Array
    movable: Array
    """The integers that are neither fixed nor determined."""
    results: Array
    """The variable of each further line. They come by rising level, and need only lower levels."""
    defining_lines: Array
    """By variable: its line, or -1."""
    levels: Array
    level_starts: Array
    kinds: Array
    exponents: Array


class _Source(NamedTuple):
    """Where a variable comes from: a row, or else a function."""

    level: int
    row: int = -1
    function: Function | None = None


@per_model
def network_of(model: Model) -> Network | None:
    """None if some continuous variable is not determined, or the model has logical parts."""
    is_given = (model.integer | (model.lower == model.upper)) & (np.arange(model.num_variables) < model.num_own)
    is_given[[function.result for function in model.functions]] = False
    movable = np.flatnonzero(is_given & (model.lower < model.upper))
    if model.has_logic or not len(movable) or (model.lower > model.upper).any():
        return None
    if (sources := _sources(model, is_given)) is None:
        return None
    results = np.array(sorted(sources, key=lambda j: sources[j].level), int)
    lines, constants, floors, ceilings = _lines(model, results, [sources[j] for j in results.tolist()])
    terms, functions = model.terms, [sources[j].function for j in results.tolist()]
    order, uses = stable_order(terms.factors), np.bincount(terms.factors, minlength=model.num_variables)
    levels, defining_lines = np.array([sources[j].level for j in results.tolist()], int), np.full(len(is_given), -1)
    defining_lines[results] = len(floors) + np.arange(len(results))
    return Network(
        Table(terms.start.astype(np.int32), terms.factors.astype(np.int32), np.empty(0)),
        Table(offsets(uses).astype(np.int32), terms.owners[order].astype(np.int32), np.empty(0)),
        Table.of(csr_array(lines.T)),
        Table.of(lines),
        constants,
        floors,
        ceilings,
        np.where(is_given, model.lower, 0.0),
        np.where(is_given, model.upper, 0.0),
        movable,
        results,
        defining_lines,
        levels,
        np.searchsorted(levels, np.arange(levels.max(initial=0) + 1)),
        np.array([KINDS.index(own.kind) if own else 0 for own in functions], int),
        np.array([own.exponent if own else 0.0 for own in functions], float),
    )


def _sources(model: Model, is_given: Array) -> dict[int, _Source] | None:
    if (model.row_lower == model.row_upper).sum() + len(model.functions) < (~is_given).sum():
        return None
    sources: dict[int, _Source] = {}
    monomials = list(model.terms) if not is_given.all() else []
    for _, steps in freed_in_order(model, np.flatnonzero(is_given), ~is_given) if monomials else ():
        for j, source in steps:
            if isinstance(source, Function):
                inputs, own = [source.argument], _Source(0, function=source)
            else:
                inputs, own = [k for term in model.row(source)[0].tolist() for k in monomials[term]], _Source(0, source)
            sources[j] = own._replace(level=1 + max((sources[k].level for k in inputs if k in sources), default=0))
    return sources if len(sources) == (~is_given).sum() else None


def _lines(model: Model, results: Array, sources: list[_Source]) -> tuple[csr_array, Array, Array, Array]:
    """And their constants, floors and ceilings. The bounds of a determined variable become a row."""
    width, rows = len(model.terms), np.array([source.row for source in sources], int)
    single, is_row = csr_array(eye_array(model.num_variables, width)), rows >= 0
    padded = csr_array(vstack([model.matrix, csr_array((1, width))]))
    slopes = np.where(is_row, padded[rows].multiply(single[results]).sum(axis=1), 1.0)
    arguments = np.array(
        [own.function.argument if own.function else j for own, j in zip(sources, results, strict=True)], int
    )
    defining = csr_array(single[arguments] - diags_array(1 / slopes, shape=(len(rows),) * 2) @ padded[rows])
    defining.data[np.abs(defining.data) < 1e-15] = 0.0
    defining.eliminate_zeros()
    others = np.setdiff1d(np.arange(model.num_rows), rows)
    box = opened(model) if model.functions else model
    limited = results[np.isfinite(box.lower[results]) | np.isfinite(box.upper[results])]
    lines = vstack([csr_array(model.sign * model.objective[None, :]), model.matrix[others], single[limited], defining])
    constants = np.append(np.zeros(1 + len(others) + len(limited)), np.append(model.row_lower, 0.0)[rows] / slopes)
    floors = np.concatenate([[-np.inf], model.row_lower[others], box.lower[limited]])
    return csr_array(lines), constants, floors, np.concatenate([[np.inf], model.row_upper[others], box.upper[limited]])
