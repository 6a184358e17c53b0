"""Defined variables as their user would write them, for messages. Their own names, such as sum#3, are rml's."""

import re
import textwrap

from rml.model.model import Model
from rml.model.monomials import Monomial, describe

_SUM = re.compile(r"sum#\d+")
_INVERSE = re.compile(r"inverse\((.*)\)\Z")
_DEEPEST, _LONGEST = 3, 80


def spelt(model: Model, name: str, depth: int = _DEEPEST) -> str:
    def whole(match: re.Match[str]) -> str:
        if not depth or match[0] not in model.row_names:
            return "(a sum)"
        row = model.row_names.index(match[0])
        terms = [(model.describe(model.terms[term]), value) for term, value in zip(*model.row(row), strict=True)]
        parts = [f"{value:+g} {spelt(model, text, depth - 1)}" for text, value in terms[:_LONGEST] if text != match[0]]
        text = " ".join([*parts, *[f"{-model.row_lower[row]:+g}"] * bool(model.row_lower[row])])
        text = re.sub(r"(^| )([+-])(?:1 (?![+-]))?", r" \2 ", text).strip().removeprefix("+ ")
        return f"({textwrap.shorten(text, _LONGEST, placeholder=' ...')})"

    return _SUM.sub(whole, _INVERSE.sub(r"(1 / \1)", name))


def spelt_product(model: Model, monomial: Monomial) -> str:
    return describe(monomial, {j: spelt(model, model.names[j]) for j in monomial})


def unbounded_cause(model: Model, variable: int) -> tuple[str, str]:
    """Why the variable lacks a bound, and the way out, in terms of a variable of the user's own or of a pole."""
    results = {function.result: function for function in model.functions}
    rows, seen = {name: i for i, name in enumerate(model.row_names) if _SUM.fullmatch(name)}, set()
    while variable not in seen:
        seen.add(variable)
        if function := results.get(variable):
            variable = function.argument
            if function.has_pole and model.lower[variable] <= 0 <= model.upper[variable]:
                return f"{spelt(model, model.names[variable])} can come near 0", "Keep it away from 0"
        elif (row := rows.get(model.names[variable])) is not None:
            inputs = model.terms.take(model.row(row)[0]).factors.tolist()
            variable = next((j for j in inputs if j != variable and not model.bounded[j]), variable)
    name, side = spelt(model, model.names[variable]), "upper" if model.upper[variable] == float("inf") else "lower"
    return f"{name} has no {side} bound", f"Give {name} one"
