"""The functions that `import rml` offers. Each takes the options of `Options` as keywords."""

import os
from collections.abc import Mapping
from typing import Any, Unpack

from rml.base.choices import Recovery
from rml.commands.bound import bound as _bound
from rml.commands.boxes import with_tighter_bounds
from rml.commands.linearize import linearize as _linearize
from rml.commands.solve import solve as _solve
from rml.formats.portable import safe_names
from rml.formats.solution_file import SolutionFile
from rml.formats.solutions import read_solution, sample_values
from rml.formats.text import PathLike
from rml.grouping.triples import TripleSet
from rml.model import Model
from rml.model.expansion import multiplied_out
from rml.model.stated import stated
from rml.presolve.products import whole_products
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.reformulate.formulation import Formulation, Start
from rml.reformulate.job import Source, as_model, started
from rml.reformulate.keywords import BoundKeywords, LinearizeKeywords, SolveKeywords, TightenKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.reports import Result, Solution
from rml.reformulate.solution_map import SolutionMap


def find_products(model: Source) -> Model:
    """The model with the products whole that its rows had split, and without their helper variables.

    It has the same optimum. A model with nothing to find comes back as it is.
    """
    given = as_model(model)
    return stated(found.model if (found := whole_products(multiplied_out(given))) else given)


def linearize(
    model: Source,
    triples: TripleSet | None = None,
    *,
    probe: float | None = None,
    hints: bool = False,
    **options: Unpack[LinearizeKeywords],
) -> Formulation:
    """Reformulate the model as an exact MILP or MIQCP, or as a relaxation.

    With `hints`, rml's own searches run briefly. Their best point narrows the bounds, and `write` and `to_gurobi` pass
    it on as a start, with branching priorities and settings. With `probe`, the recipes race too, for up to that many
    seconds, and the one that leads is taken.
    """
    return _linearize(model, triples, probe=probe, hints=hints, **options)


def bound(model: Source, triples: TripleSet | None = None, **options: Unpack[BoundKeywords]) -> Result:
    """Solve the relaxation: an LP, or a MILP with `partitions`. With `recover`, also seek a feasible point."""
    return _bound(model, triples, **options)


def solve(
    model: Source,
    triples: TripleSet | None = None,
    *,
    start: Start | None = None,
    **options: Unpack[SolveKeywords],
) -> Result:
    """Reformulate, solve, map back and verify. `start` is a known point, by name or variable, or a result."""
    return _solve(model, triples, start=start, **options)


def tighten(model: Source, **options: Unpack[TightenKeywords]) -> dict[str, tuple[float, float]]:
    """Bounds by variable name, tightened by optimisation.

    They keep an optimal solution, but not every feasible point.
    """
    check_keywords("tighten", options)
    with started(model, None, {**options, "tighten": True}, Purpose.EXPORT, keep=Keep.HELPERS) as job:
        return with_tighter_bounds(job, Board(job)).presolved.bounds_by_name()


def postsolve(
    map_path: PathLike,
    solution: PathLike | Mapping[Any, float],
    *,
    recover: Recovery | None = None,
    time_limit: float | None = None,
) -> Solution:
    """A solver's solution of an export, as a file, by name or as a dimod sample, in the original variables.

    From the solution of a piecewise relaxation, `recover` seeks a feasible point, for at most `time_limit` seconds.
    """
    solution_map = SolutionMap.load(map_path)
    if not isinstance(solution, str | os.PathLike):
        given, own = sample_values(solution, solution_map.file_order), set(solution_map.names)
        names = [
            name if name in own else safe for name, safe in zip(given, safe_names(list(map(str, given))), strict=True)
        ]
        values = dict(zip(names, given.values(), strict=True))
        return solution_map.apply(SolutionFile(values, omits_zeros=True), "the solution", recover, time_limit)
    return solution_map.apply(read_solution(solution), f"{os.fspath(solution)}:", recover, time_limit)
