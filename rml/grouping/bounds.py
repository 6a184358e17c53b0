"""The LP bound of a triple set that keeps changing."""

from collections.abc import Iterable

import numpy as np

from rml.base.clock import Clock
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.monomials import offsets, ranges
from rml.relax.lifted import Lifted
from rml.relax.lp import RelaxationLp
from rml.relax.mccormick import mccormick
from rml.solvers import LpSolution

_TOLERANCE = 1e-7


class SubsetLp:
    """Solves the McCormick relaxation of subsets of some candidate triples, each from the basis of the last."""

    def __init__(self, model: Model, candidates: TripleSet, solver: str) -> None:
        lifted = Lifted(model)
        self.columns = lifted.columns_of(candidates.sets)
        self._rows, self._owner = mccormick(self.columns[candidates.triples], lifted.lower, lifted.upper)
        self._counts = np.bincount(self._owner, minlength=len(candidates))
        self._starts = offsets(self._counts)
        self._lp = RelaxationLp(lifted.build(), solver, proving=False)
        self._fixed = self._lp.num_rows
        self._loaded = np.empty(0, int)
        self._active = np.empty(0, bool)

    def solve(self, triples: Iterable[int], clock: Clock) -> LpSolution:
        chosen = np.fromiter(triples, int)
        wanted = np.zeros(len(self._owner), bool)
        wanted[ranges(self._starts[chosen], self._counts[chosen])] = True
        # A row that is switched off turns basic in the next solve, and can then go without harm to the basis.
        idle = np.flatnonzero(~self._active & ~wanted[self._loaded])
        if len(idle) > 60 + len(self._loaded) // 8:
            self._lp.delete_rows(self._fixed + idle)
            self._loaded, self._active = np.delete(self._loaded, idle), np.delete(self._active, idle)
        changed = np.flatnonzero(self._active != wanted[self._loaded])
        if len(changed):
            rows, on = self._loaded[changed], ~self._active[changed]
            self._lp.set_sides(
                self._fixed + changed,
                np.where(on, self._rows.lower[rows], -np.inf),
                np.where(on, self._rows.upper[rows], np.inf),
            )
            self._active[changed] = on
        wanted[self._loaded] = False
        if len(new := np.flatnonzero(wanted)):
            self._lp.add_rows(self._rows.take(new))
            self._loaded, self._active = np.append(self._loaded, new), np.append(self._active, np.ones(len(new), bool))
        return self._lp.solve(clock)

    def weights(self, solution: LpSolution) -> Array:
        """For each candidate, the size of its duals in the last solve. Dropping those of weight 0 keeps the bound."""
        assert solution.duals is not None
        sizes = np.abs(solution.duals[self._fixed :])
        return np.bincount(self._owner[self._loaded], np.where(sizes > _TOLERANCE, sizes, 0), len(self._counts))

    def violations(self, solution: LpSolution) -> Array:
        """For each candidate, by how much it cuts the solution off."""
        assert solution.x is not None
        worst = np.zeros(len(self._counts))
        excess = self._rows.violations(solution.x)
        np.maximum.at(worst, self._owner, np.where(excess > _TOLERANCE, excess, 0))
        return worst
