"""From a local optimum of the continuous relaxation to points whose integers are whole.

The integers are fixed, in turn by rounding with bound propagation and by a MILP of the model's linearization at that
point, and the local solver runs again. That MILP is the master problem of outer approximation with elastic rows
(Viswanathan and Grossmann).
"""

from collections.abc import Callable, Iterator

import numpy as np

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.verify import is_feasible
from rml.relax.linearization import Linearization
from rml.search.local.optima import LocalSolver
from rml.search.local.rounding import fixed_at, rounded
from rml.solvers.protocol import LocalOptimum

_MASTER_STEPS = 4
"""Outer approximation gains most in its first few steps."""
_MASTER_NODES = 150
"""To begin with. It wants a point, not a proof."""


class IntegerFixing:
    def __init__(
        self, model: Model, local: LocalSolver, solve_milp: Callable[[Model, int], Array | None], clock: Clock
    ) -> None:
        """`solve_milp` gives a point of a MILP within so many nodes."""
        self._model, self._local, self._solve_milp, self._clock = model, local, solve_milp, clock
        self._linearization, self._nodes, self._tried = Linearization(model), _MASTER_NODES, set[bytes]()

    def points(self, relaxed: LocalOptimum, random: np.random.Generator | None) -> Iterator[Array | None]:
        """Where the relaxation was not solved, its last point is a poor guide, and another start is cheaper."""
        if (box := rounded(self._model, x := relaxed.x, random, self._clock)) is not None:
            yield self._solved_on(box, x)
        for _ in range(_MASTER_STEPS):
            if (whole := self._master(x)) is None:
                return
            yield (found := self._solved_on(fixed_at(self._model, whole), whole))
            x = whole if found is None else found
            if not relaxed.converged and not is_feasible(self._model, x):
                return

    def _solved_on(self, box: Model, start: Array) -> Array | None:
        if (key := box.lower[box.integer].tobytes()) in self._tried:
            return None
        self._tried.add(key)
        found = self._local.solve(start, box.lower, box.upper, self._clock).x
        return found if np.isfinite(found).all() else None

    def _master(self, x: Array) -> Array | None:
        if (found := self._solve_milp(self._linearization.at(x), self._nodes)) is None:
            self._nodes = min(4 * self._nodes, 10**6)
            return None
        self._linearization.exclude(found)
        return found[: self._model.num_variables]
