"""A start, branching priorities and settings in each solver's own files, with the command that loads them."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rml.formats.portable import number
from rml.formats.text import PathLike
from rml.model import Array, Model

Files = dict[PathLike, Iterable[str] | bytes]


@dataclass(frozen=True, eq=False)
class Hinted:
    """An export, and what rml knows beside it."""

    path: str
    written: Model
    start: Array | None
    """For all the file's columns, with NaN for what is not known."""
    priority: Array
    """The columns to branch on first."""
    settings: Mapping[str, object]

    @property
    def values(self) -> list[tuple[str, str]]:
        pairs = zip(self.written.names, self.start, strict=True) if self.start is not None else ()
        return [(name, number(value)) for name, value in pairs if not np.isnan(value)]

    @property
    def lines(self) -> list[str]:
        return [f"{name} {value}\n" for name, value in self.values]


def for_gurobi(export: Hinted) -> tuple[Files, str]:
    path = export.path
    files: Files = {f"{path}.prm": [f"{name} {value}\n" for name, value in export.settings.items()]}
    if export.start is not None:
        files[f"{path}.mst"] = export.lines
    if len(export.priority):
        files[f"{path}.ord"] = [f"{export.written.names[j]} 1\n" for j in export.priority]
    return files, shlex.join(["gurobi_cl", *(f"InputFile={file}" for file in files), f"ResultFile={path}.sol", path])


def for_highs(export: Hinted) -> tuple[Files, str]:
    path, start, loads = export.path, export.start, []
    files: Files = {f"{path}.options": [f"{name} = {str(value).lower()}\n" for name, value in export.settings.items()]}
    if start is not None and not np.isnan(start).any():
        objective = number(export.written.value(start))
        head = f"Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {objective}\n"
        files[f"{path}.start.sol"] = [head, f"# Columns {len(start)}\n", *export.lines]
        loads = ["--read_solution_file", f"{path}.start.sol"]
    command = ["highs", "--options_file", f"{path}.options", *loads, "--solution_file", f"{path}.sol", path]
    return files, shlex.join(command)


def for_scip(export: Hinted) -> tuple[Files, str]:
    path, steps = export.path, [f'read "{export.path}"']
    files: Files = {
        f"{path}.set": [
            f"{name} = {str(v).upper() if isinstance(v, bool) else v}\n" for name, v in export.settings.items()
        ]
    }
    if export.start is not None:
        unknown = [f"{export.written.names[j]} unknown\n" for j in np.flatnonzero(np.isnan(export.start))]
        files[f"{path}.start.sol"] = export.lines + unknown
        steps.append(f'read "{path}.start.sol"')
    steps += ["optimize", f'write solution "{path}.sol"', "quit"]
    return files, shlex.join(["scip", "-s", f"{path}.set", *(word for step in steps for word in ("-c", step))])
