"""Scaling by powers of two, which changes no digit. Products of bounds easily leave the range that solvers handle."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Model, intervals
from rml.model.intervals import Interval
from rml.model.rows import Rows, rows_of

SOLVED_UNSCALED = 8
"""Columns within this factor of 1 go to rml's own LPs as they are."""
_HIGHEST = 2.0**30
"""A row is not scaled up past this coefficient for the sake of its smallest."""
_NOISE = 100 * numerics.CANCELLED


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


def _negligible(rows: Rows, bounds: Interval, share: float) -> Array:
    """Marks the entries that can add no more than this share of what their row's largest can."""
    low, high = intervals.scaled((bounds[0][rows.columns], bounds[1][rows.columns]), rows.values)
    reach, largest = np.maximum(-low, high), np.zeros(len(rows))
    np.maximum.at(largest, rows.owners, np.where(np.isfinite(reach), reach, 0.0))
    return np.asarray(reach <= share * np.minimum(largest, 1e3)[rows.owners])


def _without(rows: Rows, dropped: Array, bounds: Interval) -> Rows:
    """The sides are widened by all that the dropped entries could add."""
    if not dropped.any():
        return rows
    owners, columns = rows.owners, rows.columns[dropped]
    spans = intervals.scaled((bounds[0][columns], bounds[1][columns]), rows.values[dropped])
    least, most = intervals.sums(spans, owners[dropped], len(rows))
    values = np.where(dropped, 0.0, rows.values)
    return Rows.sparse(len(rows), owners, rows.columns, values, rows.lower - most, rows.upper - least)


def without_negligible(rows: Rows, lower: Array, upper: Array) -> Rows:
    """Rows that the same points satisfy, without entries too small for a solver to keep."""
    return _without(rows, _negligible(rows, (lower, upper), numerics.DROPPED), (lower, upper))


def _out_of_range(rows: Rows, first_row: int) -> Array:
    sizes = np.abs(rows.values)
    is_odd = (sizes < numerics.SMALLEST_COEFFICIENT) | (sizes > numerics.LARGEST_COEFFICIENT)
    return (np.bincount(rows.owners, is_odd, len(rows)) > 0) & (np.arange(len(rows)) >= first_row)


def within_range(model: Model, first_row: int) -> tuple[Model, Array]:
    """The model with the later rows scaled or loosened so that solvers keep all their coefficients; and which were
    loosened.

    A bound that is 0 but for its rounding leaves entries that are noise. They go first, since a row that is scaled up
    for their sake misleads a solver. Each entry that is still too small after scaling gives way to its range.
    """
    rows = rows_of(model)
    if not (odd := _out_of_range(rows, first_row)).any():
        return model, odd
    bounds = model.term_bounds()
    rows = _without(rows, odd[rows.owners] & _negligible(rows, bounds, _NOISE), bounds)
    odd = _out_of_range(rows, first_row)
    rows = rows.times(np.where(odd, row_scales(rows), 1.0))
    lost = odd[rows.owners] & (np.abs(rows.values) < 4 * numerics.DROPPED)
    loosened, rows = np.bincount(rows.owners, lost, len(rows)) > 0, _without(rows, lost, bounds)
    matrix = csr_array((rows.values, rows.columns, rows.start), model.matrix.shape)
    return replace(model, matrix=matrix, row_lower=rows.lower, row_upper=rows.upper), loosened
