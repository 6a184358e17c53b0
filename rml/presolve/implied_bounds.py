"""Bounds that the rows imply, by interval propagation: from each row to its terms, and on to their factors.

A function passes bounds from its argument to its result and back.
"""

from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.clock import check_time
from rml.model import Array, Model, Monomials, intervals
from rml.model.calculus import derivatives
from rml.model.intervals import Interval
from rml.presolve.reduction import Infeasible, Keep, Reduction

_ROUNDS, _QUICK_ROUNDS = 40, 4
_UNSURE = 1e-9
"""A function's value counts as unknown by this much. Where it is flat, far less would move its argument a long way."""
_WORTHWHILE = 0.02
"""The share of its range that a continuous variable must lose. Smaller steps can go on for ever."""


def implied_bounds(model: Model, keep: Keep = Keep.OPTIMUM, rounds: int = _ROUNDS) -> Reduction | None:
    if not model.matrix.nnz and not model.functions:
        return None
    used = np.flatnonzero(np.bincount(model.matrix.indices))
    owners, variables, powers, others = derivatives(model.terms.take(used))
    cofactors = others.keep_factors(others.factors != variables[others.owners])
    tightened, seen = model, np.full((2, model.num_variables), np.nan)
    for _ in range(rounds):
        check_time()
        of_terms, exact = _term_ranges(tightened)
        lower, upper = _factor_ranges(
            tightened, (of_terms[0][used[owners]], of_terms[1][used[owners]]), variables, powers, cofactors
        )
        _through_functions(tightened, lower, upper, seen)
        lower, upper = accepted_bounds(tightened, lower, upper, exact)
        if (lower == tightened.lower).all() and (upper == tightened.upper).all():
            break
        tightened = replace(tightened, lower=lower, upper=upper)
    changes = int((tightened.lower != model.lower).sum() + (tightened.upper != model.upper).sum())
    return Reduction(tightened, changes) if changes else None


def propagated(model: Model) -> Model | None:
    """For a search that has fixed some variables: the bounds that soon follow, or None if the rows conflict."""
    try:
        reduction = implied_bounds(model, rounds=_QUICK_ROUNDS)
    except Infeasible:
        return None
    return reduction.model if reduction else model


def has_unreachable_row(model: Model) -> bool:
    """Whether the box misses a row by more than rounding. Propagation itself lets a small miss pass."""
    (least, most), _ = _term_ranges(model)
    lower, upper = model.term_bounds()
    return bool(((least > upper) | (most < lower)).any())


def _through_functions(model: Model, lower: Array, upper: Array, seen: Array) -> None:
    """Narrow the proposals in place. `seen` holds the last round's bounds, so that only changes cost time."""
    changed = ((seen[0] != model.lower) | (seen[1] != model.upper)).tolist() if model.functions else []
    seen[:] = model.lower, model.upper
    for function in model.functions:
        a, w = function.argument, function.result
        if not (changed[a] or changed[w]):
            continue
        arguments = function.domain(float(model.lower[a]), float(model.upper[a]), model.integer[a])
        if arguments is None or (image := function.image(*arguments)) is None:
            raise Infeasible
        lower[w], upper[w] = max(lower[w], image[0]), min(upper[w], image[1])
        values = max(float(model.lower[w]) - _UNSURE, image[0]), min(float(model.upper[w]) + _UNSURE, image[1])
        least, most = function.preimage(values, arguments) if values[0] <= values[1] else arguments
        lower[a], upper[a] = max(lower[a], arguments[0], least), min(upper[a], arguments[1], most)


def _is_short(values: Array) -> Array:
    """Multiples of 2⁻²⁰. Floats add them up exactly while the sum stays under 2³²."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(values * 2.0**20 % 1 == 0)


def _term_ranges(model: Model) -> tuple[Interval, Array]:
    """What the rows leave for each term; and the variables that a row bounds on its own."""
    ends, columns, count = entry_ranges(model), model.matrix.indices, len(model.objective)
    least, most = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(least, columns, ends[0])
    np.minimum.at(most, columns, ends[1])
    alone = np.diff(model.matrix.indptr)[model.entry_rows] == 1
    return (least, most), np.isin(np.arange(model.num_variables), columns[alone])


def entry_ranges(model: Model) -> Array:
    """For each entry of the matrix, the least and the most that its row leaves for its term."""
    bounds, columns, rows = model.term_bounds(), model.matrix.indices, model.entry_rows
    low, high = intervals.scaled((bounds[0][columns], bounds[1][columns]), model.matrix.data)
    alone = np.diff(model.matrix.indptr)[rows] == 1

    def room(side: Array, own: Array, outward: float) -> Array:
        """The side less the other terms' ends, padded against rounding."""
        infinite, finite = np.isinf(own), np.where(np.isinf(own), 0.0, own)
        value = side[rows] - (np.bincount(rows, finite)[rows] - finite)
        size = np.bincount(rows, np.abs(finite)) + np.abs(
            np.nan_to_num(side[: rows.max(initial=-1) + 1], posinf=0, neginf=0)
        )
        inexact = (np.bincount(rows, ~_is_short(finite)) > 0)[rows] | ~_is_short(side[rows]) | (size >= 2.0**32)[rows]
        padded = value + outward * np.where(inexact & ~alone, 1e-15 * (size * np.bincount(rows))[rows], 0.0)
        return np.where(np.bincount(rows, infinite)[rows] > infinite, outward * np.inf, padded)

    rooms = np.stack([room(model.row_lower, high, -1.0), room(model.row_upper, low, 1.0)])
    ends = rooms / model.matrix.data
    exact = (np.abs(model.matrix.data) == 1) | (_is_short(ends) & (ends * model.matrix.data == rooms))
    ends = np.where(exact, ends, np.nextafter(ends, np.array([[-np.inf], [np.inf]]) * model.matrix.data))
    return np.where(model.matrix.data > 0, ends, ends[::-1])


def _factor_ranges(model: Model, of_terms: Interval, variables: Array, powers: Array, cofactors: Monomials) -> Interval:
    ordered = np.minimum(*of_terms), np.maximum(*of_terms)  # rounding can cross the ends of an equality
    of_powers = intervals.quotient(ordered, intervals.of_monomials(cofactors, model.lower, model.upper))
    low, high = intervals.root(of_powers, powers, (model.lower[variables], model.upper[variables]))
    linear = (powers == 1) & (cofactors.degrees == 0)
    with np.errstate(invalid="ignore"):
        low, high = (
            np.where(linear, of_terms[0], low - 1e-12 * np.abs(low)),
            np.where(linear, of_terms[1], high + 1e-12 * np.abs(high)),
        )
    lower, upper = model.lower.copy(), model.upper.copy()
    np.fmax.at(lower, variables, low)
    np.fmin.at(upper, variables, high)
    return lower, upper


def accepted_bounds(model: Model, lower: Array, upper: Array, exact: Array | bool = False) -> Interval:
    """The model's bounds, with those of the valid proposals that are worth having."""
    lower = np.where(model.integer, np.ceil(lower - 1e-6) + 0.0, lower)
    upper = np.where(model.integer, np.floor(upper + 1e-6), upper)
    with np.errstate(invalid="ignore"):
        crossed = lower > upper
        if (crossed & ~model.has_rigid_bounds & (lower - upper > 1e-6 * np.maximum(1, np.abs(lower)))).any():
            raise Infeasible
        scale = np.where(model.bounded, model.upper - model.lower, np.minimum(np.abs(model.lower), np.abs(model.upper)))
        step = np.where(model.integer | exact | np.isinf(scale), 0.0, np.maximum(_WORTHWHILE * scale, 1e-6))
    free = ~model.has_rigid_bounds & ~crossed
    raised = free & (lower > model.lower + step) & (np.abs(lower) <= numerics.RELIABLE_MAGNITUDE)
    lowered = free & (upper < model.upper - step) & (np.abs(upper) <= numerics.RELIABLE_MAGNITUDE)
    return np.where(raised, lower, model.lower), np.where(lowered, upper, model.upper)
