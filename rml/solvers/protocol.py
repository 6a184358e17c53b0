"""What every solver back end offers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from rml.choices import Status
from rml.clock import Clock
from rml.model import Array, Model
from rml.model.rows import Rows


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


@dataclass(frozen=True)
class Outcome:
    """A back end may say `unbounded` for "unbounded or infeasible"; `rml.solvers.solve` tells them apart."""

    status: Status
    x: Array | None = None
    bound: float | None = None


@dataclass(frozen=True)
class LpSolution:
    status: Status
    value: float = float("nan")
    x: Array | None = None
    duals: Array | None = None


class WarmLp(Protocol):
    """Minimises a cost over rows that change a little between solves. It starts with columns and no rows."""

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None: ...
    def add_rows(self, rows: Rows) -> None: ...
    def delete_rows(self, indices: Array) -> None: ...
    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None: ...
    def set_bounds(self, column: int, lower: float, upper: float) -> None: ...
    def set_cost(self, cost: Array) -> None: ...
    def solve(self, clock: Clock) -> LpSolution: ...


class Backend(Protocol):
    NONLINEAR: bool
    Lp: type[WarmLp]

    def solve(self, model: Model, settings: Settings, hints: Hints) -> Outcome: ...


def run_interruptibly(work: Callable[[], object], stop: Callable[[], object], clock: Clock) -> None:
    """Run a solver beside the main thread, which alone can see Ctrl-C and pass it on."""
    failures: list[BaseException] = []
    finished = threading.Event()

    def run() -> None:
        try:
            work()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not finished.wait(0.05):
            if clock.interrupted:
                stop()
    except KeyboardInterrupt:
        clock.interrupt()
        stop()
        finished.wait(2)
        raise
    if failures:
        raise failures[0]
