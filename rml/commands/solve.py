"""solve: the race of all methods that apply, and its checked result."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from rml.base.clock import Clock, OutOfTime
from rml.base.vocabulary import Form, Status
from rml.commands.bound import relaxed
from rml.commands.boxes import with_implied_bounds, with_tighter_bounds
from rml.commands.portfolio import AS_WRITTEN, entries_for
from rml.grouping.triples import TripleSet
from rml.model import Model
from rml.model.poles import falls_without_end, open_poles
from rml.model.wording import spelt
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.race.race import Race
from rml.race.results import result_of
from rml.reformulate.formulate import plain_report
from rml.reformulate.formulation import Start, point_by_name
from rml.reformulate.job import Job
from rml.reformulate.keywords import SolveKeywords, check_keywords
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.reports import Result
from rml.reformulate.starting import Source, started
from rml.solvers.logs import new_log


def solve(
    model: Source, triples: TripleSet | None = None, *, start: Start | None = None, **options: Unpack[SolveKeywords]
) -> Result:
    """Reformulate, solve, map back and verify. `start` is a known point, by name or variable, or a result."""
    check_keywords("solve", options)
    asked = Options(methods=options.get("methods"), skip_methods=options.get("skip_methods", ()))
    keep = Keep.SUMS | Keep.HELPERS if entries_for(Purpose.SOLVE, asked).keys() == {AS_WRITTEN} else Keep.OPTIMUM
    try:
        with started(model, triples, options, Purpose.SOLVE, keep=keep, may_give_up=True) as job:
            point = None if start is None else point_by_name(job.presolved.original, start)
            _end_the_log(job, result := _solve(replace(job, start=point)))
    except OutOfTime as late:
        return Result._unread(late.seconds)
    if result.status == Status.INFEASIBLE:
        return result._noted("rml explain names the rows and bounds that conflict")
    return result


def _end_the_log(job: Job, result: Result) -> None:
    if job.log_folder:
        author = next((method.name for method in result.methods if method.best_bound), "presolve")
        ending = f'rml: {result.status}, objective {result.objective}, bound {result.bound} (by "{author}")\n'
        with suppress(OSError):  # a full disk must not cost the result
            Path(new_log(job.log_folder)).write_bytes(ending.encode())


def solve_within(model: Model, options: Mapping[str, Any], clock: Clock) -> Result:
    """For a step that solves many models on one clock."""
    with started(model, None, {**options, "time_limit": clock.remaining}, Purpose.SOLVE, clock=clock) as job:
        return _solve(job)


def _solve(job: Job) -> Result:
    methods = entries_for(Purpose.SOLVE, job.options)
    if job.presolved.infeasible:
        board = Board(job)
        board.conclude(Status.INFEASIBLE)
        return result_of(board, plain_report(job, "Presolve proved it infeasible."))
    options = job.options
    if job.needs_linear_form or options.relaxes_piecewise:
        job = with_implied_bounds(job.without_functions())
    board = Board(job, "start")
    if job.start is not None:
        board.offer(job.presolved.forward(job.start))
    if options.form == Form.RELAXATION:
        return _solve_relaxation(job, board)
    if options.tighten and not options.relaxes_piecewise:
        job = with_tighter_bounds(job, board)
    point, board = board.point, Board(job)
    if point:
        board.take(point)
    contributions = (race := Race(job, board, methods, is_done=lambda _: _is_unbounded_at_a_pole(job, board))).run()
    _is_unbounded_at_a_pole(job, board)
    if board.point is None and not board.verdict and not job.model.num_own_rows:  # the race was cut short
        board.offer(np.zeros(job.model.num_variables))
    result = result_of(board, plain_report(job, ""), methods=contributions, progress=race.progress)
    if not contributions and not job.clock.expired:
        return result._noted("none of the chosen methods applies. rml inspect lists those that do")
    return result


def _is_unbounded_at_a_pole(job: Job, board: Board) -> bool:
    """If the best point shows that, it is posted."""
    written = job.presolved.original
    if board.point is None or board.verdict or not open_poles(board.model):
        return False
    if pole := falls_without_end(written, board.point.x):
        edge = spelt(written, written.names[pole.argument])
        board.give_reason(f"The objective improves without end as {edge} comes near 0.")
        board.conclude(Status.UNBOUNDED)
    return bool(pole)


def _solve_relaxation(job: Job, board: Board) -> Result:
    """The relaxation's optimum is the model's only if a feasible point meets it."""
    result = relaxed(job, board)
    settled = result.status in (Status.INFEASIBLE, Status.TIME_LIMIT, Status.INTERRUPTED) or (
        result.status == Status.OPTIMAL and board.closed()
    )
    if settled and result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        return replace(result, proved_by=result.solver)
    return result if settled else replace(result, status=Status.UNPROVED)
