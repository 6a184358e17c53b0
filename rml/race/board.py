"""A method's own copy of the ledger, on which it posts its findings. Between its turns, it takes in the others'."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.cancellation import safely_lowered
from rml.presolve import Presolved
from rml.race.checking import checked_point
from rml.race.findings import Account, Bound, Box, Finding, Limit
from rml.race.ledger import Ledger
from rml.reformulate.formulate import plain_report
from rml.reformulate.job import Job
from rml.reformulate.reports import Report


class Board(Ledger):
    def __init__(self, job: Job, author: str = "", listener: Callable[[Finding], None] | None = None) -> None:
        super().__init__(job)
        self._author, self._listener = author, listener

    def _post(self, finding: Finding) -> None:
        self.take(finding)
        if self._listener:
            self._listener(finding)

    def offer(self, x: Array | None, presolved: Presolved | None = None) -> bool:
        """Post a point of the presolved model if it is feasible and better. Returns whether it is feasible."""
        point = checked_point(self._author, x, presolved or self.job.presolved)
        if point and point.value < self.value:
            self._post(point)
        return point is not None

    def raise_bound(self, bound: float | None, solver: str = "", counts: bool = True) -> None:
        """Post a bound in the model's own sense."""
        if bound is not None and math.isfinite(bound):
            value = safely_lowered(self.job.model, self.job.model.sign * bound)
            own = self._bounds.get((self._author, solver, counts))
            if own is None or value > own.value or self.disproves(own.value):
                self._post(Bound(self._author, value, solver, counts))

    def narrow(self, model: Model) -> None:
        """Rounding must not cost the known point."""
        x = model.lower + np.nan if self.x is None else self.x
        self._post(Box(self._author, np.fmin(model.lower, x), np.fmax(model.upper, x)))

    def conclude(self, status: Status, solver: str = "", counts: bool = True) -> None:
        """Post that the model is infeasible or unbounded, or that a limit of the solver's own was reached."""
        value = math.inf if status == Status.INFEASIBLE else -math.inf
        self._post(Limit(self._author) if status == Status.TIME_LIMIT else Bound(self._author, value, solver, counts))

    def describe(self, report: Report, solver: str, bounds: dict[str, tuple[float, float]] | None = None) -> None:
        self._post(Account(self._author, report, solver, bounds))

    def give_reason(self, reason: str, strengthen: tuple[str, ...] = ()) -> None:
        """Describe a search of rml's own, which works on the presolved model itself."""
        self.describe(replace(plain_report(self.narrowed, reason), strengthen=strengthen), "rml")
