"""rml as a Pyomo solver. Importing this module registers SolverFactory("rml")."""

import ast
import math
import shlex
from collections.abc import Mapping
from typing import Any

from rml.base.aliases import own_keyword
from rml.base.errors import InputError, require_extra
from rml.base.version import VERSION
from rml.base.vocabulary import Status
from rml.commands.solve import solve
from rml.interop.pyomo import Reader
from rml.model import Model
from rml.reformulate.reports import Result

opt = require_extra("pyomo.opt", "pyomo")
core = require_extra("pyomo.core", "pyomo")
collections = require_extra("pyomo.common.collections", "pyomo")
enums = require_extra("pyomo.common.enums", "pyomo")
staleflag = require_extra("pyomo.core.staleflag", "pyomo")

_ENDINGS = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.TIME_LIMIT: ("aborted", "maxTimeLimit"),
    Status.INTERRUPTED: ("aborted", "userInterrupt"),
    Status.UNPROVED: ("warning", "other"),
}
_FILE_KEYWORDS = (
    *("keepfiles", "symbolic_solver_labels", "report_timing", "suffixes", "solver_io", "executable", "validate"),
    *("file_determinism", "skip_trivial_constraints", "export_nonlinear_variables"),
)
"""Pyomo's keywords for solvers that work through files. They change nothing in a solve."""


@opt.SolverFactory.register("rml", doc="Reformulate and solve with rml.")
class Solver:
    """Its `options` are those of `rml.solve`. Each solve reads the model afresh, mutable parameters included."""

    name = "rml"

    def __init__(self, options: dict[str, Any] | None = None, **keywords: Any) -> None:
        self.options = collections.Bunch(**_own({**(options or {}), **keywords}))
        self.result: Result | None = None
        """rml's own report of the last solve."""

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        """It holds nothing that needs closing."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    license_is_valid = warm_start_capable = available

    @classmethod
    def api_version(cls) -> Any:
        return enums.SolverAPIVersion.V1

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        self.options.update(_parsed(options) if isinstance(options, str) else options)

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
        options_string: str = "",
        **keywords: Any,
    ) -> Any:
        reader = Reader(model)
        given = _own({**self.options, **(options or {}), **_parsed(options_string), **keywords})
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
        results = _results(result, reader.model)
        if not load_solutions:
            return _with_solution(results, reader.variables, result)
        _load(model, reader.variables, result)
        return results


def _own(given: Mapping[str, Any]) -> dict[str, Any]:
    """As keywords of `rml.solve`. Pyomo's users leave an option unset with None."""
    kept = {key: value for key, value in given.items() if key not in _FILE_KEYWORDS and value is not None}
    return {own_keyword(key): value for key, value in kept.items()}


def _parsed(text: str) -> dict[str, Any]:
    options = {}
    for name, sign, value in (word.partition("=") for word in shlex.split(text)):
        if not sign:
            raise InputError(f'the options have "{name}" without a value. Write {name}=VALUE.')
        try:
            options[name] = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            options[name] = value
    return options


def _with_solution(results: Any, variables: list[Any], result: Result) -> Any:
    """As `model.solutions.load_from` takes it."""
    if result.solution is None:
        return results
    solution, results._smap = results.solution.add(), core.SymbolMap()
    solution.status = opt.SolutionStatus.optimal if result.status == Status.OPTIMAL else opt.SolutionStatus.feasible
    for variable in variables:
        results._smap.addSymbol(variable, variable.name)
        solution.variable[variable.name] = {"Value": result[variable]}
    return results


def _load(model: Any, variables: list[Any], result: Result) -> None:
    """What another solver left in the import suffixes, such as duals, belongs to another solve."""
    for suffix in model.component_data_objects(core.Suffix, active=True):
        if suffix.import_enabled():
            suffix.clear_all_values()
    if hasattr(model, "solutions"):  # a block has none. `store_to` hands on what they hold
        model.solutions.load_from(_with_solution(opt.SolverResults(), variables, result))
    if result.solution is not None:
        flags = staleflag.StaleFlagManager
        flags.mark_all_as_stale()
        for variable in variables:
            variable.set_value(result[variable], skip_validation=True)
        flags.mark_all_as_stale(delayed=True)


def _results(result: Result, model: Model) -> Any:
    sense = model.sense
    results, (status, condition) = opt.SolverResults(), _ENDINGS[result.status]
    results.solver.name, results.solver.time, results.solver.message = "rml", result.seconds, result.reason
    results.solver.status = getattr(opt.SolverStatus, status)
    results.solver.termination_condition = getattr(opt.TerminationCondition, condition)
    lower, upper = (result.bound, result.objective)[:: 1 if sense == "min" else -1]
    results.problem.lower_bound = -math.inf if lower is None else lower
    results.problem.upper_bound = math.inf if upper is None else upper
    results.problem.number_of_variables, results.problem.number_of_constraints = model.num_variables, model.num_rows
    results.solver.wallclock_time = results.solver.user_time = result.seconds
    results.problem.sense = core.minimize if sense == "min" else core.maximize
    return results
