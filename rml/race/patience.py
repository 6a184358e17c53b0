"""When a search for points comes to rest."""

from dataclasses import replace

from rml.race.board import Board
from rml.race.protocol import Budget
from rml.reformulate.job import Job

_TIMES_AS_LONG = 5
_LEAST_SHARE, _LONGEST_LIMIT = 0.04, 60.0


class Patience:
    """It lasts five times the work that the search took to its last better point, and a little of the time limit."""

    def __init__(self, job: Job, board: Board, budget: Budget) -> None:
        self._board, self._budget, self._least = board, budget, _LEAST_SHARE * min(job.seconds, _LONGEST_LIMIT)
        self._spent = self._gained_at = self._woke_at = 0.0
        self.job = replace(job, clock=job.clock.spending(self.spend))
        """Its clock counts here too."""

    def spend(self, work: float) -> None:
        self._spent += work
        self._budget.spend(work)

    def after_a_try(self, has_gained: bool) -> None:
        """Rest if that is due."""
        if has_gained or self._board.point is None:
            self._gained_at = self._woke_at = self._spent
        elif self._spent - self._woke_at >= max(_TIMES_AS_LONG * self._gained_at, self._least):
            self._budget.rest()
            self._woke_at = self._spent
