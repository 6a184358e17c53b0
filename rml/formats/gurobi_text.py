"""The text in gurobipy's objects: their names, and the formula of a nonlinear expression, which has no other getter."""

import re
from collections.abc import Container
from typing import Any

from rml.formats.lp_infix import NUMBER, Stuck, read_term
from rml.model.draft import Draft
from rml.model.polynomial import Polynomial

_TOKEN = re.compile(
    r"(?P<call>square|sqrt|exp|log(?:2|10|istic)?|sin|cos|tanh?|signpow)\("
    rf"|(?P<plain>{NUMBER}(?![^\s(),*])|\*\*|[-+*/(),])"
    r"|(?P<name>(?=\S)(?:\[[^\]]*\]|[^\s(),*\[]|\([^\s()]*\)| (?=[^-+*/\s]))+)"
)


def name_in_gurobi(part: Any, attribute: str) -> str:
    """In the names that addVars makes, gurobipy 14 keeps one byte of each character, and cannot read those back."""
    try:
        return str(getattr(part, attribute))
    except UnicodeDecodeError as error:
        return bytes(error.object).decode("latin-1")


def expression_of(formula: Any, names: Container[str]) -> tuple[Polynomial, Draft]:
    """The terms of an NLExpr, and a draft that has their variables and atoms."""
    draft, tokens = Draft(), ["("]
    way_out = "Look its variables up one by one, and compute it from their values."
    try:
        text = str(formula)
    except UnicodeDecodeError:
        raise KeyError(f"gurobipy cannot spell a variable of this nonlinear expression. {way_out}") from None
    for match in _TOKEN.finditer(text):
        if (name := match["name"]) and (name not in names or f"{name}#2" in names):
            raise KeyError(f'"{name[:60]}" names no variable of the model, or several. {way_out}')
        tokens.append(f"({match['call']}" if match["call"] else match[0])
    try:
        return read_term([*tokens, ")", "=", "="], 0, draft, any_function=True)[0], draft
    except Stuck:
        raise KeyError(f"a name in {text[:60]} reads as a part of its formula. {way_out}") from None
