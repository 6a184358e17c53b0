"""The public functions that are too short for a module in `rml.commands`."""

import os
from collections.abc import Mapping
from typing import Any, Unpack

from rml.base.vocabulary import Recovery
from rml.commands.boxes import with_tighter_bounds
from rml.formats.export import render
from rml.formats.portable import safe_names
from rml.formats.solution_file import SolutionFile
from rml.formats.solutions import read_solution, sample_values
from rml.formats.text import PathLike, extension, write_files
from rml.model import Model
from rml.model.expansion import multiplied_out
from rml.model.stated import stated
from rml.presolve.products import whole_products
from rml.presolve.reduction import Keep
from rml.race.board import Board
from rml.reformulate.keywords import TightenKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.reports import Solution
from rml.reformulate.solution_map import SolutionMap
from rml.reformulate.starting import Source, as_model, started
from rml.solvers.records import record


def find_products(model: Source) -> Model:
    """The model with the products whole that its rows had split, and without their helper variables.

    It has the same optimum. A model with nothing to find comes back as it is.
    """
    given = as_model(model)
    return stated(found.model if (found := whole_products(multiplied_out(given))) else given)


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


def write(model: Source, path: PathLike, *, solver: str = "auto") -> None:
    """Write a model as it is: to .nl or .pip at any degree, to .lp or .mps up to degree 2.

    With solver="gurobi", .lp and .mps take any model too, in Gurobi's own constructs.
    """
    given = model if isinstance(model, Model) else stated(as_model(model))
    kind, reads_trees = extension(path), record(solver).reads_trees
    keeps_sums = kind == ".nl" or (reads_trees and kind != ".pip" and (given.degree > 2 or given.flat.defined))
    write_files(render(given.core if keeps_sums else given.flat, path, reads_trees).files)
