"""The objective and the rows of an .lp or .pip file: sums of terms, with or without brackets."""

import math
import re
import sys
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial

from rml.base import limits
from rml.base.clock import in_time
from rml.base.errors import InputError, warn
from rml.formats.lp_infix import INFINITY, NUMERIC, SYMBOLS, TOKEN, Stuck, read_term, reads_as_name, split_line
from rml.formats.lp_names import MarkedNames
from rml.formats.lp_sections import Section
from rml.formats.text import decimal_comma
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides
from rml.model.polynomial import Polynomial

RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}

_LABEL = re.compile(r"^([ \t]*)([^\s:]+(?:\[[^\n\[\]:]*\])?)(?=[ \t]*:)", re.MULTILINE)
_END = "="
"""Closes every token list, so that the parser needs no length checks. A sum stops at it as at any relation."""


class Algebra:
    """Reads the statements of one section into a draft."""

    def __init__(self, section: Section, draft: Draft, is_declared: Callable[[str], bool], marked: MarkedNames) -> None:
        self._section, self._draft, self._marked = section, draft, marked
        self._tokens: list[str] = []
        self._newlines: list[int] = []
        """How many tokens precede each line."""
        lines = section.text.split("\n")
        self._scan(lines, TOKEN.findall)
        if any(character in section.text for character in "()/"):
            odd = {token for token in set(self._tokens) - marked.names if token != "/" and not reads_as_name(token)}
            if odd := {token for token in odd if not is_declared(token)}:

                def split(line: str, start: int) -> list[str]:
                    plain = TOKEN.findall(line, start)
                    return plain if odd.isdisjoint(plain) else split_line(line, start, is_declared)

                self._scan(lines, split)
        self._count = len(self._tokens)
        self._tokens += [_END] * 4
        self._at = 0
        self._place, self._weight = "the objective", 1.0
        self._line_starts = set(self._newlines)
        self.split_product: InputError | None = None
        """The error for the first product whose factors stand on two lines with nothing between them."""

    def _scan(self, lines: list[str], split: Callable[[str, int], list[str]]) -> None:
        """A label is one token whatever it is made of: rows are often called `1a` or `flow-in`."""
        self._tokens, self._newlines = [], []
        split = partial(self._marked.tokens, split=split) if self._marked.names else split
        for line in in_time(lines):
            self._newlines.append(len(self._tokens))
            label = _LABEL.match(line) if ":" in line else None
            tokens = [label[2], *split(line, label.end())] if label else split(line, 0)
            self._tokens += map(sys.intern, tokens)  # a large file repeats few tokens many times

    def read_objective(self, weight: float) -> None:
        self._weight = weight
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
            elif tokens[self._at + 1] == "=" and tokens[self._at + 3 : self._at + 5] in (["<", "->"], ["<", "-"]):
                raise self._error("rml does not read <-> and <-. State each direction as an indicator with ->.")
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
        if value not in ("0", "1") or name[0] in SYMBOLS | NUMERIC:
            raise self._error("an indicator must read `binary = 0 ->` or `binary = 1 ->`. Correct it.")
        self._draft.switches[row] = (self._draft.variable(name), int(value))
        self._at += 4

    def _signed_number(self, at: int) -> tuple[float, int] | None:
        sign = 1.0
        while self._tokens[at] in ("+", "-"):
            sign, at = (-sign if self._tokens[at] == "-" else sign), at + 1
        token = self._tokens[at]
        is_label = self._tokens[at + 1] == ":"
        if not is_label and ((token[0] in NUMERIC and token != ".") or token.lower() in INFINITY):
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
            if isinstance(factors, list):
                draft.term(row, factors, coefficient)
                continue
            if factors is not None:
                draft.add(row, factors, coefficient)
                continue
            inside = list(self._terms(closer="]"))
            self._at += 1
            coefficient /= self._divisor(row)
            for bracketed, value in inside:
                if isinstance(bracketed, dict):
                    draft.add(row, bracketed, coefficient * value)
                else:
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

    def _terms(self, closer: str = "") -> Iterator[tuple[list[int] | Polynomial | None, float]]:
        """The terms up to a relation or the closer. A monomial comes as its factors, and an opening bracket as None."""
        tokens, known, variable = self._tokens, self._draft.index, self._draft.variable
        at, first, line_starts = self._at, True, self._line_starts
        while True:
            token, coefficient = tokens[at], 1.0 if closer else self._weight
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
            begin, sign = at, coefficient
            if token[0] in NUMERIC and token != ".":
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
                    if token == "*" and at > begin and tokens[at + 1][0] not in SYMBOLS | NUMERIC:
                        at += 1
                        continue
                    if token[0] in SYMBOLS or token[0] in NUMERIC:
                        break
                    if token.lower() in (*INFINITY, "nan"):
                        raise self._error(f"{token} is no finite coefficient and cannot be a name. Correct it.", at)
                    index = variable(token)
                if factors and at in line_starts and tokens[at - 1] != "*":
                    self._note_split_product(at)
                at += 1
                if tokens[at] == "^" or tokens[at] == "**":
                    power = tokens[at + 1]
                    if not (power.isascii() and power.isdigit() and len(power) < 4):
                        token = "^"
                        break
                    factors += [index] * int(power)
                    at += 2
                else:
                    factors.append(index)
            if token[0] in "(/^*" or len(factors) > limits.DEGREE:
                value, at = self._general_term(begin)
                yield value, sign
                continue
            if at == begin:
                raise self._unexpected(at)
            yield factors, coefficient

    def _note_split_product(self, at: int) -> None:
        if self.split_product is None:
            cause = f"{self._tokens[at]} starts a line with no sign before it. Add + or -, or * for a product."
            self.split_product = self._error(cause, at)

    def _general_term(self, at: int) -> tuple[Polynomial, int]:
        try:
            return read_term(self._tokens, at, self._draft)
        except Stuck as stuck:
            raise (self._error(stuck.cause, stuck.at) if stuck.cause else self._unexpected(stuck.at)) from None

    def _unexpected(self, at: int | None = None) -> InputError:
        at = self._at if at is None else at
        self._at = at
        before, token, after = self._tokens[at - 1 : at + 2] if at else ("", *self._tokens[:2])
        if at >= self._count:
            cause = "it stops in the middle of a term or a bracket. Complete it."
        elif token == "," and before[:1] in NUMERIC:
            cause = str(decimal_comma(f"{before},{after}"))
        elif token == ")":
            cause = "a parenthesis closes nothing, or holds nothing. Correct the expression."
        elif token == ":":
            cause = f'it has not ended where "{before}:" starts. Give it a relation and a side.'
        elif token[0] in NUMERIC and token != ".":
            cause = f"{token} follows {before} with no sign. Write a coefficient first, once."
        else:
            cause = f'"{token[:40]}" cannot stand after "{before[:40]}". Correct the expression.'
        return self._error(cause)

    def _line(self, at: int | None = None) -> int:
        at = min(self._at if at is None else at, max(self._count - 1, 0))
        return self._section.line + bisect_right(self._newlines, at) - 1

    def _error(self, cause: str, at: int | None = None) -> InputError:
        return InputError(f"{self._draft.path}:{self._line(at)}: {self._place}: {cause}")
