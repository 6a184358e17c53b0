"""The LP of a box: rows that all boxes share, and the box's own cost and rows.

The simplex method solves it while that is quick. Dense hulls take it thousands of pivots for each box, so there a
first-order method goes on from the parent's solution instead, until it is plain whether the box can be cut off.
"""

import math
from dataclasses import replace

import numpy as np

from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.certificates import safe_bound
from rml.model.rows import Rows, rows_of
from rml.relax.lp import RelaxationLp
from rml.search.boxes.first_order import Iterate, improved

_TRIAL = 5
"""Boxes, by which a method is judged."""
_SLOW = 1_000_000
"""Pivots times rows. The first-order method was the quicker above this."""
_MANY_ROWS = 2000
"""With more, even the first box is not given to the simplex method."""
_ROW_WEIGHT = 256
"""The sum of the sizes in one of the box's rows. At a hull row's, its multiplier would lag far behind."""
_BALANCE = 0.1


class BoxLp:
    def __init__(self, shared: Model, solver: str) -> None:
        self._shared, self._solver, self._rows = shared, solver, rows_of(shared)
        self._lp: RelaxationLp | None = None
        self._pivots: list[int] = []
        self._decided = self._undecided = 0

    def origin(self, own_rows: int) -> Iterate:
        """The first box's start."""
        return Iterate(np.zeros(self._shared.num_variables), np.zeros(len(self._rows) + own_rows), _BALANCE)

    def solve(
        self, cost: Array, rows: Rows, present: Array, start: Iterate | None, cutoff: float, clock: Clock
    ) -> tuple[float, Iterate | None]:
        """A safe bound, and the solution if there is one. Without a start it is solved exactly.

        The cost ends with its constant. The multipliers end with one for each entry of `present`, which marks the rows.
        """
        used = np.append(np.ones(len(self._rows), bool), present)
        y = np.zeros(len(used))
        # Only a cutoff ends the first-order method's work on an infeasible box.
        if start and self._prefers_first_order() and (cutoff < math.inf or not start.y.any()):
            value, end = self._roughly(cost, rows, replace(start, y=start.y[used]), cutoff, clock)
            self._decided, self._undecided = self._decided + end.decided, self._undecided + (not end.decided)
            if end.decided:
                y[used] = end.y
                return value, replace(end, y=y)
        lp = self._lp = self._lp or RelaxationLp(self._shared, self._solver)
        lp.delete_rows(np.arange(len(self._rows), lp.num_rows))
        lp.add_rows(rows)
        lp.set_cost(cost[:-1], cost[-1])
        solution = lp.solve(clock)
        if solution.x is None or solution.duals is None:
            return math.inf if solution.status == Status.INFEASIBLE else -math.inf, None
        self._pivots.append(solution.iterations)
        y[used] = solution.duals
        return solution.value, Iterate(solution.x, y, start.balance if start else _BALANCE)

    def _prefers_first_order(self) -> bool:
        if not self._shared.bounded.all() or self._undecided > self._decided + _TRIAL / 2:
            return False
        rows = len(self._rows)
        return bool(np.mean(self._pivots[:_TRIAL]) * rows > _SLOW) if self._pivots else rows > _MANY_ROWS

    def _roughly(self, cost: Array, rows: Rows, start: Iterate, cutoff: float, clock: Clock) -> tuple[float, Iterate]:
        sums = np.bincount(rows.owners, np.abs(rows.values), len(rows)).clip(1e-100)
        scales = np.append(np.ones(len(self._rows)), 2.0 ** np.round(np.log2(_ROW_WEIGHT / sums)))
        every = Rows.concatenate([self._rows, rows]).times(scales)
        lp = every.matrix(len(cost) - 1), (every.lower, every.upper), (self._shared.lower, self._shared.upper)
        end = improved(cost[:-1], *lp, replace(start, y=start.y / scales), cutoff - cost[-1])
        clock.spend(end.work)
        return safe_bound(cost[:-1], *lp, end.y) + cost[-1], replace(end, y=end.y * scales)
