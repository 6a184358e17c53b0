"""Reading .lp and .pip files. One grammar serves both, so products may be typed into an .lp the PIP way."""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from rml.base.errors import InputError, warn
from rml.formats import trees
from rml.formats.curves import Curve, add_curves
from rml.formats.lp_algebra import RELATIONS, Algebra
from rml.formats.lp_infix import INFINITY, NAME, NUMBER, OTHER_FUNCTIONS, RELATION
from rml.formats.lp_names import GUROBIS_HEADER, MarkedNames, marked_names
from rml.formats.lp_sections import OBJECTIVE_LIST, ROW_SECTIONS, Section, place_of, split_sections
from rml.formats.lp_xpress import in_common_dialect
from rml.formats.text import decimal_comma, extension, parse_number
from rml.model import Model, Sos, polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides
from rml.model.expressions import unsupported

_VALUE = rf"(?:[+-]\s*)?(?:{NUMBER}|inf(?:inity)?(?![^\s<>=]))"
_IN_NAMES = frozenset("!\"#$%&()/,.;?@_`'{}|~" + "[]+-*^<>=:")
"""CPLEX's list, and what Gurobi writes inside an index."""
_BOUND = re.compile(
    rf"(?:({_VALUE})\s*({RELATION})\s*)?([^\s0-9+\-.<>=][^\s<>=]*)"
    rf"(?:\s+(free)(?!\S)|[ \t]*({RELATION})\s*({_VALUE})(?!\S))?(?!\S)\s*",
    re.IGNORECASE,
)
_NAME = re.compile(NAME)
_NODE = re.compile(r"\s*\(\s*(\w+)\s*,\s*(\S+(?=\s+,)|\S+?)\s*,\s*(-?\d+)\s*\)")
_LABEL = r"\s*(?:([^\s:]+)\s*:)?\s*"
_TREE_SIDE = re.compile(rf"\s*({RELATION})\s*({_VALUE})(?!\S)", re.IGNORECASE)
_GENERAL = re.compile(rf"{_LABEL}(?:\([^()=]*(?:=[^()=]*)+\)\s*)?([^\s=]+)\s*=\s*(\w+(?:\.[\w+-]+)?)\s*")
_ARGUMENTS = re.compile(r"\((.*?)\)(?=[ \t]*(?:\n|\Z))", re.DOTALL)
_POWER_TERM = re.compile(rf"\s*([+-])?\s*([+-]?{NUMBER})?\s*(?:({NAME})(?:\s*\^\s*({_VALUE}))?)?\s*")
_SOS_HEAD = re.compile(r"(?:([^\s:]+)\s*:\s*)?[Ss]([12])\s*::")
_SOS_MEMBER = re.compile(r"(?<![^\s:])([^\s:]+)\s*:\s*([^\s:]+)")
_OBJECTIVE_HEAD = re.compile(r"^[^\n:]*:(?:[ \t]*\w+[ \t]*=[ \t]*\S+)*", re.MULTILINE)
_POINTS = r"((?:\s*\([^(),]*,[^(),]*\))+)"
_PIECES = re.compile(rf"\(\s*(\S+)\s*\)\s*:{_POINTS}")
_CPLEXS_CURVE = re.compile(rf"{_LABEL}([^\s=]+)\s*=\s*(\S+)\s+([^\s(]+){_POINTS}\s*(\S+)")
_COST_CURVE = re.compile(rf"(\S+?)\s*:{_POINTS}")


def parse(text: str, path: str) -> Model:
    sections = split_sections(in_common_dialect(text, path), path)
    marked = marked_names(sections, bool(GUROBIS_HEADER.search(text, 0, 2000)), path)
    return _Reader(path, marked).read([marked.with_plain_operators(section) for section in sections])


class _Reader:
    def __init__(self, path: str, marked: MarkedNames) -> None:
        self._draft, self._marked = Draft(path), marked
        self._declared = set(marked.names)
        self._lower_stated: set[int] = set()
        self._curves: list[Curve] = []

    def read(self, sections: list[Section]) -> Model:
        draft = self._draft

        @cache
        def declarations() -> set[str]:
            return {name for s in sections[1:] if s.kind not in ROW_SECTIONS for name in re.findall(NAME, s.text)}

        def is_declared(name: str) -> bool:
            return name in declarations()

        draft.sense = "max" if sections[0].kind == "max" else "min"
        objective, weight = _only_objective(sections[0], draft.path)
        algebra = [Algebra(objective, draft, is_declared, self._marked)]
        algebra[0].read_objective(weight)
        kinds = {"binaries": draft.binary, "generals": draft.integer, "semis": draft.semi}
        # Declarations come last, so that they can tell a variable in use from a stray word.
        for section in sorted(sections[1:], key=lambda section: section.kind in kinds):
            if section.kind in ROW_SECTIONS:
                first = len(draft.row_names)
                algebra.append(Algebra(section, draft, is_declared, self._marked))
                algebra[-1].read_rows()
                draft.user_cuts += range(first, len(draft.row_names) if section.kind == "cut_rows" else first)
            elif section.kind in kinds:
                kinds[section.kind].update(self._listed(section))
            else:
                getattr(self, f"_read_{section.kind}")(section)
        self._check_names(sections)
        if extension(draft.path) == ".lp":
            _refuse_lost_signs(algebra)
        add_curves(draft, self._curves)
        return draft.build()

    @contextmanager
    def _at(self, line: int, what: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._draft.path}:{line}: {what}{': ' if what else ''}{error}") from None

    def _read_bounds(self, section: Section) -> None:
        text, draft = section.text, self._draft
        at = len(text) - len(text.lstrip())
        while at < len(text):
            match = _BOUND.match(text, at)
            if not match or not (match[1] or match[4] or match[5]) or not self._is_name(match[3]):
                with self._at(section.line_at(at)):
                    raise _bad_bound(text[at:].partition("\n")[0].strip())
            left, left_relation, name, free, relation, right = match.groups()
            index = draft.variable(name)
            self._declared.add(name)
            if free:
                self._set_bound(index, ">=", "-inf")
                self._set_bound(index, "<=", "inf")
            if left:
                self._set_bound(index, {"<=": ">=", ">=": "<=", "=": "="}[RELATIONS[left_relation]], left)
            if right:
                self._set_bound(index, RELATIONS[relation], right)
            at = match.end()
        for name, index in draft.index.items():
            if draft.upper[index] < 0 and index not in self._lower_stated:
                warn(f"{draft.path}: {name} has a negative upper bound and the default lower bound 0. State both.")

    def _is_name(self, word: str) -> bool:
        return word in self._marked.names or (bool(_NAME.fullmatch(word)) and word.lower() not in INFINITY)

    def _check_declared(self, name: str) -> None:
        if name not in self._marked.names:
            _check_declared_name(name)

    def _set_bound(self, index: int, relation: str, value: str) -> None:
        number = float("".join(value.split()))
        if relation != "<=":
            self._draft.lower[index] = number
            self._lower_stated.add(index)
        if relation != ">=":
            self._draft.upper[index] = number

    def _listed(self, section: Section) -> Iterator[int]:
        known = self._draft.index
        for offset, line in enumerate(section.text.split("\n")):
            names = [name if name in known else name.rstrip(",;") for name in line.split() if name not in (",", ";")]
            names = [part for name in names for part in _comma_parts(name, known)]
            if not all(name in known for name in names):
                with self._at(section.line + offset):
                    if offset and not line[0].isspace() and not any(name in known for name in names):
                        raise InputError(
                            f'"{line.strip()[:60]}" is neither a section that rml knows nor a variable of the model. '
                            "Correct or remove it."
                        )
                    for name in names:
                        self._check_declared(name)
                    if unused := [name for name in names if name not in known]:
                        warn(f"{self._draft.path}:{section.line + offset}: {unused[0]} is declared, but is in no row.")
            self._declared.update(names)
            yield from map(self._draft.variable, names)

    def _read_sos(self, section: Section) -> None:
        text = section.text
        heads = list(_SOS_HEAD.finditer(text))
        starts = [head.start() for head in heads] + [len(text)]
        malformed = InputError("an SOS must read `name: S1 :: x:1 y:2`. Correct it.")
        if text[: starts[0]].strip():
            with self._at(section.line + 1):
                raise malformed
        for k, (head, line) in enumerate(zip(heads, _lines_at(section, starts), strict=False)):
            body = text[head.end() : starts[k + 1]]
            with self._at(line):
                if _SOS_MEMBER.sub("", body).strip():
                    raise malformed
                members = _SOS_MEMBER.findall(body)
                for name, _ in members:
                    self._check_declared(name)
                variables = tuple(self._draft.variable(name) for name, _ in members)
                weights = tuple(parse_number(weight) for _, weight in members)
                self._draft.sos.append(Sos(head[1] or f"s{k}", int(head[2]), variables, weights))

    def _tree(self, text: str, at: int) -> tuple[polynomial.Polynomial, int]:
        nodes: list[trees.Node] = []
        while (match := _NODE.match(text, at)) and not (nodes and match[3] == "-1"):
            nodes.append((match[1], match[2], match[3]))
            at = match.end()
        self._declared.update(data for opcode, data, _ in nodes if opcode == "VARIABLE")
        return trees.expression(nodes, self._draft), at

    def _read_tree_objective(self, section: Section) -> None:
        with self._at(section.line, "the objective"):
            value, at = self._tree(section.text, 0)
            if rest := section.text[at:].split():
                raise InputError(f'"{rest[0][:40]}" is no part of a tree and no section that rml knows. Correct it.')
        self._draft.add(OBJECTIVE, value)

    def _read_tree_rows(self, section: Section) -> None:
        cursor = _Cursor(section)
        while cursor.more():
            label = re.compile(_LABEL).match(section.text, cursor.at)
            assert label
            with self._at(cursor.line, f'row "{label[1] or ""}"'):
                value, at = self._tree(section.text, label.end())
                if not (side := _TREE_SIDE.match(section.text, at)):
                    raise InputError("its tree must be followed by a relation and a number. Correct it.")
            number = float("".join(side[2].split()))
            self._draft.add(self._draft.row(label[1] or "", *sides(RELATIONS[side[1]], number), cursor.line), value)
            cursor.move(side.end())

    def _read_general_rows(self, section: Section) -> None:
        text, cursor = section.text, _Cursor(section)
        while cursor.more():
            if not (head := _GENERAL.match(text, cursor.at)):
                with self._at(cursor.line):
                    raise InputError("this is no general constraint and no section that rml knows. Correct it.")
            name, result, kind = head[1] or "", head[2], head[3].upper()
            self._declared.add(result)
            with self._at(cursor.line, f'row "{name}"'):
                if kind == "NL":
                    value, end = self._tree(text, head.end() + text.startswith(":", head.end()))
                    trees.define(self._draft, name, cursor.line, result, value)
                elif kind == "PWL" and (pieces := _PIECES.match(text, head.end())):
                    self._add_curve(Curve(name, cursor.line, pieces[1], result, _points(pieces[2])))
                    end = pieces.end()
                elif not (arguments := _ARGUMENTS.match(text, head.end())):
                    raise InputError(f"{kind} needs its arguments in parentheses. Correct it.")
                else:
                    end = arguments.end()
                    self._define_function(name, cursor.line, kind, result, arguments[1])
            cursor.move(end)

    def _read_curves(self, section: Section) -> None:
        for match, line in self._entries(section, _CPLEXS_CURVE, "name: y = x slope (x1, y1) (x2, y2) slope"):
            with self._at(line):
                slopes = parse_number(match[4]), parse_number(match[6])
                self._add_curve(Curve(match[1] or "", line, match[3], match[2], _points(match[5]), slopes))

    def _read_cost_curves(self, section: Section) -> None:
        """Gurobi puts a mark for each into the objective, which reads as a variable."""
        for match, line in self._entries(section, _COST_CURVE, "x: (x1, y1) (x2, y2)"):
            mark = f"__pwl({match[1]})"
            if (index := self._draft.index.get(mark)) is not None:
                self._draft.lower[index] = -math.inf
            with self._at(line):
                self._add_curve(Curve(match[1], line, match[1], "" if index is None else mark, _points(match[2])))

    def _entries(self, section: Section, pattern: re.Pattern[str], layout: str) -> Iterator[tuple[re.Match[str], int]]:
        cursor = _Cursor(section)
        while cursor.more():
            if not (match := pattern.match(section.text, cursor.at)):
                with self._at(cursor.line):
                    raise InputError(f"a piecewise-linear part must read `{layout}`. Correct it.")
            yield match, cursor.line
            cursor.move(match.end())

    def _add_curve(self, curve: Curve) -> None:
        for name in filter(None, (curve.x, curve.y)):
            self._declared.add(name)
            self._draft.variable(name)
        self._curves.append(curve)

    def _define_function(self, name: str, line: int, kind: str, result: str, arguments: str) -> None:
        number = math.nan
        if kind.startswith("LOG_"):
            kind, number = "LOGA", parse_number(kind[4:])
        elif kind in ("EXPA", "NORM") and (parts := re.fullmatch(r"([^^)]*)(?:\^|\)\s*\()(.*)", arguments, re.DOTALL)):
            number, arguments = parse_number(parts[1].strip()), parts[2]
        elif kind not in ("AND", "OR", "MIN", "MAX", "POLY", "POW", *trees.OF_ONE_VARIABLE):
            raise unsupported(kind)
        if kind not in ("POLY", "POW"):
            operands = [word for word in re.split(r"\s*,(?![^\s\[(]*[\])])\s*", arguments.strip()) if word]
            for operand in operands:
                if kind not in ("MIN", "MAX") or not re.fullmatch(_VALUE, operand):
                    self._check_declared(operand)
            if kind in ("AND", "OR"):
                trees.define_logical(self._draft, name, line, kind, result, operands)
            else:
                trees.define(self._draft, name, line, result, trees.function(self._draft, kind, operands, number))
            return
        terms, at = list[tuple[float, str, float]](), 0
        while at < len(arguments):
            match = _POWER_TERM.match(arguments, at)
            if not match or not (match[2] or match[3]) or (terms and not match[1]):
                raise InputError(f"the argument of {kind} must be a sum of powers of a variable. Correct it.")
            coefficient = float(match[2] or 1) * (-1 if match[1] == "-" else 1)
            power = float("".join(match[4].split())) if match[4] else float(bool(match[3]))
            terms.append((coefficient, match[3] or result, power))
            at = match.end()
        trees.define(self._draft, name, line, result, trees.univariate(self._draft, terms))

    def _check_names(self, sections: list[Section]) -> None:
        """Other readers take `floor(x)` and `x²` for names. Here only a declaration makes them one."""
        for name in self._draft.index:
            if name.isidentifier() or (name in self._declared and any(c.isalnum() for c in name)):
                continue
            stem, _, inside = name.removesuffix(")").partition("(")
            if OTHER_FUNCTIONS.match(stem) and inside.split(",")[0] in self._draft.index:
                cause = f"{unsupported(stem)} If {name} is a name, give it a line under Bounds."
            elif power := re.search("[²³⁴-⁹]", name):
                cause = (
                    f"{name} may be a name or a power. Write {power[0]} with ^, or give the name a line under Bounds."
                )
            elif mark := _stray_mark(name):
                cause = (
                    f'"{mark}" is no part of the format{f", nor of the name {name}" * (name != mark)}. Write ( ) for '
                    "brackets and abs( ) for an absolute value, and end rows with a line break. If it is a name, give "
                    "it a line under Bounds."
                )
            else:
                continue
            raise InputError(f"{self._draft.path}:{place_of(name, sections)}: {cause}")


def _points(text: str) -> list[tuple[float, float]]:
    numbers = list(map(parse_number, re.findall(r"[^\s(),]+", text)))
    return list(zip(numbers[::2], numbers[1::2], strict=False))


def _stray_mark(name: str) -> str:
    """A character that the format has in no name, or that stands where other languages use it as punctuation."""
    odd = [c for c in name if not (c.isalnum() or c in _IN_NAMES or unicodedata.category(c).startswith("M"))]
    if odd or not any(c.isalnum() or c == "_" for c in name):
        return (odd or name)[0]
    if name[0] in "{}|;" or name[-1] in "|;,":
        return name[0] if name[0] in "{}|;" else name[-1]
    if ";" in re.sub(r"\(.*\)|\[.*\]|\{.*\}", "", name):
        return ";"
    return "" if name.count("{") == name.count("}") else "{" if name.count("{") > name.count("}") else "}"


def _only_objective(section: Section, path: str) -> tuple[Section, float]:
    """Gurobi writes a list of objectives, each with a weight, even if there is only one."""
    if not (listed := OBJECTIVE_LIST.match(section.text)):
        return section, 1.0
    heads = list(_OBJECTIVE_HEAD.finditer(section.text, listed.end()))
    if len(heads) != 1:
        raise InputError(f"{path}:{section.line}: the model lists {len(heads)} objectives. Keep one.")
    weight = re.search(rf"weight\s*=\s*([+-]?{NUMBER})", heads[0][0], re.IGNORECASE)
    rest = Section(section.kind, section.line_at(heads[0].end()), section.text[heads[0].end() :])
    return rest, float(weight[1]) if weight else 1.0


def _comma_parts(word: str, known: dict[str, int]) -> list[str]:
    """`x,y` under Binaries lists two variables, if the model has those and none of that name."""
    parts = re.split(r"[,;](?![^\[(]*[\])])", word)
    return parts if word not in known and any(part in known for part in parts) else [word]


def _refuse_lost_signs(algebra: list[Algebra]) -> None:
    """In an .lp, two names with only a line end between them may well be a sum that lacks its sign."""
    for part in algebra:
        if part.split_product:
            raise part.split_product


class _Cursor:
    """A position in a section that knows its line."""

    def __init__(self, section: Section) -> None:
        self._text, self.at, self.line = section.text, 0, section.line

    def move(self, to: int) -> None:
        self.line += self._text.count("\n", self.at, to)
        self.at = to

    def more(self) -> bool:
        following = re.compile(r"\S").search(self._text, self.at)
        if following:
            self.move(following.start())
        return bool(following)


def _lines_at(section: Section, positions: list[int]) -> Iterator[int]:
    cursor = _Cursor(section)
    for position in positions:
        cursor.move(position)
        yield cursor.line


def _check_declared_name(name: str) -> None:
    if re.fullmatch(NAME, name):
        return
    if re.fullmatch(rf"{NAME}(?:[-+*^](?:{NAME}|\d+))+", name):
        raise InputError(
            f"{name} is declared as one name, but in the objective and the rows it reads as an expression. "
            "Rename the variable, or state a limit on the expression as a row under Subject To."
        )
    raise InputError(f'"{name[:60]}" cannot be the name of a variable. Correct it, or remove the unknown section.')


def _bad_bound(line: str) -> InputError:
    if comma := re.search(r"(?<![\w\[(,])\d+,\d+", line):
        return decimal_comma(comma[0])
    for word in re.split(rf"\s+|{RELATION}", line):
        if re.search(r"[^\W\d]", word) and not re.fullmatch(_VALUE, word, re.IGNORECASE):
            _check_declared_name(word)
    if not re.search(RELATION, line):
        return InputError(f'"{line[:60]}" is no bound and no section that rml knows. Correct or remove it.')
    return InputError(f'"{line[:60]}" is no bound. Write it as `lower <= name <= upper` or `name free`.')
