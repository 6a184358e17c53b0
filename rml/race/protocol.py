"""What every method offers, and what it gets.

Work is counted in nominal seconds: operations times what they take on the machine of docs/benchmarks.md. Counts repeat
on any machine and under any load, which seconds do not.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

from rml.race.board import Board
from rml.reformulate.job import Job

MOST_AT_ONCE = 4
"""Methods. No model has more that are worth a core."""
AT_ONCE = 0.11
"""Work. It is about what loading compiled code and a search's first tables take, so no method is tried before."""
QUICK = 0.4
"""Work. A method that is sure to finish in this runs in the opening, since a worker takes as long to start."""


@dataclass(frozen=True)
class Estimate:
    reason: str
    """For people: what the method would do here, and why."""
    cost: float = math.inf
    """The work in which it is sure to finish on one thread, where that can be counted."""
    opening: float = 0.0
    """The work that it gets first and alone, since it may well settle the model in that."""
    share: float = 0.0
    """Its weight in the race after the opening, to begin with."""
    head_start: float = 0.0
    """Work that it gets on its lane before those that have none."""
    proves: bool = True
    """It gives bounds. The race ends when no such method is left."""
    leads: bool = False
    """It has a core to itself."""
    isolated: bool = False
    """It runs foreign code that may crash or hang, so it belongs in a worker process."""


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


@dataclass(frozen=True)
class Adjusted:
    """A method with other terms in the schedule."""

    method: Method
    terms: dict[str, Any]
    seconds: float = math.inf

    def estimate(self, job: Job) -> Estimate | None:
        estimate = self.method.estimate(job)
        return estimate and replace(estimate, **self.terms)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        self.method.run(replace(job, clock=job.clock.share(most=self.seconds)), board, budget)
