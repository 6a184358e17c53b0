"""Reading .mps files, free or fixed, with the quadratic and nonlinear sections."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from rml.base.clock import in_time
from rml.base.errors import InputError, warn
from rml.formats import trees
from rml.formats.curves import Curve, add_curves
from rml.formats.text import is_number, parse_number
from rml.model import Model, Sos, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides

_RELATIONS = {"L": "<=", "G": ">=", "E": "="}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_GENERAL_KINDS = ("NL", "POLY", "AND", "OR", "MAX", "MIN", "PWL", *trees.OF_ONE_VARIABLE, *trees.WITH_A_NUMBER)
_MODEL_SECTIONS = (
    *("OBJSENSE", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QSECTION", "QMATRIX"),
    *("QCMATRIX", "SOS", "INDICATORS", "NLOBJ", "NLCONS", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"),
)
_DOLLAR = re.compile(r"(?<=\s)\$\S*")


@dataclass
class _Block:
    """The lines of one tree, SOS or general constraint."""

    head: list[str]
    line: int
    close: Callable[["_Block"], None]
    place: str
    body: list[list[str]] = field(default_factory=list)


def parse(text: str, path: str) -> Model:
    return draft_of(text, path).build()


def draft_of(text: str, path: str) -> Draft:
    lines = text.split("\n")
    end = next((k for k, line in enumerate(lines, 1) if line.partition("$")[0].strip().upper() == "ENDATA"), None)
    if end is None:
        last = text.rstrip().count("\n") + 1
        raise InputError(f"{path}:{last}: the file stops without ENDATA, so it is truncated. Write it again.")
    _check_tail(lines, end, path)
    del lines[end:]
    try:
        return _Reader(path, str.split).read(lines)
    except InputError as error:
        if not all(map(_fits_fixed_columns, lines)):
            raise
        try:
            return _Reader(path, _fixed_fields).read(lines)
        except InputError:
            raise error from None


def _check_tail(lines: list[str], end: int, path: str) -> None:
    """Most solvers stop at ENDATA, but some read on, so a section behind it has no one meaning."""
    tail = [
        (k, line.split()) for k, line in enumerate(lines[end:], end + 1) if line.strip() and line.lstrip()[0] != "*"
    ]
    for k, words in tail:
        if len(words) <= 2 and words[0].upper() in _MODEL_SECTIONS:
            raise InputError(f"{path}:{k}: the section {words[0]} follows ENDATA. Move it before ENDATA, or remove it.")
    if tail:
        warn(f"{path}:{tail[0][0]}: the text after ENDATA is no part of the model.")


def _fixed_fields(line: str) -> list[str]:
    """Only the fixed format allows blanks inside names."""
    return [word for a, b in _FIXED_FIELDS if (word := line[a:b].strip())]


def _fits_fixed_columns(line: str) -> bool:
    return not line.startswith(" ") or " ".join(_fixed_fields(line)).split() == line.split()


class _Reader:
    def __init__(self, path: str, split: Callable[[str], list[str]]) -> None:
        self._draft, self._split = Draft(path), split
        self._rows: dict[str, int] = {}
        self._relations: dict[int, str] = {}
        self._right: dict[int, float] = {}
        self._ranges: dict[int, float] = {}
        self._sets: dict[str, str] = {}
        self._other_sets: set[tuple[str, str]] = set()
        self._bounded: set[int] = set()
        self._lower_stated: set[int] = set()
        self._upper_lines: dict[int, int] = {}
        self._triangle: set[tuple[int, int]] = set()
        self._objective_name = ""
        self._weight = 1.0
        self._sense_stated = False
        self._in_marker = False
        self._quadratic_row = OBJECTIVE
        self._block: _Block | None = None
        self._curves: list[Curve] = []
        self._curve_named: dict[str, Curve] = {}
        self._line = 0
        self._place = ""
        self._sections: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJNAME": self._name_objective,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "USERCUTS": self._user_cut,
            "COLUMNS": self._column,
            "RHS": lambda words: self._vector("RHS", self._right, words),
            "RANGES": lambda words: self._vector("RANGES", self._ranges, words),
            "BOUNDS": self._bound,
            "QUADOBJ": self._triangle_entry,
            "QSECTION": self._triangle_entry,
            "QMATRIX": lambda words: self._matrix_entry(words, 0.5),
            "QCMATRIX": lambda words: self._matrix_entry(words, 1.0),
            "SOS": self._sos_line,
            "SETS": lambda words: self._sos_line(words[len(words) == 3 :]),
            "INDICATORS": self._indicator,
            "NLOBJ": self._block_line,
            "NLCONS": self._tree_row_line,
            "GENCONS": self._general_line,
            "PWLOBJ": self._cost_point,
            "PWLNAM": self._curve_head,
            "PWLCON": self._curve_point,
            "ENDATA": self._stray,
        }

    def read(self, lines: list[str]) -> Draft:
        handler: Callable[[list[str]], None] = self._stray
        margin = next(len(line) - len(line.lstrip()) for line in lines if line.strip() and line.lstrip()[0] != "*")
        try:
            for self._line, line in enumerate(in_time(lines), 1):
                line = line[margin:] if line[:margin].isspace() else line
                if "$" in line:
                    line = self._without_remark(line, handler)
                if not line.strip() or (line.lstrip()[0] == "*" and not self._is_starred_data(line, handler)):
                    continue
                if line[0].isspace():
                    handler(self._split(line))
                else:
                    handler = self._header(line.split(), handler)
            self._finish()
        except InputError as error:
            raise InputError(f"{self._draft.path}:{self._line}: {self._place}{error}") from None
        add_curves(self._draft, self._curves)
        if not self._sense_stated and lines[0].strip().upper() == "*SENSE:MAXIMIZE":
            warn(f"{self._draft.path}:1: maximising, as PuLP's comment says. Solvers ignore it: add OBJSENSE MAX.")
            self._draft.sense = "max"
        return self._draft

    def _without_remark(self, line: str, handler: Callable[[list[str]], None]) -> str:
        """A field that starts with $ opens a remark, unless it is a known name or one that the line declares."""
        for match in _DOLLAR.finditer(line):
            before = len(line[: match.start()].split())
            row_follows = any(word in self._rows for word in line[match.end() :].split()[:1])
            is_known = match[0] in self._rows or match[0] in self._draft.index
            is_new = before == 1 if handler in (self._row, self._user_cut, self._bound) else not before and row_follows
            if not is_known and not (is_new and match[0] != "$"):
                return line[: match.start()]
        return line

    def _is_starred_data(self, line: str, handler: Callable[[list[str]], None]) -> bool:
        """Only a star in the first column surely opens a comment. An indented one may start a name such as *RHS*."""
        words = line.split()
        if line[0] == "*" or words[0] == "*" or len(words) not in (3, 5):
            return False
        names_rows = all(word in self._rows for word in words[1::2]) and all(map(is_number, words[2::2]))
        return (names_rows and handler != self._bound) or words[0] in self._draft.index

    def _header(self, words: list[str], current: Callable[[list[str]], None]) -> Callable[[list[str]], None]:
        name = words[0].upper()
        takes_argument = name in ("NAME", "OBJSENSE", "OBJNAME", "QCMATRIX", "QSECTION")
        if len(words) == 2 and words[1].lstrip("-").isdecimal() and name == "SCENARIOS":
            raise InputError(trees.SCENARIOS)
        takes_argument |= name == "LAZYCONS" and len(words) == 2  # Gurobi's measure of how lazy they are
        if name not in self._sections or (len(words) > 1 and not takes_argument):
            if len(words) == 1 and not (current == self._sense and name[:3] in ("MIN", "MAX")):
                raise InputError(f'"{words[0][:40]}" is no section that rml knows. Correct or remove it.')
            current(words)  # a data line that lost its indent
            return current
        self._close_block()
        self._triangle.clear()
        self._quadratic_row = OBJECTIVE
        if name in ("QCMATRIX", "QSECTION"):
            self._quadratic_row = self._row_index(" ".join(words[1:]))
        elif name in ("OBJSENSE", "OBJNAME") and len(words) > 1:
            self._sections[name](words[1:])
        elif name == "NLOBJ":
            self._open(words, lambda block: self._draft.add(OBJECTIVE, self._tree(block.body)), "the objective")
        return self._sections[name]

    def _stray(self, words: list[str]) -> None:
        raise InputError(f'"{" ".join(words)[:60]}" stands outside any section that rml knows. Correct or remove it.')

    def _sense(self, words: list[str]) -> None:
        word = " ".join(words).upper()
        if word not in ("MIN", "MAX", "MINIMIZE", "MAXIMIZE", "MINIMISE", "MAXIMISE"):
            raise InputError(f'OBJSENSE is "{word[:40]}". Write MIN or MAX.')
        self._draft.sense = "max" if word.startswith("MAX") else "min"
        self._sense_stated = True

    def _name_objective(self, words: list[str]) -> None:
        self._objective_name = words[0]

    def _row(self, words: list[str]) -> None:
        if (
            len(words) == 6 and words[0].upper() == "N" and not self._objective_name
        ):  # Gurobi's only objective of a list
            self._weight, words = parse_number(words[3]), words[:2]
        if len(words) != 2 or words[0].upper() not in ("N", *_RELATIONS):
            raise InputError("a row must read `N`, `L`, `G` or `E` and one name. rml takes one objective only.")
        kind, name = words[0].upper(), words[1]
        if name in self._rows:
            raise InputError(f'two rows are named "{name}". Give each its own name.')
        if kind == "N" and self._objective_name in ("", name):
            self._objective_name, self._rows[name], self._draft.objective_line = name, OBJECTIVE, self._line
            return
        self._rows[name] = self._draft.row(name, line=self._line)
        if kind != "N":
            self._relations[self._rows[name]] = _RELATIONS[kind]

    def _user_cut(self, words: list[str]) -> None:
        self._row(words)
        self._draft.user_cuts.append(self._rows[words[1]])

    def _row_index(self, name: str) -> int:
        if name not in self._rows:
            raise InputError(f'the row "{name[:60]}" is not listed under ROWS. List it, or correct the name.')
        return self._rows[name]

    def _variable(self, name: str) -> int:
        if name not in self._draft.index:
            raise InputError(f'the variable "{name[:60]}" is not listed under COLUMNS. List it, or correct the name.')
        return self._draft.index[name]

    def _column(self, words: list[str]) -> None:
        if words[2:3] == ["="]:
            raise InputError("rml does not read Xpress's formulas in an .mps file. Have Xpress write an .lp file.")
        if len(words) == 3 and words[1].strip("'\"‘’").upper() == "MARKER" and words[1] not in self._rows:
            marker = words[2].strip("'\"‘’").upper()
            if marker not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {words[2]} is unknown. Write 'INTORG' or 'INTEND'.")
            self._in_marker = marker == "INTORG"
            return
        if len(words) not in (3, 5):
            raise InputError("a COLUMNS line must hold a variable and one or two pairs of row and number. Correct it.")
        index = self._draft.variable(words[0])
        if self._in_marker:
            self._draft.integer.add(index)
        for k in range(1, len(words), 2):
            row = self._row_index(words[k])
            self._draft.term(row, (index,), parse_number(words[k + 1]) * (self._weight if row == OBJECTIVE else 1))

    def _is_first_set(self, section: str, name: str) -> bool:
        """The format lets a file hold several sets, of which the first applies."""
        first = self._sets.setdefault(section, name)
        if first != name and (section, name) not in self._other_sets:
            self._other_sets.add((section, name))
            warn(f'{self._draft.path}:{self._line}: {section} has a further set, "{name}". Only "{first}" applies.')
        return first == name

    def _vector(self, section: str, values: dict[int, float], words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise InputError(f"a line of {section} must hold a set name and pairs of row and number. Correct it.")
        if len(words) % 2 and not self._is_first_set(section, words[0]):
            return
        for k in range(len(words) % 2, len(words), 2):
            values[self._row_index(words[k])] = parse_number(words[k + 1])

    def _bound(self, words: list[str]) -> None:
        draft, kind, rest = self._draft, words[0].upper(), words[1:]
        if kind == "PI":
            raise InputError("rml does not read Xpress's partial integers. State them with a binary.")
        if kind not in (*_BOUNDS_WITHOUT_VALUE, "LO", "UP", "FX", "LI", "UI", "SC", "SI") or not 1 <= len(rest) <= 3:
            raise InputError(f'"{" ".join(words)[:60]}" is no bound. Write type, set name, variable and value.')
        has_value = kind not in _BOUNDS_WITHOUT_VALUE or len(rest) == 3
        value = parse_number(rest.pop()) if has_value else 0.0
        if len(rest) == 2 and not self._is_first_set("BOUNDS", rest[0]):
            return
        if len(rest) == 2 and rest[1] not in draft.index:
            warn(f'{draft.path}:{self._line}: "{rest[1][:60]}" is not under COLUMNS, so it is a variable in no row.')
            draft.variable(rest[1])
        index = self._variable(rest[-1] if rest else "")
        self._bounded.add(index)
        if kind in ("LO", "LI", "FX", "FR", "MI"):
            draft.lower[index] = -math.inf if kind in ("FR", "MI") else value
            self._lower_stated.add(index)
        if kind in ("UP", "UI", "FX", "SC", "SI", "FR", "PL"):
            draft.upper[index] = math.inf if kind in ("FR", "PL") else value
            self._upper_lines[index] = self._line
        for kinds, marked in ((("LI", "UI", "SI"), draft.integer), (("SC", "SI"), draft.semi), (("BV",), draft.binary)):
            if kind in kinds:
                marked.add(index)

    def _pair(self, words: list[str]) -> tuple[int, int, float]:
        if len(words) != 3:
            raise InputError("a quadratic entry must hold two variables and a number. Correct it.")
        return self._variable(words[0]), self._variable(words[1]), parse_number(words[2])

    def _triangle_entry(self, words: list[str]) -> None:
        a, b, value = self._pair(words)
        if a != b and (b, a) in self._triangle:
            raise InputError("this section lists one triangle, but both are here. Drop one, or use QMATRIX.")
        self._triangle.add((a, b))
        self._draft.term(self._quadratic_row, (a, b), value / 2 if a == b else value)

    def _matrix_entry(self, words: list[str], factor: float) -> None:
        a, b, value = self._pair(words)
        self._draft.term(self._quadratic_row, (a, b), factor * value)

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or words[3] not in ("0", "1"):
            raise InputError("an indicator must read `IF row binary 0` or `IF row binary 1`. Correct it.")
        row = self._row_index(words[1])
        if row == OBJECTIVE or row in self._draft.switches:
            raise InputError(f'"{words[1]}" is the objective or has an indicator already. Give each its own row.')
        self._draft.switches[row] = (self._variable(words[2]), int(words[3]))

    def _open(self, head: list[str], close: Callable[[_Block], None], place: str) -> None:
        self._close_block()
        self._block = _Block(head, self._line, close, place)

    def _block_line(self, words: list[str]) -> None:
        if self._block is None:
            self._stray(words)
        else:
            self._block.body.append(words)

    def _close_block(self) -> None:
        if block := self._block:
            resume, self._line, self._place, self._block = self._line, block.line, f"{block.place}: ", None
            known = len(self._draft.index)
            block.close(block)
            if len(self._draft.index) > known:
                name = list(self._draft.index)[known]
                raise InputError(f'the variable "{name}" is not listed under COLUMNS. List it, or correct the name.')
            self._line, self._place = resume, ""

    def _tree(self, body: list[list[str]]) -> polynomial.Polynomial:
        if any(len(words) != 3 for words in body):
            raise InputError("a node must hold an opcode, its data and its parent. Write the file again.")
        return trees.expression([(opcode, data, parent) for opcode, data, parent in body], self._draft)

    def _tree_row_line(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].upper() in _RELATIONS and words[0].upper() != "VARIABLE":
            self._open(words, self._close_tree_row, f'row "{words[0]}"')
        else:
            self._block_line(words)

    def _close_tree_row(self, block: _Block) -> None:
        name, kind, value = block.head
        row = self._draft.row(name, *sides(_RELATIONS[kind.upper()], parse_number(value)), block.line)
        self._draft.add(row, self._tree(block.body))

    def _sos_line(self, words: list[str]) -> None:
        is_member = words[0] in self._draft.index and len(words) == 2 and words[1][0] in "+-.0123456789"
        if words[0].upper() in ("S1", "S2") and not is_member:
            self._open(words, self._close_sos, "an SOS")
        else:
            self._block_line(words if len(words) > 1 else words[0].rsplit(":", 1))

    def _close_sos(self, block: _Block) -> None:
        """In lp_solve's files, each member repeats the set's name in front."""
        members = [words[len(words) == 3 and words[0] in block.head[1:] :] for words in block.body]
        if any(len(words) != 2 for words in members):
            raise InputError("each member needs a variable and a weight, and before them at most the set's name.")
        name = block.head[1] if len(block.head) > 1 else f"s{len(self._draft.sos)}"
        variables = tuple(self._variable(words[0]) for words in members)
        weights = tuple(parse_number(words[1]) for words in members)
        self._draft.sos.append(Sos(name, int(block.head[0][1]), variables, weights))

    def _general_line(self, words: list[str]) -> None:
        names_variables = all(word in self._draft.index for word in words)
        if (
            len(words) <= 2 + (words[0].upper() == "NORM")
            and words[0].upper() in _GENERAL_KINDS
            and not names_variables
        ):
            self._open(words, self._close_general, f'row "{words[-1]}"')
        else:
            self._block_line(words)

    def _close_general(self, block: _Block) -> None:
        draft, kind, name = self._draft, block.head[0].upper(), block.head[-1]
        body = [words for words in block.body if not (words[0].upper() == "OPTIONS" and len(words) > 3)]
        shape = [len(words) for words in body]
        words = [word for line in body for word in line]
        if kind in ("AND", "OR") and set(shape) == {1}:
            trees.define_logical(draft, name, block.line, kind, words[0], words[1:])
            return
        if kind == "NL" and shape[:1] == [1]:
            result, value = words[0], self._tree(body[1:])
        elif kind in ("MIN", "MAX", "ABS") and set(shape) == {1}:
            result, value = words[0], trees.function(draft, kind, words[1:])
        elif kind == "NORM" and set(shape) == {1} and len(block.head) == 3:
            result, value = words[0], trees.function(draft, kind, words[1:], parse_number(block.head[1]))
        elif kind == "POLY" and set(shape) == {2}:
            terms = [(parse_number(coefficient), words[0], parse_number(power)) for power, coefficient in body[1:]]
            result, value = words[1], trees.univariate(draft, terms)
        elif kind == "PWL" and set(shape) == {2}:
            points = [(parse_number(x), parse_number(y)) for x, y in body[1:]]
            return self._add_curve(Curve(name, block.line, words[0], words[1], points))
        elif (kind in trees.OF_ONE_VARIABLE and shape == [2]) or (kind in trees.WITH_A_NUMBER and shape == [2, 1]):
            result, value = words[1], trees.function(draft, kind, words[:1], *map(parse_number, words[2:]))
        else:
            raise InputError(f"its {kind} block is incomplete or damaged. Write the file again.")
        trees.define(draft, name, block.line, result, value)

    def _add_curve(self, curve: Curve) -> None:
        for name in filter(None, (curve.x, curve.y)):
            self._variable(name)
        self._curves.append(curve)

    def _cost_point(self, words: list[str]) -> None:
        if words[0] not in self._curve_named:
            self._add_curve(self._curve_named.setdefault(words[0], Curve(words[0], self._line, words[0])))
        self._curve_point(words)

    def _curve_head(self, words: list[str]) -> None:
        if len(words) != 5 or words[0] in self._curve_named:
            raise InputError("a line of PWLNAM must hold a new name, y, x and two slopes. Correct it.")
        slopes = parse_number(words[3]), parse_number(words[4])
        self._curve_named[words[0]] = curve = Curve(words[0], self._line, words[2], words[1], slopes=slopes)
        self._add_curve(curve)

    def _curve_point(self, words: list[str]) -> None:
        if len(words) != 3 or words[0] not in self._curve_named:
            raise InputError("a point must hold the name of its piecewise-linear part, and two numbers. Correct it.")
        self._curve_named[words[0]].points.append((parse_number(words[1]), parse_number(words[2])))

    def _finish(self) -> None:
        draft = self._draft
        self._close_block()
        if self._objective_name and self._objective_name not in self._rows:
            raise InputError(f'OBJNAME names "{self._objective_name}", which is no N row. Correct it.')
        draft.term(OBJECTIVE, (), -self._weight * self._right.get(OBJECTIVE, 0.0))
        for row, relation in self._relations.items():
            value = self._right.get(row, 0.0)
            lower, upper = sides(relation, value)
            if (span := self._ranges.get(row)) is not None:
                downwards = relation == "<=" or (relation == "=" and span < 0)
                lower, upper = (value - abs(span), value) if downwards else (value, value + abs(span))
            draft.row_lower[row], draft.row_upper[row] = lower, upper
        draft.binary |= draft.integer - self._bounded
        for index, line in self._upper_lines.items():
            if draft.upper[index] < 0 and index not in self._lower_stated:
                self._line = line
                raise InputError(
                    f"{list(draft.index)[index]} has a negative upper bound and no lower bound, "
                    "which some solvers take as 0 and others as -inf. Add an MI or LO line."
                )
