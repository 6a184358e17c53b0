"""Local optima of a model whose integers are fixed or relaxed: by Ipopt, or by SLSQP where CasADi is not installed."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Protocol

import numpy as np

from rml.base.clock import Clock
from rml.model import Array, Model
from rml.search.local.polish import Polisher, polisher_of
from rml.solvers.protocol import LocalOptimum

_SMALL = 40
"""Variables. Up to here a dense local search is done before Ipopt has loaded."""
_BUILD_WORK = 4e-5
"""For the derivatives of one factor of a product."""


class LocalSolver(Protocol):
    build_work: float

    def solve(self, start: Array, lower: Array, upper: Array, clock: Clock, weight: float = 1.0) -> LocalOptimum:
        """A weight of 0 asks for any feasible point."""


class _Slsqp:
    build_work = 0.0

    def __init__(self, model: Model) -> None:
        self._model = replace(model, integer=np.zeros(model.num_variables, bool))

    def solve(self, start: Array, lower: Array, upper: Array, clock: Clock, weight: float = 1.0) -> LocalOptimum:
        found = Polisher(replace(self._model, lower=lower, upper=upper)).polish(start, clock)
        clock.spend(2e-3)
        return LocalOptimum(np.clip(start, lower, upper) if found is None else found, found is not None)


def can_build(model: Model, seconds: float) -> bool:
    """Building cannot be stopped, and SLSQP takes only small models."""
    return _BUILD_WORK * len(model.products.factors) <= seconds if find_spec("casadi") else polisher_of(model).usable


def local_solver(model: Model) -> LocalSolver:
    if not find_spec("casadi"):
        return _Slsqp(model)
    from rml.solvers.ipopt import Ipopt

    return Ipopt(model)


class AnySize:
    """It polishes points of a small model densely, and builds a local solver only once a large one needs it."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self._solver: LocalSolver | None = None

    def polish(self, start: Array) -> Array | None:
        model = self._model
        if model.num_variables <= _SMALL:
            return polisher_of(model).polish(start, self._clock)
        if model.integer.any():
            return None
        self._solver = self._solver or local_solver(model)
        return self._solver.solve(start, model.lower, model.upper, self._clock).x
