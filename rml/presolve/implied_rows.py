"""Rows that hold on the whole box are dropped."""

import numpy as np

from rml.base import numerics
from rml.model import Model, intervals
from rml.model.canonical import without_unused_products
from rml.model.vertices import masks, vertex_values
from rml.presolve.reduction import Infeasible, Keep, Reduction

_ENUMERATED_VARIABLES = 20
_ENUMERATED_VERTICES = 2**23
"""For all rows together."""


def implied_rows(model: Model, keep: Keep) -> Reduction | None:
    if not model.num_rows:
        return None
    bounds, columns = model.term_bounds(), model.matrix.indices
    entries = intervals.scaled((bounds[0][columns], bounds[1][columns]), model.matrix.data)
    least, most = intervals.sums(entries, model.entry_rows, model.num_rows)
    size = np.bincount(
        model.entry_rows, np.nan_to_num(np.abs(entries), posinf=0).max(axis=0, initial=0), model.num_rows
    )

    budget, by_vertices = _ENUMERATED_VERTICES, np.zeros(model.num_rows, bool)
    products = np.bincount(model.entry_rows[columns >= model.num_variables], minlength=model.num_rows)
    undecided = (least < model.row_lower) | (most > model.row_upper)
    for row in np.flatnonzero(undecided & (products >= 2) & np.isfinite(least) & np.isfinite(most)).tolist():
        terms, coefficients = model.row(row)
        # Interval sums ignore that terms share variables. The multilinear part has its true range at the vertices.
        monomials = model.terms.take(terms)
        plain = monomials.count(monomials.repeats) == 0
        multilinear = monomials.take(np.flatnonzero(plain))
        variables = np.unique(multilinear.factors)
        small = len(variables) <= _ENUMERATED_VARIABLES and model.bounded[variables].all()
        if small and (budget := budget - max(2 ** len(variables), 2**14)) >= 0:
            values = vertex_values(
                masks(multilinear, variables), coefficients[plain], model.lower[variables], model.upper[variables]
            )
            by_vertices[row] = True
            powers = model.matrix.indptr[row] + np.flatnonzero(~plain)
            least[row], most[row] = values.min() + entries[0][powers].sum(), values.max() + entries[1][powers].sum()
        if budget < 0:
            break

    below, above = (
        numerics.FEASIBLE
        + numerics.INFEASIBLE * np.bincount(model.entry_rows, np.nan_to_num(np.abs(end), posinf=0), model.num_rows)
        for end in entries
    )
    # A range from the vertices has the rounding of all the terms.
    below, above = below + by_vertices * numerics.SUMMED * size, above + by_vertices * numerics.SUMMED * size
    if (
        (least - below > model.row_upper) | (most + above < model.row_lower) | (model.row_lower > model.row_upper)
    ).any():
        raise Infeasible
    rounding = np.where(np.diff(model.matrix.indptr) == 0, numerics.FEASIBLE, np.minimum(1e-14 * size, 1e-9))
    needed = (least + rounding < model.row_lower) | (most - rounding > model.row_upper)
    if needed.all():
        return None
    return Reduction(without_unused_products(model.with_rows(needed)), int((~needed).sum()))
