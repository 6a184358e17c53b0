"""The bases of a model from the cheapest up, and the safe bounds that one of them gives as its solver goes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.model import Array, Model, Monomials
from rml.model.verify import is_feasible
from rml.relax.squares.bases import Plan, halves, on_cliques, variable_cliques
from rml.relax.squares.certificate import Certificate, Certifier
from rml.relax.squares.moments import Relaxation, relaxation
from rml.relax.squares.unit_box import UnitProblem, unit_problem
from rml.solvers import conic

_EXTRA_DEGREES = 6
"""Above the model's own. Beyond these the monomials are too nearly dependent for any solver."""
_HARDLY_DEARER = 1.5
_CHEAP_WORK, _MOST_WORK = 5.0, 3600.0
LONGEST = 300.0
"""Seconds. Without a time limit, a run of the squares gets this many."""
_LARGEST = 60_000
"""Nonzeros and factors. Beyond these no rung takes under a minute."""
_STRETCHES = 10
"""Of SCS. If they gain less than the gap together, it has stalled."""
_MOST_STRETCHES = 50
"""For a rung after the first, whose bound is only a bonus."""
_NEARLY = 1e-3
"""The violation that a point from the moments may have."""
_ONE_POINT = 0.01
"""Moments that spread less than this, for the box, are those of an optimum."""
_BUILD_WORK, _WORK_PER_NONZERO, _WORK_PER_BLOCK = 0.02, 6e-7, 2e-4
_MOST_FOR_SIGNS = 600
"""Factors. An eigenvector of their second moments then takes a twentieth of a second."""


class Rung(NamedTuple):
    degree: int
    """0 stands for the halves."""
    with_rows: bool = False

    def __str__(self) -> str:
        degree = f"order {self.degree // 2}" if self.degree % 2 == 0 else f"degree {self.degree}"
        return degree if self.degree else "the monomials' halves"

    def problem(self, model: Model) -> UnitProblem:
        return unit_problem(model, centred=self.degree > 0)

    def plan(self, problem: UnitProblem) -> Plan | None:
        """None if a clique would be far too wide."""
        if not self.degree:
            return halves(problem)
        cliques = variable_cliques(problem, self.with_rows)
        return None if cliques is None else on_cliques(problem, cliques, self.degree)


def is_too_large(model: Model) -> bool:
    return model.matrix.nnz + len(model.products.factors) > _LARGEST


def ladder(model: Model, most_work: float) -> list[tuple[Rung, float]]:
    """The rungs that fit the memory and this work, with their work. Each is clearly cheaper than the stronger."""
    found: list[tuple[Rung, float]] = []

    def add(rung: Rung, plan: Plan | None) -> bool:
        if plan is None or not (choice := conic.cheapest(plan.shape)).fits or choice.work > most_work:
            return False
        found.append((rung, choice.work))
        return True

    centred = unit_problem(model, centred=True)
    narrow, wide = (variable_cliques(centred, with_rows) for with_rows in (False, True))
    for degree in range(max(model.degree, 3), model.degree + _EXTRA_DEGREES + 1):
        if narrow is None or not add(Rung(degree), on_cliques(centred, narrow, degree)):
            break
        if wide and sorted(wide) != sorted(narrow):
            add(Rung(degree, with_rows=True), on_cliques(centred, wide, degree))
    # On one clique the halves' blocks overlap so much that they are far weaker, and hardly cheaper.
    if not (found and narrow and len(narrow) == 1 and model.degree > 2):
        add(Rung(0), halves(unit_problem(model, centred=False)))

    def is_outdone(rung: Rung, work: float) -> bool:
        stronger = (own for other, own in found if other > rung and other.with_rows >= rung.with_rows)
        return rung.degree > 0 and min(stronger, default=math.inf) < _HARDLY_DEARER * work

    return sorted((entry for entry in found if not is_outdone(*entry)), key=lambda e: (e[0].degree > 0, e[1]))


def _is_cheap(model: Model, rung: Rung) -> bool:
    plan = rung.plan(rung.problem(model))
    return plan is not None and (choice := conic.cheapest(plan.shape)).fits and choice.work <= _CHEAP_WORK


def require_affordable(model: Model, rung: Rung) -> None:
    what, way_out = f"{model.origin.prefix}sums of squares on {rung}", "Use --strengthen term-hull"
    if 0 < rung.degree < model.degree:
        raise InputError(f"{what} cannot hold terms of degree {model.degree}. Give --order {-(-model.degree // 2)}.")
    way_out += ", or a lower --order, or none" * (rung.degree > 0)
    if (plan := rung.plan(rung.problem(model))) is None:
        raise InputError(f"{what} need a block of more than 250 monomials, which is too large. {way_out}.")
    if not (choice := conic.cheapest(plan.shape)).fits or choice.work > _MOST_WORK:
        raise InputError(
            f"{what} need blocks of up to {plan.shape.blocks.max():,.0f} monomials and {plan.shape.columns:,.0f} "
            f"variables, which is too large: about {choice.bytes / 2**30:,.1f} GiB and {choice.work:,.0f} s. {way_out}."
        )


@dataclass(frozen=True, eq=False)
class Step:
    """Values are those of the minimisation."""

    relaxation: Relaxation
    certificate: Certificate
    """The best so far. Its bound is inf if it proves that the box holds no feasible point."""
    y: Array

    @property
    def bound(self) -> float:
        return self.certificate.bound

    @property
    def value(self) -> float:
        """The solver's guess at the relaxation's optimum. It is no bound, and only says whether to go on."""
        program, lines = self.relaxation.program, self.relaxation.lines
        return float(self.relaxation.problem.scale * (lines[0, 0] + program.cost @ self.y))

    def _moments(self, *factors: Array) -> Array:
        return self.relaxation.moments(self.y, Monomials.from_matrix(np.column_stack(factors)))

    @property
    def mean(self) -> Array:
        problem = self.relaxation.problem
        return problem.point(np.nan_to_num(self._moments(np.arange(len(problem.centre)))))

    @property
    def spread(self) -> Array:
        """Each factor's standard deviation. Where all are 0, the mean is an optimum."""
        problem = self.relaxation.problem
        every = np.arange(len(problem.centre))
        variance = np.nan_to_num(self._moments(every, every) - self._moments(every) ** 2)
        return np.asarray(problem.radius * np.sqrt(variance.clip(min=0)) * np.isin(every, problem.factors))

    @property
    def is_one_point(self) -> bool:
        """Then the mean is optimal but for integrality, and no basis can gain more."""
        return bool((self.spread <= _ONE_POINT * self.relaxation.problem.radius).all())

    def starts(self) -> list[Array]:
        """The mean; and, since symmetric optima cancel in that, the second moments' roots with consistent signs."""
        problem, factors = self.relaxation.problem, self.relaxation.problem.factors
        if not 0 < len(factors) <= _MOST_FOR_SIGNS:
            return [self.mean]
        first, second = np.meshgrid(factors, factors)
        seconds = np.nan_to_num(self._moments(np.minimum(first, second).ravel(), np.maximum(first, second).ravel()))
        seconds, t = seconds.reshape(first.shape), problem.unit_point(self.mean)
        leading = np.linalg.eigh(seconds)[1][:, -1]
        signs = np.copysign(1.0, leading * np.copysign(1.0, leading @ (t[factors] + 1e-3)))
        t[factors] = signs * np.sqrt(np.diag(seconds).clip(min=0))
        return [self.mean, problem.point(t)]

    def meets_a_point(self, model: Model, gap: float) -> bool:
        """Whether a start is all but feasible and optimal, so that no basis can gain more. This proves nothing."""
        tolerance = _tolerance(self, gap)
        return any(
            abs(model.sign * model.value(x) - self.bound) <= tolerance and is_feasible(model, x, _NEARLY)
            for x in self.starts()
        )


def _tolerance(step: Step, gap: float) -> float:
    return gap * max(abs(step.bound), 1e-3 * step.relaxation.problem.scale)


def steps(model: Model, rung: Rung, clock: Clock) -> Iterator[Step]:
    """Ever better bounds, until the solver has converged or the clock has expired."""
    problem = rung.problem(model)
    if (plan := rung.plan(problem)) is None or not (choice := conic.cheapest(plan.shape)).fits:
        return
    certifier = Certifier(built := relaxation(problem, plan.build()))
    check = _WORK_PER_BLOCK * len(plan.shape.blocks)
    clock.spend(_BUILD_WORK + _WORK_PER_NONZERO * plan.shape.nonzeros + check)
    best = Certificate(-math.inf, np.zeros(len(built.program.offset)), [])
    if not len(built.program.cost):
        yield Step(built, certifier.certified(best.weights), np.empty(0))
        return
    for iterate in choice.iterates(certifier.program, clock):
        found = certifier.certified(iterate.weights, objective=0.0 if iterate.is_ray else 1.0)
        if iterate.is_ray:
            found = Certificate(math.inf if found.bound > 0 else -math.inf, found.weights, [])
        best = max(best, found, key=lambda certificate: certificate.bound)
        yield Step(built, best, np.nan_to_num(iterate.y, posinf=0.0, neginf=0.0))
        clock.spend(check)


def best_step(model: Model, order: int | None, gap: float, clock: Clock) -> tuple[Rung, Step | None]:
    """That of this order; or else of the ladder, for as long as the next rung is cheap and may still gain."""
    rungs = [Rung(2 * order, with_rows=True)] if order else [rung for rung, _ in ladder(model, _CHEAP_WORK)]
    if order and not _is_cheap(model, rungs[0]):
        rungs = [Rung(2 * order)]
    if not rungs:
        rungs = [rung for rung, _ in ladder(model, _MOST_WORK)[:1]] or [Rung(0)]
    require_affordable(model, rungs[0])
    best: tuple[Rung, Step | None] = rungs[0], None
    for rung in rungs:
        step, bounds = None, []
        for step in steps(model, rung, clock):
            bounds.append(step.bound)
            tolerance = _tolerance(step, gap)
            if best[1] and len(bounds) >= (_MOST_STRETCHES if step.bound > best[1].bound else _STRETCHES):
                break
            if len(bounds) > _STRETCHES and not step.bound > bounds[-1 - _STRETCHES] + tolerance:
                break
            if len(bounds) > 1 and max(abs(step.value - step.bound), step.bound - bounds[-2]) < tolerance / 4:
                break
        if step is None or (best[1] and rung.degree % 2 == 0 and not step.bound > best[1].bound + tolerance):
            break
        best = (rung, step) if best[1] is None or step.bound > best[1].bound else best
        if math.isinf(step.bound) or step.is_one_point or step.meets_a_point(model, gap):
            break
    return best
