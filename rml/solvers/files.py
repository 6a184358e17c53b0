"""The hints of an export, in its solver's own formats."""

import os
from dataclasses import replace

import numpy as np

from rml.formats.export import Export
from rml.formats.text import PathLike
from rml.model import Model
from rml.solvers import Hints, backend, solve
from rml.solvers.acceptance import needs_global_search, nonconvex_rows
from rml.solvers.consoles import Unspeakable, as_argument, command_line
from rml.solvers.hint_files import Files, Hinted
from rml.solvers.records import FOR_LINEAR, Solver


def with_hints(
    solver: Solver, path: PathLike, export: Export, program: Model, hints: Hints, gap: float | None
) -> tuple[Files, str]:
    """The hints are for the program that was exported, whose own variables are the file's first.

    The command is empty if the solver's console cannot take the file's name.
    """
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
    name = as_argument(os.fspath(path))
    hinted = Hinted(name, written, start, objective, export.whole_objective, priority, settings, _is_global(written))
    files, command = solver.hint_files(hinted)
    try:
        return files, command_line(command())
    except Unspeakable:
        return files, ""


def _is_global(written: Model) -> bool:
    has_curves = (written.products.count(written.binary[written.products.factors]) == 0).any()
    return bool(written.degree == 2 and has_curves and nonconvex_rows(written))
