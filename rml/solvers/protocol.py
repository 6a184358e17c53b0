"""What every solver back end offers."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.intervals import Interval
from rml.model.rows import Rows

gurobi_environment: ContextVar[Any] = ContextVar("gurobi_environment", default=None)
"""The user's own, for the length of a job."""

TREE_CUT_NODES = 10
"""Cuts are sought at the root and at every tenth node, since a round in Python costs as much as several nodes."""
_PULSE = 0.01
"""Work between two reports of the bound. A report costs a hundredth of that."""


@dataclass(frozen=True)
class Settings:
    clock: Clock = field(default_factory=Clock)
    gap: float = 0.0
    absolute_gap: float = 1e-6
    threads: int | None = None
    seed: int = 0
    node_limit: int | None = None
    """Ends a search like the clock does, but at the same point on every machine."""
    strict: bool = False
    """Tighter feasibility tolerances, for a second try after a solution failed its check."""
    objective_size: float = 1.0
    """Where it is known to be small, the costs are scaled up, since a solver's tolerances are absolute."""
    presolve: bool = True
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The user's, which come last."""
    log_folder: str | None = None
    lean: bool = False
    """Without the costly heuristics and bound tightening, where other methods see to those."""
    brisk: bool = False
    """With few rounds of cuts and little strong branching, for a program that is strong already or is solved often."""
    by_exponent: bool = False
    """If the objective is one exponential, the solver gets its exponent instead."""
    monitor: Callable[[Array | None, float | None], Array | None] | None = None
    """It gets each new point, and from time to time the bound. It may answer the bound with a better point."""


@dataclass(frozen=True)
class Hints:
    """What rml knows beyond the model. None of it changes the optimum."""

    start: Array | None = None
    priority: Array | None = None
    """Marks the variables to branch on first."""
    implied_integer: Array | None = None
    """Marks continuous variables that are whole in every feasible solution."""
    proof_only: bool = False
    """The start is probably optimal and the LP is cheap, so heuristics and general cuts would not pay."""
    separate: Callable[[Array], Rows] | None = None
    """From an LP point to cuts that hold for every solution. HiGHS has no use for it."""

    def widened(self, count: int) -> "Hints":
        """For a program that has gained columns, of which nothing is known."""

        def padded(values: Array | None, unknown: float) -> Array | None:
            return None if values is None else np.pad(values, (0, count - len(values)), constant_values=unknown)

        return replace(
            self,
            start=padded(self.start, np.nan),
            priority=padded(self.priority, 0),
            implied_integer=padded(self.implied_integer, 0),
        )


@dataclass(frozen=True)
class Outcome:
    """A back end may say `unbounded` for "unbounded or infeasible"; `rml.solvers.solve` tells them apart."""

    status: Status
    x: Array | None = None
    bound: float | None = None
    nodes: int | None = None
    work: float | None = None
    """The solver's own measure that does not depend on the machine: Gurobi's work units, or simplex iterations."""


@dataclass(frozen=True)
class LpSolution:
    status: Status
    value: float = float("nan")
    x: Array | None = None
    duals: Array | None = None
    iterations: int = 0
    spent: float = 0.0
    """The work that it has spent on the clock already, so that a long solve could wait between its turns."""


@dataclass(frozen=True)
class LocalOptimum:
    x: Array
    converged: bool
    """If not, it is the last iterate, which may well be infeasible."""


def lp_work(size: int, iterations: float) -> float:
    """For an LP with so many rows and columns together."""
    return 4e-4 + 8e-7 * size + iterations * (1e-5 + 3e-8 * size)


@dataclass(frozen=True)
class Live:
    """A solver's own model, which the user goes on with."""

    model: Any
    columns: list[Any]
    values: Callable[..., list[float]]
    """Of a list of columns, once it is solved: with `best` in the best solution, and else in the selected one."""
    edited_objective: Callable[[Callable[[list[Any]], Any]], float | None]
    """At the point of a function such as `values`. It is None if the last solve came after no edit."""
    product: Callable[[int, float, list[Any]], Any]
    """From a product's column, its scale and its factors to what the user gets. The next solve has both sides."""
    constant: Callable[[float], Any] | None = None
    """It makes an expression, if the solver can evaluate those like variables."""
    array: Callable[[list[Any]], Any] | None = None
    """It makes the solver's own array of nested lists of columns."""
    dictionary: Callable[[dict[Any, Any]], Any] = dict


class WarmLp(Protocol):
    """Minimises a cost over rows that change a little between solves. It starts with columns and no rows."""

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None: ...
    def add_rows(self, rows: Rows) -> None: ...
    def delete_rows(self, indices: Array) -> None: ...
    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None: ...
    def set_bounds(self, column: int, lower: float, upper: float) -> None: ...
    def set_cost(self, cost: Array) -> None: ...
    def solve(self, clock: Clock) -> LpSolution: ...
    def dual_ray(self) -> Array | None: ...


class Backend(Protocol):
    Lp: type[WarmLp]

    def solve(self, model: Model, settings: Settings, hints: Hints) -> Outcome: ...
    def checked_parameters(self, given: Mapping[str, Any]) -> dict[str, Any]: ...
    def settings_for(self, hints: Hints) -> dict[str, object]: ...


class FirstOrder(Protocol):
    """The back end of a solver whose record says `has_first_order`."""

    def first_order(
        self,
        cost: Array,
        matrix: csr_array,
        sides: Interval,
        bounds: Interval,
        tolerance: float,
        most: int,
        clock: Clock,
    ) -> LpSolution:
        """Rough values and multipliers after at most so many iterations, unless the LP seems to lack an optimum."""


class Licensed(Protocol):
    """The back end of a solver whose record has a `free_licence`."""

    def has_free_licence(self) -> bool: ...


class Relay:
    """Carries a solver's progress from its callbacks to the clock and the monitor, and their exceptions back out."""

    def __init__(self, settings: Settings, stop: Callable[[], object]) -> None:
        self._settings, self._stop = settings, stop
        self.spent = 0.0
        self.failure: BaseException | None = None
        self.wanted = settings.clock.counts_work or settings.monitor is not None

    def is_due(self, work: float) -> bool:
        return work >= self.spent + _PULSE

    def tell(self, work: float, x: Array | None = None, bound: float | None = None) -> Array | None:
        """`work` is all so far. Returns a point for the solver to take in."""
        if self.failure is None:
            try:
                better = self._settings.monitor(x, bound) if self._settings.monitor else None
                before, self.spent = self.spent, max(self.spent, work)
                self._settings.clock.spend(self.spent - before)
                return better
            except BaseException as failure:
                self.failure = failure
        self._stop()
        return None

    def finish(self, work: float) -> None:
        if self.failure is not None:
            raise self.failure
        if self._settings.monitor is None:  # a monitor's owner posts the outcome first
            self._settings.clock.spend(max(work - self.spent, 0.0))
