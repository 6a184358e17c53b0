"""The objective and the rows of an .lp or .pip file: sums of monomials, with or without brackets."""

import math
import re
import sys
from bisect import bisect_right
from collections.abc import Iterator

from rml.errors import InputError, warn
from rml.formats.lp_sections import Section
from rml.formats.text import decimal_comma
from rml.model import polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NAME = r"[^\s0-9+\-*^<>=:\[\](),./](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]]*\])*"
RELATION = r"[<>]=?|=[<>=]?"
RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
INFINITY = ("inf", "infinity")

_TOKEN = re.compile(rf"{NAME}|{NUMBER}|->|\*\*|{RELATION}|\S")
_NUMERIC = frozenset("0123456789.")
_SYMBOLS = frozenset("+-*^<>=:[](),/")
_LABEL = re.compile(r"^([ \t]*)([^\s:]+(?:\[[^\n\[\]:]*\])?)(?=[ \t]*:)", re.MULTILINE)
_END = "="
"""Closes every token list, so that the parser needs no length checks. A sum stops at it as at any relation."""


class Algebra:
    """Reads the statements of one section into a draft."""

    def __init__(self, section: Section, draft: Draft) -> None:
        self._section, self._draft = section, draft
        self._tokens: list[str] = []
        self._newlines: list[int] = []
        """How many tokens precede each line."""
        for line in section.text.split("\n"):
            self._newlines.append(len(self._tokens))
            self._tokens += map(sys.intern, _tokenize(line))  # a large file repeats few tokens many times
        self._count = len(self._tokens)
        self._tokens += [_END] * 4
        self._at = 0
        self._place = "the objective"

    def read_objective(self) -> None:
        self._draft.objective_line = self._line()
        self._label()
        self._sum(OBJECTIVE)
        if self._at < self._count:
            raise self._error("it holds a relation. Put Subject To before the rows.")

    def read_rows(self) -> None:
        draft, tokens = self._draft, self._tokens
        while self._at < self._count:
            line, name = self._line(), self._label()
            self._place = f'row "{name}"' if name else "a row"
            row = draft.row(name, line=line)
            if tokens[self._at + 1] == "=" and tokens[self._at + 3] == "->":
                self._switch(row)
            leading = self._leading_side()
            self._sum(row)
            if self._at >= self._count:
                raise self._error("it ends without <=, >= or =. Complete the row.")
            relation = RELATIONS[tokens[self._at]]
            self._at += 1
            lower, upper = sides(relation, self._right_side())
            if leading:
                if leading[0] != relation or relation == "=":
                    raise self._error("its two relations point different ways. Write it as two rows.")
                lower, upper = (leading[1], upper) if relation == "<=" else (lower, leading[1])
            draft.row_lower[row], draft.row_upper[row] = lower, upper

    def _label(self) -> str:
        if self._tokens[self._at + 1] != ":":
            return ""
        self._at += 2
        return self._tokens[self._at - 2]

    def _switch(self, row: int) -> None:
        name, _, value = self._tokens[self._at : self._at + 3]
        if value not in ("0", "1") or name[0] in _SYMBOLS | _NUMERIC:
            raise self._error("an indicator must read `binary = 0 ->` or `binary = 1 ->`. Correct it.")
        self._draft.switches[row] = (self._draft.variable(name), int(value))
        self._at += 4

    def _signed_number(self, at: int) -> tuple[float, int] | None:
        sign = 1.0
        while self._tokens[at] in ("+", "-"):
            sign, at = (-sign if self._tokens[at] == "-" else sign), at + 1
        token = self._tokens[at]
        is_label = self._tokens[at + 1] == ":"
        if not is_label and ((token[0] in _NUMERIC and token != ".") or token.lower() in INFINITY):
            return sign * float(token), at + 1
        return None

    def _leading_side(self) -> tuple[str, float] | None:
        """The `2 <=` of a ranged row `2 <= x y <= 4`."""
        number = self._signed_number(self._at)
        if number is None or self._tokens[number[1]] not in RELATIONS or number[1] >= self._count:
            return None
        right = self._signed_number(number[1] + 1)
        if right and (right[1] >= self._count or self._line(right[1]) > self._line(right[1] - 1)):
            return None
        self._at = number[1] + 1
        return RELATIONS[self._tokens[number[1]]], number[0]

    def _right_side(self) -> float:
        number = self._signed_number(self._at)
        only_a_number = "the right side must be one number. Move everything else to the left."
        if number is None:
            raise self._error(only_a_number)
        value, self._at = number
        same_line = self._at < self._count and self._line() == self._line(self._at - 1)
        if same_line and self._tokens[self._at + 1] != ":":
            raise self._unexpected() if self._tokens[self._at] == "," else self._error(only_a_number)
        return value

    def _sum(self, row: int) -> None:
        draft = self._draft
        for factors, coefficient in self._terms():
            if factors is not None:
                draft.term(row, factors, coefficient)
                continue
            inside = list(self._terms(closer="]"))
            self._at += 1
            coefficient /= self._divisor(row)
            for bracketed, value in inside:
                draft.term(row, bracketed or [], coefficient * value)

    def _divisor(self, row: int) -> float:
        if self._tokens[self._at] != "/":
            if row == OBJECTIVE:
                warn(f"{self._draft.path}:{self._line(self._at - 1)}: no / 2 follows ], so the bracket is not halved.")
            return 1.0
        number = self._signed_number(self._at + 1)
        if number is None or not 0 < number[0] < math.inf:
            raise self._error("] / must be followed by a positive number, usually 2. Correct it.")
        self._at = number[1]
        return number[0]

    def _terms(self, closer: str = "") -> Iterator[tuple[list[int] | None, float]]:
        """The terms up to a relation or the closer. An opening bracket comes as a term without factors."""
        tokens, known, variable = self._tokens, self._draft.index, self._draft.variable
        at, first = self._at, True
        while True:
            token, coefficient = tokens[at], 1.0
            if token == closer or (token in RELATIONS and not closer):
                self._at = at
                return
            if not first and token != "+" and token != "-":
                raise self._unexpected(at)
            first = False
            while token == "+" or token == "-":
                coefficient = -coefficient if token == "-" else coefficient
                at += 1
                token = tokens[at]
            begin = at
            if token[0] in _NUMERIC and token != ".":
                at += 1
                if tokens[at] == ":":
                    raise self._unexpected(at)
                coefficient *= float(token)
            if tokens[at] == "[" and not closer:
                self._at = at + 1
                yield None, coefficient
                at = self._at
                continue
            factors: list[int] = []
            while True:
                token = tokens[at]
                index = known.get(token)
                if index is None:
                    if token == "*" and at > begin and tokens[at + 1][0] not in _SYMBOLS | _NUMERIC:
                        at += 1
                        continue
                    if token[0] in _SYMBOLS or token[0] in _NUMERIC:
                        break
                    if token.lower() in (*INFINITY, "nan"):
                        raise self._error(f"{token} is no finite coefficient and cannot be a name. Correct it.", at)
                    index = variable(token)
                at += 1
                if tokens[at] == "^" or tokens[at] == "**":
                    power, at = self._exponent(at + 1, len(factors))
                    factors += [index] * power
                else:
                    factors.append(index)
            if at == begin:
                raise self._unexpected(at)
            if len(factors) > 8:
                self._checked(at - 1, len(factors), 0)
            yield factors, coefficient

    def _exponent(self, at: int, degree: int) -> tuple[int, int]:
        number = self._signed_number(at)
        if number is None and self._tokens[at][0] in _SYMBOLS:
            raise self._unexpected(at)
        return self._checked(at, degree, number[0] if number else None), number[1] if number else at

    def _checked(self, at: int, degree: int, exponent: float | None) -> int:
        try:
            power = polynomial.whole_exponent(exponent)
            polynomial.check_degree(degree + power)
        except InputError as error:
            raise self._error(str(error), at) from None
        return power

    def _unexpected(self, at: int | None = None) -> InputError:
        at = self._at if at is None else at
        self._at = at
        before, token, after = self._tokens[at - 1 : at + 2] if at else ("", *self._tokens[:2])
        if at >= self._count:
            cause = "it stops in the middle of a term or a bracket. Complete it."
        elif token == "," and before[:1] in _NUMERIC:
            cause = str(decimal_comma(f"{before},{after}"))
        elif token == "/":
            cause = "division is not polynomial. Fold a constant divisor into the coefficient."
        elif token in "()":
            cause = "parentheses are not part of this format. Multiply the product of sums out."
        elif token == ":":
            cause = f'it has not ended where "{before}:" starts. Give it a relation and a side.'
        elif token[0] in _NUMERIC and token != ".":
            cause = f"{token} follows {before} with no sign. Write a coefficient first, once."
        else:
            cause = f'"{token[:40]}" cannot stand after "{before[:40]}". Correct the expression.'
        return self._error(cause)

    def _line(self, at: int | None = None) -> int:
        at = min(self._at if at is None else at, max(self._count - 1, 0))
        return self._section.line + bisect_right(self._newlines, at) - 1

    def _error(self, cause: str, at: int | None = None) -> InputError:
        return InputError(f"{self._draft.path}:{self._line(at)}: {self._place}: {cause}")


def _tokenize(line: str) -> list[str]:
    """A label is one token whatever it is made of: rows are often called `1a` or `flow-in`."""
    label = _LABEL.match(line) if ":" in line else None
    return [label[2], *_TOKEN.findall(line, label.end())] if label else _TOKEN.findall(line)
