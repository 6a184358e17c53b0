"""SCIP's work, from the counts that it keeps. It fits its seconds on public models to about a factor of two.

With s rows and columns in the LP, a simplex iteration costs a multiple of √s, and a round of cuts at the root a
multiple of s^¾. Nothing counts the time in Ipopt, so each LP of a nonlinear model carries some of it.
"""

import math
from typing import Any


class ScipWork:
    def __init__(self, scip: Any, nonzeros: int) -> None:
        self._scip, self._nonzeros = scip, nonzeros
        self.total = 2e-3 + 2e-6 * nonzeros
        self._size = self._rounds = self._iterations = self._lps = self._nodes = 0

    def after_presolve_round(self) -> None:
        self._rounds += 1
        share = min(1.0, 10 / self._rounds)  # late ones change little
        self.total += share * (1e-5 * self._scip.getNVars() + 1.5e-6 * self._nonzeros)

    def during_search(self) -> None:
        scip = self._scip
        iterations, lps = scip.getNLPIterations() + scip.getNStrongbranchLPIterations(), scip.getNLPs()
        self._size = size = max(self._size, scip.getNLPRows() + scip.getNLPCols())  # between nodes the LP is empty
        self.total += (iterations - self._iterations) * 1.1e-6 * math.sqrt(size)
        self.total += (lps - self._lps) * (2.2e-4 + 3.5e-5 * math.sqrt(size) * scip.isNLPConstructed())
        self.total += ((nodes := scip.getNTotalNodes()) - self._nodes) * 3e-5  # some have no LP
        if lps > self._lps and scip.getDepth() == 0:
            self.total += 1.3e-4 * size**0.75
        self._iterations, self._lps, self._nodes = iterations, lps, nodes
