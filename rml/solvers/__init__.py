"""HiGHS, SCIP and Gurobi behind one protocol. Each is imported on first use."""

import math
from dataclasses import replace
from importlib import import_module
from typing import cast

import numpy as np

from rml.base import numerics
from rml.base.errors import InputError, SolverError, is_absent
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.definitions import completed
from rml.model.exponents import Exponent, exponent_of
from rml.model.verify import max_violation
from rml.solvers.protocol import Backend, Hints, LpSolution, Outcome, Settings, WarmLp
from rml.solvers.records import SOLVERS

__all__ = ["Hints", "LpSolution", "Outcome", "Settings", "WarmLp", "backend", "solve"]
_LARGEST_RAISED = 1e4


def backend(name: str) -> Backend:
    try:
        return cast(Backend, import_module(f"rml.solvers.{name}"))
    except ImportError as error:
        way_out = "Install it with: pip install" if is_absent(SOLVERS[name].package, error) else "Repair or reinstall"
        raise SolverError(f"{name} cannot be loaded: {error}. {way_out} {SOLVERS[name].package}") from None


def solve(name: str, model: Model, settings: Settings | None = None, hints: Hints | None = None) -> Outcome:
    """Solve a model as it stands. The bound is in the model's sense and includes its constant."""
    settings, hints, solver = settings or Settings(), hints or Hints(), backend(name)
    if not model.is_linear and not SOLVERS[name].nonlinear:
        raise InputError(f"{model.origin.prefix}{name} takes linear models only. Use --solver scip or gurobi.")
    if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
        return Outcome(Status.INFEASIBLE)
    if not model.num_variables:
        x = np.empty(0)
        return (
            Outcome(Status.INFEASIBLE) if max_violation(model, x) > 1e-9 else Outcome(Status.OPTIMAL, x, model.constant)
        )
    if settings.clock.expired:
        return Outcome(Status.INTERRUPTED if settings.clock.interrupted else Status.TIME_LIMIT)

    record = SOLVERS[name]
    if settings.by_exponent and not settings.parameters and (exponent := exponent_of(model)):
        return _by_exponent(name, exponent, settings, hints)
    may_scale = settings.parameters.keys().isdisjoint(record.in_objective_units)
    scale = cost_scale(model.objective, settings.objective_size) if may_scale else 1.0
    scaled = replace(model, objective=model.objective * scale, constant=model.constant * scale)

    def monitor(x: Array | None, bound: float | None) -> Array | None:
        assert settings.monitor
        known = bound is not None and abs(bound) < 1e19
        return settings.monitor(
            None if x is None else completed(model, x), cast(float, bound) / scale if known else None
        )

    own = replace(settings, absolute_gap=settings.absolute_gap * scale, monitor=settings.monitor and monitor)
    outcome = solver.solve(scaled, own, hints)
    if outcome.status == Status.UNBOUNDED and outcome.x is None:
        without_objective = replace(model, objective=np.zeros_like(model.objective))
        parameters = {key: value for key, value in settings.parameters.items() if key not in record.in_objective_units}
        status = solver.solve(without_objective, replace(settings, monitor=None, parameters=parameters), Hints()).status
        outcome = Outcome(
            Status.UNBOUNDED
            if status == Status.OPTIMAL
            else Status.INFEASIBLE
            if status == Status.UNBOUNDED
            else status
        )
    for cutoff in (settings.parameters[key] for key in record.cutoffs if key in settings.parameters):
        outcome = _under_cutoff(model, outcome, cutoff)
    known = (
        outcome.bound is not None
        and abs(outcome.bound) < 1e19
        and outcome.status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    )
    return Outcome(
        Status.INTERRUPTED if outcome.status == Status.TIME_LIMIT and settings.clock.interrupted else outcome.status,
        None if outcome.x is None else completed(model, outcome.x),
        cast(float, outcome.bound) / scale if known else None,
        outcome.nodes,
        outcome.work,
    )


def _by_exponent(name: str, exponent: Exponent, settings: Settings, hints: Hints) -> Outcome:
    def mapped(x: Array | None, bound: float | None) -> tuple[Array | None, float | None]:
        return None if x is None else exponent.backward(x), None if bound is None else exponent.objective_at(bound)

    def monitor(x: Array | None, bound: float | None) -> Array | None:
        assert settings.monitor
        return None if (better := settings.monitor(*mapped(x, bound))) is None else exponent.forward(better)

    own = replace(settings, by_exponent=False, gap=0.0, absolute_gap=exponent.gap_for(settings.gap), objective_size=1.0)
    start = None if hints.start is None else exponent.forward(hints.start)
    outcome = solve(
        name,
        exponent.model,
        replace(own, monitor=settings.monitor and monitor),
        Hints(start, proof_only=hints.proof_only),
    )
    x, bound = mapped(outcome.x, outcome.bound)
    # An exponent that falls without end only brings the objective near its constant.
    return replace(
        outcome, status=Status.UNPROVED if outcome.status == Status.UNBOUNDED else outcome.status, x=x, bound=bound
    )


def _under_cutoff(model: Model, outcome: Outcome, cutoff: float) -> Outcome:
    """The solver has not looked past the cutoff, so that is the most it can have proved."""
    if outcome.status == Status.INFEASIBLE:
        return Outcome(Status.TIME_LIMIT, None, cutoff)
    is_past = outcome.bound is not None and model.sign * outcome.bound > model.sign * cutoff
    return replace(outcome, status=Status.TIME_LIMIT, bound=cutoff) if is_past else outcome


def cost_scale(cost: np.ndarray, objective_size: float = 1.0) -> float:
    """A power of two that brings very large or very small costs into the range that solvers' tolerances assume.

    If the objective is known to be small, it brings that near 1, as far as the costs allow.
    """
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    if 0 < objective_size < min(sizes.max(), 0.1) and sizes.max() < 1e6:
        return 2.0 ** min(math.floor(math.log2(min(1 / objective_size, 1e6 / sizes.max()))), 500)
    if sizes.min() < 10 * numerics.UNSEEN_COST * min(sizes.max(), 1.0) and sizes.max() < _LARGEST_RAISED:
        return 2.0 ** min(math.floor(math.log2(_LARGEST_RAISED / sizes.max())), 500)  # or the solver would not see it
    if sizes.max() < 0.1:
        return 2.0 ** min(-math.floor(math.log2(sizes.max())), 500)
    # Scaling down must not push the smallest cost under the tolerances.
    return 2.0 ** -max(0, math.floor(math.log2(min(sizes.max() / 1e6, max(sizes.min(), 1e-9) / 1e-2))))
