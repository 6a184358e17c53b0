"""A model as the text of its files, with its definitions in the way that the format and the solver take them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import numpy as np

from rml.base.errors import InputError
from rml.formats.portable import portable, safe_names, with_constant_variable
from rml.formats.qubo_writer import is_qubo, qubo_text
from rml.formats.text import PathLike, extension, uncompressed
from rml.model import Array, Model
from rml.model.canonical import OBJECTIVE
from rml.model.definitions import completed, opened
from rml.model.names import extended_names
from rml.model.nesting import Tree, nested, value_of, with_tree_variables
from rml.model.rewriting import rewritten

WRITERS = {
    ".lp": ("lp_writer", "lp_text"),
    ".pip": ("lp_writer", "pip_text"),
    ".mps": ("mps_writer", "mps_text"),
    ".nl": ("nl_writer", "NlFile"),
    ".qubo": ("qubo_writer", "qubo_text"),
}


@dataclass(frozen=True, eq=False)
class Export:
    model: Model
    """The file's columns and rows, without their trees. Its first variables are the source's own, in their order."""
    files: dict[PathLike, Iterable[str] | bytes]
    rows: int
    file_order: list[str] | None = None
    """For .nl, whose solutions have no names: the columns in the file's order."""
    whole_objective: bool = True
    """No part of the objective is in a tree."""
    fill: Callable[[Array], Array] = np.asarray
    """From a point of the source to the first columns of the file."""

    def columns_of(self, x: Array) -> Array:
        """NaN for those that are not known."""
        known = self.fill(x)
        return np.append(known, np.full(self.model.num_variables - len(known), np.nan))


def check_writable(path: PathLike) -> str:
    """The format that a file of this name gets."""
    kind = extension(path)
    if kind not in WRITERS:
        raise InputError(f"{path}: its extension names no format that rml writes. Use one of {', '.join(WRITERS)}.")
    return kind


def side_files(path: PathLike) -> list[str]:
    """The name files that are written beside an .nl file."""
    plain = uncompressed(path)
    return [str(plain.with_suffix(suffix)) for suffix in (".col", ".row")] if extension(path) == ".nl" else []


def render(model: Model, path: PathLike, with_trees: bool = False) -> Export:
    """`with_trees` lets .lp and .mps hold any model, in Gurobi's constructs."""
    kind, trees = check_writable(path), dict[int, Tree]()
    if kind == ".nl":
        return _as_nl(model, path)
    if kind == ".qubo":
        if not is_qubo(model):
            raise InputError(f"{path}: .qubo files hold only a quadratic in binaries. Linearize with --form qubo.")
        return Export(replace(model, names=(names := safe_names(model.names))), {path: qubo_text(model)}, 0, names)
    if kind == ".pip" and model.has_logic:
        raise InputError(f"{path}: .pip files hold no SOS, indicator or semi-continuous parts. Write .lp or .mps.")
    if with_trees and kind != ".pip":
        parts, source = nested(model, for_gurobi=True), model
        model, trees = with_tree_variables(parts)
        fill: Callable[[Array], Array] = partial(_with_tree_values, source, parts.kept, trees)
    elif kind != ".pip" and model.degree > 2:
        raise InputError(
            f"{path}: {kind} files hold no products of degree {model.degree}. Write .pip or .nl, or linearize."
        )
    else:
        way_out = "Write an .nl file" + " or, for Gurobi, add --solver gurobi" * (kind != ".pip")
        restated, source = rewritten(opened(model), f"{kind} files", way_out), model
        model, fill = restated.model, lambda x: restated.forward(completed(source, x))
    written = portable(model, constant_as_variable=kind != ".mps")
    module, function = WRITERS[kind]
    text = getattr(import_module(f"rml.formats.{module}"), function)(written, trees)
    rows = written.num_rows + len(written.indicators) + len(trees) + len(written.functions)
    return Export(written, {path: text}, rows, fill=fill)


def _with_tree_values(source: Model, kept: Array, trees: dict[int, Tree], x: Array) -> Array:
    known = completed(source, x)[kept]
    return np.append(known, [value_of(trees[j], known) for j in sorted(trees) if j >= len(kept)])


def _as_nl(model: Model, path: PathLike) -> Export:
    from rml.formats.nl_writer import NlFile

    members = [j for sos in model.sos for j in sos.variables]
    if model.indicators or model.semis or len(set(members)) < len(members):
        raise InputError(
            f"{path}: .nl files hold no indicator or semi-continuous parts, and no variable in two SOS. "
            "Write .lp or .mps, with --solver gurobi if the model has functions."
        )
    parts = nested(model if model.num_variables else with_constant_variable(model))
    plain = parts.plain
    plain = replace(
        plain, names=safe_names(plain.names), row_names=extended_names(["obj"], safe_names(plain.row_names))[1:]
    )
    file = NlFile.of(replace(parts, plain=plain))
    columns, rows = side_files(path)
    files = {path: file.text(), columns: _lines(file.column_names()), rows: _lines(file.row_names())}
    return Export(
        plain,
        dict(files),
        plain.num_rows,
        file.column_names(),
        OBJECTIVE not in parts.trees,
        lambda x: completed(model, x)[parts.kept] if len(x) else x,
    )


def _lines(names: list[str]) -> list[str]:
    return ["".join(f"{name}\n" for name in names)]
