"""Parentheses, division and functions in an .lp or .pip file, whose names may hold the same characters."""

import re
from collections.abc import Callable

from rml.base.errors import InputError
from rml.model import polynomial
from rml.model.draft import Draft
from rml.model.expressions import BINARY, check_depth, number_of, unsupported
from rml.model.polynomial import Polynomial

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NAME = r"[^\s0-9+\-*^<>=:\[\](),./](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]]*\])*"
RELATION = r"[<>]=?|=[<>=]?"
TOKEN = re.compile(rf"{NAME}|{NUMBER}|->|\*\*|{RELATION}|\S")
NUMERIC = frozenset("0123456789.")
SYMBOLS = frozenset("+-*^<>=:[](),/")
INFINITY = ("inf", "infinity")

CALL = re.compile(r"(a?(?:sin|cos|tan)h?|exp|ln|log(?:2|10)?|sqrt|abs|pow|min|max)[ \t]*\(", re.IGNORECASE)
OTHER_FUNCTIONS = re.compile(r"(floor|ceil|round|sign|sgn|erf|gamma|mod|sqr|cot|arc(?:sin|cos|tan)|atan2)\Z", re.I)
"""These may well name variables too, as in floor(2)."""
_PIECE = re.compile(r"\[[^\]]*\]|[()/,]|\Z")
_NOT_BLANK = re.compile(r"\S")
_LONGEST_NAME = 1024
"""Four times what solvers take. A deep nest of calls must not be scanned to its end once for each."""
_RENAMED = {"ln": "log", "pow": "power"}
_BINDING = {"plus": 1, "minus": 1, "multiply": 2, "divide": 2, "negate": 3, "power": 4}
_INFIX = {"+": "plus", "-": "minus", "*": "multiply", "/": "divide", "^": "power", "**": "power"}


class Stuck(Exception):
    """The token at this position cannot stand there."""

    def __init__(self, at: int, cause: str = "") -> None:
        self.at, self.cause = at, cause


def reads_as_name(token: str) -> bool:
    """x(1,2) is a name. exp(x), x/y and x) are not, unless the file declares them."""
    return "/" not in token and token.count("(") == token.count(")") and not CALL.match(token)


def split_line(line: str, start: int, is_declared: Callable[[str], bool]) -> list[str]:
    """The tokens of a line that holds more than names. A call's opening comes as one token, such as "(exp"."""
    tokens: list[str] = []
    while (following := _NOT_BLANK.search(line, start)) and (
        match := TOKEN.match(line, following.start(), following.start() + _LONGEST_NAME)
    ):
        token, start = match[0], match.start()
        if token[0] not in SYMBOLS and token[0] not in NUMERIC:
            name, call = _leading_name(token, is_declared), CALL.match(line, start)
            if call and ("(" not in name or not is_declared(name)):
                tokens.append(f"({call[1]}")
                start = call.end()
                continue
            token = name or token[: token.index("(") + 1]
        tokens.append(f"({token[:-1]}" if token[-1] == "(" else token)
        start += len(token)
    return tokens


def _leading_name(token: str, is_declared: Callable[[str], bool]) -> str:
    """The token up to its first ), / or comma outside parentheses; or "" if a parenthesis opens an expression."""
    if is_declared(token):
        return token
    depth = 0
    for piece in _PIECE.finditer(token):
        if depth == 0 and piece[0] in (")", "/", ",", ""):
            return token[: piece.start()]
        depth += (piece[0] == "(") - (piece[0] == ")")
        if piece[0] == "/" or depth > 8:
            break
    return ""


def read_term(tokens: list[str], at: int, draft: Draft, any_function: bool = False) -> tuple[Polynomial, int]:
    """One term, up to a sign or any other token that ends it outside all parentheses; and where it ends."""
    values: list[Polynomial] = []
    pending: list[str] = []
    """Operators, and openings, which start with "("."""
    openings: list[int] = []
    """How many values preceded each open parenthesis."""
    apply = draft.expressions.apply

    def finish(binding: int) -> None:
        while pending and _BINDING.get(pending[-1], 0) >= binding:
            count = 1 if pending[-1] == "negate" else 2
            values[-count:] = [apply(pending.pop(), values[-count:])]

    try:
        while True:
            while (token := tokens[at])[0] == "(" or token in ("+", "-"):
                pending += ["negate"] if token == "-" else [] if token == "+" else [token]
                openings += [len(values)] * (token[0] == "(")
                check_depth(len(openings))
                at += 1
            values.append(_operand(tokens, at, draft))
            at += 1
            while tokens[at] == ")" and openings:
                finish(1)
                first = openings.pop()
                values[first:] = [_closed(pending.pop()[1:], values[first:], draft, any_function)]
                at += 1
            token = tokens[at]
            if token == "," and openings:
                finish(1)
                if pending[-1] == "(":
                    raise Stuck(at)
            elif token in _INFIX and (openings or token not in "+-"):
                finish(_BINDING[_INFIX[token]] + (_INFIX[token] == "power"))
                pending.append(_INFIX[token])
            elif token[0] == "(" or not (token[0] in SYMBOLS or token[0] in NUMERIC):
                if OTHER_FUNCTIONS.match(tokens[at - 1]) and token == "(":
                    raise unsupported(tokens[at - 1])
                finish(3)
                if pending[-1:] == ["divide"] and any(number_of(value) is None for value in values[-2:]):
                    raise InputError("a factor follows a divisor, and may or may not belong to it. Use parentheses.")
                finish(2)
                pending.append("multiply")
                continue
            elif openings:
                raise Stuck(at, "" if token[0] in NUMERIC else "a parenthesis is not closed. Close it.")
            else:
                finish(1)
                return values[0], at
            at += 1
    except InputError as error:
        raise Stuck(at - 1, str(error)) from None


def _operand(tokens: list[str], at: int, draft: Draft) -> Polynomial:
    token = tokens[at]
    if token[0] in SYMBOLS or token == "." or tokens[at + 1] == ":":
        raise Stuck(at + (tokens[at + 1] == ":"))
    if token[0] in NUMERIC:
        return polynomial.constant(float(token))
    if token.lower() in (*INFINITY, "nan"):
        raise Stuck(at, f"{token} is no finite coefficient and cannot be a name. Correct it.")
    return polynomial.variable(draft.variable(token))


def _closed(name: str, operands: list[Polynomial], draft: Draft, any_function: bool) -> Polynomial:
    if not name:
        return operands[0]
    operator = _RENAMED.get(name.lower(), name.lower())
    if not (any_function or CALL.match(f"{name}(")):
        raise InputError(f"{unsupported(f'the function {name}')} If {name} is a factor, write {name} * (...).")
    if operator not in ("min", "max") and len(operands) != 1 + (operator in BINARY):
        raise InputError(f"{name} has {len(operands)} arguments. Correct it, and write numbers with a decimal point.")
    return draft.expressions.apply(operator, operands)
