"""The LP of the products of the model's rows, and then ever wider MILPs on the columns that it favours."""

import math
from dataclasses import replace
from itertools import islice

from rml.base import numerics
from rml.base.vocabulary import Status
from rml.model.verify import is_feasible, snapped
from rml.race.board import Board
from rml.race.claims import judged
from rml.race.protocol import Budget, Estimate
from rml.reformulate.formulate import formulate
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.prices import Prices
from rml.reformulate.row_recipe import may_multiply_rows, multiplies_rows, with_row_products
from rml.reformulate.structure import structure_of
from rml.relax.large_lp import ROUGH, lp_solutions
from rml.solvers.records import record

_REASON = "Its factors stand in rows, whose products give an LP that may fix most columns by their reduced costs."
_FEW = 300
"""Columns. A MILP with no more is worth solving whole."""


def estimate(job: Job) -> Estimate | None:
    if (
        not job.races
        or job.model.has_logic
        or not structure_of(job.model).linearizes_well
        or not may_multiply_rows(job)
    ):
        return None
    return Estimate(_REASON, isolated=job.isolates_solver)


def run(job: Job, board: Board, budget: Budget) -> None:
    if not multiplies_rows(job):
        return
    formulation = formulate(job, replace(with_row_products(job), reason=_REASON))
    program, solver = formulation.program, job.options.mip_solver
    board.describe(formulation.report, solver)
    budget.spend(formulation._building_work)
    for lp in islice(lp_solutions(program, solver, job.clock, ROUGH), 2):
        if lp.status == Status.INFEASIBLE:
            board.conclude(Status.INFEASIBLE)
        if lp.x is None:
            return
        # Rounding has no claim to a solver's tolerance on the rows.
        if is_feasible(job.model, x := snapped(job.model, lp.x[: job.model.num_variables]), numerics.ROUNDING):
            board.offer(x)
        board.raise_bound(program.sign * lp.value)
        if board.closed_by_own_bound():
            break
    _widen(job, board, budget, formulation, Prices.of(formulation, lp))


def _widen(job: Job, board: Board, budget: Budget, formulation: Formulation, prices: Prices) -> None:
    program, solver, n = formulation.program, record(job.options.mip_solver), job.model.num_variables
    settings = replace(job.settings(), threads=1, gap=job.options.gap / 2, parameters={}, log_folder=None)
    for wanted in prices.limits():
        lower, upper = prices.box_within(board.value)
        board.narrow(replace(job.model, lower=lower[:n], upper=upper[:n]))
        if board.closed():
            return
        while not _is_worth_solving(prices, limit := min(wanted, board.value), board):
            budget.rest()
        start = None if board.x is None else formulation._forward(board.x)
        outcome = prices.solve_within(limit, solver.name, settings, start)
        board.offer(outcome.x)
        if math.isinf(limit):
            judged(job, program, solver, outcome, board)
        else:
            board.raise_bound(outcome.bound, solver.name)
        if limit >= board.value and not board.closed():
            return  # the solver's tolerances leave a gap that no wider MILP would close


def _is_worth_solving(prices: Prices, limit: float, board: Board) -> bool:
    """A large, weak MILP with most columns free would only repeat the solver's work, so it waits for a better point."""
    is_fixed = prices.fixed_within(limit)
    return bool(board.is_near_own_bound() or len(is_fixed) <= _FEW or is_fixed.mean() >= 1 / 2)
