"""Gurobi, for everything up to the model as written. It runs only when asked for, within the user's licence."""

import math
import operator
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from rml.base.clock import Clock
from rml.base.errors import LicenceError, SolverError
from rml.base.vocabulary import Status
from rml.formats.portable import declared_bounds
from rml.model import Array, Model
from rml.model.nesting import Tree, nested, with_tree_variables
from rml.model.rows import Rows
from rml.solvers.logs import new_log
from rml.solvers.parameters import refused, typed
from rml.solvers.protocol import TREE_CUT_NODES, Hints, LpSolution, Outcome, Relay, Settings, gurobi_environment
from rml.solvers.records import GUROBI
from rml.solvers.threads import run_interruptibly

_STATUS: dict[int, Status] = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.CUTOFF: Status.TIME_LIMIT,
    GRB.UNBOUNDED: Status.UNBOUNDED,
    GRB.INF_OR_UNBD: Status.UNBOUNDED,
    GRB.TIME_LIMIT: Status.TIME_LIMIT,
    GRB.NODE_LIMIT: Status.TIME_LIMIT,
    GRB.SOLUTION_LIMIT: Status.TIME_LIMIT,
    GRB.ITERATION_LIMIT: Status.TIME_LIMIT,
    GRB.USER_OBJ_LIMIT: Status.TIME_LIMIT,
    GRB.MEM_LIMIT: Status.TIME_LIMIT,
    GRB.WORK_LIMIT: Status.TIME_LIMIT,
    GRB.INTERRUPTED: Status.TIME_LIMIT,
}
_OPTIONS = {"TimeLimit": "time_limit", "MIPGap": "gap", "MIPGapAbs": "abs_gap", "Seed": "seed", "Threads": "threads"}
_CHECK_THE_LICENCE = "Check its licence, or choose scip or highs as the solver."
_WORK = 1.5
"""Nominal seconds for each of Gurobi's work units."""
_OPERATORS = {"plus": operator.add, "multiply": operator.mul, "divide": operator.truediv, "power": operator.pow}

_per_thread = threading.local()


class _Lease:
    """An environment of rml's own, which holds a licence. It is disposed of when its last model lets go of this."""

    def __init__(self) -> None:
        try:
            self.environment = gp.Env(params={"OutputFlag": 0})
        except gp.GurobiError as error:
            raise LicenceError(f"Gurobi did not start: {error}. {_CHECK_THE_LICENCE}") from None
        weakref.finalize(self, self.environment.dispose)

    @staticmethod
    def of_this_thread() -> "_Lease":
        """Environments must not be shared among threads."""
        lease = getattr(_per_thread, "lease", lambda: None)() or _Lease()
        _per_thread.lease = weakref.ref(lease)
        return lease


@contextmanager
def explained(target: Any = None) -> Iterator[None]:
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
        if error.errno in (GRB.Error.NO_LICENSE, GRB.Error.NETWORK, GRB.Error.JOB_REJECTED, GRB.Error.CSWORKER):
            raise LicenceError(f"Gurobi failed: {error}. {_CHECK_THE_LICENCE}") from None
        raise SolverError(
            f"Gurobi failed: {error} (its error {error.errno}). Mend that, or use another solver."
        ) from None


@contextmanager
def _own_model() -> Iterator[Any]:
    """Its objective is rml's own, so the environment's values in the user's units do not apply to it."""
    lease = None if gurobi_environment.get() is not None else _Lease.of_this_thread()
    try:
        with explained():
            target = gp.Model(env=lease.environment if lease else gurobi_environment.get())
        with target:
            target.Params.LogToConsole = 0
            for name in GUROBI.in_objective_units:
                target.setParam(name, target.getParamInfo(name)[-1])
            yield target
    finally:
        del lease  # a traceback would keep it


def has_free_licence() -> bool:
    """Whether it refuses a model that is just too large for that. Without any licence, nothing is known."""
    assert GUROBI.free_licence
    try:
        with _own_model() as target:
            target.Params.OutputFlag = 0
            target.addVars(GUROBI.free_licence[0] + 1)
            target.optimize()
    except gp.GurobiError as error:
        return bool(error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED)
    except SolverError:
        return False
    return False


def options_in(environment: Any) -> dict[str, Any]:
    """The settings that the user has chosen there, as rml's options where it has one for them."""
    with explained(), gp.Model(env=environment) as target:
        facts = [target.getParamInfo(name) for name in (*_OPTIONS, *GUROBI.in_objective_units)]
    chosen = {name: value for name, _, value, _, _, default in facts if value != default}
    options = {option: chosen.pop(name) for name, option in _OPTIONS.items() if name in chosen}
    return options | {"params": chosen}


def build(target: Any, model: Model, hints: Hints, *, named: bool = False) -> list[Any]:
    """Fill an empty Gurobi model. Returns its variables, of which the model's own come first, in their order."""
    parts = nested(model, for_gurobi=True)
    model, trees = with_tree_variables(parts)
    n = model.num_variables
    kinds = np.where(model.integer & (model.lower == 0) & (model.upper == 1), "B", np.where(model.integer, "I", "C"))
    for semi in model.semis:
        kinds[semi.variable] = "N" if model.integer[semi.variable] else "S"
    lower, upper = declared_bounds(model)
    vector = target.addMVar(n, lb=lower, ub=upper, vtype=kinds)
    target.update()  # under UpdateMode 0, nothing can be used before that
    x = vector.tolist()
    if named:
        target.setAttr("VarName", x, model.names)

    def total(terms: Array, coefficients: Array) -> Any:
        linear = terms < n
        result = gp.LinExpr(coefficients[linear].tolist(), [x[j] for j in terms[linear]])
        monomials = [model.products[t - n] for t in terms[~linear]]
        if monomials:
            result = gp.QuadExpr(result)
            result.addTerms(coefficients[~linear].tolist(), [x[a] for a, _ in monomials], [x[b] for _, b in monomials])
        return result

    used = np.flatnonzero(model.objective)
    target.setObjective(total(used, model.objective[used]) + model.constant, int(model.sign))
    nonlinear = np.bincount(model.entry_rows[model.matrix.indices >= n], minlength=model.num_rows) > 0
    rows, relations, sides = _in_order(model.row_lower, model.row_upper)
    if (plain := ~nonlinear[rows]).any():
        added = target.addMConstr(model.matrix[rows[plain]][:, :n], vector, relations[plain], sides[plain])
        if named:
            target.update()
            target.setAttr("ConstrName", added.tolist(), [model.row_names[i] for i in rows[plain]])
    for i, relation, side in zip(rows[~plain], relations[~plain], sides[~plain], strict=True):
        target.addQConstr(total(*model.row(i)), relation, side, model.row_names[i] if named else "")
    for result, tree in trees.items():
        target.addConstr(x[result] == _expression(tree, x))
    for function in model.functions:
        if function.kind == "abs":
            target.addGenConstrAbs(x[function.result], x[function.argument])
        else:
            add = target.addGenConstrMin if function.kind == "min" else target.addGenConstrMax
            add(x[function.result], [x[function.argument]], 0.0)
    for sos in model.sos:
        target.addSOS(sos.order, [x[j] for j in sos.variables], list(sos.weights))
    for row in model.indicators:
        left = total(np.array(row.variables, int), np.array(row.coefficients))
        for _, relation, side in zip(*_in_order(np.array([row.lower]), np.array([row.upper])), strict=True):
            target.addGenConstrIndicator(x[row.switch], row.value, left, relation, side, row.name if named else "")

    if hints.start is not None:
        vector[: len(parts.kept)].Start = np.nan_to_num(hints.start[parts.kept], nan=GRB.UNDEFINED)
    if hints.priority is not None:
        vector[: len(parts.kept)].BranchPriority = hints.priority[parts.kept].astype(int)
    target.update()
    return x


def set_unless_chosen(target: Any, settings: Mapping[str, object]) -> None:
    """What the user has chosen in the environment comes before rml's advice."""
    for name, value in settings.items():
        _, _, current, _, _, default = target.getParamInfo(name)
        if current == default:
            target.setParam(name, value)


def _in_order(lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Each finite side's row, relation and value. In a file's order Gurobi takes the same path as on that file."""
    equal = lower == upper
    rows, kinds = np.nonzero(np.column_stack([equal, np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal]))
    return rows, np.array(["=", ">", "<"])[kinds], np.where(kinds == 2, upper[rows], lower[rows])


def add_rows(target: Any, rows: Rows, x: Any) -> list[tuple[int, str, Any]]:
    """Returns each new constraint with its row and its relation."""
    chosen, relations, sides = _in_order(rows.lower, rows.upper)
    added = target.addMConstr(rows.matrix(x.shape[0])[chosen], x, relations, sides).tolist() if len(chosen) else []
    target.update()
    return list(zip(chosen.tolist(), relations.tolist(), added, strict=True))


def _expression(tree: Tree, x: list[Any]) -> Any:
    if tree[0] in ("variable", "number"):
        return x[tree[1]] if tree[0] == "variable" else tree[1]
    operands = [_expression(operand, x) for operand in tree[1:]]
    if tree[0] not in _OPERATORS:
        return getattr(gp.nlfunc, tree[0])(*operands)
    if tree[0] == "power" and operands[1] == 2:
        return gp.nlfunc.square(operands[0])
    while len(operands) > 1:  # pairing them off keeps the tree shallow
        operands = [reduce(_OPERATORS[tree[0]], operands[k : k + 2]) for k in range(0, len(operands), 2)]
    return operands[0]


def _optimize(target: Any, clock: Clock, quick: bool, relay: Relay | None = None, callback: Any = None) -> Status:
    target.Params.TimeLimit = clock.remaining
    with explained(target):
        if quick:
            target.optimize()
        else:
            run_interruptibly(lambda: target.optimize(callback), target.terminate, clock)
    if relay:
        relay.finish(_WORK * target.Work)
    if target.Status == GRB.INTERRUPTED and not clock.interrupted:  # Gurobi takes Ctrl-C over while it runs
        clock.interrupt()
    return _STATUS.get(target.Status, Status.UNPROVED)


def checked_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    """Gurobi takes names in any case, and would move a value into its range in silence."""
    with _own_model() as target:
        target.Params.OutputFlag = 0
        facts = {name: target.getParamInfo(name) for name in dir(GRB.Param) if name[0].isupper()}
    spelt = {name.lower(): name for name in facts}
    named = {spelt.get(name.lower().replace("_", ""), name): value for name, value in given.items()}
    result = typed("Gurobi", named, {name: own[1](own[-1]) for name, own in facts.items() if own})
    for name, value in result.items():
        if facts[name][1] is not str and not facts[name][3] <= value <= facts[name][4]:
            raise refused("Gurobi", name, value)
    return result


def settings_for(hints: Hints) -> dict[str, object]:
    return {**({"Heuristics": 0} if hints.proof_only else {}), **({"PreCrush": 1} if hints.separate else {})}


def _add_cuts(target: Any, x: list[Any], separate: Callable[[Array], Rows]) -> None:
    if (
        target.cbGet(GRB.Callback.MIPNODE_STATUS) != GRB.OPTIMAL
        or target.cbGet(GRB.Callback.MIPNODE_NODCNT) % TREE_CUT_NODES
    ):
        return
    rows = separate(np.array(target.cbGetNodeRel(x)))
    for i, relation, side in zip(*_in_order(rows.lower, rows.upper), strict=True):
        span = slice(*rows.start[i : i + 2])
        target.cbCut(gp.LinExpr(rows.values[span].tolist(), [x[j] for j in rows.columns[span]]), relation, side)


def _reporter(relay: Relay, x: list[Any], kept: Array, hints: Hints) -> Any:
    waiting: list[Array] = []

    def callback(target: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            relay.tell(_WORK * target.cbGet(GRB.Callback.WORK), np.array(target.cbGetSolution(x)))
        elif where == GRB.Callback.MIP and relay.is_due(work := _WORK * target.cbGet(GRB.Callback.WORK)):
            if (better := relay.tell(work, bound=target.cbGet(GRB.Callback.MIP_OBJBND))) is not None:
                waiting[:] = [np.nan_to_num(better[kept], nan=GRB.UNDEFINED)]
        elif where == GRB.Callback.MIPNODE and waiting:
            target.cbSetSolution(x[: len(kept)], waiting.pop().tolist())
        elif where == GRB.Callback.MIPNODE and hints.separate:
            _add_cuts(target, x[: len(kept)], hints.separate)

    return callback


def solve(model: Model, settings: Settings, hints: Hints) -> Outcome:
    with _own_model() as target, explained():
        x = build(target, model, hints)
        parameters: dict[str, Any] = {
            "OutputFlag": int(bool(target.Params.LogFile and target.Params.OutputFlag)),
            "MIPGap": settings.gap,
            "MIPGapAbs": settings.absolute_gap,
            "Seed": settings.seed,
        }
        limits = {"Threads": settings.threads, "NodeLimit": settings.node_limit}
        parameters |= {name: value for name, value in limits.items() if value}  # the others are the environment's
        if not settings.presolve:
            parameters |= {"Presolve": 0, "NumericFocus": 3}
        if settings.strict:
            parameters |= {"FeasibilityTol": 1e-9, "IntFeasTol": 1e-9}
        if settings.log_folder:
            parameters |= {"LogFile": new_log(settings.log_folder), "OutputFlag": 1}
        settings = replace(settings, clock=settings.clock.share(most=settings.parameters.get("TimeLimit", math.inf)))
        set_unless_chosen(target, settings_for(hints))
        for name, value in {**parameters, **settings.parameters}.items():
            target.setParam(name, value)
        relay = Relay(settings, target.terminate)
        callback = _reporter(relay, x, nested(model, for_gurobi=True).kept, hints) if relay.wanted else None
        status = _optimize(target, settings.clock, False, relay, callback)
        nodes, work = int(target.NodeCount), target.Work
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, nodes=nodes, work=work)
        values = np.array(target.getAttr("X", x)) if target.SolCount else None
        has_bound = status != Status.UNPROVED and (target.IsMIP or status == Status.OPTIMAL or not model.is_linear)
        return Outcome(status, values, getattr(target, "ObjBound", None) if has_bound else None, nodes, work)


class Lp:
    """Gurobi's rows have one side each, so a ranged row is a pair of them."""

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        holding = ExitStack()
        self._target = holding.enter_context(_own_model())
        weakref.finalize(self, holding.close)
        self._target.Params.OutputFlag = 0
        self._target.Params.DualReductions, self._target.Params.InfUnbdInfo = 0, 1
        self._x = self._target.addMVar(len(cost), lb=lower, ub=upper, obj=cost)
        self._target.update()
        self._rows: list[list[Any]] = []

    def add_rows(self, rows: Rows) -> None:
        first = len(self._rows)
        self._rows += [[] for _ in range(len(rows))]
        for i, relation, constraint in add_rows(self._target, rows, self._x):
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
        if status != Status.OPTIMAL:
            return LpSolution(status)
        duals = np.array([sum(constraint.Pi for _, constraint in row) for row in self._rows])
        return LpSolution(status, self._target.ObjVal, self._x.X, duals, int(self._target.IterCount))

    def dual_ray(self) -> Array | None:
        try:
            return np.array([sum(constraint.FarkasDual for _, constraint in row) for row in self._rows])
        except (AttributeError, gp.GurobiError):
            return None
