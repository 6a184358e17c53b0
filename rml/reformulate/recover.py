"""Feasible points from a piecewise relaxation: the three MILPs of Sundar, Nagarajan, Linderoth, Wang and Bent.

On an edge of a cell the relaxation equals the product, so the best point on the edges is feasible for the model.
"""

from dataclasses import dataclass, replace

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Model
from rml.relax.grid import Axis
from rml.relax.lifted import Lifted
from rml.relax.piecewise import Node, add_piecewise, restrict_to_edges, uniform_breakpoints
from rml.relax.scaling import SOLVED_UNSCALED, column_scales, rescaled
from rml.solvers import Hints, Outcome, Settings
from rml.solvers.records import FOR_ANY, FOR_LINEAR


@dataclass(frozen=True, eq=False)
class Pieces:
    """What a piecewise relaxation was made from, which is all that recovery needs."""

    model: Model
    nodes: list[Node]
    breakpoints: dict[int, Array]

    def recovered(self, x: Array, kind: str, clock: Clock) -> Array | None:
        solver = FOR_ANY if self.model.has_logic else FOR_LINEAR
        return recover(self.model, self.nodes, self.breakpoints, x, kind, solver.name, Settings(clock, gap=1e-6))


def solve_scaled(
    solver: str, program: Model, settings: Settings, start: Array | None = None, margin: float = 0.0
) -> Outcome:
    """Solve a relaxation with every continuous column and every row brought near 1, and answer in its own units.

    The bound is weakened by `margin`, which is in the units that the solver sees.
    """
    scales = column_scales(program, SOLVED_UNSCALED)
    scaled = rescaled(program, scales)
    outcome = solvers.solve(solver, scaled, settings, Hints(None if start is None else start / scales))
    if outcome.bound is not None:
        allowance = _unseen_cost(scaled) + margin / solvers.cost_scale(scaled.objective)
        outcome = replace(outcome, bound=outcome.bound - program.sign * allowance)
    return outcome if outcome.x is None else replace(outcome, x=outcome.x * scales)


def _unseen_cost(program: Model) -> float:
    """What the costs under a solver's tolerance can add up to. Its bound may miss that much."""
    sizes = np.abs(program.objective[: program.num_variables])
    unseen = (sizes * solvers.cost_scale(program.objective) < numerics.UNSEEN_COST) & program.bounded
    return float(sizes[unseen] @ (program.upper[unseen] - program.lower[unseen]))


def recover(
    model: Model, nodes: list[Node], breakpoints: dict[int, Array], x: Array, kind: str, solver: str, settings: Settings
) -> Array | None:
    """The best point on the edges of the cell of x ("active"), or of any cell ("any"); or None.

    With "auxiliary" the intermediate products get as many intervals as the variables, and so more edges.
    """
    if kind == "active":
        lower, upper = model.lower.copy(), model.upper.copy()
        for j, points in breakpoints.items():
            lower[j], upper[j] = points[Axis(j, 1, points).interval_of(x[j]) :][:2]
        model, breakpoints = replace(model, lower=lower, upper=upper), {}
    lifted = Lifted(model)
    if kind == "auxiliary":
        intervals = max((len(points) - 1 for points in breakpoints.values()), default=1)
        parts = {lifted.column(child) for node in nodes for child in node if len(child) > 1}
        breakpoints = breakpoints | {
            c: uniform_breakpoints(lifted.lower[c], lifted.upper[c], intervals, False) for c in parts
        }
    restrict_to_edges(lifted, add_piecewise(lifted, nodes, breakpoints))
    found = solve_scaled(solver, lifted.build(), replace(settings, gap=min(settings.gap, 1e-6))).x
    return None if found is None else found[: model.num_variables]
