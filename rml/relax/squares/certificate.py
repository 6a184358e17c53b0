"""A safe bound from any dual point, with the rounding allowed for.

Weights on the program's entries give f = r + Σ weight·entry, where r is whatever is left. At a feasible point the
equations vanish, the signs with their weights are not negative, and each block is g·bᵀZb for its row g, its monomials b
and its matrix of weights Z. So once each Z is made semidefinite, f is at least the least value of r on the box.

Or r is moved into the blocks of the row 1, which may leave them indefinite. Since b starts with 1 and |b_i| <= 1,
bᵀZb >= v - δ·n holds if Z + δ·D - v·e₀e₀ᵀ is semidefinite, where the diagonal D marks the n bounded monomials (after
Jansson, Chaykin and Keil). Unbounded monomials get no δ, so their part of Z must be definite by itself. For that the
solver gets f - ε·Σ b², and ε is given back to the blocks (Peyrl and Parrilo).
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.model import Array, Monomials, intervals
from rml.relax.squares.moments import Relaxation
from rml.solvers.conic import Program

_PERTURBATION = 1e-7
"""ε, for an objective with coefficients of about 1. It is ten times the error of an interior point method."""
_SHIFTS = np.append(0.0, np.geomspace(1e-14, 1e2, 97))
"""The values of δ that are tried, above the least that will do."""


class Floor(NamedTuple):
    """The matrix plus `shift` on the bounded monomials' diagonal, less `value` in its corner, is semidefinite."""

    matrix: Array
    bounded: Array
    shift: float
    value: float

    @property
    def least(self) -> float:
        return self.value - self.shift * int(self.bounded.sum())


@dataclass(frozen=True, eq=False)
class Certificate:
    bound: float
    """For the minimisation, in the model's units."""
    weights: Array
    floors: list[Floor]
    """One for each block of the row 1, if the rest was moved into those."""


@cache
def _triangle(size: int) -> tuple[Array, Array]:
    rows, columns = np.triu_indices(size)
    return rows, columns


def matrix_of(weights: Array, size: int) -> Array:
    half = np.zeros((size, size))
    half[_triangle(size)] = weights / 2
    return half + half.T


def _margin(matrix: Array) -> float:
    """More than the error of its computed eigenvalues."""
    return 8 * numerics.EPSILON * len(matrix) * float(np.linalg.norm(matrix))


def floor_of(matrix: Array, bounded: Array, error: float = 0.0) -> Floor | None:
    """The best that holds for every matrix within `error` of this one. The first monomial is 1, and not marked."""
    margin, count = error + _margin(matrix), int(bounded.sum())
    rest, free = matrix - 3 * margin * np.eye(len(matrix)), np.flatnonzero(~bounded)[1:]
    if len(free):
        curvatures, axes = np.linalg.eigh(rest[np.ix_(free, free)])
        if curvatures[0] <= 0:
            return None
        others = np.delete(np.arange(len(matrix)), free)
        mixed = axes.T @ rest[np.ix_(free, others)] / np.sqrt(curvatures)[:, None]
        rest = rest[np.ix_(others, others)] - mixed.T @ mixed
    curvatures, axes = np.linalg.eigh(rest[1:, 1:])
    shifts = max(-curvatures.min(initial=0.0), 0.0) + margin + 1e-300 + _SHIFTS * np.abs(rest).max()
    values = rest[0, 0] - ((axes.T @ rest[0, 1:]) ** 2 / (curvatures + shifts[:, None])).sum(axis=1)
    best = int(np.argmax(values - count * shifts))
    floor = Floor(matrix, bounded, float(shifts[best]), float(values[best]))
    checked = matrix + np.diag(floor.shift * bounded)
    checked[0, 0] -= floor.value
    if not np.isfinite(checked).all():
        return None
    if (lack := error + _margin(checked) - np.linalg.eigvalsh(checked)[0]) <= 0:
        return floor
    return None if len(free) else floor._replace(shift=floor.shift + 2 * lack, value=floor.value - 2 * lack)


class Certifier:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, program, problem = relaxation, relaxation.program, relaxation.problem
        plain = [members for row, members in relaxation.basis.blocks if row == 0]
        self._spans = list(program.spans())
        self._plain = slice(program.scalars, self._spans[len(plain) - 1][1].stop if plain else program.scalars)
        tables = map(Monomials.of, plain)
        self._free = [table.count(~problem.bounded[table.factors]) > 0 for table in tables]
        self._monomial = relaxation.lines[1:][self._plain].indices
        self._shares = np.round(program.norms()[self._plain] ** 2) * (self._monomial > 0)
        self._shares /= np.bincount(self._monomial, self._shares).clip(min=1)[self._monomial]
        diagonals = [np.diag(free)[_triangle(len(free))] for free in self._free]
        self._perturbation = np.zeros(len(program.offset))
        self._perturbation[self._plain] = _PERTURBATION * np.concatenate([np.empty(0), *diagonals], dtype=float)

    @property
    def program(self) -> Program:
        """The one to solve."""
        program = self._relaxation.program
        return replace(program, cost=program.cost - self._perturbation @ program.matrix)

    def certified(self, weights: Array, objective: float = 1.0) -> Certificate:
        """With an objective of 0, a bound above 0 proves that there is no feasible point."""
        if not np.abs(weights).max(initial=0.0) < 1e100:
            return Certificate(-math.inf, weights, [])
        weights, scale = self._in_the_cones(weights + self._perturbation), self._relaxation.problem.scale
        rest, error = self._rest(weights, objective)
        on_box = Certificate(scale * self._least(rest, error), weights, [])
        weights = weights.copy()
        weights[self._plain] += self._shares * rest[self._monomial]
        rest, error = self._rest(weights, objective)
        absorbed = self._monomial[np.isinf(np.abs(self._relaxation.ranges).max(axis=0))[self._monomial]]
        doubt = float(np.linalg.norm((np.abs(rest) + error)[np.unique(absorbed)]))
        rest[absorbed] = error[absorbed] = 0.0
        floors = []
        for free, (size, span) in zip(self._free, self._spans, strict=False):
            bounded = ~free & (np.arange(size) > 0)
            if (floor := floor_of(matrix_of(weights[span], size), bounded, doubt * free.any())) is None:
                return on_box
            floors.append(floor)
        bound = scale * _sum_below(np.array([self._least(rest, error), *(floor.least for floor in floors)]))
        return Certificate(bound, weights, floors) if bound > on_box.bound else on_box

    def _in_the_cones(self, weights: Array) -> Array:
        program = self._relaxation.program
        weights[program.zeros : program.scalars] = weights[program.zeros : program.scalars].clip(min=0)
        for size, span in self._spans:
            values, axes = np.linalg.eigh(matrix := matrix_of(weights[span], size))
            twice = 2 * (axes * (values.clip(min=0) + 2 * _margin(matrix))) @ axes.T
            twice[np.diag_indices(size)] /= 2
            weights[span] = twice[_triangle(size)]
        return weights

    def _rest(self, weights: Array, objective: float) -> tuple[Array, Array]:
        """The coefficients of r, and how far each may be off."""
        factors = np.append(objective, -weights)
        return factors @ self._relaxation.lines, np.abs(factors) @ self._relaxation.errors

    def _least(self, rest: Array, error: Array) -> float:
        return _sum_below(intervals.product((rest - error, rest + error), self._relaxation.ranges)[0])


def _sum_below(addends: Array) -> float:
    if not np.isfinite(addends).all():
        return -math.inf
    return math.fsum(addends.tolist()) - 4 * numerics.EPSILON * float(np.abs(addends).sum())


def box_within(relaxation: Relaxation, certificate: Certificate, cutoff: float) -> intervals.Interval:
    """Bounds on the model's variables that keep every feasible point whose objective is at most the cutoff.

    There no block exceeds its floor by more than the gap, which confines its monomials to an ellipsoid.
    """
    problem = relaxation.problem
    gap = max(cutoff - certificate.bound, 0.0) / problem.scale + 1e-12
    lower, upper = np.full(len(problem.lower), -np.inf), np.full(len(problem.lower), np.inf)
    for (_, members), floor in zip(relaxation.basis.blocks, certificate.floors, strict=False):
        # Paying half the gap again for a diagonal keeps the ellipsoid's matrix far from singular.
        extra = gap / 2 / max(floor.bounded.sum(), 1)
        curvatures, axes = np.linalg.eigh((floor.matrix + np.diag((floor.shift + extra) * floor.bounded))[1:, 1:])
        if len(curvatures) and curvatures[0] > 1e-9 * curvatures[-1] > 0:  # so that rounding stays far within the 1%
            inverse = axes / curvatures @ axes.T
            centre = -inverse @ floor.matrix[0, 1:]
            fall = -centre @ floor.matrix[0, 1:]
            room = 1.5 * gap + floor.value - floor.matrix[0, 0] + fall
            rounding = 8 * numerics.EPSILON * len(centre) * curvatures[-1] / curvatures[0]
            reach = 1.01 * np.sqrt((max(room, 0) + rounding * fall) * np.diag(inverse)) + rounding * np.linalg.norm(
                centre
            )
            at = [k for k, member in enumerate(members[1:]) if len(member) == 1]
            own = [members[k + 1][0] for k in at]
            lower[own], upper[own] = (
                np.maximum(lower[own], (centre - reach)[at]),
                np.minimum(upper[own], (centre + reach)[at]),
            )
    return problem.centre + intervals.times(problem.radius, lower), problem.centre + intervals.times(
        problem.radius, upper
    )
