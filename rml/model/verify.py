"""Checking a point on a model."""

import math
from fractions import Fraction

import numpy as np

from rml.base import numerics
from rml.model.definitions import completed, definitions, natural_ranges
from rml.model.functions import Function
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Array


def max_violation(model: Model, x: Array) -> float:
    """The largest absolute violation of any bound, integrality, row or logical part."""
    model, x = _in_core(model, x)
    return max(float(_row_excess(model, model.term_values(x)).max(initial=0.0)), _domain_violation(model, x))


def is_feasible(model: Model, x: Array, tolerance: float = numerics.FEASIBLE, largest_side: float = math.inf) -> bool:
    """Whether x is feasible, each row's violation taken relative to its largest term at x, if that exceeds 1.

    A row's side beyond `largest_side` excuses no more than one of that size.
    """
    model, x = _in_core(model, x)
    if not np.isfinite(x).all():
        return False
    values = model.term_values(x)
    size = np.ones(model.num_rows)
    np.maximum.at(size, model.entry_rows, np.abs(model.matrix.data * values[model.matrix.indices]))
    # Terms that cancel must not hide a violation, so the allowance stops growing.
    sides = np.abs(np.nan_to_num(np.stack([model.row_lower, model.row_upper]), posinf=0, neginf=0)).max(axis=0)
    size = np.minimum(size, sides.clip(100.0, largest_side) + 1e-6 * size)
    excess = _row_excess(model, values)
    if (on_integers := _integer_rows(model)).any() and _is_whole(x[model.integer]):
        # No solver's tolerance excuses these: they are summed in integers, or else allowed their rounding only.
        rounding = ~whole_rows(model) * numerics.SUMMED * (abs(model.matrix) @ np.abs(values))
        size = np.where(on_integers, 1 + rounding / tolerance, size)
        for i in np.flatnonzero(
            (whole_rows(model) & (abs(model.matrix) @ np.abs(values) >= numerics.EXACT_BELOW))[: len(excess)]
        ):
            excess[i] = _exact_excess(model, x, int(i))
    return bool((excess <= tolerance * size[: len(excess)]).all()) and _domain_violation(model, x) <= tolerance


def _is_whole(values: Array) -> bool:
    return bool((values % 1 == 0).all())


def _exact_excess(model: Model, x: Array, row: int) -> float:
    terms, coefficients = model.row(row)
    total = sum(
        math.prod((int(x[j]) for j in model.terms[t]), start=int(c)) for t, c in zip(terms, coefficients, strict=True)
    )
    sides = (model.row_lower[row], 1), (model.row_upper[row], -1)
    return max((float(sign * (Fraction(side) - total)) for side, sign in sides if math.isfinite(side)), default=0.0)


def _rows_on(model: Model, variables: Array) -> Array:
    others = (model.terms.count(~variables[model.terms.factors]) > 0)[model.matrix.indices]
    return np.asarray(np.bincount(model.entry_rows, others, model.num_rows) == 0)


@per_model
def _integer_rows(model: Model) -> Array:
    """Marks the rows that the integers determine, through functions too."""
    discrete = model.integer.copy()
    for j, definition in definitions(model):
        inputs = [definition.argument] if isinstance(definition, Function) else [k for m, _ in definition for k in m]
        discrete[j] = discrete[inputs].all()
    return _rows_on(model, discrete)


@per_model
def whole_rows(model: Model) -> Array:
    """Marks the rows with whole coefficients on whole variables."""
    on_whole = _rows_on(model, natural_ranges(model)[2] if model.defined else model.integer)
    return np.asarray(on_whole & (np.bincount(model.entry_rows, model.matrix.data % 1, model.num_rows) == 0))


def snapped(model: Model, x: Array) -> Array:
    """x without a solver's tolerances: integers whole, and everything inside its bounds."""
    return np.clip(np.where(model.integer, np.round(x), x), model.lower, model.upper) + 0.0


def _in_core(model: Model, x: Array) -> tuple[Model, Array]:
    """Defined variables take the values that the others give them."""
    return model.core, completed(model.core, x)


def _row_excess(model: Model, term_values: Array) -> Array:
    activity = model.matrix @ term_values
    with np.errstate(invalid="ignore"):
        excess = np.maximum(model.row_lower - activity, activity - model.row_upper)
    return np.where(np.isnan(excess), np.inf, excess)[: model.num_own_rows]


def _domain_violation(model: Model, x: Array) -> float:
    if not np.isfinite(x).all():
        return np.inf
    outside = np.maximum(model.lower - x, x - model.upper).max(initial=0.0)
    worst = [float(outside), float(np.abs(x - np.round(x))[model.integer].max(initial=0.0))]
    for function in () if model.defined else model.functions:
        error = abs(float(function.value(x[function.argument])) - x[function.result])
        worst.append(error / max(1.0, abs(x[function.result])) if np.isfinite(error) else np.inf)
    for semi in model.semis:
        value = x[semi.variable]
        worst.append(min(abs(value), max(semi.lower - value, value - semi.upper)))
    for row in model.indicators:
        if round(x[row.switch]) == row.value:
            activity = np.dot(row.coefficients, x[list(row.variables)])
            worst.append(max(row.lower - activity, activity - row.upper))
    for sos in model.sos:
        sizes = np.abs(x[np.array(sos.variables, int)[np.argsort(sos.weights, kind="stable")]])
        windows = range(max(1, len(sizes) - sos.order + 1))
        worst.append(min(np.delete(sizes, slice(k, k + sos.order)).max(initial=0.0) for k in windows))
    return float(max(worst))
