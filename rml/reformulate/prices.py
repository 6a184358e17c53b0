"""Fixing the columns of an exact MILP by their reduced costs.

Multipliers of its LP prove a bound L, and leave each column a reduced cost r. Take a column that is whole at every
point of the model. At a point where it is not at the bound that r favours, the objective is at least L + |r|. So the
columns with |r| > δ can be fixed, and the small MILP that is left has every point with a value up to L + δ. What
that MILP proves holds for the model as far as L + δ, and no further.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.vocabulary import Status
from rml.model import Array, Model, intervals
from rml.model.certificates import certificate
from rml.model.rows import Rows
from rml.presolve.substitute import remove
from rml.reformulate.formulation import Formulation
from rml.solvers import Hints, LpSolution, Outcome, Settings

_FEWEST = 300
_GROWTH = 2


@dataclass(frozen=True, eq=False)
class Prices:
    program: Model
    least: float
    """L, for a minimisation."""
    costs: Array
    """They are 0 for the columns that may be fractional."""
    support: int
    """How many whole columns the LP's solution has moved from the bound that they favour."""

    @staticmethod
    def of(formulation: Formulation, lp: LpSolution) -> "Prices":
        program = formulation.program
        assert lp.x is not None and lp.duals is not None
        sides, bounds = (program.row_lower, program.row_upper), (program.lower, program.upper)
        least, costs = certificate(program.sign * program.objective, program.matrix, sides, bounds, lp.duals)
        favoured = np.where(costs > 0, *bounds)
        is_whole = _whole_columns(formulation) & (np.round(favoured) == favoured) & np.isfinite(favoured)
        support = int((is_whole & (np.abs(lp.x - favoured) > numerics.TINY_TERM)).sum())
        return Prices(program, least + program.sign * program.constant, np.where(is_whole, costs, 0.0), support)

    def limits(self) -> Iterator[float]:
        """Rising values of L + δ, each of which frees twice as many columns. The last is infinite."""
        sizes = np.sort(np.abs(self.costs))
        free = max(_FEWEST, int((sizes == 0).sum()) + self.support)
        while (free := _GROWTH * free) < len(sizes) and math.isfinite(self.least):
            yield self.least + float(sizes[free])
        yield math.inf

    def fixed_within(self, limit: float) -> Array:
        """Marks the columns that have one value at all points up to the limit."""
        return np.asarray(np.abs(self.costs) > limit - self.least + numerics.CLEAN * abs(limit))

    def box_within(self, limit: float) -> intervals.Interval:
        is_fixed, program = self.fixed_within(limit), self.program
        values = np.where(self.costs > 0, program.lower, program.upper)
        return np.where(is_fixed, values, program.lower), np.where(is_fixed, values, program.upper)

    def solve_within(self, limit: float, solver: str, settings: Settings, start: Array | None = None) -> Outcome:
        """The point and the bound are those of the whole program."""
        program, is_fixed = self.program, self.fixed_within(limit)
        small, step = remove(program, is_fixed, self.box_within(limit)[0])
        small = small.with_rows(~idle_in_the_box(small))
        hints = Hints() if start is None else Hints(start[~is_fixed], proof_only=True)
        outcome = solvers.solve(solver, small, settings, hints)
        proved = math.inf if outcome.status == Status.INFEASIBLE else -math.inf
        proved = min(proved if outcome.bound is None else program.sign * outcome.bound, limit)
        x = None if outcome.x is None else step.backward(outcome.x)
        return replace(outcome, x=x, bound=program.sign * proved if math.isfinite(proved) else None)


def _whole_columns(formulation: Formulation) -> Array:
    lifting, model = formulation._lifting, formulation._presolved.model
    assert lifting
    columns, monomials = lifting.lifted.monomials()
    is_whole = np.isin(lifting.kept, columns[monomials.count(~model.integer[monomials.factors]) == 0])
    return np.asarray(is_whole & (lifting.scales == 1) & ~formulation.program.irreplaceable)


def idle_in_the_box(program: Model) -> Array:
    """Marks the rows of a linear program that its bounds imply."""
    columns = program.matrix.indices
    spans = intervals.scaled((program.lower[columns], program.upper[columns]), program.matrix.data)
    least, most = intervals.sums(spans, program.entry_rows, program.num_rows)
    return np.asarray((least >= program.row_lower) & (most <= program.row_upper))


def without_dear_columns(formulation: Formulation, lp: LpSolution, limit: float) -> Formulation:
    """An export with only the points up to the limit. The products that are 0 at all of them lose their columns."""
    lifting, presolved, prices = formulation._lifting, formulation._presolved, Prices.of(formulation, lp)
    assert lifting
    lower, upper = prices.box_within(limit)
    is_kept = (lower != 0) | (upper != 0) | (np.arange(len(lower)) < presolved.model.num_variables)
    program = remove(replace(formulation.program, lower=lower, upper=upper), ~is_kept, lower)[0]
    is_needed = ~idle_in_the_box(program) | (np.arange(program.num_rows) < presolved.model.num_rows)
    program = program.with_rows(is_needed)
    if idle := lifting.idle:
        values, columns = idle.values * is_kept[idle.columns], (np.cumsum(is_kept) - 1)[idle.columns]
        idle = Rows.sparse(len(idle), idle.owners, columns, values, idle.lower, idle.upper)
    kept, scales, families = lifting.kept[is_kept], lifting.scales[is_kept], lifting.families[is_needed]
    lifting = replace(lifting, kept=kept, scales=scales, families=families, idle=idle)
    fixed = presolved.counts.get("tightened bounds", 0) + int(prices.fixed_within(limit).sum())
    presolved = replace(presolved, counts=presolved.counts | {"tightened bounds": fixed})
    sizes = {"variables": program.num_variables, "constraints": program.num_rows + len(program.indicators)}
    report = replace(formulation.report, rows_added=lifting.rows_added, presolve=presolved.counts, **sizes)  # type: ignore[arg-type]
    return replace(formulation, program=program, report=report, _presolved=presolved, _lifting=lifting)
