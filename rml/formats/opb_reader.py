"""Reading .opb files: pseudo-Boolean models whose adjacent literals multiply."""

import math
import re
from fractions import Fraction

from rml.base.errors import InputError, warn
from rml.formats.lp_algebra import RELATIONS
from rml.formats.lp_infix import NUMBER, RELATION
from rml.formats.text import decimal_comma, parse_number, plain_operators
from rml.model import Model, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides

_COMMENT = re.compile(r"^[ \t]*\*[^\n]*|(?<=;)[ \t]*\*[^\n]*", re.MULTILINE)
_OBJECTIVE = re.compile(r"(min|max)\s*:", re.IGNORECASE)
_SOFT = re.compile(r"soft\s*:|\[\s*\d+\s*\]", re.IGNORECASE)
_LITERAL = re.compile(r"~?[^\W\d](?:[\w.#]|\[[\w,]*\]|\([\w,]*\))*")
_TOKEN = re.compile(rf"{_LITERAL.pattern}|[0-9]+,[0-9]+|{NUMBER}|\S")
_STATED_ROWS = re.compile(r"\s*\*\s*#variable=\s*\d+\s+#constraint=\s*(\d{1,12})", re.IGNORECASE)
_SCIP_NOTE = re.compile(r"^\*\s+Obj\. (scale|offset)\s*:\s*(\S+)", re.MULTILINE | re.IGNORECASE)
_STRICT = re.compile(r"(?<!=)[<>](?!=)")
_DASHED = re.compile(r"(?<![\w.])[^\W\d][\w.#]*-(?!\s*[0-9.]+[ \t]+~?[^\W\d])\S*")
"""A dash right after a name, unless a coefficient and its literal follow."""
_FINEST = 10**9


def parse(text: str, path: str) -> Model:
    draft, text = Draft(path), plain_operators(text)
    *statements, tail = _COMMENT.sub("", text).split(";")
    line, draft.has_ands = 1, True
    try:
        notes = {key.lower(): parse_number(value) for key, value in _SCIP_NOTE.findall(text)}
        for k, statement in enumerate([*statements, tail]):
            body = statement.lstrip()
            line += statement.count("\n", 0, len(statement) - len(body))
            if k == len(statements):
                _check_complete(body, len(statements), draft, text)
            elif header := _OBJECTIVE.match(body):
                if k:
                    raise InputError("the objective must be the first statement, and the only one. Move it.")
                draft.sense, draft.objective_line = ("max" if header[1].lower() == "max" else "min"), line
                # SCIP's writer keeps the objective's scale and offset only in comments: it is scale · (sum + offset).
                scale = notes.get("scale", 1.0)
                draft.sense = "max" if (draft.sense == "max") != (scale < 0) else "min"
                _add_sum(draft, OBJECTIVE, body[header.end() :], scale)
                draft.term(OBJECTIVE, (), scale * notes.get("offset", 0.0))
            elif _SOFT.match(body):
                raise InputError(
                    "this is the WBO format, whose soft constraints rml does not read. Give each a literal that "
                    "relaxes it, and put that literal's cost into the objective."
                )
            elif body:
                _add_row(draft, body, line)
            line += body.count("\n")
    except InputError as error:
        raise InputError(f"{path}:{line}: {error}") from None
    if strict := _STRICT.search(text := _COMMENT.sub("", text)):
        line = text.count("\n", 0, strict.start()) + 1
        warn(f"{path}:{line}: {strict[0]} is read as a strict relation. SCIP and Gurobi read it as {strict[0]}=.")
    return draft.build()


def _check_complete(tail: str, statements: int, draft: Draft, text: str) -> None:
    if tail.strip() or not statements:
        raise InputError("the last statement has no closing ;, so the file may be truncated. Complete it.")
    if (stated := _STATED_ROWS.match(text)) and int(stated[1]) > len(draft.row_names):
        raise InputError(
            f"the header counts {stated[1]} constraints but {len(draft.row_names)} follow, "
            "so the file may be truncated. Write it again, or correct the header."
        )


def _add_row(draft: Draft, statement: str, line: int) -> None:
    parts = re.split(f"({RELATION})", statement)
    if len(parts) != 3:
        raise InputError("a constraint needs one relation, >=, <= or =. Check that each statement ends with ;.")
    if any(float(digits) > 2**53 for digits in re.findall(r"(?<![\w.])[0-9]{16,}(?![\w.])", statement)):
        raise InputError("a constraint has a whole number beyond 2^53, which floats and solvers round. Scale it down.")
    left, relation, side = parts[0], parts[1], parse_number(re.sub(r"^([+-])\s+", r"\1", parts[2].strip()))
    scale = 1
    if relation in ("<", ">") and math.isfinite(side):
        scale = _common_denominator(left)
        scaled = Fraction(repr(side)) * scale
        side = float(math.floor(scaled) + 1 if relation == ">" else math.ceil(scaled) - 1)
    _add_sum(draft, draft.row("", *sides(RELATIONS[relation], side), line), left, scale)


def _common_denominator(terms: str) -> int:
    """Times this the sum is whole, so that "more than" means "by at least 1"."""
    numbers = [float(token) for token in _TOKEN.findall(terms) if re.fullmatch(NUMBER, token)]
    scale = math.lcm(*(Fraction(repr(number)).denominator for number in numbers if math.isfinite(number)))
    if scale > _FINEST:
        raise InputError("a strict relation needs coefficients of at most nine decimals. Write >= or <=.")
    return scale


def _add_sum(draft: Draft, row: int, text: str, scale: float) -> None:
    if "-" in text and (dashed := _DASHED.search(text)):
        raise InputError(f"{dashed[0][:60]} may be one name or a difference. Put blanks around -, or rename it.")
    sign, number = scale, None
    literals: list[polynomial.Polynomial] = []

    def close_term() -> None:
        nonlocal sign, number
        if literals or number is not None:
            value = draft.expressions.apply("multiply", literals) if literals else polynomial.constant(1.0)
            draft.add(row, value, sign * (1.0 if number is None else number))
            sign, number = scale, None
            literals.clear()

    tokens = _TOKEN.findall(text)
    for token in tokens:
        if token in ("+", "-"):
            close_term()
            sign = -sign if token == "-" else sign
        elif _LITERAL.fullmatch(token):
            index = draft.variable(token.removeprefix("~"))
            draft.binary.add(index)
            literals.append({(): 1.0, (index,): -1.0} if token[0] == "~" else polynomial.variable(index))
        elif "," in token and len(token) > 1:
            raise decimal_comma(token)
        elif re.fullmatch(NUMBER, token) and (literals or number is None):
            close_term()
            number = float(token)
        else:
            raise InputError(
                f'"{token[:40]}" cannot stand here. Write terms like `+2 x1 ~x2`, and end statements with ;.'
            )
    if tokens and tokens[-1] in ("+", "-"):
        raise InputError("a sum ends with a sign. Complete it.")
    close_term()
