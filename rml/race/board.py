"""The best checked point, the best bound and the tightest box of a solve, and the one place that says "optimal".

Values are those of a minimisation. Methods post findings, and each keeps a board of its own that takes in the others'
between its turns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rml.base import numerics
from rml.base.choices import Status
from rml.model import Array, Model
from rml.model.definitions import completed
from rml.model.verify import is_feasible, max_violation, snapped
from rml.presolve import Presolved
from rml.reformulate.job import Job, objective_unit
from rml.reformulate.reports import Report, Result
from rml.reformulate.solution_map import checked
from rml.search.polish import Polisher
from rml.search.tidy import tidied


@dataclass(frozen=True, eq=False)
class Point:
    """It has passed its check on the model as written."""

    author: str
    value: float
    x: Array
    """The model's own variables."""


@dataclass(frozen=True)
class Bound:
    author: str
    value: float


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the presolved variables that keep every point at least as good as a known one."""

    author: str
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Verdict:
    author: str
    status: Status
    """Infeasible or unbounded; or that a limit of the solver's own ended it."""


@dataclass(frozen=True)
class Account:
    """How an author works. The result reports that of the one who gave the bound."""

    author: str
    report: Report
    solver: str
    tightened_bounds: dict[str, tuple[float, float]] | None = None


Finding = Point | Bound | Box | Verdict | Account


class Board:
    def __init__(self, job: Job, author: str = "", listener: Callable[[Finding], None] | None = None) -> None:
        self._job, self._author, self._listener = job, author, listener
        self.point: Point | None = None
        self.model = job.model
        """The presolved model on the tightest box."""
        self.accounts: dict[str, Account] = {}
        self._bounds: dict[str, float] = {}
        self._verdicts: dict[str, Status] = {}
        self._limit_reached = False
        self._polishers: dict[int, Polisher] = {}
        self._unit = objective_unit(job.model)

    def take(self, finding: Finding) -> bool:
        """Returns whether it was an improvement."""
        match finding:
            case Point() if finding.value < self.value:
                self.point = finding
                return True
            case Bound(author, value):
                before, own = self.bound, self._bounds.get(author, -math.inf)
                self._bounds[author] = value if self.disproves(own) else max(own, value)
                self._verdicts.pop(author, None)
                return self.bound > before
            case Box():
                old = self.model
                lower, upper = np.maximum(old.lower, finding.lower), np.minimum(old.upper, finding.upper)
                if (lower <= upper).all() and ((lower != old.lower) | (upper != old.upper)).any():
                    self.model = replace(old, lower=lower, upper=upper)
                return self.model is not old
            case Verdict(_, Status.TIME_LIMIT):
                self._limit_reached = True
            case Verdict(author, status):
                self._verdicts[author] = status
                return self.verdict is not None
            case Account():
                self.accounts[finding.author] = finding
        return False

    def _post(self, finding: Finding) -> None:
        self.take(finding)
        if self._listener:
            self._listener(finding)

    def polisher(self, model: Model | None = None) -> Polisher:
        model = model or self._job.model
        if id(model) not in self._polishers:
            self._polishers[id(model)] = Polisher(model)
        return self._polishers[id(model)]

    def offer(self, x: Array | None, presolved: Presolved | None = None) -> bool:
        """Post a point of the presolved model if it is feasible and better. Returns whether it is feasible."""
        presolved = presolved or self._job.presolved
        model, written = presolved.model, presolved.original.as_written
        if x is None or not np.isfinite(x[: model.num_own]).all():
            return False
        x = completed(model, snapped(model, x[: model.num_variables]))
        if max_violation(model, x) > numerics.CLEAN:
            x = self.polisher(model).repair(x)
        point = completed(written, presolved.backward(x))
        if written.defined and not is_feasible(written, point):  # a row may magnify the error in a defined variable
            point = self.polisher(written).repair(point)
        if not is_feasible(written, point):
            return False
        if -math.inf < (value := written.sign * written.value(point)) < self.value:
            self._post(Point(self._author, value, point[: written.num_own]))
        return True

    def raise_bound(self, bound: float | None) -> None:
        """Post a bound in the model's own sense."""
        if bound is not None and math.isfinite(value := self._job.model.sign * bound):
            own = self._bounds.get(self._author, -math.inf)
            if value > own or (value < own and self.disproves(own)):
                self._post(Bound(self._author, value))

    def narrow(self, model: Model) -> None:
        """Rounding must not cost the known point."""
        x = model.lower + np.nan if self.x is None else self.x
        self._post(Box(self._author, np.fmin(model.lower, x), np.fmax(model.upper, x)))

    def conclude(self, status: Status) -> None:
        self._post(Verdict(self._author, status))

    def describe(self, report: Report, solver: str, bounds: dict[str, tuple[float, float]] | None = None) -> None:
        self._post(Account(self._author, report, solver, bounds))

    def point_in(self, presolved: Presolved) -> Array | None:
        return None if self.point is None else presolved.forward(self.point.x)

    @property
    def x(self) -> Array | None:
        """The best point in the presolved variables."""
        return self.point_in(self._job.presolved)

    @property
    def value(self) -> float:
        return math.inf if self.point is None else self.point.value

    @property
    def objective(self) -> float:
        return self._job.model.sign * self.value

    @property
    def bound(self) -> float:
        return self._bounds.get(self.leader, -math.inf) if self.leader is not None else -math.inf

    @property
    def leader(self) -> str | None:
        """The author of the best bound that stands."""
        standing = (author for author, value in self._bounds.items() if not self.disproves(value))
        return max(standing, key=self._bounds.__getitem__, default=None)

    @property
    def verdict(self) -> Verdict | None:
        for author, status in self._verdicts.items():
            if (
                self.point is None
                if status == Status.INFEASIBLE
                else status == Status.UNBOUNDED and self.bound == -math.inf
            ):
                return Verdict(author, status)
        return None

    @property
    def narrowed(self) -> Job:
        """The job on the tightest box."""
        job, model = self._job, self.model
        changed = int((model.lower != job.model.lower).sum() + (model.upper != job.model.upper).sum())
        counts = job.presolved.counts | ({"tightened bounds": changed} if changed else {})
        return replace(job, presolved=replace(job.presolved, model=model, counts=counts))

    def tolerance(self, near_zero: float = 1.0) -> float:
        """The gap is relative, except that an objective below `near_zero` units counts as that large."""
        size, unit = abs(self.value), self._unit
        return max(self._job.options.gap * max(size, near_zero * unit), 1e-6 * max(unit, 1e-2 * size)) * (1 + 1e-6)

    @property
    def gap(self) -> float:
        """In the measure of --gap."""
        return max(self.value - self.bound, 0.0) / max(abs(self.value), self._unit)

    def closed(self, near_zero: float = 1.0) -> bool:
        return self.point is not None and self.value - self.bound <= self.tolerance(near_zero)

    def disproves(self, bound: float) -> bool:
        """A checked point beats this bound, so it was wrong."""
        return bound - self.value > max(self.tolerance(), numerics.DISPROVED * max(1.0, abs(self.value)))

    def result(self, fallback: Report, **more: Any) -> Result:
        job, verdict = self._job, self.verdict
        wrong = [author for author, value in self._bounds.items() if self.disproves(value)]
        wrong += [author for author in self._verdicts if verdict is None and author not in wrong]
        credited = (verdict.author if verdict else self.leader, *wrong, *self.accounts)
        account = next((self.accounts[a] for a in credited if a in self.accounts), Account("", fallback, "rml"))
        notes = account.report.notes + tuple(
            f"{self.accounts[author].solver if author in self.accounts else author or 'A relaxation'} reached a "
            "conclusion that a checked solution disproves, so it was dropped. Rescale the model"
            for author in wrong
        )
        if verdict or self.closed():
            status = verdict.status if verdict else Status.OPTIMAL
        elif job.clock.expired or self._limit_reached:
            status = Status.INTERRUPTED if job.clock.interrupted else Status.TIME_LIMIT
        else:
            status = Status.UNPROVED
        if self.point is not None and not verdict:
            point = checked(job.presolved.original, tidied(job.presolved.original.as_written, self.point.x))
            more |= {"objective": point.objective, "solution": point.solution, "max_violation": point.max_violation}
        if math.isfinite(self.bound) and not verdict:
            more["bound"] = job.model.sign * min(self.bound, job.model.sign * more.get("objective", self.objective))
        bounds = next((a.tightened_bounds for a in self.accounts.values() if a.tightened_bounds and not verdict), None)
        return Result.of(
            account.report,
            status=status,
            solver=account.solver,
            seconds=job.clock.elapsed,
            notes=notes,
            tightened_bounds=bounds,
            **more,
        )
