"""Reading AMPL's .nl files, with names from the .col and .row files beside them."""

import math

from rml.base.errors import InputError
from rml.formats.companions import name_files
from rml.formats.lines import Lines
from rml.formats.text import parse_number, read_text
from rml.model import Model, Sos, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft
from rml.model.expressions import UNARY, check_depth, unsupported
from rml.model.polynomial import Polynomial

OPERATORS = {
    "0": "plus", "1": "minus", "2": "multiply", "3": "divide", "5": "power", "11": "min", "12": "max", "15": "abs",
    "16": "negate", "37": "tanh", "38": "tan", "39": "sqrt", "40": "sinh", "41": "sin", "42": "log10", "43": "log",
    "44": "exp", "45": "cosh", "46": "cos", "54": "plus", "76": "power", "77": "square", "78": "power",
    "79": "logistic", "80": "signpow",
}  # fmt: skip
_COUNTED = ("11", "12", "54")
_OTHER_OPERATORS = {
    "4": "mod", "6": "less", "13": "floor", "14": "ceil", "35": "if", "47": "atanh", "48": "atan2", "49": "atan",
    "50": "asinh", "51": "asin", "52": "acosh", "53": "acos", "55": "div", "57": "round", "58": "trunc",
    "64": "a piecewise-linear term",
}  # fmt: skip
_SOS_SUFFIXES = ("sosno", "ref")


def parse(text: str, path: str) -> Model:
    reader = _Reader(Lines(text, path, comment="#"), path)
    with reader.lines.placing_errors():
        reader.read_header()
        while reader.lines.more():
            reader.read_segment()
        reader.check_complete()
        reader.add_sos()
    return reader.draft.build()


class _Reader:
    def __init__(self, lines: Lines, path: str) -> None:
        self.lines, self.draft = lines, Draft(path)
        self._defined: dict[int, Polynomial] = {}
        self._awaited: set[str] = set()
        self._entries_due = {"J": 0, "G": 0}
        self._counts_columns = False
        self._objectives = 0
        self._suffixes: dict[str, dict[int, float]] = {}

    def _numbers(self, at_least: int, count: int = 0) -> list[int]:
        """Old writers leave the last numbers of some lines out. Those come as -1."""
        words = self.lines.next().split()
        if len(words) < at_least:
            raise InputError("this header line is incomplete. Write the file again.")
        return [self.lines.count(words[k]) if k < len(words) else -1 for k in range(max(at_least, count))]

    def read_header(self) -> None:
        if not self.lines.next().startswith(("g", "G")):
            raise InputError("this is no .nl file, whose first letter is g or b. Write it again.")
        variables, rows, self._objectives = self._numbers(3)
        if self._objectives > 1:
            raise InputError(f"the model has {self._objectives} objectives. Keep one.")
        self.lines.next(), self.lines.next()
        in_rows, in_objective, in_both = self._numbers(2, 3)
        self.lines.next()
        binaries, integers, *nonlinear_integers = (max(count, 0) for count in self._numbers(2, 5))
        if in_both < 0 and any(nonlinear_integers):
            raise InputError(
                "the header is too old to say which nonlinear variables are integer. Write the file again."
            )
        in_both = max(in_both, 0)
        self._entries_due["J"], self._entries_due["G"] = self._numbers(2)
        self.lines.next()
        defined = sum(max(count, 0) for count in self._numbers(0, 5))

        for name in self._names("col", variables, defined, "x"):
            self.draft.declare(name, -math.inf, math.inf)
        for name in self._names("row", rows, self._objectives, "c"):
            self.draft.row(name)
        # Only its position says that a variable is integer: each group ends with its integers.
        ends = (in_both, in_rows, max(in_rows, in_objective), variables)
        for end, count in zip(ends, (*nonlinear_integers, binaries + integers), strict=True):
            if not count <= end <= variables:
                raise InputError("the header's counts of variables contradict each other. Write the file again.")
            self.draft.integer.update(range(end - count, end))
        self.draft.binary.update(range(variables - integers - binaries, variables - integers))
        self._awaited = {f"C{i}" for i in range(rows)} | {f"O{i}" for i in range(self._objectives)}
        self._awaited |= {segment for segment, count in (("r", rows), ("b", variables)) if count}

    def _names(self, kind: str, count: int, spare: int, prefix: str) -> list[str]:
        file = name_files(self.draft.path).get(kind)
        if file is None:
            return [f"{prefix}{k}" for k in range(count)]
        names = [name.strip() for name in read_text(file).split("\n") if name.strip()]
        if not count <= len(names) <= count + spare:
            raise InputError(f"{file} holds {len(names)} names for {count}: it belongs to another model. Remove it.")
        return names[:count]

    def _index(self, word: str, count: int) -> int:
        index = self.lines.count(word)
        if index >= count:
            raise InputError(f"the index {index} is past the header's count of {count}. Write the file again.")
        return index

    def read_segment(self) -> None:
        draft, lines = self.draft, self.lines
        line = lines.next()
        kind, words = line[0], [*line[1:].split(), "", "", ""]
        lines.place = ""
        if kind in "COrb":
            segment = kind + words[0]
            if segment not in self._awaited and not (kind == "r" and not draft.row_names):
                raise InputError(f"the segment {segment[:20]} is repeated or not in the header. Write the file again.")
            self._awaited.discard(segment)
        if kind in "CJOG":
            row = self._index(words[0], len(draft.row_names) if kind in "CJ" else self._objectives)
            lines.place = f'row "{draft.row_names[row]}": ' if kind in "CJ" else "the objective: "
            if kind == "O":
                draft.sense, draft.objective_line = ("max" if self._index(words[1], 2) else "min"), lines.number
            elif kind == "C":
                draft.row_lines[row] = lines.number
            if kind in "JG":
                self._entries_due[kind] -= lines.count(words[1])
            draft.add(
                row if kind in "CJ" else OBJECTIVE, self._expression() if kind in "CO" else self._linear(words[1])
            )
        elif kind == "V":
            index, linear = lines.count(words[0]), self._linear(words[1])
            self._defined[index] = polynomial.add([linear, self._expression()])
        elif kind in "rb":
            lower, upper = (draft.row_lower, draft.row_upper) if kind == "r" else (draft.lower, draft.upper)
            for k in range(len(lower)):
                lower[k], upper[k] = self._range()
        elif kind == "x":
            names = list(draft.index)
            draft.initial |= {names[j]: value for (j,), value in self._linear(words[0]).items() if j >= 0}
        elif kind in "dk" or (kind == "S" and words[2] not in _SOS_SUFFIXES):
            self._counts_columns |= kind == "k"
            for _ in range(lines.count(words[kind == "S"])):  # duals and hints, not the model
                lines.next()
        elif kind == "S":
            pairs = [lines.next().split() for _ in range(lines.count(words[1]))]
            if not lines.count(words[0]) % 4:  # those of rows hold only a set's priority
                self._suffixes[words[2]] = {
                    self._index(i, len(draft.index)): parse_number(" ".join(v)) for i, *v in pairs
                }
        else:
            what = {"F": "an imported function", "L": "a logical constraint"}.get(kind)
            raise (unsupported(what) if what else InputError(f'"{line[:40]}" is no segment that rml knows.'))

    def check_complete(self) -> None:
        # SCIP writes no k segment, and counts J entries that it does not write.
        if self._awaited or self._entries_due["G"] > 0 or (self._counts_columns and self._entries_due["J"] > 0):
            missing = f"the segment {min(self._awaited)}" if self._awaited else "a part of the J and G segments"
            self.lines.place = ""
            raise InputError(f"{missing} is missing, so the file is truncated. Write it again.")

    def add_sos(self) -> None:
        """Variables with one `sosno` form a set, of type 2 if it is negative, in the order of their `ref`.

        AMPL's own suffix `sos` marks sets that the file also states by binaries and rows, so it can be left aside.
        """
        sets: dict[float, list[int]] = {}
        for j, number in self._suffixes.get("sosno", {}).items():
            sets.setdefault(number, []).append(j)
        for number, members in sets.items():
            weights = tuple(self._suffixes.get("ref", {}).get(j, 0.0) for j in members)
            if number < 0 and len(set(weights)) < len(weights):
                raise InputError(f"the SOS {number:g} has no order, since two members have one ref. Give each its own.")
            if number:
                self.draft.sos.append(Sos(f"sos{abs(number):g}", 1 if number > 0 else 2, tuple(members), weights))

    def _range(self) -> tuple[float, float]:
        kind, *words = self.lines.next().split()
        values = [parse_number(word) for word in words]
        match kind, values:
            case "0", [lower, upper]:
                return lower, upper
            case "1", [upper]:
                return -math.inf, upper
            case "2", [lower]:
                return lower, math.inf
            case "3", []:
                return -math.inf, math.inf
            case "4", [value]:
                return value, value
        raise (unsupported("complementarity") if kind == "5" else InputError("this is no range. Correct it."))

    def _linear(self, count: str) -> Polynomial:
        total: Polynomial = {}
        for _ in range(self.lines.count(count)):
            index, *value = self.lines.next().split()
            polynomial.add_into(total, self._variable(index), parse_number(" ".join(value)))
        return total

    def _variable(self, word: str) -> Polynomial:
        if (defined := self._defined.get(self.lines.count(word))) is not None:
            return self.draft.expressions.scaled(defined, 1.0)
        return polynomial.variable(self._index(word, len(self.draft.index)))

    def _expression(self) -> Polynomial:
        waiting: list[tuple[str, int, list[Polynomial]]] = []
        while True:
            line = self.lines.next()
            kind, word = line[0], line[1:].strip()
            if kind == "o":
                if word not in OPERATORS:
                    raise unsupported(f"{_OTHER_OPERATORS.get(word, 'the operator')} (o{word[:9]})")
                operator = OPERATORS[word]
                arity = self.lines.count(self.lines.next()) if word in _COUNTED else 1 if operator in UNARY else 2
                if not arity:
                    raise InputError(f"o{word} has no operand. Write the file again.")
                waiting.append((operator, arity, []))
                check_depth(len(waiting))
                continue
            if kind not in "nslv":
                raise InputError(f'"{line[:40]}" is no part of an expression. Write the file again.')
            value = self._variable(word) if kind == "v" else polynomial.constant(parse_number(word))
            while waiting:
                _, arity, operands = waiting[-1]
                operands.append(value)
                if len(operands) < arity:
                    break
                value = self.draft.expressions.apply(waiting.pop()[0], operands)
            else:
                return value
