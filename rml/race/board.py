"""The best checked point, the best bound and the tightest box of a solve, and the one place that says "optimal".

Values are those of a minimisation. Methods post findings, and each keeps a board of its own that takes in the others'
between its turns.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rml.base import numerics
from rml.base.choices import Status
from rml.model import Array, Model
from rml.model.cancellation import accurate_value, safely_lowered
from rml.model.definitions import completed
from rml.model.poles import open_poles, pole_notes
from rml.model.verify import is_feasible, max_violation, snapped
from rml.presolve import Presolved
from rml.race.gap import Gap
from rml.reformulate.job import Job
from rml.reformulate.reports import Report, Result
from rml.reformulate.risk import has_dropped_terms
from rml.reformulate.solution_map import checked
from rml.search.local.polish import Polisher
from rml.search.local.tidy import tidied

_DROPPED_NOTE = f"solvers drop a coefficient under {numerics.DROPPED:g}, though one such term here can grow large"


@dataclass(frozen=True, eq=False)
class Point:
    """It has passed its check on the model as written."""

    author: str
    value: float
    x: Array
    """The model's own variables."""
    tiny_part: float = 0.0
    """How much of its value comes from terms that are too small for a solver to resolve."""
    blur: float = 0.0
    """By how much a solver may misjudge those terms."""


@dataclass(frozen=True)
class Bound:
    """A verdict of "infeasible" is the bound inf, and one of "unbounded" is -inf."""

    author: str
    value: float
    solver: str = ""
    """The one on whose word it rests, if any."""
    counts: bool = True
    """If not, it awaits confirmation. It can still be disproved."""


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the presolved variables that keep every point at least as good as a known one."""

    author: str
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Limit:
    """A limit of the solver's own has ended it."""

    author: str


@dataclass(frozen=True)
class Account:
    """How an author works. The result reports that of the one who gave the bound."""

    author: str
    report: Report
    solver: str
    tightened_bounds: dict[str, tuple[float, float]] | None = None


Finding = Point | Bound | Box | Limit | Account


class Board:
    def __init__(self, job: Job, author: str = "", listener: Callable[[Finding], None] | None = None) -> None:
        self._job, self._author, self._listener = job, author, listener
        self.point: Point | None = None
        self.model = job.model
        """The presolved model on the tightest box."""
        self.accounts: dict[str, Account] = {}
        self._bounds: dict[tuple[str, str, bool], Bound] = {}
        self._unbounded: Bound | None = None
        self._limit_reached = False
        self._polishers: dict[int, Polisher] = {}
        self._gap = Gap(job.model, job.options.gap, job.options.abs_gap)

    def take(self, finding: Finding) -> bool:
        """Returns whether it was an improvement."""
        match finding:
            case Point() if finding.value < self.value:
                self.point = finding
                return True
            case Bound(value=value, counts=True) if value == -math.inf:
                self._unbounded = finding
                return self.verdict is not None
            case Bound(author, value, solver, counts):
                before, own = self.bound, self._bounds.get(key := (author, solver, counts))
                if own is None or value > own.value or (not solver and self.disproves(own.value)):
                    self._bounds[key] = finding
                return self.bound > before
            case Box():
                old = self.model
                lower, upper = np.maximum(old.lower, finding.lower), np.minimum(old.upper, finding.upper)
                if (lower <= upper).all() and ((lower != old.lower) | (upper != old.upper)).any():
                    self.model = replace(old, lower=lower, upper=upper)
                return self.model is not old
            case Limit():
                self._limit_reached = True
            case Account():
                self.accounts[finding.author] = finding
        return False

    def summary(self) -> list[Finding]:
        """All that another board needs of this one."""
        box = [Box("", self.model.lower, self.model.upper)] * (self.model is not self._job.model)
        return [*filter(None, [self.point]), *box, *self._bounds.values()]

    @property
    def state(self) -> tuple[float, int]:
        """It changes with each better point or box, and is the same in every process."""
        return self.value, zlib.crc32((np.append(self.model.lower, self.model.upper) + 0.0).tobytes())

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
        model, written = presolved.model, presolved.original
        if x is None or not np.isfinite(x[: model.num_own]).all():
            return False
        x = completed(model, snapped(model, x[: model.num_variables]))
        if max_violation(model, x) > numerics.ROUNDING:  # a chain of rows can carry even 1e-9 past the optimum
            x = self.polisher(model).repair(x)
        point = completed(written, presolved.backward(x))
        if written.defined and not _passes(written, point):  # a row may magnify the error in a defined variable
            point = self.polisher(written).repair(point)
        if not _passes(written, point):
            return False
        if -math.inf < (value := written.sign * accurate_value(written, point)) < self.value:
            self._post(Point(self._author, value, point[: written.num_own], *_tiny_terms(written, point)))
        return True

    def raise_bound(self, bound: float | None, solver: str = "", counts: bool = True) -> None:
        """Post a bound in the model's own sense."""
        if bound is not None and math.isfinite(bound):
            value = safely_lowered(self._job.model, self._job.model.sign * bound)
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

    def forget_solvers(self) -> None:
        """Afterwards only rml's own bounds stand."""
        self._bounds = {key: bound for key, bound in self._bounds.items() if not bound.solver}

    def describe(self, report: Report, solver: str, bounds: dict[str, tuple[float, float]] | None = None) -> None:
        self._post(Account(self._author, report, solver, bounds))

    @property
    def x(self) -> Array | None:
        """The best point in the presolved variables."""
        return None if self.point is None else self._job.presolved.forward(self.point.x)

    @property
    def value(self) -> float:
        return math.inf if self.point is None else self.point.value

    @property
    def objective(self) -> float:
        return self._job.model.sign * self.value

    @property
    def discredited(self) -> set[str]:
        """The solvers that have been caught in a false claim, under whichever method."""
        return {bound.solver for bound in self._claims if bound.solver and self.disproves(bound.value)}

    @property
    def _claims(self) -> list[Bound]:
        """Where tiny terms decide the objective, a solver's bound is worth that much less."""
        if self.point is None or not self.point.tiny_part or self.point.tiny_part <= self.tolerance():
            return list(self._bounds.values())
        return [replace(b, value=b.value - self.point.blur) if b.solver else b for b in self._bounds.values()]

    @property
    def _best(self) -> Bound | None:
        liars = self.discredited
        trusted = [bound for bound in self._claims if bound.counts and bound.solver not in liars]
        if open_poles(self.model) or has_dropped_terms(self.model):
            trusted = [bound for bound in trusted if not bound.solver or bound.value == math.inf]
        return max((b for b in trusted if not self.disproves(b.value)), key=lambda b: b.value, default=None)

    @property
    def bound(self) -> float:
        return best.value if (best := self._best) else -math.inf

    @property
    def own_bound(self) -> float:
        """The best that rests on no solver's word."""
        own = (bound.value for bound in self._bounds.values() if not bound.solver and not self.disproves(bound.value))
        return min(max(own, default=-math.inf), self.value)

    def bounds_of_solvers(self) -> dict[str, float]:
        """By the method that ran the solver."""
        liars = self.discredited
        return {b.author: b.value for b in self._bounds.values() if b.solver and b.counts and b.solver not in liars}

    @property
    def leader(self) -> str | None:
        """The author of the best bound that stands, or of the verdict."""
        best = self._unbounded if self.verdict == Status.UNBOUNDED else self._best
        return best.author if best else None

    @property
    def witness(self) -> str:
        """The solver on whose word the best bound or the verdict rests. It is empty if rml's own bound will do."""
        best = self._unbounded if self.verdict == Status.UNBOUNDED else self._best
        return best.solver if best and (self.verdict or not self.closed_by_own_bound()) else ""

    @property
    def verdict(self) -> Status | None:
        if (bound := self.bound) == -math.inf and self._unbounded and self._unbounded.solver not in self.discredited:
            return Status.UNBOUNDED
        return Status.INFEASIBLE if bound == math.inf else None

    @property
    def narrowed(self) -> Job:
        """The job on the tightest box."""
        job, model = self._job, self.model
        changed = int((model.lower != job.model.lower).sum() + (model.upper != job.model.upper).sum())
        counts = job.presolved.counts | ({"tightened bounds": changed} if changed else {})
        return replace(job, presolved=replace(job.presolved, model=model, counts=counts))

    def tolerance(self) -> float:
        """How near a bound must come to the best point."""
        return max(self._gap.relative_part(self.value), self._absolute_gap) * (1 + 1e-6)

    @property
    def _absolute_gap(self) -> float:
        is_positive = any(0 < bound.value <= self.value for bound in self._bounds.values() if not bound.solver)
        return self._gap.absolute_part(self.value, may_be_zero=not is_positive)

    @property
    def gap(self) -> float:
        """In the measure of --gap."""
        size = max(abs(self.value), self._absolute_gap / max(self._gap.relative, numerics.LEAST_GAP), 1e-300)
        return max(self.value - self.bound, 0.0) / size

    def closed(self) -> bool:
        return self.point is not None and self.value - self.bound <= self.tolerance()

    def closed_by_own_bound(self) -> bool:
        return self.point is not None and self.value - self.own_bound <= self.tolerance()

    def disproves(self, bound: float) -> bool:
        """A checked point beats this bound, so it was wrong."""
        if self.point is None or bound <= self.value:
            return False
        size = max(abs(self.value), self._gap.absolute_part(self.value, True) / numerics.LEAST_GAP)
        return bound - self.value > max(self.tolerance(), numerics.DISPROVED * min(size, max(abs(self.value), 1.0)))

    def _absolute_gap_note(self) -> list[str]:
        if self.verdict or self.value - self.bound <= self._gap.relative_part(self.value) * (1 + 1e-6):
            return []
        return [f"it is optimal within the absolute gap of {self._absolute_gap:.3g} (--abs-gap), and not within --gap"]

    def _doubts(self) -> list[str]:
        """What solvers have claimed, and why it does not count."""
        if self.verdict or self.closed():
            return []
        doubts = [
            f"{solver} says that the model is infeasible, but on these numbers no second route confirms it"
            for solver in dict.fromkeys(_solver_of(b.solver) for b in self._claims if b.value == math.inf and b.solver)
            if self.point is None
        ]
        causes = pole_notes(self.model) + ([_DROPPED_NOTE] if has_dropped_terms(self.model) else [])
        return doubts + [f"{cause}, and no solver's bound counts" for cause in causes]

    def result(self, fallback: Report, **more: Any) -> Result:
        job, verdict = self._job, self.verdict
        wrong = dict.fromkeys(_solver_of(b.solver) or b.author for b in self._claims if self.disproves(b.value))
        credited = (self.leader, *(b.author for b in self._claims if self.disproves(b.value)), *self.accounts)
        account = next((self.accounts[a] for a in credited if a in self.accounts), Account("", fallback, "rml"))
        notes = account.report.notes + tuple(
            f"{who or 'A relaxation'} reached a conclusion that a checked solution disproves, so those bounds were "
            "dropped"
            for who in wrong
        )
        notes += tuple(self._doubts())
        if verdict or self.closed():
            status, more["proved_by"] = verdict or Status.OPTIMAL, _solver_of(self.witness) or "rml"
            notes += tuple(self._absolute_gap_note())
        elif job.clock.expired or self._limit_reached:
            status = Status.INTERRUPTED if job.clock.interrupted else Status.TIME_LIMIT
        else:
            status = Status.UNPROVED
        if self.point is not None and not verdict:
            point = checked(job.presolved.original, tidied(job.presolved.original, self.point.x))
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


def _solver_of(witness: str) -> str:
    return witness.partition(" ")[0]


def _passes(written: Model, point: Array) -> bool:
    """A millionth of a side of 1e11 is no rounding error."""
    return is_feasible(written, point, largest_side=numerics.RISKY)


def _tiny_terms(written: Model, point: Array) -> tuple[float, float]:
    if written.is_linear:
        return 0.0, 0.0
    sizes, costs = np.abs(written.term_values(point)), np.abs(written.objective)
    is_tiny = (sizes > 0) & (sizes < numerics.TINY_TERM)
    return float(costs[is_tiny] @ sizes[is_tiny]), numerics.DROPPED * float(costs[is_tiny].sum())
