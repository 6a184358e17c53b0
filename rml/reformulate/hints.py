"""A start, branching priorities and settings in a solver's own files, with the command that loads them."""

import os
import shlex
from collections.abc import Iterable

import numpy as np

from rml.formats.portable import number
from rml.formats.text import PathLike
from rml.model import Array, Model
from rml.solvers import Hints, backend

Files = dict[PathLike, Iterable[str] | bytes]

_SUFFIXES = {"scip": (".start.sol", ".set"), "gurobi": (".mst", ".ord", ".prm"), "highs": (".start.sol", ".options")}


def hint_paths(path: PathLike, solver: str) -> list[str]:
    return [os.fspath(path) + suffix for suffix in _SUFFIXES[solver]]


def hint_files(
    path: PathLike, written: Model, columns: int, hints: Hints, solver: str, gap: float
) -> tuple[Files, str]:
    """The hints are for the first `columns` of the written model. Of its others, the fixed ones have a known value."""
    known = np.where(written.lower == written.upper, written.lower, np.nan)
    if hints.start is not None:
        known[:columns] = hints.start[:columns]
    start = known if hints.start is not None else None
    settings = backend(solver).settings_for(hints) | {
        {"scip": "limits/gap", "gurobi": "MIPGap", "highs": "mip_rel_gap"}[solver]: gap
    }
    paths, model = hint_paths(path, solver), os.fspath(path)
    lines = [
        f"{name} {number(value)}\n" for name, value in zip(written.names, known, strict=True) if not np.isnan(value)
    ]
    files: Files = {
        paths[-1]: [
            f"{name}{' ' if solver == 'gurobi' else ' = '}{_text(value, solver)}\n" for name, value in settings.items()
        ]
    }
    if solver == "gurobi":
        first = np.flatnonzero(hints.priority[:columns]) if hints.priority is not None else np.empty(0, int)
        files |= {paths[0]: lines} if start is not None else {}
        files |= {paths[1]: [f"{written.names[j]} 1\n" for j in first]} if len(first) else {}
        return files, shlex.join(
            ["gurobi_cl", *(f"InputFile={file}" for file in files), f"ResultFile={model}.sol", model]
        )
    if solver == "highs":
        if start is not None and not np.isnan(start).any():
            files[paths[0]] = _highs_start(written, start, lines)
        loads = ["--read_solution_file", paths[0]] if paths[0] in files else []
        return files, shlex.join(
            ["highs", "--options_file", paths[1], *loads, "--solution_file", f"{model}.sol", model]
        )
    if start is not None:
        unknown = [f"{name} unknown\n" for name, value in zip(written.names, start, strict=True) if np.isnan(value)]
        files[paths[0]] = lines + unknown
    steps = [f'read "{file}"' for file in (model, *paths[:1] * (start is not None))]
    commands = [*steps, "optimize", f'write solution "{model}.sol"', "quit"]
    return files, shlex.join(["scip", "-s", paths[1], *(word for command in commands for word in ("-c", command))])


def _text(value: object, solver: str) -> str:
    if isinstance(value, bool):
        return str(value).upper() if solver == "scip" else str(value).lower()
    return str(value)


def _highs_start(written: Model, start: Array, lines: list[str]) -> list[str]:
    head = f"Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {number(written.value(start))}\n"
    return [head, f"# Columns {len(lines)}\n", *lines]
