"""HiGHS, for LPs and MILPs."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.base.clock import Clock
from rml.base.errors import NumericalError
from rml.base.vocabulary import Status
from rml.model import Array, Model
from rml.model.certificates import safe_bound
from rml.model.intervals import Interval
from rml.model.rows import Rows
from rml.solvers.logic import logic_as_rows
from rml.solvers.logs import new_log
from rml.solvers.parameters import refused, typed
from rml.solvers.protocol import Hints, LpSolution, Outcome, Relay, Settings, lp_work
from rml.solvers.threads import run_interruptibly

_STATUS: dict[str, Status] = {
    "kOptimal": Status.OPTIMAL,
    "kModelEmpty": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kObjectiveBound": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kSolutionLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.TIME_LIMIT,
    "kMemoryLimit": Status.TIME_LIMIT,
    "kObjectiveTarget": Status.TIME_LIMIT,
    "kInterrupt": Status.TIME_LIMIT,
    "kHighsInterrupt": Status.TIME_LIMIT,
}
_QUICK_LP = 50_000
"""Nonzeros below which an LP ends before Ctrl-C could matter, and skips the cost of callbacks."""
_SIMPLEX_TRIAL = 4000
"""Iterations. A large LP with long rows that the simplex method has not finished by then suits the barrier better."""
_MOST_PIVOTS = 20
"""For each row and column of an LP. Those that end take one to three."""

_scheduler = threading.local()


def _new() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def _check(highs: Any, change: Callable[[], Any]) -> None:
    """HiGHS gives its reason only in its log, so a change that fails is made again with that on."""
    if change() != highspy.HighsStatus.kError:
        return
    lines: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("output_flag", True)
    highs.cbLogging.subscribe(lambda event: lines.append(event.message))
    change()
    reason = next((" ".join(line.split()[1:]) for line in lines if line.startswith("ERROR")), "it gives no reason")
    raise NumericalError(f"HiGHS rejected the model: {reason}. Rescale the variables.")


def _on_a_thread_of_ours(highs: Any, work: Callable[[], object], clock: Clock) -> None:
    """HiGHS leaves a scheduler on the calling thread, which refuses other thread counts, and breaks forks."""

    def with_its_scheduler() -> None:
        wanted = highs.getOptionValue("threads")[1]
        if getattr(_scheduler, "threads", wanted) != wanted:
            highspy.Highs.resetGlobalScheduler(True)
        _scheduler.threads = wanted
        work()

    run_interruptibly(with_its_scheduler, lambda: None, clock)


def _run(highs: Any, clock: Clock, quick: bool, relay: Relay | None = None) -> Status:
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    if quick:
        _on_a_thread_of_ours(highs, highs.run, clock)
    else:

        def poll(event: Any) -> None:
            if clock.interrupted or (relay and relay.failure):
                event.interrupt()

        callbacks = (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
        for callback in callbacks:
            callback.subscribe(poll)
        _on_a_thread_of_ours(highs, highs.run, clock)
        for callback in callbacks:
            callback.unsubscribe(poll)
    return _STATUS.get(highs.getModelStatus().name, Status.UNPROVED)


def _run_warm_lp(highs: Any, clock: Clock, quick: bool) -> Status:
    """On badly scaled rows the simplex method can cycle for ever."""
    most = min(_MOST_PIVOTS * (highs.getNumRow() + highs.getNumCol() + 100), highspy.kHighsIInf)
    highs.setOptionValue("simplex_iteration_limit", most)
    status = _run(highs, clock, quick)
    highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
    return Status.UNPROVED if highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit else status


def _run_cold_lp(highs: Any, clock: Clock, quick: bool) -> Status:
    if highs.getNumNz() < max(_QUICK_LP, 12 * highs.getNumRow()):
        return _run_warm_lp(highs, clock, quick)
    highs.setOptionValue("simplex_iteration_limit", _SIMPLEX_TRIAL)
    status = _run(highs, clock, quick)
    highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
    if highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        status = _run(highs, clock, quick)
        highs.setOptionValue("solver", "choose")
    return status


def checked_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    highs, fine = _new(), highspy.HighsStatus.kOk
    answers = {name: highs.getOptionValue(name) for name in {*given, *dir(highspy.HighsOptions)} if name[:1] != "_"}
    result = typed("HiGHS", given, {name: value for name, (status, value) in answers.items() if status == fine})
    for name, value in result.items():
        if highs.setOptionValue(name, value) != fine:
            raise refused("HiGHS", name, value)
    return result


def settings_for(hints: Hints) -> dict[str, object]:
    if not hints.proof_only:
        return {}
    heuristics = (f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump"))
    effort = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_pscost_minreliable": 2}
    return {**effort, **dict.fromkeys(heuristics, False)}


def solve(model: Model, settings: Settings, hints: Hints) -> Outcome:
    model = logic_as_rows(model)
    settings = replace(settings, clock=settings.clock.share(most=settings.parameters.get("time_limit", np.inf)))
    highs, matrix, is_mip = _new(), model.matrix, bool(model.integer.any())
    options: dict[str, object] = {
        "mip_rel_gap": settings.gap,
        "mip_abs_gap": settings.absolute_gap,
        "random_seed": settings.seed,
    }
    if settings.threads:
        options["threads"] = settings.threads
    if settings.node_limit:
        options["mip_max_nodes"] = settings.node_limit
    if settings.log_folder:
        options |= {"log_to_console": False, "output_flag": True, "log_file": new_log(settings.log_folder)}
    if not settings.presolve:
        options["presolve"] = "off"
    if settings.strict:
        options |= {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
    for name, value in {**options, **settings_for(hints), **settings.parameters}.items():
        highs.setOptionValue(name, value)
    sizes = model.num_variables, model.num_rows, matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(model.sign)
    vectors = model.objective, model.lower, model.upper, model.row_lower, model.row_upper
    entries = matrix.indptr, matrix.indices, matrix.data
    _check(highs, lambda: highs.passModel(*sizes, model.constant, *vectors, *entries, model.integer))
    if is_mip and hints.start is not None:
        known = np.flatnonzero(~np.isnan(hints.start))
        highs.setSolution(len(known), known, hints.start[known])

    relay, size = Relay(settings, lambda: None), model.num_variables + model.num_rows

    def work(iterations: int, nodes: int) -> float:
        return 5e-3 + 2e-5 * size + max(iterations, 0) * (3e-5 + 2e-8 * size) + 1e-4 * max(nodes, 0)

    calls = count(1)

    def on_progress(event: Any) -> None:
        """HiGHS does not say how many iterations it has made, so its calls are counted instead."""
        if relay.is_due(done := work(15 * next(calls), event.data_out.mip_node_count)):
            relay.tell(done, bound=event.data_out.mip_dual_bound)

    if relay.wanted and is_mip:
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(lambda event: relay.tell(0.0, np.array(event.data_out.mip_solution)))
    status = _run(highs, settings.clock, False, relay) if is_mip else _run_cold_lp(highs, settings.clock, False)
    relay.finish(work(highs.getInfo().simplex_iteration_count, highs.getInfo().mip_node_count))
    if status == Status.UNPROVED or (status == Status.INFEASIBLE and hints.start is not None):
        highs.setOptionValue("presolve", "off")
        status = _run(highs, settings.clock, False, relay)
        relay.finish(0.0)
    if status == Status.UNPROVED:
        ending = highs.modelStatusToString(highs.getModelStatus())
        raise NumericalError(f'HiGHS failed with the status "{ending}". Rescale the model, or use another solver.')
    info = highs.getInfo()
    found = status == Status.OPTIMAL or (status == Status.TIME_LIMIT and info.primal_solution_status == 2)
    bound = info.mip_dual_bound if is_mip else _dual_bound(model, highs) if status == Status.OPTIMAL else None
    x = np.array(highs.getSolution().col_value) if found else None
    return Outcome(status, x, bound, max(info.mip_node_count, 0), max(info.simplex_iteration_count, 0))


def _dual_bound(model: Model, highs: Any) -> float:
    """An LP's value by its multipliers.

    Where they miss by the solver's tolerance only, those columns count as found.
    """
    solution, cost = highs.getSolution(), model.sign * model.objective
    x, duals, sides = (
        np.array(solution.col_value),
        model.sign * np.array(solution.row_dual),
        (model.row_lower, model.row_upper),
    )
    least = safe_bound(cost, model.matrix, sides, (model.lower, model.upper), duals)
    if least == -np.inf:
        around = np.where(np.isinf(model.lower), x, model.lower), np.where(np.isinf(model.upper), x, model.upper)
        least = safe_bound(cost, model.matrix, sides, around, duals)
    value = float(cost @ x)
    return (
        model.sign * (value if abs(value - least) <= numerics.SAME_VALUE * max(1.0, abs(value)) else least)
        + model.constant
    )


def first_order(
    cost: Array, matrix: csr_array, sides: Interval, bounds: Interval, tolerance: float, most: int, clock: Clock
) -> LpSolution:
    """Presolve stays off, since it cannot map the multipliers of a solution back unless that is optimal."""
    highs, scale = _new(), float(np.abs(cost).max(initial=0.0)) or 1.0
    options = {"solver": "hipdlp", "presolve": "off", "kkt_tolerance": tolerance, "threads": 1}
    for name, value in {**options, "pdlp_iteration_limit": min(most, highspy.kHighsIInf)}.items():
        highs.setOptionValue(name, value)
    sizes = len(cost), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1
    entries = matrix.indptr, matrix.indices, matrix.data
    is_integer = np.zeros(len(cost), bool)
    _check(highs, lambda: highs.passModel(*sizes, 0.0, cost / scale, *bounds, *sides, *entries, is_integer))
    status, solution = _run(highs, clock, quick=False), highs.getSolution()
    x, duals = np.array(solution.col_value), scale * np.array(solution.row_dual)
    if status in (Status.INFEASIBLE, Status.UNBOUNDED) or len(x) != len(cost) or not np.isfinite(x).all():
        return LpSolution(Status.UNPROVED)
    # HiGHS calls the status unknown where its own check is stricter than the method's.
    status = Status.TIME_LIMIT if status == Status.TIME_LIMIT else Status.OPTIMAL
    return LpSolution(status, float(cost @ x), x.clip(*bounds), duals, highs.getInfo().pdlp_iteration_count)


def _iterations(counts: Any) -> int:
    return int(max(counts.simplex_iteration_count, 0) + 200 * max(counts.ipm_iteration_count, 0))


@contextmanager
def _counting(highs: Any, clock: Clock) -> Iterator[Relay]:
    """An LP spends its work as it goes, so that it holds up no other method of a race."""
    relay, size = Relay(Settings(clock), lambda: None), highs.getNumRow() + highs.getNumCol()

    def count(event: Any) -> None:
        if relay.is_due(work := lp_work(size, _iterations(event.data_out))):
            relay.tell(work)
        if relay.failure:
            event.interrupt()

    callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt) if relay.wanted else ()
    for callback in callbacks:
        callback.subscribe(count)
    yield relay
    for callback in callbacks:
        callback.unsubscribe(count)
    relay.finish(0.0)


class Lp:
    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        self._highs, self._cold = _new(), True
        self._highs.setOptionValue("threads", 1)
        self._columns = np.arange(len(cost), dtype=np.int32)
        self._highs.addVars(len(cost), lower, upper)
        self.set_cost(cost)

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix(len(self._columns))
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        _check(self._highs, lambda: self._highs.addRows(len(rows), rows.lower, rows.upper, *entries))

    def delete_rows(self, indices: Array) -> None:
        self._highs.deleteRows(len(indices), indices)

    def set_sides(self, indices: Array, lower: Array, upper: Array) -> None:
        self._highs.changeRowsBounds(len(indices), indices, lower, upper)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def set_cost(self, cost: Array) -> None:
        self._highs.changeColsCost(len(cost), self._columns, cost)

    def solve(self, clock: Clock) -> LpSolution:
        highs = self._highs
        run, self._cold = _run_cold_lp if self._cold else _run_warm_lp, False
        is_quick = highs.getNumNz() < _QUICK_LP
        with _counting(highs, clock if not is_quick else Clock()) as relay:
            status = run(highs, clock, is_quick)
        if status == Status.UNPROVED:
            highs.clearSolver()
            status = _run_warm_lp(highs, clock, quick=False)
        iterations = _iterations(highs.getInfo())
        if status != Status.OPTIMAL:
            return LpSolution(status, iterations=iterations, spent=relay.spent)
        solution = highs.getSolution()
        return LpSolution(
            status,
            highs.getObjectiveValue(),
            np.array(solution.col_value),
            np.array(solution.row_dual),
            iterations,
            relay.spent,
        )

    def dual_ray(self) -> Array | None:
        answers: list[Any] = []  # it may solve again
        _on_a_thread_of_ours(self._highs, lambda: answers.append(self._highs.getDualRay()), Clock())
        _, found, ray = answers[0]
        return np.array(ray) if found else None
