"""A warm-started LP that is scaled inside, speaks the model's units outside, and proves what it says."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml import solvers
from rml.base import numerics
from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.certificates import proves_infeasible, safe_bound
from rml.model.intervals import Interval
from rml.model.rows import Rows, rows_of
from rml.relax.scaling import SOLVED_UNSCALED, column_scales, row_scales
from rml.solvers import LpSolution
from rml.solvers.protocol import lp_work


class RelaxationLp:
    """The LP of a linear model.

    Values are those of a minimisation: `model.sign` times the objective, constant included. Each is recomputed from the
    multipliers, so it is a bound whatever the solver dropped or tolerated, and so is "infeasible". With `proving` off,
    for callers that only compare values, they are the solver's.
    """

    def __init__(self, model: Model, solver: str, *, proving: bool = True) -> None:
        self._scales = column_scales(replace(model, integer=np.zeros_like(model.integer)), SOLVED_UNSCALED)
        self._bounds = model.lower / self._scales, model.upper / self._scales
        self._lp = solvers.backend(solver).Lp(np.zeros(len(self._scales)), *map(np.copy, self._bounds))
        self._row_scales, self._proving = np.empty(0), proving
        self._rows = Rows.concatenate([])
        self._matrix: csr_array | None = None
        self.set_cost(model.sign * model.objective, model.sign * model.constant)
        self.add_rows(rows_of(model))

    @property
    def num_rows(self) -> int:
        return len(self._row_scales)

    def set_cost(self, cost: Array, constant: float = 0.0) -> None:
        self._cost, self._constant = cost * self._scales, constant
        largest = float(np.abs(self._cost).max(initial=1.0))
        # Whatever this pushes under the solver's tolerance only weakens the bound.
        self._cost_scale = min(solvers.cost_scale(self._cost), 2.0 ** (30 - math.ceil(math.log2(min(largest, 1e300)))))
        self._lp.set_cost(self._cost * self._cost_scale)

    def _scaled(self, rows: Rows) -> tuple[Rows, Array]:
        rows = replace(rows, values=rows.values * self._scales[rows.columns])
        scales = row_scales(rows)
        return rows.times(scales), scales

    def violations(self, rows: Rows, x: Array) -> Array:
        """How far x is from satisfying each row, in the LP's own units."""
        return self._scaled(rows)[0].violations(x / self._scales)

    def add_rows(self, rows: Rows) -> None:
        scaled, scales = self._scaled(rows)
        far = numerics.LARGEST_COEFFICIENT  # solvers refuse a side near their infinity
        self._lp.add_rows(replace(scaled, lower=np.minimum(scaled.lower, far), upper=np.maximum(scaled.upper, -far)))
        self._row_scales = np.concatenate([self._row_scales, scales])
        if self._proving:
            self._rows, self._matrix = Rows.concatenate([self._rows, scaled]), None

    def delete_rows(self, indices: Array) -> None:
        self._lp.delete_rows(indices)
        if self._proving:
            self._rows, self._matrix = self._rows.take(np.delete(np.arange(self.num_rows), indices)), None
        self._row_scales = np.delete(self._row_scales, indices)

    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None:
        lower, upper = lower * self._row_scales[indices], upper * self._row_scales[indices]
        self._lp.set_sides(indices, lower, upper)
        if self._proving:
            self._rows.lower[indices], self._rows.upper[indices] = lower, upper

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._bounds[0][column], self._bounds[1][column] = lower / self._scales[column], upper / self._scales[column]
        self._lp.set_bounds(column, self._bounds[0][column], self._bounds[1][column])

    def solve(self, clock: Clock) -> LpSolution:
        if not len(self._scales):
            if (self._rows.lower > numerics.FEASIBLE).any() or (self._rows.upper < -numerics.FEASIBLE).any():
                return LpSolution(Status.INFEASIBLE)
            return LpSolution(Status.OPTIMAL, self._constant, np.empty(0), np.zeros(self.num_rows))
        solution = self._lp.solve(clock)
        clock.spend(max(lp_work(self.num_rows + len(self._scales), solution.iterations) - solution.spent, 0.0))
        if solution.status == Status.INFEASIBLE and self._proving:
            proved = proves_infeasible(*self._data(), self._lp.dual_ray())
            return solution if proved else LpSolution(Status.UNPROVED)
        if solution.x is None or solution.duals is None:
            return solution
        own = value = solution.value / self._cost_scale
        if self._proving:
            safe = safe_bound(self._cost, *self._data(), solution.duals / self._cost_scale)
            confirmed = abs(own - safe) <= numerics.SAME_VALUE * abs(own + self._constant)
            value = own if confirmed else safe
        duals = solution.duals * self._row_scales / self._cost_scale
        return LpSolution(Status.OPTIMAL, value + self._constant, solution.x * self._scales, duals, solution.iterations)

    def _data(self) -> tuple[csr_array, Interval, Interval]:
        if self._matrix is None:
            self._matrix = self._rows.matrix(len(self._scales))
        return self._matrix, (self._rows.lower, self._rows.upper), self._bounds
