"""Rebuilding a model from a loose list of terms."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from rml.base import numerics
from rml.model.model import Model
from rml.model.monomials import Array, Monomials

OBJECTIVE = -1
"""The row index that stands for the objective in a list of terms."""


def entries(model: Model) -> tuple[Array, Array, Array]:
    """Every nonzero of the objective and the rows, as row, term and coefficient."""
    in_objective = np.flatnonzero(model.objective)
    return (
        np.concatenate([np.full(len(in_objective), OBJECTIVE), model.entry_rows]),
        np.concatenate([in_objective, model.matrix.indices]),
        np.concatenate([model.objective[in_objective], model.matrix.data]),
    )


def with_terms(
    model: Model, rows: Array, monomials: Monomials, coefficients: Array, *, keep_zeros: bool = False
) -> Model:
    """The model with these terms in place of its own: like terms added, constants moved to the sides.

    A product whose coefficients are all zero stays in the table only under `keep_zeros`.
    """
    n = model.num_variables
    distinct, position = monomials.unique()
    short = int((distinct.degrees < 2).sum())
    # Column 0 collects the constants and row 0 the objective.
    column = np.arange(len(distinct)) + (1 + n - short)
    column[:short] = [1 + monomial[0] if monomial else 0 for monomial in distinct.take(np.arange(short))]
    shape = (model.num_rows + 1, 1 + n + len(distinct) - short)
    where = (rows + 1, column[position])
    table = csr_array(coo_array((coefficients, where), shape=shape))
    if table.nnz < len(coefficients):
        sizes = csr_array(coo_array((np.abs(coefficients), where), shape=shape))
        table.data[_is_rounding(table.data, sizes.data)] = 0.0
    table.eliminate_zeros()

    constants = table[:, [0]].toarray().ravel()
    moved = np.bincount(where[0], np.abs(coefficients) * (where[1] == 0), shape[0])[1:]
    used = np.bincount(table.indices, minlength=shape[1])[1 + n :] > 0
    kept = np.flatnonzero(used | keep_zeros)
    table = table[:, np.concatenate([1 + np.arange(n), 1 + n + kept])]
    table.sort_indices()
    return replace(
        model,
        products=distinct.take(short + kept),
        objective=table[[0]].toarray().ravel(),
        constant=float(model.constant + constants[0]),
        matrix=table[1:],
        row_lower=_less(model.row_lower, constants[1:], moved),
        row_upper=_less(model.row_upper, constants[1:], moved),
    )


def _is_rounding(sums: Array, sizes: Array) -> Array:
    """Whole numbers add up exactly, so what is left of them is real."""
    exact = (sums % 1 == 0) & (sizes % 1 == 0) & (sizes < numerics.EXACT_BELOW)
    return np.asarray((np.abs(sums) <= numerics.CANCELLED * sizes) & np.isfinite(sums) & ~exact)


def _less(sides: Array, constants: Array, sizes: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where(_is_rounding(sides - constants, np.abs(sides) + sizes), 0.0, sides - constants)


def without_unused_products(model: Model) -> Model:
    used = (model.objective != 0) | (np.bincount(model.matrix.indices, minlength=len(model.objective)) > 0)
    used[: model.num_variables] = True
    if used.all():
        return model
    kept = np.flatnonzero(used)
    products = model.products.take(np.flatnonzero(used[model.num_variables :]))
    return replace(model, products=products, objective=model.objective[kept], matrix=model.matrix[:, kept])
