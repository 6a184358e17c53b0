"""Gurobi, for everything up to the polynomial itself. It runs only when asked for, within the user's licence."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from rml.clock import Clock
from rml.errors import SolverError
from rml.formats.portable import declared_bounds
from rml.model import Array, Model
from rml.model.rows import Rows
from rml.solvers.protocol import Hints, LpSolution, Outcome, Settings, Status, run_interruptibly

NONLINEAR = True

_STATUS: dict[int, Status] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.NODE_LIMIT: "time_limit",
    GRB.INTERRUPTED: "time_limit",
}


_per_thread = threading.local()


def quiet_environment() -> Any:
    """Gurobi's environments must not be shared among threads."""
    if not hasattr(_per_thread, "environment"):
        with _explained():
            _per_thread.environment = gp.Env(params={"OutputFlag": 0})
    return _per_thread.environment


@contextmanager
def _explained(target: Any = None) -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED and target is not None:
            rows = target.NumConstrs + target.NumQConstrs + target.NumGenConstrs
            raise SolverError(
                "Gurobi's size-limited licence does not admit this model of "
                f"{target.NumVars} variables and {rows} rows: "
                "it allows 2000 of each, and 200 variables once anything is nonlinear. "
                "Use a full Gurobi licence, or choose scip or highs as the solver."
            ) from None
        raise SolverError(
            f"Gurobi failed: {error}. Check its licence, or choose scip or highs as the solver."
        ) from None


def build(model: Model, hints: Hints, environment: Any = None, *, named: bool = False) -> tuple[Any, list[Any]]:
    """A live Gurobi model, and its variables in the model's order."""
    n = model.num_variables
    with _explained():
        target = gp.Model(env=environment)
    kinds = np.where(model.integer & (model.lower == 0) & (model.upper == 1), "B", np.where(model.integer, "I", "C"))
    for semi in model.semis:
        kinds[semi.variable] = "N" if model.integer[semi.variable] else "S"
    lower, upper = declared_bounds(model)
    vector = target.addMVar(n, lb=lower, ub=upper, vtype=kinds)
    x = vector.tolist()
    if named:
        target.setAttr("VarName", x, model.names)

    def total(terms: Array, coefficients: Array) -> Any:
        linear = terms < n
        result = gp.LinExpr(coefficients[linear].tolist(), [x[j] for j in terms[linear]])
        monomials = [model.products[t - n] for t in terms[~linear]]
        if any(len(monomial) > 2 for monomial in monomials):
            return _tree(result, monomials, coefficients[~linear].tolist(), x)
        if monomials:
            result = gp.QuadExpr(result)
            result.addTerms(coefficients[~linear].tolist(), [x[a] for a, _ in monomials], [x[b] for _, b in monomials])
        return result

    def as_quadratic(expression: Any) -> Any:
        """A tree is allowed only as the definition of a variable."""
        if not isinstance(expression, gp.NLExpr):
            return expression
        result = target.addVar(lb=-GRB.INFINITY)
        target.addConstr(result == expression)
        return result

    used = np.flatnonzero(model.objective)
    target.setObjective(as_quadratic(total(used, model.objective[used])) + model.constant, int(model.sign))
    nonlinear = np.bincount(model.entry_rows[model.matrix.indices >= n], minlength=model.num_rows) > 0
    for relation, rows, sides in _one_sided(model.row_lower, model.row_upper):
        plain = rows[~nonlinear[rows]]
        if len(plain):
            added = target.addMConstr(model.matrix[plain][:, :n], vector, relation, sides[plain])
            if named:
                target.setAttr("ConstrName", added.tolist(), [model.row_names[i] for i in plain])
        for i in rows[nonlinear[rows]]:
            target.addQConstr(
                as_quadratic(total(*model.row(i))), relation, sides[i], model.row_names[i] if named else ""
            )
    for sos in model.sos:
        target.addSOS(sos.order, [x[j] for j in sos.variables], list(sos.weights))
    for row in model.indicators:
        left = total(np.array(row.variables, int), np.array(row.coefficients))
        for relation, rows, sides in _one_sided(np.array([row.lower]), np.array([row.upper])):
            if len(rows):
                target.addGenConstrIndicator(
                    x[row.switch], row.value, left, relation, sides[0], row.name if named else ""
                )

    if hints.start is not None:
        vector.Start = np.where(np.isnan(hints.start), GRB.UNDEFINED, hints.start)
    if hints.priority is not None:
        vector.BranchPriority = hints.priority.astype(int)
    target.update()
    return target, x


def _one_sided(lower: Array, upper: Array) -> Iterator[tuple[str, Array, Array]]:
    equal = lower == upper
    yield "=", np.flatnonzero(equal), lower
    yield ">", np.flatnonzero(np.isfinite(lower) & ~equal), lower
    yield "<", np.flatnonzero(np.isfinite(upper) & ~equal), upper


def _tree(linear: Any, monomials: list[tuple[int, ...]], coefficients: list[float], x: list[Any]) -> Any:
    addends = [linear]
    for monomial, term in zip(monomials, coefficients, strict=True):
        for j in sorted(set(monomial)):
            term = term * (x[j] if monomial.count(j) == 1 else x[j] ** monomial.count(j))
        addends.append(term)
    while len(addends) > 1:  # a balanced sum keeps the tree shallow
        addends = [sum(addends[k + 1 : k + 2], addends[k]) for k in range(0, len(addends), 2)]
    return addends[0]


def _optimize(target: Any, clock: Clock, quick: bool) -> Status:
    target.Params.TimeLimit = clock.remaining
    with _explained(target):
        if quick:
            target.optimize()
        else:
            run_interruptibly(target.optimize, target.terminate, clock)
    if target.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C over while it runs
        clock.interrupt()
    return _STATUS.get(target.Status, "unproved")


def solve(model: Model, settings: Settings, hints: Hints) -> Outcome:
    target, x = build(model, hints, quiet_environment())
    with target:
        parameters = {"MIPGap": settings.gap, "MIPGapAbs": settings.absolute_gap, "Seed": settings.seed}
        parameters |= {"Threads": settings.threads or 0, "NodeLimit": settings.node_limit or math.inf}
        if settings.strict:
            parameters |= {"FeasibilityTol": 1e-9, "IntFeasTol": 1e-9}
        if hints.proof_only:
            parameters |= {"Heuristics": 0}
        for name, value in parameters.items():
            target.setParam(name, value)
        status = _optimize(target, settings.clock, quick=False)
        if status in ("infeasible", "unbounded"):
            return Outcome(status)
        values = np.array(target.getAttr("X", x)) if target.SolCount else None
        if not target.IsMIP:
            return Outcome(status, values, target.ObjVal if status == "optimal" else None)
        return Outcome(status, values, getattr(target, "ObjBound", None))


class Lp:
    """Gurobi's rows have one side each, so a ranged row is a pair of them."""

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        self._target = gp.Model(env=quiet_environment())
        self._target.Params.DualReductions = 0
        self._x = self._target.addMVar(len(cost), lb=lower, ub=upper, obj=cost)
        self._rows: list[list[Any]] = []

    def add_rows(self, rows: Rows) -> None:
        matrix, first = rows.matrix(self._x.shape[0]), len(self._rows)
        self._rows += [[] for _ in range(len(rows))]
        for relation, chosen, sides in _one_sided(rows.lower, rows.upper):
            if len(chosen):
                added = self._target.addMConstr(matrix[chosen], self._x, relation, sides[chosen])
                for i, constraint in zip(chosen.tolist(), added.tolist(), strict=True):
                    self._rows[first + i].append((relation, constraint))

    def delete_rows(self, indices: Array) -> None:
        gone = set(indices.tolist())
        self._target.update()
        self._target.remove([constraint for i in gone for _, constraint in self._rows[i]])
        self._rows = [row for i, row in enumerate(self._rows) if i not in gone]

    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None:
        for i, low, high in zip(indices.tolist(), lower.tolist(), upper.tolist(), strict=True):
            for relation, constraint in self._rows[i]:
                constraint.RHS = high if relation == "<" else low

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._x[column].LB, self._x[column].UB = lower, upper

    def set_cost(self, cost: Array) -> None:
        self._x.Obj = cost

    def solve(self, clock: Clock) -> LpSolution:
        status = _optimize(self._target, clock, quick=True)
        if status != "optimal":
            return LpSolution(status)
        duals = np.array([sum(constraint.Pi for _, constraint in row) for row in self._rows])
        return LpSolution(status, self._target.ObjVal, self._x.X, duals)
