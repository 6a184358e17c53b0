"""Scaling by powers of two, which changes no digit. Products of bounds easily leave the range that solvers handle."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.model import Array, Model, intervals
from rml.model.rows import Rows

SOLVED_UNSCALED = 8
"""Columns within this factor of 1 go to rml's own LPs as they are."""
_NEGLIGIBLE = 1e-9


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
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.owners, np.abs(rows.values))
    return 1 / _power_of_two(largest)


def rows_of(model: Model) -> Rows:
    return Rows(model.matrix.indptr, model.matrix.indices, model.matrix.data, model.row_lower, model.row_upper)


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
    dropped = reach <= _NEGLIGIBLE * np.minimum(largest, 1e3)[owners]
    if not dropped.any():
        return rows
    least, most = intervals.sums((low[dropped], high[dropped]), owners[dropped], len(rows))
    kept = ~dropped
    return Rows.sparse(
        len(rows), owners[kept], rows.columns[kept], rows.values[kept], rows.lower - most, rows.upper - least
    )
