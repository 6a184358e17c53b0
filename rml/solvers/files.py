"""Files for a solver: a model in the constructs that it reads, and hints in its own formats."""

import os
from dataclasses import replace

import numpy as np

from rml.formats.export import Export, render
from rml.formats.text import PathLike, extension, write_files
from rml.model import Model
from rml.solvers import Hints, backend, solve
from rml.solvers.acceptance import needs_global_search
from rml.solvers.hint_files import Files, Hinted
from rml.solvers.records import FOR_LINEAR, Solver, record


def write(model: Model, path: PathLike, *, solver: str = "auto") -> None:
    """Write a model as it is: to .nl or .pip at any degree, to .lp or .mps up to degree 2.

    With solver="gurobi", .lp and .mps take any model too, in Gurobi's own constructs.
    """
    kind, reads_trees = extension(path), record(solver).reads_trees
    keeps_sums = kind == ".nl" or (reads_trees and kind != ".pip" and (model.degree > 2 or model.flat.defined))
    write_files(render(model.core if keeps_sums else model.flat, path, reads_trees).files)


def with_hints(
    solver: Solver, path: PathLike, export: Export, program: Model, hints: Hints, gap: float | None
) -> tuple[Files, str]:
    """The hints are for the program that was exported, whose own variables are the file's first."""
    written, start, own = export.model, None, program.num_own
    if hints.start is not None:
        start = np.where(written.lower == written.upper, written.lower, export.columns_of(hints.start))
        if np.isnan(start).any() and written.is_linear and not written.has_logic:  # the binaries of big-M rows
            box = {side: np.where(np.isnan(start), getattr(written, side), start) for side in ("lower", "upper")}
            found = solve(FOR_LINEAR.name, replace(written, lower=box["lower"], upper=box["upper"])).x
            start = start if found is None else found
    priority = np.flatnonzero(hints.priority[:own] if hints.priority is not None else [])
    settings = backend(solver.name).settings_for(hints) if solver.package else {}
    settings |= {} if gap is None else {solver.gap_parameter: gap}
    settings |= solver.global_search if needs_global_search(solver, written) else {}
    objective = np.nan if hints.start is None else program.value(np.nan_to_num(hints.start))
    return solver.hint_files(
        Hinted(os.fspath(path), written, start, objective, export.whole_objective, priority, settings)
    )
