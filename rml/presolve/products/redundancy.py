"""The rows that hold on the whole box once their helpers are products, such as a modeller's own cuts.

A row's range is bounded three ways: by intervals; by intervals about the middle of the box, which is exact for a sum of
products of spins; and, if it is multilinear in few variables, by its values at all vertices.
"""

from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.model import Array, Model, intervals
from rml.model.canonical import without_unused_products
from rml.model.intervals import Interval
from rml.presolve.substitute import substitute

_MOST_VARIABLES = 10
_CELLS_AT_A_TIME = 2**22
_CENTRED_DEGREE = 4
"""About the middle, a term of this degree becomes 16."""


def without_implied_sides(model: Model, suspect: Array) -> Model:
    """Of the marked rows, the sides go that cannot be broken; and a row that has none left."""
    lower, upper = model.row_lower.copy(), model.row_upper.copy()
    for way in (_by_intervals, _at_vertices, _about_the_middle):
        rows = np.flatnonzero(chosen := suspect & (np.isfinite(lower) | np.isfinite(upper)))
        if not len(rows):
            break
        part = without_unused_products(replace(model, objective=0 * model.objective).with_rows(chosen))
        (least, most), ends = way(part), np.abs(_by_intervals(part))
        size = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
        for sides, sign, end in ((lower, -1, least), (upper, 1, most)):
            rounding = np.minimum(numerics.TYPED * np.abs(sides[rows]) + numerics.CANCELLED * size, numerics.CLEAN)
            sides[rows[sign * end <= sign * sides[rows] + rounding]] = sign * np.inf
    # An equation that has lost one side is still best known as an equation.
    kept = ~suspect | np.isfinite(lower) | np.isfinite(upper)
    ranged = model.row_lower < model.row_upper
    lower, upper = np.where(ranged, lower, model.row_lower), np.where(ranged, upper, model.row_upper)
    return without_unused_products(replace(model, row_lower=lower, row_upper=upper).with_rows(kept))


def _by_intervals(model: Model) -> Interval:
    (low, high), columns = model.term_bounds(), model.matrix.indices
    entries = intervals.scaled((low[columns], high[columns]), model.matrix.data)
    return intervals.sums(entries, model.entry_rows, model.num_rows)


def _rows_without(model: Model, bad_terms: Array) -> Array:
    """Marks the rows that have bounded variables only, and none of these terms."""
    bad_terms = bad_terms | (model.terms.count(~model.bounded[model.terms.factors]) > 0)
    return np.asarray(np.bincount(model.entry_rows, bad_terms[model.matrix.indices], model.num_rows) == 0)


def _about_the_middle(model: Model) -> Interval:
    chosen, n = _rows_without(model, model.terms.degrees > _CENTRED_DEGREE), model.num_variables
    lower, upper = np.where(model.bounded, [model.lower, model.upper], 0.0)
    zeros = np.zeros(model.num_rows)
    unit = replace(model, lower=-np.ones(n), upper=np.ones(n), row_lower=zeros, row_upper=zeros).with_rows(chosen)
    centred = substitute(without_unused_products(unit), np.arange(n), (lower + upper) / 2, (upper - lower) / 2)[0]
    least, most = zeros - np.inf, zeros + np.inf
    least[chosen], most[chosen] = (end - centred.row_lower for end in _by_intervals(centred))
    return least, most


def _at_vertices(model: Model) -> Interval:
    n, rows, terms = model.num_variables, model.entry_rows, model.terms.take(model.matrix.indices)
    keys, position = np.unique(rows[terms.owners] * n + terms.factors, return_inverse=True)
    counts = np.bincount(keys // n, minlength=model.num_rows)
    first = np.cumsum(counts) - counts
    bits = (position - first[rows[terms.owners]]).clip(max=_MOST_VARIABLES)
    masks = np.bincount(terms.owners, 1 << bits, len(terms)).astype(np.int64)
    chosen = _rows_without(model, model.terms.count(model.terms.repeats) > 0)
    least, most = np.full(model.num_rows, -np.inf), np.full(model.num_rows, np.inf)
    for count in range(1, _MOST_VARIABLES + 1):
        alike = np.flatnonzero(chosen & (counts == count))
        for start in range(0, len(alike), step := _CELLS_AT_A_TIME >> count):
            batch = alike[start : start + step]
            at = np.flatnonzero(np.isin(rows, batch, kind="table"))
            table = np.zeros((len(batch), 2**count))
            table[np.searchsorted(batch, rows[at]), masks[at]] = model.matrix.data[at]
            for k in range(count):
                variables, halves = keys[first[batch] + k, None, None] % n, table.reshape(len(batch), -1, 2, 2**k)
                ends = [halves[:, :, 0] + end[variables] * halves[:, :, 1] for end in (model.lower, model.upper)]
                halves[:, :, 0], halves[:, :, 1] = ends
            least[batch], most[batch] = table.min(axis=1), table.max(axis=1)
    return least, most
