"""The optimum of a convex quadratic model, and a safe bound from its multipliers.

Each convex row |Fx|² <= u is the cone |(2Fx, u - 1)| <= u + 1. With multipliers of the right signs, the Lagrangian L
is at most the objective at each feasible point, and so is L + ρ·|Ax - b|² for the equations. About the solver's point
it is L₀ + g·d + dᵀHd. A slope that pushes against a bound costs that bound's distance, and `floor_of` bounds the rest.
So a slightly wrong point, or a matrix that is not quite semidefinite, only weakens the bound.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, vstack

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Model, intervals
from rml.relax.squares.certificate import floor_of
from rml.solvers import conic

MOST_VARIABLES = 1500
"""The proof takes a few dense eigendecompositions, of half a second each at this size."""


class Optimum(NamedTuple):
    x: Array
    bound: float
    """For the minimisation."""


def optimum(model: Model, clock: Clock) -> Optimum | None:
    """None if the solver finds the model infeasible or unbounded."""
    n, cost = model.num_variables, model.sign * model.objective
    curved = np.diff(model.matrix[:, n:].indptr) > 0
    equal = model.row_lower == model.row_upper
    above, below = (np.flatnonzero(np.isfinite(side) & ~equal & ~curved) for side in (model.row_lower, model.row_upper))
    straight, signs = (
        np.concatenate([np.flatnonzero(equal), above, below]),
        np.repeat([1.0, -1.0], [equal.sum() + len(above), len(below)]),
    )
    turned = np.where(np.isfinite(model.row_upper), -1.0, 1.0)
    sides = np.where(turned < 0, model.row_upper, model.row_lower)
    low, high = np.isfinite(model.lower), np.isfinite(model.upper)
    parts = [
        csr_array(model.matrix[straight][:, :n] * signs[:, None]),
        eye_array(n).tocsr()[low],
        -eye_array(n).tocsr()[high],
    ]
    offsets = [
        -model.row_lower[equal],
        -model.row_lower[above],
        model.row_upper[below],
        -model.lower[low],
        model.upper[high],
    ]
    scalars, cones = sum(map(len, offsets)), []
    for i in np.flatnonzero(curved):
        line = turned[i] * model.matrix[[i]].toarray().ravel()
        parts.append(vstack([csr_array(line[None, :n]), 2 * _root(_form(model, -line)), csr_array(line[None, :n])]))
        offsets.append(
            np.concatenate([[1 - turned[i] * sides[i]], np.zeros(parts[-1].shape[0] - 2), [-1 - turned[i] * sides[i]]])
        )
        cones.append(parts[-1].shape[0])
    matrix, curvature = csr_array(vstack(parts)), csc_array(2 * _form(model, cost))
    zeros = int(equal.sum())
    program = conic.Program(
        cost[:n], matrix, np.concatenate(offsets), zeros, scalars - zeros, tuple(cones), curvature=curvature
    )
    shape = conic.Shape(n, matrix.shape[0], np.empty(0), matrix.nnz + curvature.nnz, np.array([float(n)]))
    for x, weights, is_ray in conic.interior_point(shape).iterates(program, clock):
        if is_ray or not np.isfinite(x).all():
            return None
        weights[zeros:scalars] = weights[zeros:scalars].clip(min=0)
        multipliers = np.bincount(straight, signs * weights[: len(straight)], model.num_rows).astype(float)
        ends = scalars + np.cumsum([0, *cones])
        multipliers[curved] = turned[curved] * (weights[ends[:-1]] + weights[ends[1:] - 1]).clip(min=0)
        x = np.clip(x, model.lower, model.upper)
        return Optimum(x, max(safe_bound(model, x, multipliers, weight) for weight in (0.0, 1.0)[: 1 + bool(zeros)]))
    return None


def _form(model: Model, line: Array) -> csr_array:
    """The symmetric matrix of a line's terms of degree 2."""
    n, pairs = model.num_variables, model.products.factors.reshape(-1, 2)
    used = np.flatnonzero(line[n:])
    half = csr_array((line[n:][used] / 2, (pairs[used, 0], pairs[used, 1])), (n, n))
    return csr_array(half + half.T)


def _root(form: csr_array) -> csr_array:
    used = np.unique(form.indices)
    values, axes = np.linalg.eigh(form[used][:, used].toarray())
    root = np.zeros((int((values > 0).sum()), form.shape[0]))
    root[:, used] = (axes[:, values > 0] * np.sqrt(values[values > 0])).T
    return csr_array(root)


def safe_bound(model: Model, x: Array, multipliers: Array, weight: float) -> float:
    """x lies in the box. A row's multiplier is positive for its lower side. `weight` is ρ, in the objective's units."""
    n, rounding = model.num_variables, numerics.EPSILON * (model.num_variables + model.num_rows + 8)
    line = model.sign * model.objective - multipliers @ model.matrix
    sizes = np.abs(model.objective) + np.abs(multipliers) @ abs(model.matrix)
    sides = intervals.times(multipliers, np.where(multipliers > 0, model.row_lower, model.row_upper))
    # Both matrices act on (1, x). The second holds what each entry would be had no sign cancelled.
    exact, size = (_bordered(model, own) for own in (line, sizes))
    exact[0, 0], size[0, 0] = model.sign * model.constant + sides.sum(), abs(model.constant) + np.abs(sides).sum()
    equal = np.flatnonzero((model.row_lower == model.row_upper) & (np.diff(model.matrix[:, n:].indptr) == 0))
    equations = np.column_stack([-model.row_lower[equal], model.matrix[equal][:, :n].toarray()])
    equations /= np.abs(equations[:, 1:]).max(axis=1, keepdims=True, initial=1e-150)
    weight *= size[1:, 1:].max()
    exact += weight * equations.T @ equations
    size += weight * np.abs(equations).T @ np.abs(equations)
    for matrix, at in ((exact, x), (size, np.abs(x))):  # now on (1, d)
        matrix[0] += at @ matrix[1:]
        matrix[:, 0] += matrix[:, 1:] @ at
    errors, ends = 4 * rounding * size, (model.lower - x, model.upper - x)
    slopes = 2 * (exact[0, 1:] - errors[0, 1:]), 2 * (exact[0, 1:] + errors[0, 1:])
    falls, curvatures = intervals.product(slopes, ends)[0], np.diag(exact)[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        stays = (curvatures > 0) & (-(exact[0, 1:] ** 2) / curvatures > 100 * falls)
    exact[0, 1:] *= stays
    errors[0, 1:] *= stays
    least, exact[0, 0], errors[0, 0] = exact[0, 0] - errors[0, 0] + falls[~stays].sum() * (1 + rounding), 0.0, 0.0
    exact[:, 0], errors[:, 0] = exact[0], errors[0]
    used, best = np.flatnonzero(np.append(True, size[1:, 1:].any(axis=0))), -math.inf
    reach = (1 + rounding) * np.maximum(-ends[0], ends[1])
    for bounded in (np.zeros(n, bool), model.bounded)[: 1 + model.bounded.any()]:
        unit = np.where(bounded, reach, 1 / np.sqrt(np.where(curvatures > 0, curvatures, 1.0)))
        scales, part = np.outer(*[np.append(1.0, unit)[used]] * 2), np.ix_(used, used)
        floor = floor_of(
            exact[part] * scales, np.append(False, bounded)[used], float(np.linalg.norm(errors[part] * scales))
        )
        best = max(best, least + floor.least if floor else best)
    return float(best)


def _bordered(model: Model, line: Array) -> Array:
    matrix = np.pad(_form(model, line).toarray(), (1, 0))
    matrix[0, 1:] = matrix[1:, 0] = line[: model.num_variables] / 2
    return matrix
