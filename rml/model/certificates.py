"""Bounds on an LP that do not rest on a solver's tolerances.

For any multipliers y, c·x = y·(Ax) + (c - Aᵀy)·x. The first part is at least what the rows' sides give, and the second
at least what the variables' bounds give (Neumaier and Shcherbina, Safe bounds in linear and mixed-integer linear
programming). Each rounding is allowed for. With c = 0, a result above 0 proves that the LP is infeasible.

A variable without a bound needs a reduced cost of the right sign. If it misses by more than the rounding of its own
sum, y is first corrected by least squares. What rounding then leaves counts as 0.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model.intervals import Interval, times
from rml.model.monomials import Array

_LARGEST_CORRECTION = 4_000_000
"""Entries of the dense least-squares problem: about a second."""


def safe_bound(cost: Array, matrix: csr_array, sides: Interval, bounds: Interval, duals: Array) -> float:
    """No x within the bounds and the sides has a lower cost. It may be -inf."""
    return certificate(cost, matrix, sides, bounds, duals)[0]


def certificate(cost: Array, matrix: csr_array, sides: Interval, bounds: Interval, duals: Array) -> tuple[float, Array]:
    """The bound, and the reduced costs that go with it. Rounding has not made those larger."""
    nothing = -math.inf, np.zeros(len(cost))
    y = np.nan_to_num(duals, posinf=0.0, neginf=0.0)
    with np.errstate(all="ignore"):
        for _ in range(3):
            y = np.where(np.isfinite(np.where(y > 0, *sides)), y, 0.0)
            reduced, sizes = cost - y @ matrix, np.abs(cost) + np.abs(y) @ abs(matrix)
            errors = numerics.EPSILON * sizes * (2 + np.bincount(matrix.indices, minlength=len(cost)))
            ends = np.where(reduced > 0, *bounds)
            runs_off = np.isinf(ends) & (np.abs(reduced) > 16 * errors)
            if not runs_off.any():
                break
            balanced = np.isinf(bounds).any(axis=0) & (np.abs(reduced) <= 16 * errors)
            if (corrected := _corrected(y, matrix, reduced, runs_off | balanced)) is None:
                return nothing
            y = corrected
        else:
            return nothing
        parts = np.append(times(y, np.where(y > 0, *sides)), times(reduced, np.where(np.isinf(ends), 0.0, ends)))
        reach = np.nan_to_num(np.abs(np.where(np.abs(reduced) > errors, ends, bounds)), posinf=0.0).max(axis=0)
        if not np.isfinite(parts).all():
            return nothing
        least = math.fsum(parts) - 2 * numerics.EPSILON * np.abs(parts).sum() - errors @ reach
    sure = np.sign(reduced) * np.maximum(np.abs(reduced) - errors, 0.0)
    return (float(least), sure) if math.isfinite(least) else nothing


def _corrected(y: Array, matrix: csr_array, reduced: Array, columns: Array) -> Array | None:
    """The multipliers after the least relative change that makes these columns' reduced costs 0."""
    block = csr_array(matrix[:, np.flatnonzero(columns)])
    rows = np.flatnonzero((y != 0) & (np.diff(block.indptr) > 0))
    used = np.flatnonzero(np.bincount(block[rows].indices, minlength=block.shape[1]))
    if not len(rows) or len(rows) * len(used) > _LARGEST_CORRECTION:
        return None
    weighted = block[rows][:, used].toarray().T * y[rows]
    norms = np.linalg.norm(weighted, axis=1)
    if not (np.isfinite(norms) & (norms > 0)).all():
        return None
    y = y.copy()
    shares = 1 + np.linalg.lstsq(weighted / norms[:, None], reduced[columns][used] / norms, rcond=None)[0]
    y[rows] *= np.where(np.abs(shares) < 1e-12, 0.0, shares)
    return y


def proves_infeasible(matrix: csr_array, sides: Interval, bounds: Interval, ray: Array | None) -> bool:
    """Solvers differ in the sign of their ray, and either sign may be tried. An empty box or row needs none."""
    if (sides[0] > sides[1]).any() or (bounds[0] > bounds[1]).any():
        return True
    empty = np.diff(matrix.indptr) == 0
    if (sides[0][empty] > 0).any() or (sides[1][empty] < 0).any():
        return True
    zero = np.zeros(matrix.shape[1])
    return ray is not None and any(safe_bound(zero, matrix, sides, bounds, sign * ray) > 0 for sign in (1, -1))
