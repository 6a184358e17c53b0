"""--probe: the user's solver tries a few formulations, and the one that needs the least work wins.

The root bound does not predict that work, so only the solver can tell. Each formulation is named by the options that
make it, and those make it again for tomorrow's data.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from rml.base.errors import RmlError
from rml.commands.export import exported, prepared
from rml.commands.portfolio import TRIAL_SHARE
from rml.methods.trial import Trial
from rml.model import Model
from rml.race.board import Board
from rml.race.protocol import Entry
from rml.race.race import Race
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.options import flag_of
from rml.reformulate.purpose import Purpose
from rml.reformulate.row_recipe import multiplies_rows
from rml.reformulate.structure import PROBE_ROWS, SHARED, structure_of
from rml.reformulate.switches import switches_as_indicators
from rml.relax.row_products import ROW_PRODUCTS
from rml.solvers.acceptance import outgrows_licence

_AHEAD = 0.2
"""If none finishes, another must close this share of the default's gap to win."""
_TO_FORMULATE = 0.15
"""The share of the probe's time in which one formulation is made."""


class Tried(NamedTuple):
    options: Mapping[str, Any]
    formulation: Formulation
    """Its report has those options, and says how it fared."""


def probed(job: Job, seconds: float) -> tuple[Board, list[Tried]]:
    """The board after the trials, and the formulations with the best first. The job is not yet prepared."""
    default, clock = exported(prepared(job)), job.clock.share(0.8, most=seconds)
    tried = {"": Tried({}, default)}
    for options in _alternatives(job) if not job.presolved.infeasible else ():
        own = replace(job, options=replace(job.options, **options), clock=clock.share(_TO_FORMULATE))
        with suppress(RmlError):  # it does not suit this model
            if not clock.expired and _is_worth_a_trial(job, made := exported(prepared(own)), tried):
                tried[_flags(options)] = Tried(options, made)
    solver = job.options.solver if job.options.target.package else "auto"
    racing = replace(job, options=replace(job.options, solver=solver), clock=clock, purpose=Purpose.PROBE)
    board, entries = Board(racing), dict[str, Entry]()
    for number, (flags, (_, made)) in enumerate(tried.items(), 1):
        program, witness = switches_as_indicators(made.program), f"{racing.solver.name} {number}"
        entries[_name(flags)] = Entry(Trial(program, made._presolved, made.report, witness), TRIAL_SHARE)
    if not job.presolved.infeasible:
        Race(racing, board, entries, seconds, lambda work: bool(_finished(board))).run()
    order, verdict = _ranking(board, list(tried))
    reason = f"{racing.solver.title} tried {len(tried)} formulations, and {verdict}."
    return board, [_with_account(tried[flags], flags, reason) for flags in order]


def _alternatives(job: Job) -> list[dict[str, Any]]:
    structure, is_nonlinear = structure_of(job.model), job.options.target.nonlinear
    if not len(job.model.products):
        return []
    found: list[dict[str, Any]] = [{"form": "native"}] if is_nonlinear else []
    if structure.linearizes_well or not is_nonlinear:
        found += [{"strategy": "signed"}, {"strategy": "minlin"}]
    else:
        found += [{"strategy": "greedy"}, {"strategy": "minlin"}, {"strengthen": "none"}]
    if multiplies_rows(job):
        found.append({"strategy": "seq", "strengthen": ROW_PRODUCTS})
    if structure.hull_rows <= PROBE_ROWS or structure.hull_growth <= SHARED:
        found.append({"strategy": "greedy", "strengthen": "term-hull", "keep_slack": True})
    return found


def _is_worth_a_trial(job: Job, made: Formulation, tried: Mapping[str, Tried]) -> bool:
    """A search for MinLin that the clock has cut short would not give the same set again."""
    is_new = not any(_are_alike(made.program, other.formulation.program) for other in tried.values())
    repeats = made.report.strategy != "minlin" or made.report.size == made.report.size_lower_bound
    return (
        made.exact
        and is_new
        and repeats
        and not outgrows_licence(job.options.target, job.presolved.original, made.program)
    )


def _are_alike(a: Model, b: Model) -> bool:
    return a.names == b.names and a.matrix.shape == b.matrix.shape and not (a.matrix != b.matrix).nnz


def _flags(options: Mapping[str, Any]) -> str:
    return " ".join(flag_of(name) if value is True else f"{flag_of(name)} {value}" for name, value in options.items())


def _name(flags: str) -> str:
    return flags or "the default"


def _finished(board: Board) -> list[str]:
    return [name for name, account in board.accounts.items() if account.solver not in board.discredited]


def _ranking(board: Board, all_flags: list[str]) -> tuple[list[str], str]:
    """One that has finished comes first, and then those whose bounds are clearly ahead of the default's."""
    finished, bounds = _finished(board), board.bounds_of_solvers()
    first = bounds.get(_name(""), -math.inf)
    gap = board.value - first if board.point else abs(first)
    ahead = {name: own for name, own in bounds.items() if own > first and not own - first < _AHEAD * gap < math.inf}
    order = sorted(all_flags, key=lambda flags: (_name(flags) not in finished[:1], -ahead.get(_name(flags), first)))
    if finished:
        return order, "finished this one with the least work"
    return order, "at equal work had the best bound on this one" if ahead else "none was clearly ahead of the default"


def _with_account(tried: Tried, flags: str, reason: str) -> Tried:
    report = replace(tried.formulation.report, options=flags, reason=f"{reason} {tried.formulation.report.reason}")
    return Tried(tried.options, replace(tried.formulation, report=report))
