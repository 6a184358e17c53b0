"""Files for a solver: a model in the constructs that it reads, and hints in its own formats."""

import os

import numpy as np

from rml.formats.export import render
from rml.formats.text import PathLike, write_files
from rml.model import Model
from rml.solvers import Hints, backend
from rml.solvers.hint_files import Files, Hinted
from rml.solvers.records import Solver, record


def write(model: Model, path: PathLike, *, solver: str = "auto") -> None:
    """Write a model as it is: to .nl or .pip at any degree, to .lp or .mps up to degree 2.

    With solver="gurobi", .lp and .mps take any model too, in Gurobi's own constructs.
    """
    write_files(render(model, path, record(solver).reads_trees).files)


def with_hints(
    solver: Solver, path: PathLike, written: Model, columns: int, hints: Hints, gap: float
) -> tuple[Files, str]:
    """The hints are for the first `columns` of the written model. Of its others, the fixed ones have a known value."""
    start = None
    if hints.start is not None:
        start = np.where(written.lower == written.upper, written.lower, np.nan)
        start[:columns] = hints.start[:columns]
    priority = np.flatnonzero(hints.priority[:columns] if hints.priority is not None else [])
    settings = backend(solver.name).settings_for(hints) | {solver.gap_parameter: gap}
    return solver.hint_files(Hinted(os.fspath(path), written, start, priority, settings))
