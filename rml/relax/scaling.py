"""Scaling by powers of two, which changes no digit. Products of bounds easily leave the range that solvers handle."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Model, intervals
from rml.model.rows import Rows, rows_of

SOLVED_UNSCALED = 8
"""Columns within this factor of 1 go to rml's own LPs as they are."""
_HIGHEST = 2.0**30
"""A row is not scaled up past this coefficient for the sake of its smallest."""


def _power_of_two(values: Array) -> Array:
    usable = np.isfinite(values) & (values > 0)
    return np.exp2(np.round(np.log2(np.where(usable, values, 1.0))))


def column_scales(model: Model, beyond: float) -> Array:
    """For each continuous variable whose magnitude is off by more than a factor of `beyond`, a unit of that size."""
    scales = _power_of_two(np.maximum(np.abs(model.lower), np.abs(model.upper)))
    return np.where(((scales > beyond) | (scales < 1 / beyond)) & ~model.integer & ~model.irreplaceable, scales, 1.0)


def harmless_scales(model: Model) -> Array:
    """The largest units that cost no accuracy: a solver's tolerance grows with the unit, however small the value is."""
    return _power_of_two(np.maximum(np.abs(np.clip(0.0, model.lower, model.upper)), 1.0))


def row_scales(rows: Rows) -> Array:
    """They bring the largest coefficient near 1, unless a solver would then drop the smallest."""
    largest, smallest = np.zeros(len(rows)), np.full(len(rows), np.inf)
    np.maximum.at(largest, rows.owners, np.abs(rows.values))
    np.minimum.at(smallest, rows.owners, np.where(rows.values != 0, np.abs(rows.values), np.inf))
    lifting = _power_of_two(
        np.minimum(numerics.SMALLEST_COEFFICIENT / smallest, _HIGHEST / np.maximum(largest, 1e-280))
    )
    return np.maximum(1 / _power_of_two(largest), np.where(np.isfinite(smallest), lifting, 0.0))


def rescaled(model: Model, scales: Array, first_row: int = 0) -> Model:
    """The model in the variables x / scales. Rows from `first_row` on are brought to a largest coefficient near 1."""
    of_terms = model.term_values(scales)
    rows = rows_of(model)
    rows = replace(rows, values=rows.values * of_terms[rows.columns])
    rows = rows.times(np.where(np.arange(len(rows)) >= first_row, row_scales(rows), 1.0))
    return replace(
        model,
        lower=model.lower / scales,
        upper=model.upper / scales,
        objective=model.objective * of_terms,
        matrix=csr_array((rows.values, rows.columns, rows.start), model.matrix.shape),
        row_lower=rows.lower,
        row_upper=rows.upper,
    )


def without_negligible(rows: Rows, lower: Array, upper: Array) -> Rows:
    """The rows without entries too small for a solver to keep, and with sides widened by all that those could add."""
    low, high = intervals.scaled((lower[rows.columns], upper[rows.columns]), rows.values)
    reach, owners = np.maximum(-low, high), rows.owners
    largest = np.zeros(len(rows))
    np.maximum.at(largest, owners, np.where(np.isfinite(reach), reach, 0.0))
    dropped = reach <= numerics.DROPPED * np.minimum(largest, 1e3)[owners]
    if not dropped.any():
        return rows
    least, most = intervals.sums((low[dropped], high[dropped]), owners[dropped], len(rows))
    kept = ~dropped
    return Rows.sparse(
        len(rows), owners[kept], rows.columns[kept], rows.values[kept], rows.lower - most, rows.upper - least
    )


def within_range(model: Model, first_row: int) -> tuple[Model, Array]:
    """The model with the later rows scaled or loosened so that solvers keep all their coefficients; and which were
    loosened.

    Each entry that is still too small gives way to its range, and a row that cannot be mended so is freed.
    """
    rows, later = rows_of(model), np.arange(model.num_rows) >= first_row
    sizes = np.abs(rows.values)
    odd = later & (
        np.bincount(
            rows.owners, (sizes < numerics.SMALLEST_COEFFICIENT) | (sizes > numerics.LARGEST_COEFFICIENT), len(rows)
        )
        > 0
    )
    if not odd.any():
        return model, odd
    rows = rows.times(np.where(odd, row_scales(rows), 1.0))
    owners, lost = rows.owners, odd[rows.owners] & (np.abs(rows.values) < 4 * numerics.DROPPED)
    bounds = model.term_bounds()
    spans = intervals.scaled((bounds[0][rows.columns[lost]], bounds[1][rows.columns[lost]]), rows.values[lost])
    least, most = intervals.sums(spans, owners[lost], len(rows))
    matrix = csr_array((np.where(lost, 0.0, rows.values), rows.columns, rows.start), model.matrix.shape, copy=True)
    matrix.eliminate_zeros()
    loosened = np.bincount(owners, lost, len(rows)) > 0
    return replace(model, matrix=matrix, row_lower=rows.lower - most, row_upper=rows.upper - least), loosened
