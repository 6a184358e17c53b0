"""A warm-started LP that is scaled inside and speaks the model's units outside."""

from dataclasses import replace

import numpy as np

from rml import solvers
from rml.choices import Status
from rml.clock import Clock
from rml.model import Array, Model
from rml.model.rows import Rows
from rml.relax.scaling import SOLVED_UNSCALED, column_scales, row_scales, rows_of
from rml.solvers import LpSolution


class RelaxationLp:
    """The LP of a linear model.

    Values are those of a minimisation: `model.sign` times the objective, constant included.
    """

    def __init__(self, model: Model, solver: str) -> None:
        self._scales = column_scales(replace(model, integer=np.zeros_like(model.integer)), SOLVED_UNSCALED)
        self._lp = solvers.backend(solver).Lp(
            np.zeros(len(self._scales)), model.lower / self._scales, model.upper / self._scales
        )
        self._row_scales = np.empty(0)
        self.set_cost(model.sign * model.objective, model.sign * model.constant)
        self.add_rows(rows_of(model))

    @property
    def num_rows(self) -> int:
        return len(self._row_scales)

    def set_cost(self, cost: Array, constant: float = 0.0) -> None:
        self._cost_scale, self._constant = solvers.cost_scale(cost * self._scales), constant
        self._lp.set_cost(cost * self._scales * self._cost_scale)

    def _scaled(self, rows: Rows) -> tuple[Rows, Array]:
        rows = replace(rows, values=rows.values * self._scales[rows.columns])
        scales = row_scales(rows)
        return rows.times(scales), scales

    def violations(self, rows: Rows, x: Array) -> Array:
        """How far x is from satisfying each row, in the LP's own units."""
        return self._scaled(rows)[0].violations(x / self._scales)

    def add_rows(self, rows: Rows) -> None:
        scaled, scales = self._scaled(rows)
        self._lp.add_rows(scaled)
        self._row_scales = np.concatenate([self._row_scales, scales])

    def delete_rows(self, indices: Array) -> None:
        self._lp.delete_rows(indices)
        self._row_scales = np.delete(self._row_scales, indices)

    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None:
        self._lp.set_sides(indices, lower * self._row_scales[indices], upper * self._row_scales[indices])

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._lp.set_bounds(column, lower / self._scales[column], upper / self._scales[column])

    def solve(self, clock: Clock) -> LpSolution:
        if not len(self._scales):
            return LpSolution(Status.OPTIMAL, self._constant, np.empty(0), np.zeros(self.num_rows))
        solution, size = self._lp.solve(clock), self.num_rows + len(self._scales)
        clock.spend(2e-4 + 4e-7 * size + solution.iterations * (1e-5 + 3e-8 * size))
        if solution.x is None or solution.duals is None:
            return solution
        value = solution.value / self._cost_scale + self._constant
        return LpSolution(
            Status.OPTIMAL, value, solution.x * self._scales, solution.duals * self._row_scales / self._cost_scale
        )
