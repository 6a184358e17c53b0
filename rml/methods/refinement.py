"""Solving a nonconvex model with a MILP solver alone, by refining a piecewise relaxation.

Let P hold each factor's breakpoints, and let R(P) be the MILP that takes, for each term, the convex hull of its values
on the cell of P that binaries select. R(P) contains every feasible point, so its optimum is a bound. A round solves
R(P), seeks a feasible point from its solution, tightens the bounds against the best value, and adds breakpoints as
`rml.relax.refining` says, until the bound meets the best point.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import compress, islice

import numpy as np

from rml.base.errors import InputError, SolverError
from rml.base.vocabulary import Form, Status
from rml.model import Array
from rml.model.definitions import least_value
from rml.presolve.reduction import Infeasible
from rml.race.board import Board
from rml.race.claims import Claim, judged
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.formulate import Grouped, breakpoints, group, presolve_notes
from rml.reformulate.job import Job
from rml.reformulate.recover import recover, solve_scaled
from rml.reformulate.reports import Report
from rml.reformulate.tighten import mccormick_relaxation, tightening_rounds
from rml.relax.lifted import Lifted, require_bounds
from rml.relax.piecewise import Node, add_piecewise, whole_terms
from rml.relax.refining import add_breakpoints, gets_one_grid
from rml.search.local.polish import polisher_of
from rml.search.local.starts import best_local_optimum
from rml.solvers import Outcome


def estimate(job: Job) -> Estimate | None:
    return Estimate(_reason(job), Kind.SOLVER, isolated=job.isolates_solver) if job.refines else None


def _reason(job: Job) -> str:
    if job.options.piecewise:
        return f"rml refines piecewise relaxations for {job.solver.name}, from the given breakpoints."
    return f"{job.solver.name} takes no products and there is no exact MILP, so rml refines piecewise relaxations."


def run(job: Job, board: Board, budget: Budget) -> None:
    _Refinement(job, board).run()


class _Refinement:
    def __init__(self, job: Job, board: Board) -> None:
        self._job, self._board, self._solver = job, board, job.solver.name
        self._model = job.model
        self._points: dict[int, Array] = {}
        self._tightening_pays = True
        self._report = Report(
            strategy="greedy",
            size=len(job.model.products),
            size_lower_bound=len(job.model.products),
            form=Form.RELAXATION,
            exact=False,
            presolve=job.presolved.counts,
            reason=_reason(job),
            notes=tuple(presolve_notes(job)),
        )

    def run(self) -> None:
        job, board = self._job, self._board
        self._describe()
        board.offer(best_local_optimum(job.model, 6, job.options.seed, job.clock.share(0.15)))
        try:
            self._iterate()
        except Infeasible:
            if board.point is None:
                judged(job, job.model, job.solver, Outcome(Status.INFEASIBLE), board)

    def _describe(self) -> None:
        bounds = replace(self._job.presolved, model=self._model).bounds_by_name()
        self._board.describe(self._report, self._solver, bounds)

    def _tighten(self, rounds: int) -> None:
        board, clock = self._board, self._job.clock.share(0.3)
        cutoff = None if board.x is None else board.objective
        *_, self._model = islice(tightening_rounds(self._model, cutoff, self._job.options.mip_solver, clock), rounds)
        if (x := board.x) is not None:  # rounding must not cost the known solution
            self._model = replace(
                self._model, lower=np.minimum(self._model.lower, x), upper=np.maximum(self._model.upper, x)
            )
        lower, upper = self._model.lower, self._model.upper
        for j, points in self._points.items():
            margin = 1e-3 * (upper[j] - lower[j])
            self._points[j] = np.unique(
                [lower[j], upper[j], *points[(points > lower[j] + margin) & (points < upper[j] - margin)]]
            )

    def _iterate(self) -> None:
        job, board = self._job, self._board
        self._tighten(rounds=4)
        if not self._model.has_bounded_factors and not job.clock.expired:
            board.offer(best_local_optimum(job.model, 40, job.options.seed + 1, job.clock.share(0.3)))
            self._tighten(rounds=6)
        if job.clock.expired:
            return
        require_bounds(self._model, "use --solver scip, which needs none")
        self._points = breakpoints(job.with_model(self._model))
        tightened_at, gap = board.value, 0.01
        for number in range(1, 10_000):
            try:
                outcome, nodes = self._relax(gap, is_first=number == 1)
            except (InputError, SolverError) as error:
                if number == 1:
                    raise
                self._report = replace(self._report, notes=(*self._report.notes, f"refinement stopped: {error}"))
                self._describe()
                return
            if outcome.status == Status.INFEASIBLE:
                raise Infeasible
            if outcome.status == Status.UNBOUNDED:  # the products are bounded, so the model's own ray is to blame
                if least_value(job.model) == -math.inf and (board.point is not None or self._find_any_point()):
                    board.conclude(Status.UNBOUNDED)
                return
            board.raise_bound(outcome.bound, self._solver)
            if outcome.x is not None:
                self._seek_solution(outcome.x[: self._model.num_variables], nodes)
            if judged(job, job.model, job.solver, outcome, board) != Claim.IMPRECISE:
                return
            if outcome.x is None or job.clock.expired:
                return
            before, needed = self._model, job.options.gap / 3
            refined = add_breakpoints(self._model, self._points, outcome.x)
            if board.point is not None and (board.value < tightened_at or number <= 3 or self._tightening_pays):
                self._tighten(rounds=3)
                tightened_at = board.value
                self._tightening_pays = bool(
                    (self._model.upper - self._model.lower < 0.8 * (before.upper - before.lower))[
                        before.in_products
                    ].any()
                )
            if not refined and gap <= needed:
                return
            relative = (
                (board.value - board.bound) / max(abs(board.value), 1e-9) if board.point is not None else math.inf
            )
            gap = max(needed, min(gap, relative / 10)) if refined else needed

    def _find_any_point(self) -> bool:
        model = replace(self._model, objective=np.zeros_like(self._model.objective))
        job = replace(
            self._job, presolved=replace(self._job.presolved, original=model, expanded=model, model=model, steps=())
        )
        _Refinement(job, board := Board(job)).run()
        return board.point is not None

    def _relax(self, gap: float, is_first: bool) -> tuple[Outcome, list[Node]]:
        board, options, is_named = self._board, self._job.options, self._job.names_grouping
        lifted, nodes = self._by_the_users_grouping(with_terms=not is_first) if is_named else self._by_terms_and_pairs()
        add_piecewise(lifted, nodes, self._points, log=options.encoding == "log", agree=options.agree is not False)
        program = lifted.build()
        size = len(self._grouped.nodes if is_named else nodes)
        self._report = replace(self._report, size=size, variables=program.num_variables, constraints=program.num_rows)
        self._describe()
        settings = replace(self._job.settings(), gap=gap)
        return solve_scaled(
            self._solver, program, settings, None if board.x is None else lifted.forward(board.x)
        ), nodes

    def _by_terms_and_pairs(self) -> tuple[Lifted, list[Node]]:
        model = self._model
        (lifted, triples), small = mccormick_relaxation(model), gets_one_grid(model)
        nodes = list(compress(whole_terms(model), small))
        return lifted, nodes + triples._needed_by(model.products.take(np.flatnonzero(~small)))

    def _by_the_users_grouping(self, with_terms: bool) -> tuple[Lifted, list[Node]]:
        """Only variables are partitioned, so pairs alone converge slowly or never. Whole terms join after a round."""
        model, grouped = self._model, self._grouped
        self._report = replace(self._report, strategy=grouped.triples.strategy, grouping=self._job.options.grouping)
        terms = compress(whole_terms(model), gets_one_grid(model)) if with_terms else ()
        return Lifted(model), list(dict.fromkeys([*grouped.nodes, *terms]))

    @cached_property
    def _grouped(self) -> Grouped:
        strategy = self._job.options.strategy
        return group(self._job.with_model(self._model), "greedy" if strategy == "auto" else strategy)

    def _seek_solution(self, x: Array, nodes: list[Node]) -> None:
        board, clock = self._board, self._job.clock
        board.offer(x)
        if not board.offer(polisher_of(self._job.model).polish(x, clock.share(0.2))) and not clock.expired:
            settings = replace(self._job.settings(clock.share(0.1)), node_limit=200)
            found = recover(
                self._model, nodes, self._points, x, self._job.options.recover or "active", self._solver, settings
            )
            if found is not None:
                board.offer(found)
                board.offer(polisher_of(self._job.model).polish(found, clock.share(0.2)))
