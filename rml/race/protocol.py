"""What every method offers, and what it gets.

Work is counted in nominal seconds: operations times what they take on the machine of docs/benchmarks.md. Counts repeat
on any machine and under any load, which seconds do not.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from rml.race.board import Board
from rml.reformulate.job import Job

MOST_AT_ONCE = 4
"""Methods. No model has more that are worth a core."""


def solver_threads(job: Job) -> int:
    """The cores that no other method could use."""
    return max(1, job.cores - MOST_AT_ONCE + 1)


class Kind(Enum):
    SOLVER = auto()
    """The solver on the model as written, or on the one recipe that the options name."""
    POINTS = auto()
    BETTER_POINTS = auto()
    """It needs a point to set out from, so it may rest until there is one."""
    BOUNDS = auto()
    BOXES = auto()
    TRIAL = auto()
    """The solver on one formulation of a probe."""


@dataclass(frozen=True)
class Estimate:
    reason: str
    """For people: what the method would do here, and why."""
    kind: Kind = Kind.BOUNDS
    cost: float = math.inf
    """The work in which it is sure to finish on one thread, where that can be counted."""
    isolated: bool = False
    """It runs foreign code that may crash or cannot be stopped, so it belongs in a worker process."""
    loading: float = 0.0
    """The seconds that it may need before its work begins, for which the other cores should not stand still."""


class Stopped(BaseException):
    """The race is over. It unwinds a method from wherever that spends its work."""


class Budget(Protocol):
    """A method runs in a thread of its own. When its turn is used up it waits there, and later goes on."""

    @property
    def threads(self) -> int:
        """How many it may use in this turn."""

    def spend(self, work: float) -> None:
        """Count work. If that ends the turn, the board holds the others' findings when this returns."""

    def end_turn(self) -> None:
        """Leave what remains of this turn to the others."""

    def rest(self) -> None:
        """End the turn, and take no other until the board has a better point or box."""

    def foresee(self, work: float) -> None:
        """Say that it will finish within this much further work."""


class Method(Protocol):
    def estimate(self, job: Job) -> Estimate | None:
        """None if it does not apply. It has no side effects."""

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        """Post findings until there is nothing left to do. The job's clock spends on the budget too."""


class Entry(NamedTuple):
    method: Method
    share: float
    """The work of its first turn, if it opens the race. Afterwards it is its weight, before results count."""
