"""A start, branching priorities and settings in each solver's own files, with the command that loads them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rml.formats.portable import number
from rml.formats.text import PathLike, extension
from rml.model import Array, Model
from rml.solvers.consoles import in_copt, in_cplex, in_gurobi, in_scip, in_tcl

Files = dict[PathLike, Iterable[str] | bytes]
Command = Callable[[], list[str]]
"""It gives the words that load the files, unless their names are Unspeakable."""


@dataclass(frozen=True, eq=False)
class Hinted:
    """An export, and what rml knows beside it."""

    path: str
    written: Model
    start: Array | None
    """For all the file's columns, with NaN for what is not known."""
    objective: float
    """Of the start."""
    is_linear: bool
    """No part of the objective stands in a tree."""
    priority: Array
    """The columns to branch on first."""
    settings: Mapping[str, object]
    is_global: bool
    """It has nonconvex products that no binary makes linear."""

    @property
    def values(self) -> list[tuple[str, str]]:
        pairs = zip(self.written.names, self.start, strict=True) if self.start is not None else ()
        return [(name, number(value)) for name, value in pairs if not np.isnan(value)]

    @property
    def lines(self) -> list[str]:
        return [f"{name} {value}\n" for name, value in self.values]


def for_gurobi(export: Hinted) -> tuple[Files, Command]:
    path = export.path
    files: Files = {f"{path}.prm": [f"{name} {value}\n" for name, value in export.settings.items()]}
    if export.start is not None:
        files[f"{path}.mst"] = export.lines
    if len(export.priority):
        files[f"{path}.ord"] = [f"{export.written.names[j]} 1\n" for j in export.priority]
    return files, lambda: [
        "gurobi_cl",
        *(f"InputFile={file}" for file in files),
        f"ResultFile={path}.sol",
        in_gurobi(path),
    ]


def for_highs(export: Hinted) -> tuple[Files, Command]:
    path, start, loads = export.path, export.start, []
    files: Files = {f"{path}.options": [f"{name} = {str(value).lower()}\n" for name, value in export.settings.items()]}
    if start is not None and not np.isnan(start).any():
        objective = number(export.written.value(start))
        head = f"Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {objective}\n"
        files[f"{path}.start.sol"] = [head, f"# Columns {len(start)}\n", *export.lines]
        loads = ["--read_solution_file", f"{path}.start.sol"]
    return files, lambda: ["highs", "--options_file", f"{path}.options", *loads, "--solution_file", f"{path}.sol", path]


def for_scip(export: Hinted) -> tuple[Files, Command]:
    path, loads = export.path, [export.path]
    files: Files = {
        f"{path}.set": [
            f"{name} = {str(v).upper() if isinstance(v, bool) else v}\n" for name, v in export.settings.items()
        ]
    }
    if export.start is not None:
        unknown = [f"{export.written.names[j]} unknown\n" for j in np.flatnonzero(np.isnan(export.start))]
        files[f"{path}.start.sol"] = export.lines + unknown + _scips_own_columns(export, export.start)
        loads.append(f"{path}.start.sol")

    def command() -> list[str]:
        steps = [*(f"read {in_scip(file)}" for file in loads), "optimize", f"write solution {in_scip(f'{path}.sol')}"]
        return ["scip", "-s", f"{path}.set", *(word for step in (*steps, "quit") for word in ("-c", step))]

    return files, command


def _scips_own_columns(export: Hinted, start: Array) -> list[str]:
    """Its readers move a nonlinear objective into a row, and add columns for logic that it must fill in itself."""
    written, kind = export.written, extension(export.path)
    if written.indicators or written.semis:
        return [f"{name} unknown\n" for name in [f"indslack_{row.name}" for row in written.indicators[:1]]]
    n, known = written.num_variables, np.nan_to_num(start)
    value = export.objective - written.constant - written.objective[:n] @ known[:n]
    is_linear = export.is_linear and not written.objective[n:].any()
    name = {".lp": "quadobjvar", ".mps": "qmatrixvar", ".pip": "nonlinobjvar", ".nl": "nlobjvar"}[kind]
    if kind == ".nl":
        constant = [f"objconstant {number(written.constant)}\n"] * bool(is_linear and written.constant)
        return constant if is_linear else [f"{name} {number(value + written.constant)}\n"]
    value = export.objective - written.constant if kind == ".pip" else value
    return [] if is_linear else [f"{name} {number(value)}\n"]


def for_cplex(export: Hinted) -> tuple[Files, Command]:
    path, written = export.path, export.written
    settings = [f"{name} {value}\n" for name, value in export.settings.items()]
    files: Files = {f"{path}.prm": ["CPLEX Parameter File Version 12.10.0.0\n", *settings]}
    if export.start is not None and (written.integer.any() or written.has_logic):  # only a MIP takes a start
        lines = [f'   <variable name="{name}" value="{value}"/>\n' for name, value in export.values]
        head = (
            '<?xml version="1.0" encoding="UTF-8"?>\n<CPLEXSolutions version="1.2">\n <CPLEXSolution version="1.2">\n'
        )
        head += '  <header solutionName="rml"/>\n  <variables>\n'
        files[f"{path}.mst"] = [head, *lines, "  </variables>\n </CPLEXSolution>\n</CPLEXSolutions>\n"]

    def command() -> list[str]:
        loads = (f"read {in_cplex(str(file))}" for file in (path, *files))
        return ["cplex", "-c", *loads, "optimize", f"write {in_cplex(f'{path}.sol')}"]

    return files, command


def for_xpress(export: Hinted) -> tuple[Files, Command]:
    """After a global search, only its nonlinear part can write a solution."""
    path, word, files = export.path, in_tcl(export.path), Files()
    steps = [f"readprob {word}", *(f"{name} = {value}" for name, value in export.settings.items())]
    if export.start is not None:
        files[f"{path}.start.slx"] = ["NAME rml\n", *(f" C {line}" for line in export.lines), "ENDATA\n"]
        steps.append(f"readslxsol {word}.start.slx")
    write = "nlpwriteslxsol" if export.is_global else "writeslxsol"
    files[f"{path}.script"] = [f"{step}\n" for step in (*steps, "optimize", f"{write} {word}.slx", "quit")]
    return files, lambda: ["optimizer", f"@{path}.script"]


def for_copt(export: Hinted) -> tuple[Files, Command]:
    path, loads = export.path, {"read": "", "readparam": ".par"}
    files: Files = {f"{path}.par": [f"{name} {value}\n" for name, value in export.settings.items()]}
    if export.start is not None:
        files[f"{path}.mst"], loads["readmst"] = export.lines, ".mst"

    def command() -> list[str]:
        steps = (f"{verb} {in_copt(path)}{suffix}" for verb, suffix in loads.items())
        return ["copt_cmd", "-c", "; ".join([*steps, "optimize", f"writesol {path}.sol", "quit"])]

    return files, command
