"""The progress of a race: for the log, for the user's callback, and as the result's record."""

import logging
import math

from rml.race.board import Board
from rml.reformulate.job import Job
from rml.reformulate.reports import Progress

log = logging.getLogger("rml")

_QUIET_SECONDS = 0.25
"""The callback hears at least this often, and of a better bound at most this often."""


class Reporter:
    def __init__(self, job: Job) -> None:
        self._job, self._record = job, list[Progress]()
        self._told = self._kept = -math.inf

    def _now(self, board: Board, running: str) -> Progress:
        sign, bound = self._job.model.sign, min(board.bound, board.value)
        known = board.point is not None and math.isfinite(bound)
        return Progress(
            seconds=self._job.clock.elapsed,
            objective=None if board.point is None else board.objective,
            bound=sign * bound if math.isfinite(bound) else None,
            gap=board.gap if known else None,
            method=board.leader or (board.point.author if board.point else running),
        )

    def _tell(self, progress: Progress) -> None:
        self._told = progress.seconds
        if (callback := self._job.options.callback) and callback(progress):
            self._job.clock.stop()

    def tick(self, board: Board, running: str) -> None:
        if self._job.options.callback and self._job.clock.elapsed >= self._told + _QUIET_SECONDS:
            self._tell(self._now(board, running))

    def improved(self, board: Board, author: str, is_point: bool) -> None:
        now = self._now(board, author)
        if is_point or now.seconds >= 1.03 * self._kept:  # a few hundred entries, however long the run
            self._kept = now.seconds
            self._record.append(now)
        if is_point or now.seconds >= self._told + _QUIET_SECONDS:
            bound = self._job.model.sign * min(board.bound, board.value)
            log.info("%s: objective %.8g, bound %.8g", author, board.objective, bound)
            self._tell(now)

    def finish(self, board: Board) -> tuple[Progress, ...]:
        """The callback hears of the last state too, when there is nothing left to stop."""
        last = self._now(board, "")
        if callback := self._job.options.callback:
            callback(last)
        return (*self._record, last)
