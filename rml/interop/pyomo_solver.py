"""rml as a Pyomo solver. Importing this module registers SolverFactory("rml")."""

import math
from typing import Any

from rml.api import solve
from rml.base.choices import Status
from rml.base.errors import InputError, require_extra
from rml.base.version import VERSION
from rml.interop.pyomo import Reader
from rml.reformulate.reports import Result

opt = require_extra("pyomo.opt", "pyomo")
core = require_extra("pyomo.core", "pyomo")
collections = require_extra("pyomo.common.collections", "pyomo")

_ENDINGS = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.TIME_LIMIT: ("aborted", "maxTimeLimit"),
    Status.INTERRUPTED: ("aborted", "userInterrupt"),
    Status.UNPROVED: ("warning", "other"),
}
_FILE_KEYWORDS = ("keepfiles", "symbolic_solver_labels", "report_timing")
"""Pyomo's keywords for solvers that work through files. They change nothing in a solve."""


@opt.SolverFactory.register("rml", doc="Reformulate and solve with rml.")
class Solver:
    """Its `options` are those of `rml.solve`. Each solve reads the model afresh, mutable parameters included."""

    name = "rml"

    def __init__(self, options: dict[str, Any] | None = None, **keywords: Any) -> None:
        self.options = collections.Bunch(**(options or {}), **keywords)
        self.result: Result | None = None
        """rml's own report of the last solve."""

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        """It holds nothing that needs closing."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    license_is_valid = warm_start_capable = available

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split(".")))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        logfile: str | None = None,
        warmstart: bool = False,
        load_solutions: bool = True,
        options: dict[str, Any] | None = None,
        **keywords: Any,
    ) -> Any:
        reader = Reader(model)
        given = {**self.options, **(options or {}), **{k: v for k, v in keywords.items() if k not in _FILE_KEYWORDS}}
        given |= {
            k: v for k, v in (("log", tee or None), ("log_file", logfile), ("time_limit", timelimit)) if v is not None
        }
        if warmstart:
            if "start" in given:
                raise InputError("warmstart and start both give a start. Drop one.")
            given["start"] = {
                variable.name: variable.value for variable in reader.variables if variable.value is not None
            }
        self.result = result = solve(reader.model, **given)
        results = _results(result, reader.model.sense)
        if result.solution is not None and load_solutions:
            for variable in reader.variables:
                variable.set_value(result[variable], skip_validation=True)
        elif result.solution is not None:  # for model.solutions.load_from(results)
            solution, results._smap = results.solution.add(), core.SymbolMap()
            solution.status = (
                opt.SolutionStatus.optimal if result.status == Status.OPTIMAL else opt.SolutionStatus.feasible
            )
            for variable in reader.variables:
                results._smap.addSymbol(variable, variable.name)
                solution.variable[variable.name] = {"Value": result[variable]}
        return results


def _results(result: Result, sense: str) -> Any:
    results, (status, condition) = opt.SolverResults(), _ENDINGS[result.status]
    results.solver.name, results.solver.time, results.solver.message = "rml", result.seconds, result.reason
    results.solver.status = getattr(opt.SolverStatus, status)
    results.solver.termination_condition = getattr(opt.TerminationCondition, condition)
    lower, upper = (result.bound, result.objective)[:: 1 if sense == "min" else -1]
    results.problem.lower_bound = -math.inf if lower is None else lower
    results.problem.upper_bound = math.inf if upper is None else upper
    results.problem.sense = core.minimize if sense == "min" else core.maximize
    return results
