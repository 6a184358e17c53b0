"""Reading the .dat format of Cardonha, Raghunathan, Bergman and Nohra's instance archive."""

import math
import re

from rml.base.errors import InputError
from rml.formats.lines import Lines
from rml.formats.text import parse_number
from rml.model import Model, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft

_TERM = re.compile(r"\[([0-9,\s]*)\]\s*(\S+)")


def parse(text: str, path: str) -> Model:
    draft, lines = Draft(path), Lines(text, path)
    with lines.placing_errors():
        variables, rows = lines.count(_field(lines, "#Variables")), lines.count(_field(lines, "#Constraints"))
        sense = _field(lines, "Objsense").lower()
        if sense not in ("min", "max"):
            raise InputError(f'Objsense is "{sense[:40]}". Write Min or Max.')
        draft.sense = "max" if sense == "max" else "min"
        _field(lines, "VariablesInfo")
        for k in range(variables):
            words = lines.next().split()
            if len(words) != 3 or words[2].lower() not in ("cont", "bin"):
                raise InputError("a variable must read `lower upper Cont` or `lower upper Bin`. Correct the line.")
            index = draft.declare(f"x{k + 1}", parse_number(words[0]), parse_number(words[1]))
            if words[2].lower() == "bin":
                draft.binary.add(index)
        terms = lines.count(_field(lines, "Objective"))
        draft.objective_line = lines.number
        draft.term(OBJECTIVE, (), parse_number(_field(lines, "Offset")))
        _read_terms(lines, draft, OBJECTIVE, terms)
        for k in range(rows):
            terms = lines.count(_field(lines, r"Constraint\d*"))
            row = draft.row(f"Constraint{k + 1}", -math.inf, parse_number(_field(lines, "UB")), lines.number - 1)
            _read_terms(lines, draft, row, terms)
        if lines.more():
            raise InputError(f'"{lines.next()[:40]}" follows the last counted line. Correct the counts.')
    return draft.build()


def _field(lines: Lines, keyword: str) -> str:
    word, *value = lines.next().split()
    if not re.fullmatch(keyword, word, re.IGNORECASE):
        expected = keyword.removesuffix(r"\d*")
        raise InputError(f'"{word[:40]}" stands where {expected} belongs. Correct the line, or the count above it.')
    return " ".join(value)


def _read_terms(lines: Lines, draft: Draft, row: int, count: int) -> None:
    for _ in range(count):
        if not (term := _TERM.fullmatch(lines.next())):
            raise InputError("a term must read like `[3, 6, 11] 59.0`. Correct the line, or the count above it.")
        factors = [float(word) - 1 for word in term[1].replace(",", " ").split()]
        if not all(0 <= factor < len(draft.index) for factor in factors):
            raise InputError(f"variables count from 1 to {len(draft.index)}. Correct the term.")
        polynomial.check_degree(len(factors))
        draft.term(row, [int(factor) for factor in factors], parse_number(term[2]))
