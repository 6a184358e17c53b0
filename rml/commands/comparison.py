"""The candidates on one model: their groupings, their bounds and their runs in a solver."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rml.base.clock import Clock
from rml.base.errors import InputError, SolverError, warn
from rml.base.vocabulary import Form, Status
from rml.commands.bound import bound, relaxed
from rml.commands.boxes import with_implied_bounds, with_tighter_bounds
from rml.commands.candidates import AS_WRITTEN, SQUARES, Candidate, candidate_of
from rml.commands.solver_run import DISPROVED, REFUSED, SolverRun, run_solver
from rml.grouping import SEARCHES
from rml.grouping.triples import TripleSet
from rml.presolve.products import whole_products
from rml.presolve.products.helper import EQUATION
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.reformulate.formulate import Grouped, Recipe, formulate, group
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job, check_names
from rml.reformulate.options import ONLY_FOR, Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import best_recipe, ranked
from rml.reformulate.reports import Result

Row = dict[str, Any]
COLUMNS = (
    *("model", "strategy", "size", "size_lower_bound", "bound", "gap_to_full", "seconds"),
    *("grouping_seconds", "presolve", "family"),
)
FOR_GROUPINGS = ("pin", "forbid", "grouping")
SOLVER_COLUMNS = ("solver", "solver_seconds", "status", "objective", "gap", "nodes", "work")


def family_of(path: str) -> str:
    return Path(path).parent.name


class Comparison:
    """Of one model. If a solver runs, half of the time is its own, in equal parts for the candidates."""

    def __init__(self, job: Job, given: dict[str, Any], squares_order: int | None, solves: bool) -> None:
        job = with_implied_bounds(job)
        self._job = with_tighter_bounds(job, Board(job)) if job.options.tighten else job
        self._given, self._squares_order, self._solves = given, squares_order, solves
        self._model = job.presolved.expanded
        self._groupings: dict[str, tuple[Grouped, float]] = {}
        self._results: dict[str, tuple[Result, float, float]] = {}

    def rows(self, candidates: list[Candidate]) -> list[Row]:
        for candidate in candidates:
            self._job_for(candidate, self._job.clock)  # a bad option is refused before any work
        clock = self._job.clock.share(0.5 if self._solves else 1.0)
        ideal = self._bound_of_full(clock.share(0.3))
        # The searches come last and share the time that is left.
        waiting = sorted(candidates, key=lambda own: (None, *SEARCHES).index(_search_of(own)))
        rows = {own.name: self._row(own, clock.share(1.0 if own is waiting[-1] else 0.4), ideal) for own in waiting}
        if self._solves:
            runs = self._solver_runs([own for own in candidates if own.special != SQUARES])
            rows = {name: row | dict.fromkeys(SOLVER_COLUMNS) | runs.get(name, {}) for name, row in rows.items()}
        return [rows[own.name] for own in candidates]

    def _job_for(self, candidate: Candidate, clock: Clock) -> Job:
        strategy, triples = candidate.options.get("strategy", "auto"), candidate.own
        assert triples is None or isinstance(triples, TripleSet)
        taken = [name for name, takers in ONLY_FOR.items() if strategy in takers]
        taken += FOR_GROUPINGS if triples is None and not candidate.special else ()
        common, own = self._job.options, {key: value for key, value in self._given.items() if key in taken}
        params = {**common.params, **candidate.options.get("params", {})}
        options = Options.of(**vars(common) | own | dict(candidate.options) | {"params": params})
        check_names(self._model, [*options.variable_order, *options.partition_only, *options.breakpoints])
        if self._solves and options.piecewise and options.form == Form.AUTO:
            options = replace(options, form=Form.MIQCP)
        return replace(self._job, options=options, triples=triples, clock=clock)

    def _as_relaxation(self, job: Job) -> Job:
        """What is meant for the solver's run is not for the LP."""
        if not self._solves:
            return job
        return replace(
            job, log_folder=None, options=replace(job.options, form=Form.AUTO, solver="auto", params={}, env=None)
        )

    def _grouped(self, job: Job, strategy: str) -> tuple[Grouped, float]:
        """Once for all candidates that group alike. Best bound sets out from MinLin's set, whose size is its budget."""
        options = job.options
        is_by_terms = options.relaxes_piecewise and not job.names_grouping
        choices = (*ONLY_FOR, *FOR_GROUPINGS, "seed")
        key = repr((strategy, id(job.triples), is_by_terms, [getattr(options, name) for name in choices]))
        if key not in self._groupings:
            seconds = 0.0
            if strategy == "best-bound" and options.grouping is None:
                smallest = replace(job, options=options.for_strategy("minlin"), clock=job.clock.share(0.25))
                start, seconds = self._grouped(smallest, "minlin")
                job = replace(job, start_triples=start.triples)
            began = time.monotonic()
            self._groupings[key] = group(job, strategy), seconds + time.monotonic() - began
        return self._groupings[key]

    def _bound_of_full(self, clock: Clock) -> float | None:
        with suppress(InputError):  # Full may be too large
            result = self._measured(candidate_of("full"), clock)[0]
            return result.bound if result.status == Status.OPTIMAL else None
        return None

    def _measured(self, candidate: Candidate, clock: Clock) -> tuple[Result, float, float]:
        """The relaxation's result, the grouping's seconds, and the relaxation's."""
        key = repr((id(candidate.own), candidate.options))
        if key not in self._results:
            job = self._as_relaxation(self._job_for(candidate, clock))
            relaxing = replace(job, options=replace(job.options, form=Form.RELAXATION))
            grouped, seconds = self._grouped(job, ranked(relaxing)[0].strategy)
            began = time.monotonic()
            self._results[key] = relaxed(job, Board(job), grouped), seconds, time.monotonic() - began
        return self._results[key]

    def _row(self, candidate: Candidate, clock: Clock, ideal: float | None) -> Row:
        path = self._model.origin.path
        row: Row = dict.fromkeys(COLUMNS) | {"model": path, "strategy": candidate.name, "family": family_of(path)}
        row["presolve"], began = self._job.options.presolve, time.monotonic()
        if candidate.special:
            row |= self._squares(clock) if candidate.special == SQUARES else self._as_written(clock)
            row["seconds"] = time.monotonic() - began
        elif self._solves and not self._job.model.has_bounded_factors:  # there is no LP, but a solver needs none
            job = self._job_for(candidate, clock)
            grouped, seconds = self._grouped(job, ranked(job)[0].strategy)
            row |= {"size": len(grouped.nodes), "seconds": seconds, "grouping_seconds": seconds}
        else:
            result, grouping, relaxing = self._measured(candidate, clock)
            row |= {"size": result.size, "size_lower_bound": result.size_lower_bound, "bound": result.bound}
            row |= {"seconds": grouping + relaxing, "grouping_seconds": grouping}
        if clock.interrupted:
            raise KeyboardInterrupt
        if ideal is not None and row["bound"] is not None:
            row["gap_to_full"] = round(100 * self._model.sign * (ideal - row["bound"]) / (abs(ideal) or 1.0), 6) + 0.0
        return row

    def _squares(self, clock: Clock) -> Row:
        shared = ("presolve", "gap", "threads", "seed", "tighten")
        own: Row = {name: getattr(self._job.options, name) for name in shared} | {"time_limit": _seconds(clock)}
        result = bound(self._job.presolved.original, strengthen=SQUARES, order=self._squares_order or (), **own)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        return {"size": result.size, "bound": result.bound}

    def _as_written(self, clock: Clock) -> Row:
        """Its size counts the products that it states, each by an equation or by linear rows."""
        found, options = whole_products(self._model), self._as_relaxation(self._job).options
        linear = sum(count for kind, count in found.kinds.items() if kind != EQUATION) if found else 0
        row: Row = {}
        if self._model.degree <= 2 or found:
            row["size"] = len(self._model.products) + linear
            with suppress(InputError):  # a helper may lack bounds
                job = Job.of(
                    self._job.presolved.original,
                    replace(options, strategy="seq"),
                    clock.share(0.5),
                    Purpose.BOUND,
                    keep=Keep.HELPERS,
                )
                row["bound"] = relaxed(job, Board(job)).bound
        return row

    def _solver_runs(self, candidates: list[Candidate]) -> dict[str, Row]:
        clock, board, runs = self._job.clock, Board(self._job), dict[str, SolverRun]()
        each = clock.remaining / max(len(candidates), 1)
        for candidate in candidates:
            job = self._job_for(candidate, clock.share(most=each))
            try:
                formulation = self._formulation(candidate, job)
                runs[candidate.name] = run_solver(job, formulation, clock.share(most=each), board)
            except (InputError, SolverError) as error:  # such as a licence's limit, which the others may be under
                warn(f"{self._model.origin.prefix}{candidate.name} was not solved: {error}")
                runs[candidate.name] = SolverRun(REFUSED)
            if clock.interrupted:
                raise KeyboardInterrupt
        rows = {}
        for name, run in runs.items():
            is_wrong = run.claim is not None and board.disproves(run.claim)
            own = vars(replace(run, status=DISPROVED, gap=None) if is_wrong else run) | {
                "solver": self._job.solver.name
            }
            rows[name] = {column: own[column] for column in SOLVER_COLUMNS}
        return rows

    def _formulation(self, candidate: Candidate, job: Job) -> Formulation:
        if candidate.special == AS_WRITTEN:
            return formulate(job.as_written(), Recipe(Form.NATIVE, "none"))
        job = replace(job, purpose=Purpose.EXPORT)
        recipe = best_recipe(job)
        return formulate(job, recipe, None if recipe.form == Form.NATIVE else self._grouped(job, recipe.strategy)[0])


def _search_of(candidate: Candidate) -> str | None:
    return strategy if (strategy := candidate.options.get("strategy")) in SEARCHES else None


def _seconds(clock: Clock) -> float | None:
    return clock.remaining if math.isfinite(clock.remaining) else None
