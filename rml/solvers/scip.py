"""SCIP, for everything up to the model as written."""

import math
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyscipopt
from pyscipopt import ExprCons, quickprod, quicksum

from rml.base.clock import Clock
from rml.base.errors import NumericalError
from rml.base.vocabulary import Status
from rml.formats.nl_writer import NlFile
from rml.formats.portable import safe_names
from rml.model import Array, Model, Monomials
from rml.model.definitions import opened
from rml.model.names import extended_names
from rml.model.nesting import Nested, nested
from rml.model.rows import Rows
from rml.solvers.logic import semis_as_indicators, without_sos_beside_indicators
from rml.solvers.logs import new_log
from rml.solvers.parameters import refused, typed
from rml.solvers.protocol import TREE_CUT_NODES, Hints, LpSolution, Outcome, Relay, Settings
from rml.solvers.scip_work import ScipWork
from rml.solvers.threads import SolverThreads

_STATUS: dict[str, Status] = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.UNBOUNDED,
}
_HUGE = 1e15
"""SCIP calls a nonlinear model solved once its values near its infinity, although they run off without end."""
_MOST_TERMS = 5000
"""PySCIPOpt builds this many in about a tenth of a second."""
_MOST_EXPANDED = 1000
"""Terms. SCIP multiplies a product of sums out while it reads it, and no limit stops that."""
_threads = SolverThreads(most=48)
"""SCIP's automatic differentiation crashes once it has seen more than 64 different threads."""


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def solve(model: Model, settings: Settings, hints: Hints) -> Outcome:
    scip = pyscipopt.Model()
    scip.hideOutput()
    relay = Relay(settings, scip.interruptSolve)
    try:
        loaded = load(scip, model, hints)
        _configure(scip, settings, hints)
        if hints.separate:
            _include_separator(scip, loaded.variables, hints.separate)
        reporter = _Reporter(scip, loaded, relay)
        _threads.run(scip.optimizeNogil, reporter.interrupt, settings.clock)
    except Exception as error:  # pyscipopt raises nothing narrower
        relay.finish(0.0)
        raise NumericalError(f"SCIP failed: {error} Rescale the model, or use another solver.") from None
    relay.finish(reporter.work.total)
    status = _STATUS.get(scip.getStatus(), Status.TIME_LIMIT)
    x = None
    if scip.getNSols() and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        x = loaded.best_point()
        if (
            status == Status.OPTIMAL
            and not model.is_linear
            and not model.bounded.all()
            and abs(scip.getObjVal()) > _HUGE
        ):
            return Outcome(Status.UNPROVED, x)
    has_searched = scip.getStage() >= pyscipopt.SCIP_STAGE.SOLVING
    return Outcome(
        status, x, scip.getDualbound(), scip.getNTotalNodes(), scip.getNLPIterations() if has_searched else 0
    )


@dataclass(frozen=True)
class _Loaded:
    scip: Any
    model: Model
    variables: list[Any]
    """The model's, or if it has definitions then at least its own."""
    kept: Array
    """For each of those, the model's term. With ANDs, the products follow the variables."""
    helpers: list[Any]
    """SCIP's own, for the objective's constant and its nonlinear part."""

    def best_point(self) -> Array:
        best = self.scip.getBestSol()
        return np.array([self.scip.getSolVal(best, variable) for variable in self.variables])

    def is_whole(self, x: Array) -> bool:
        return not self.model.indicators and not self.model.semis and not np.isnan(x).any()

    def solution(self, x: Array) -> Any:
        scip = self.scip
        solution = scip.createOrigSol() if self.is_whole(x) else scip.createPartialSol()
        terms = self.model.term_values(x) if len(self.kept) > len(x) else x
        values = [*zip(self.variables, terms[self.kept].tolist(), strict=True)]
        values += [(helper, helper.getLbOriginal()) for helper in self.helpers if _is_fixed(helper)]
        for variable, value in values:
            if not math.isnan(value):
                scip.setSolVal(solution, variable, value)
        for helper in self.helpers if self.is_whole(x) else ():
            if not _is_fixed(helper):
                scip.setSolVal(solution, helper, self.model.value(x) - scip.getSolObjVal(solution))
        return solution


class _Reporter:
    """Tells the relay of SCIP's points, bound and work, and gives SCIP the points that come back."""

    def __init__(self, scip: Any, loaded: _Loaded, relay: Relay) -> None:
        self._scip, self._loaded, self._relay = scip, loaded, relay
        self.work = ScipWork(scip, loaded.model.matrix.nnz + len(loaded.model.products.factors))
        self._better: Array | None = None
        """A point that waits for the search to begin, or to go on."""
        if not relay.wanted:
            return
        events, timing = pyscipopt.SCIP_EVENTTYPE, pyscipopt.SCIP_HEURTIMING
        scip.attachEventHandlerCallback(self._on_event, [events.BESTSOLFOUND, events.PRESOLVEROUND])
        hook = type("Hook", (pyscipopt.Heur,), {"heurexec": lambda *_: self._exchange()})()
        scip.includeHeur(hook, "rml", "points from rml", "r", 10**8, timingmask=timing.BEFORENODE | timing.DURINGLPLOOP)

    def interrupt(self) -> None:
        with suppress(Exception):  # it is refused between two stages, and is asked again
            self._scip.interruptSolve()

    def _on_event(self, scip: Any, event: Any) -> None:
        if event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            self._relay.tell(self.work.total, self._loaded.best_point())
        else:
            self.work.after_presolve_round()
            self._tell(None)

    def _tell(self, bound: float | None) -> None:
        if (better := self._relay.tell(self.work.total, bound=bound)) is not None:
            self._better = better

    def _exchange(self) -> dict[str, Any]:
        """Before each node, and between its rounds of cuts, since the root alone can outlast the time limit."""
        self.work.during_search()
        if self._relay.is_due(self.work.total):
            self._tell(self._scip.getDualbound())
        better, self._better = self._better, None
        is_offered = better is not None and self._loaded.is_whole(better)
        found = is_offered and self._scip.trySol(self._loaded.solution(cast(Array, better)), printreason=False)
        return {"result": pyscipopt.SCIP_RESULT.FOUNDSOL if found else pyscipopt.SCIP_RESULT.DIDNOTRUN}


def apply_hints(scip: Any, hints: Hints) -> None:
    if hints.proof_only:
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams({"presolving/maxrestarts": 0, "branching/relpscost/maxreliable": 1.0, "conflict/enable": False})


def settings_for(hints: Hints) -> dict[str, object]:
    """The parameters that differ from their defaults."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    defaults = scip.getParams()
    apply_hints(scip, hints)
    return {name: value for name, value in scip.getParams().items() if value != defaults[name]}


def _include_separator(scip: Any, x: list[Any], separate: Callable[[Array], Rows]) -> None:
    def separate_lp(plugin: Any) -> dict[str, Any]:
        if scip.getDepth() and scip.getNNodes() % TREE_CUT_NODES:
            return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}
        rows = separate(np.array([scip.getSolVal(None, variable) for variable in x]))
        for i, (a, b) in enumerate(pairwise(rows.start.tolist())):
            row = scip.createEmptyRowSepa(plugin, "rml", _finite(rows.lower[i]), _finite(rows.upper[i]), local=False)
            for j, value in zip(rows.columns[a:b].tolist(), rows.values[a:b].tolist(), strict=True):
                scip.addVarToRow(row, scip.getTransformedVar(x[j]), value)
            cuts_off = scip.addCut(row)
            scip.releaseRow(row)
            if cuts_off:
                return {"result": pyscipopt.SCIP_RESULT.CUTOFF}
        return {"result": pyscipopt.SCIP_RESULT.SEPARATED if len(rows) else pyscipopt.SCIP_RESULT.DIDNOTFIND}

    plugin = type("Cuts", (pyscipopt.Sepa,), {"sepaexeclp": separate_lp})()
    scip.includeSepa(plugin, "rml", "cuts from rml", freq=1)
    scip.setParam("separating/rml/expbackoff", 1)


def _configure(scip: Any, settings: Settings, hints: Hints) -> None:
    apply_hints(scip, hints)
    scip.setParams(
        {
            "limits/time": min(settings.clock.remaining, 1e20),
            "limits/gap": settings.gap,
            "limits/absgap": settings.absolute_gap,
            "limits/totalnodes": settings.node_limit or -1,
            "randomization/randomseedshift": settings.seed,
            "misc/catchctrlc": False,
        }
    )
    if settings.lean:
        costly = (
            "heuristics/clique",
            "heuristics/mpec",
            "heuristics/multistart",
            "heuristics/nlpdiving",
            "propagating/obbt",
        )
        scip.setParams({f"{name}/freq": -1 for name in costly} | {"heuristics/subnlp/iterinit": 50})
    if settings.brisk:
        scip.setParams(
            {"separating/maxroundsroot": 10, "branching/relpscost/maxreliable": 1.0, "conflict/enable": False}
        )
    if not settings.presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    if settings.strict:
        scip.setParam("numerics/feastol", 1e-8)
    scip.setParams(dict(settings.parameters))
    if settings.log_folder:
        scip.setLogfile(new_log(settings.log_folder))


def checked_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    scip = pyscipopt.Model()
    scip.hideOutput()
    for name, value in (result := typed("SCIP", given, scip.getParams())).items():
        try:
            scip.setParam(name, value)
        except Exception:  # pyscipopt raises nothing narrower
            raise refused("SCIP", name, value) from None
    return result


def load(scip: Any, model: Model, hints: Hints, named: bool = False) -> _Loaded:
    is_nested = model.degree > 2 or model.functions or model.defined
    has_ands = model.origin.has_ands and opened(model).binary.all() and len(model.products) > 0
    parts = nested(model, most_terms=_MOST_EXPANDED) if is_nested and not has_ands else None
    if has_ands:
        flat, kept = opened(model), np.arange(len(model.terms))
        x, helpers = _add_ands(scip, flat, hints, named), list[Any]()
    elif parts and (model.functions or model.defined or not _loses_its_order(model, parts)):
        flat, kept = _with_safe_logic(parts.plain), parts.kept
        x, helpers = _read(scip, replace(parts, plain=replace(flat, sos=())), named)
    else:
        flat, kept = _with_safe_logic(model), np.arange(model.num_variables)
        x, helpers = _add_polynomial(scip, flat, hints, named)
    for sos in flat.sos:
        add = scip.addConsSOS1 if sos.order == 1 else scip.addConsSOS2
        add([x[j] for j in sos.variables], list(sos.weights))
    for row in flat.indicators:
        total = quicksum(c * x[j] for j, c in zip(row.variables, row.coefficients, strict=True))
        for sign, side in ((1.0, row.upper), (-1.0, -row.lower)):
            if side < math.inf:
                scip.addConsIndicator(sign * total <= side, x[row.switch], bool(row.value))

    loaded = _Loaded(scip, model, x[: len(kept)], kept, helpers)
    if hints.priority is not None:
        for j in np.flatnonzero(hints.priority[kept[: model.num_variables]]):
            scip.chgVarBranchPriority(x[j], 1)
    if hints.start is not None:
        scip.addSol(loaded.solution(hints.start))
    return loaded


def _with_safe_logic(model: Model) -> Model:
    return without_sos_beside_indicators(semis_as_indicators(model))


def _loses_its_order(model: Model, parts: Nested) -> bool:
    """An .nl file sorts the variables by kind, which would change the path that SCIP takes alone."""
    return model.matrix.nnz + len(model.products) <= _MOST_TERMS and any(np.diff(NlFile.of(parts).variables) < 0)


def _is_fixed(variable: Any) -> bool:
    return bool(variable.getLbOriginal() == variable.getUbOriginal())


def _read(scip: Any, parts: Nested, named: bool) -> tuple[list[Any], list[Any]]:
    """Through a file, which is several times as fast as PySCIPOpt's expressions and gives SCIP what it gets alone."""
    file = NlFile.of(parts)
    names = _on_one_line(parts.plain.names) if named else [f"x{j}" for j in range(len(file.variables))]
    with tempfile.TemporaryDirectory(prefix="rml-") as folder:
        Path(folder, "m.nl").write_bytes("".join(file.text()).encode())
        Path(folder, "m.col").write_bytes("".join(f"{names[j]}\n" for j in file.variables.tolist()).encode())
        if named:
            Path(folder, "m.row").write_bytes("".join(f"{name}\n" for name in _on_one_line(file.row_names())).encode())
        scip.readProblem(str(Path(folder, "m.nl")))
    by_name = {variable.name: variable for variable in scip.getVars()}
    return [by_name.pop(name) for name in names], list(by_name.values())


def _on_one_line(names: list[str]) -> list[str]:
    return [name if name.isprintable() else safe for name, safe in zip(names, safe_names(names), strict=True)]


def _add_ands(scip: Any, model: Model, hints: Hints, named: bool) -> list[Any]:
    """With the settings that SCIP's reader of .opb files gives them. Returns a variable for each term.

    That reader's own pseudo-Boolean rows are not used, since SCIP 10 proves wrong optima on them, and can crash.
    """
    count = len(model.terms)
    linear = replace(
        model,
        names=extended_names(model.names, ["and"] * len(model.products)),
        lower=np.pad(model.lower, (0, len(model.products))),
        upper=np.pad(model.upper, (0, len(model.products)), constant_values=1),
        integer=np.ones(count, bool),
        products=Monomials.of([]),
    )
    x, _ = _add_polynomial(scip, linear, hints.widened(count), named)
    for result, monomial in zip(x[model.num_variables :], model.products, strict=True):
        scip.addConsAnd([x[j] for j in dict.fromkeys(monomial)], result, removable=True)
        scip.chgVarBranchPriority(result, -1)
    return x


def _add_polynomial(scip: Any, model: Model, hints: Hints, named: bool) -> tuple[list[Any], list[Any]]:
    n = model.num_variables
    kinds = np.where(model.binary, "B", np.where(model.integer, "I", "C"))
    if hints.implied_integer is not None:
        kinds[np.flatnonzero(hints.implied_integer)] = "M"
    domains = zip(kinds.tolist(), model.lower.tolist(), model.upper.tolist(), model.objective[:n].tolist(), strict=True)
    x = [
        scip.addVar(model.names[j] if named else f"x{j}", kind, _finite(low), _finite(high), cost)
        for j, (kind, low, high, cost) in enumerate(domains)
    ]
    terms = x + [quickprod(x[j] for j in monomial) for monomial in model.products]

    def total(columns: Any, coefficients: Any) -> Any:
        return quicksum(c * terms[t] for t, c in zip(columns, coefficients, strict=True))

    columns, data = model.matrix.indices.tolist(), model.matrix.data.tolist()
    for (a, b), low, high, name in zip(
        pairwise(model.matrix.indptr), model.row_lower, model.row_upper, model.row_names, strict=True
    ):
        if math.isfinite(low) or math.isfinite(high):
            scip.addCons(ExprCons(total(columns[a:b], data[a:b]), _finite(low), _finite(high)), name if named else "")
    # SCIP's objective is linear, so its nonlinear part moves into a row.
    nonlinear = n + np.flatnonzero(model.objective[n:])
    helpers = [scip.addVar("epigraph", lb=None, obj=1.0)] if len(nonlinear) else []
    for epigraph in helpers:
        scip.addCons(model.sign * (total(nonlinear, model.objective[nonlinear].tolist()) - epigraph) <= 0)
    scip.addObjoffset(model.constant)
    if model.sense == "max":
        scip.setMaximize()
    return x, helpers


class Lp:
    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        self._lp = pyscipopt.LP()
        self._lp.addCols([[] for _ in cost], cost.tolist(), self._clipped(lower), self._clipped(upper))

    def _clipped(self, values: Any) -> Any:
        return np.clip(values, -self._lp.infinity(), self._lp.infinity()).tolist()

    def add_rows(self, rows: Rows) -> None:
        if len(rows):
            matrix = rows.matrix(self._lp.ncols())
            entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
            self._lp.addRows(
                [entries[a:b] for a, b in pairwise(matrix.indptr)], self._clipped(rows.lower), self._clipped(rows.upper)
            )

    def delete_rows(self, indices: Array) -> None:
        for row in np.sort(indices)[::-1].tolist():
            self._lp.delRows(row, row)

    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None:
        for row, low, high in zip(indices.tolist(), self._clipped(lower), self._clipped(upper), strict=True):
            self._lp.chgSide(row, low, high)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._lp.chgBound(column, self._clipped(lower), self._clipped(upper))

    def set_cost(self, cost: Array) -> None:
        for column, value in enumerate(cost.tolist()):
            self._lp.chgObj(column, value)

    def solve(self, clock: Clock) -> LpSolution:
        lp = self._lp
        if clock.expired:
            return LpSolution(Status.TIME_LIMIT)
        lp.setRealParam(pyscipopt.SCIP_LPPARAM.LPTILIM, min(max(clock.remaining, 1e-3), 1e20))
        for from_scratch in (0, 1):  # SoPlex rejects a basis in which a tight row has since become free
            lp.setIntParam(pyscipopt.SCIP_LPPARAM.FROMSCRATCH, from_scratch)
            with suppress(Exception):  # pyscipopt raises nothing narrower
                value = lp.solve()
                break
        else:
            return LpSolution(Status.UNPROVED)
        if lp.isOptimal():
            return LpSolution(
                Status.OPTIMAL, value, np.array(lp.getPrimal()), np.array(lp.getDual()), lp.getNIterations()
            )
        if clock.expired:
            return LpSolution(Status.TIME_LIMIT)
        return LpSolution(
            Status.INFEASIBLE if lp.getDualRay() else Status.UNBOUNDED if lp.getPrimalRay() else Status.UNPROVED
        )

    def dual_ray(self) -> Array | None:
        ray = self._lp.getDualRay()
        return np.array(ray) if ray else None
