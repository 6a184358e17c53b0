"""The best solution and the best bound of a solve, and the one place that decides on Status.OPTIMAL."""

import logging
import math
from functools import cached_property
from typing import Any

import numpy as np

from rml.choices import Status
from rml.model import Array
from rml.model.definitions import completed
from rml.model.verify import is_feasible, max_violation, snapped
from rml.reformulate.job import Job, objective_unit
from rml.reformulate.reports import Report, Result
from rml.reformulate.solution_map import checked
from rml.search.polish import Polisher

log = logging.getLogger("rml")


class Board:
    """Values are those of a minimisation. A point counts only once it has passed its check on the original model."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.x: Array | None = None
        """In the presolved variables."""
        self.value, self.bound = math.inf, -math.inf

    @cached_property
    def polisher(self) -> Polisher:
        return Polisher(self._job.model)

    def offer(self, x: Array | None) -> bool:
        """Keep a point of the presolved model if it is feasible and better. Returns whether it is feasible."""
        if x is None or not np.isfinite(x).all():
            return False
        presolved = self._job.presolved
        x = snapped(presolved.model, x[: presolved.model.num_variables])
        if max_violation(presolved.model, x) > 1e-8:
            x = self.polisher.repair(x)
        written = presolved.original.as_written
        point = completed(written, presolved.backward(x))
        if not is_feasible(written, point):
            return False
        if -math.inf < (value := written.sign * written.value(point)) < self.value:
            self.x, self.value = x, value
        return True

    def raise_bound(self, bound: float | None) -> None:
        """Take a bound in the model's own sense."""
        if bound is not None:
            self.bound = max(self.bound, self._job.model.sign * bound)

    @property
    def objective(self) -> float:
        return self._job.model.sign * self.value

    def tolerance(self, near_zero: float = 1.0) -> float:
        """The gap is relative, except that an objective below `near_zero` units counts as that large."""
        unit = objective_unit(self._job.model)
        return max(
            self._job.options.gap * max(abs(self.value), near_zero * unit), 1e-6 * max(unit, 1e-2 * abs(self.value))
        ) * (1 + 1e-6)

    def closed(self, near_zero: float = 1.0) -> bool:
        return self.x is not None and self.value - self.bound <= self.tolerance(near_zero)

    @property
    def contradicted(self) -> bool:
        """A checked point beats the bound, so the bound was wrong."""
        return self.x is not None and self.bound - self.value > max(self.tolerance(), 1e-5 * max(1.0, abs(self.value)))

    def show(self, stage: str) -> None:
        sign = self._job.model.sign
        log.info("%s: objective %.8g, bound %.8g", stage, sign * self.value, sign * min(self.bound, self.value))

    def result(self, report: Report, solver: str, status: str = "", **more: Any) -> Result:
        """`status` is for infeasible and unbounded; the others follow from the values and the clock."""
        job, notes = self._job, report.notes
        if self.contradicted or (status == Status.INFEASIBLE and self.x is not None):
            self.bound, status = -math.inf, Status.UNPROVED
            notes += (
                f"{solver} reached a conclusion that a checked solution disproves, so it was dropped. "
                "Rescale the model",
            )
        if not status:
            status = (
                Status.OPTIMAL if self.closed() else Status.INTERRUPTED if job.clock.interrupted else Status.UNPROVED
            )
        elif status == Status.TIME_LIMIT:
            status = Status.OPTIMAL if self.closed() else Status.INTERRUPTED if job.clock.interrupted else status
        outcome: dict[str, Any] = {}
        if self.x is not None and status != Status.UNBOUNDED:
            point = checked(job.presolved.original, job.presolved.backward(self.x))
            outcome = {"objective": point.objective, "solution": point.solution, "max_violation": point.max_violation}
        if math.isfinite(self.bound) and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            outcome["bound"] = job.model.sign * min(self.bound, self.value)
        return Result.of(
            report, status=status, solver=solver, seconds=job.clock.elapsed, notes=notes, **outcome, **more
        )
