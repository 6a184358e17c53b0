"""Putting the helpers' polynomials in their places."""

from dataclasses import replace

import numpy as np

from rml.model import Array, Model, Monomials
from rml.model.canonical import entries, with_terms
from rml.model.monomials import offsets, ranges
from rml.model.names import extended_names
from rml.presolve.products.redundancy import without_implied_sides
from rml.presolve.undo import Helpers

_LONGEST_CUT = 32
"""Terms. A longer row is a constraint of its own, and whether it is needed is for the rest of presolve to say."""


def inserted(model: Model, helpers: Helpers, in_bounds: Array) -> Model:
    """The model in which no term holds a helper. Their bounds become rows, except those of the marked ones."""
    is_helper = np.isin(np.arange(model.num_variables), helpers.variables, kind="table")
    bounded = np.flatnonzero(is_helper & ~in_bounds & (np.isfinite(model.lower) | np.isfinite(model.upper)))
    own, added = model.num_own_rows, len(bounded)
    rows, terms, coefficients = entries(model)
    rows = np.append(rows + added * (rows >= own), own + np.arange(added))  # the rows of defined sums stay last
    terms, coefficients = np.append(terms, bounded), np.append(coefficients, np.ones(added))
    names = extended_names(model.row_names, [f"bounds({model.names[j]})" for j in bounded.tolist()])
    frame = replace(
        model,
        row_names=names[:own] + names[model.num_rows :] + names[own : model.num_rows],
        row_lower=np.insert(model.row_lower, own, model.lower[bounded]),
        row_upper=np.insert(model.row_upper, own, model.upper[bounded]),
    )

    holds_helper = (model.terms.count(is_helper[model.terms.factors]) > 0)[terms]
    plain, changed = np.flatnonzero(~holds_helper), np.flatnonzero(holds_helper)
    origins, pieces, weights = with_helpers_in(model.terms.take(terms[changed]), helpers, model.num_variables)
    pieces = pieces.keep_factors(~(pieces.repeats & model.binary[pieces.factors]))
    whole = with_terms(
        frame,
        np.append(rows[plain], rows[changed[origins]]),
        Monomials.concatenate([model.terms.take(terms[plain]), pieces]),
        np.append(coefficients[plain], coefficients[changed[origins]] * weights),
    )
    numbers = np.arange(whole.num_rows)
    is_short = np.diff(whole.matrix.indptr) <= _LONGEST_CUT
    suspect = np.isin(numbers, rows[changed]) & np.where(numbers < own, is_short, numbers < own + added)
    return without_implied_sides(whole, suspect)


def with_helpers_in(terms: Monomials, helpers: Helpers, count: int) -> tuple[Array, Monomials, Array]:
    """For each piece of the terms: its term, its monomial and its weight."""
    table = Monomials.concatenate([Monomials.variables(count), helpers.monomials])
    coefficients = np.append(np.ones(count), helpers.coefficients)
    first, sizes = np.arange(count), np.ones(count, np.int64)
    first[helpers.variables], sizes[helpers.variables] = count + offsets(helpers.sizes)[:-1], helpers.sizes
    origins, pieces, weights = [np.empty(0, np.int64)], [], [np.empty(0)]
    for ids, factors in terms.by_degree():
        counts = sizes[factors].prod(axis=1)
        term, number = np.repeat(np.arange(len(ids)), counts), ranges(np.zeros(len(ids), np.int64), counts)
        # A piece's number, read in the mixed radix of its factors' sizes, picks one term of each factor.
        places = np.cumprod(sizes[factors], axis=1)[term] // sizes[factors][term]
        picked = first[factors][term] + number[:, None] // places % sizes[factors][term]
        parts = table.take(picked.ravel())
        origins.append(ids[term])
        pieces.append(Monomials(parts.start[:: factors.shape[1]], parts.factors).sorted())
        weights.append(coefficients[picked].prod(axis=1))
    return np.concatenate(origins), Monomials.concatenate(pieces), np.concatenate(weights)
