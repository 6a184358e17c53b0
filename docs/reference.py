"""Print docs/reference.md, from the signatures and docstrings of rml's public names."""

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import rml
from rml.commands.explain import Explanation
from rml.commands.inspection import Inspection
from rml.grouping.kernel_view import Kernel
from rml.grouping.mip import GroupingMip
from rml.model.building.arrays import ExpressionArray
from rml.reformulate.live import OriginalVariables
from rml.reformulate.options import Options
from rml.reformulate.reports import Contribution, Progress, Report, Solution

_HEAD = """# Reference

This page is built from the docstrings by `make docs`. The [Python guide](python.md) shows these names at work. Where a
signature ends in `**options`, it takes the keywords of [Options](#options)."""
_RETURNED = (Options, Report, Solution, Contribution, Progress, Explanation, Inspection, Kernel, GroupingMip)
_RETURNED += (ExpressionArray, OriginalVariables)
_MODEL_FACTS = {
    "names",
    "lower",
    "upper",
    "integer",
    "row_names",
    "sense",
    "degree",
    "num_variables",
    "num_rows",
    "monomials",
}
"""The rest of a Model is rml's own business."""


def signature(name: str, function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self" and not p.name.startswith("_")]
    return f"`{name}{inspect.Signature(bare)}`"


def one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def field_notes(kind: type) -> dict[str, str]:
    """The string that follows a field in the source."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(note.value)
        for field, note in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(note, ast.Expr)
    }


def members(kind: type) -> Iterator[tuple[str, str, str]]:
    """Each name, as it is shown, and its text. Fields of a base that has a section of its own are left out."""
    for base in reversed(kind.__mro__):
        if not base.__module__.startswith("rml") or (base in _RETURNED and base is not kind):
            continue
        notes = field_notes(base)
        for name in vars(base).get("__annotations__", ()) if dataclasses.is_dataclass(base) else ():
            yield name, f"`{name}`", notes.get(name, "")
        for name, member in vars(base).items():
            if name == "__getitem__":
                yield "[]", "`[variable]`", inspect.getdoc(member) or ""
            elif inspect.isroutine(getattr(base, name)) and callable(getattr(base, name)) and name[0] != "_":
                yield name, signature(name, getattr(base, name)), getattr(base, name).__doc__ or ""
            elif hasattr(member, "__get__") and name[0] != "_":
                yield name, f"`{name}`", member.__doc__ or ""


def is_public(kind: type, name: str) -> bool:
    if kind is Options:
        return name in Options.__annotations__
    if issubclass(kind, rml.Model) and (hasattr(rml.Model, name) or name in rml.Model.__annotations__):
        return name in _MODEL_FACTS
    return name[0] != "_" and name != "of"


def section(name: str, item: Any) -> Iterator[str]:
    yield f"## {name}"
    if not inspect.isclass(item):
        yield signature(f"rml.{name}", item)
    yield inspect.getdoc(item) or ""
    if inspect.isclass(item):
        public = [member for member in members(item) if is_public(item, member[0])]
        yield "\n".join(f"- {shown}{': ' * bool(text)}{one_line(text)}" for _, shown, text in public)


def page() -> str:
    items = {name: getattr(rml, name) for name in (*rml.__all__, "min", "max", "sum") if name != "plots"}
    items |= {f"plots.{name}": getattr(rml.plots, name) for name in rml.plots.__all__}
    items |= {kind.__name__: kind for kind in _RETURNED}
    parts = (part for name in sorted(items, key=str.lower) for part in section(name, items[name]))
    return "\n\n".join(filter(None, (_HEAD, *parts)))


if __name__ == "__main__":
    print(page())
