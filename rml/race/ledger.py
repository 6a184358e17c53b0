"""The best checked point, the best bound and the tightest box of a solve, and the one place that says "optimal".

Values are those of a minimisation. The ledger also knows which solvers have been caught in a false claim.
"""

import math
import zlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.vocabulary import Status
from rml.model import Array
from rml.race.findings import Account, Bound, Box, Finding, Limit, Point
from rml.race.gap import absolute_part, relative_part
from rml.reformulate.job import Job
from rml.reformulate.risk import has_tiny_costed_terms, is_beyond_solvers

_HARDLY, _NEAR = 0.1, 0.05
"""Shares of the gap, and of the objective."""


class Ledger:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.point: Point | None = None
        self.model = job.model
        """The presolved model on the tightest box."""
        self.accounts: dict[str, Account] = {}
        self.limit_reached = False
        self._bounds: dict[tuple[str, str, bool], Bound] = {}
        self._unbounded: Bound | None = None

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
                self.limit_reached = True
            case Account():
                self.accounts[finding.author] = finding
        return False

    def summary(self) -> list[Finding]:
        """All that another board needs of this one."""
        box = [Box("", self.model.lower, self.model.upper)] * (self.model is not self.job.model)
        return [*filter(None, [self.point]), *box, *self._bounds.values()]

    @property
    def state(self) -> tuple[float, int]:
        """It changes with each better point or box, and is the same in every process."""
        return self.value, zlib.crc32((np.append(self.model.lower, self.model.upper) + 0.0).tobytes())

    def forget_solvers(self) -> None:
        """Afterwards only rml's own bounds stand."""
        self._bounds = {key: bound for key, bound in self._bounds.items() if not bound.solver}

    @property
    def x(self) -> Array | None:
        """The best point in the presolved variables."""
        return None if self.point is None else self.job.presolved.forward(self.point.x)

    @property
    def value(self) -> float:
        return math.inf if self.point is None else self.point.value

    @property
    def objective(self) -> float:
        return self.job.model.sign * self.value

    @property
    def discredited(self) -> set[str]:
        """The solvers that have been caught in a false claim, under whichever method."""
        return {bound.solver for bound in self.claims if bound.solver and self.disproves(bound.value)}

    @property
    def claims(self) -> list[Bound]:
        """Where tiny terms decide the objective, a solver's bound is worth that much less."""
        if self.point is None or not self.point.tiny_part or self.point.tiny_part <= self.tolerance():
            return list(self._bounds.values())
        return [replace(b, value=b.value - self.point.blur) if b.solver else b for b in self._bounds.values()]

    @property
    def _trusted(self) -> list[Bound]:
        liars = self.discredited
        trusted = [bound for bound in self.claims if bound.counts and bound.solver not in liars]
        if is_beyond_solvers(self.model):
            trusted = [bound for bound in trusted if not bound.solver or bound.value == math.inf]
        trusted = [bound for bound in trusted if not self.disproves(bound.value)]
        if abs(self.value) <= self.absolute_gap and has_tiny_costed_terms(self.job.model):
            most = self.value - self.absolute_gap  # a solver cannot tell such terms from 0
            return [replace(bound, value=min(bound.value, most)) if bound.solver else bound for bound in trusted]
        return trusted

    @property
    def _best(self) -> Bound | None:
        return max(self._trusted, key=lambda bound: bound.value, default=None)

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

    def leaders_among(self, authors: Collection[str]) -> set[str]:
        """Those whose bounds leave a gap that is hardly wider than the narrowest of theirs."""
        bounds = [bound for bound in self._trusted if bound.author in authors]
        best = max((bound.value for bound in bounds), default=math.inf)
        room = _HARDLY * (self.value - best if self.point else abs(best)) if math.isfinite(best) else 0.0
        return {bound.author for bound in bounds if bound.value >= best - max(room, 0.0)}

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
        job, model = self.job, self.model
        changed = int((model.lower != job.model.lower).sum() + (model.upper != job.model.upper).sum())
        counts = job.presolved.counts | ({"tightened bounds": changed} if changed else {})
        return replace(job, presolved=replace(job.presolved, model=model, counts=counts))

    @property
    def cutoff(self) -> float:
        """A bound that reaches this proves the best point optimal."""
        return self.value - 0.9 * self.tolerance() if self.point else math.inf

    def tolerance(self) -> float:
        """How near a bound must come to the best point."""
        return max(relative_part(self.job, self.value), self.absolute_gap) * (1 + 1e-6)

    @property
    def absolute_gap(self) -> float:
        is_positive = any(0 < bound.value <= self.value for bound in self._bounds.values() if not bound.solver)
        return absolute_part(self.job, self.value, may_be_zero=not is_positive)

    @property
    def gap(self) -> float:
        """In the measure of --gap."""
        size = max(abs(self.value), self.absolute_gap / max(self.job.options.gap, numerics.LEAST_GAP), 1e-300)
        return max(self.value - self.bound, 0.0) / size

    def closed(self) -> bool:
        return self.point is not None and self.value - self.bound <= self.tolerance()

    def is_near_own_bound(self) -> bool:
        return self.point is not None and self.value - self.own_bound <= _NEAR * abs(self.value)

    def closed_by_own_bound(self) -> bool:
        return self.point is not None and self.value - self.own_bound <= self.tolerance()

    def disproves(self, bound: float) -> bool:
        """A checked point beats this bound, so it was wrong."""
        if self.point is None or bound <= self.value:
            return False
        size = max(abs(self.value), absolute_part(self.job, self.value, True) / numerics.LEAST_GAP)
        return bound - self.value > max(self.tolerance(), numerics.DISPROVED * min(size, max(abs(self.value), 1.0)))

    def needs_absolute_gap(self) -> bool:
        return self.value - self.bound > relative_part(self.job, self.value) * (1 + 1e-6)
