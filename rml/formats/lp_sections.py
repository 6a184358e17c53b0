"""Splitting an .lp or .pip file into its sections."""

import re
from dataclasses import dataclass
from itertools import islice

from rml.base.errors import InputError
from rml.formats.text import plain_operators
from rml.formats.trees import SCENARIOS

_KEYWORDS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "binaries": r"binaries|binary|bin",
    "generals": r"generals?(?![ \t]+cons)|gen|integers?",
    "semis": r"semi\Wcontinuous|semis?",
    "sos": r"sos",
    "tree_objective": r"nonlinear[ \t]+objective",
    "tree_rows": r"nonlinear[ \t]+constraints",
    "general_rows": r"general[ \t]+constraints?|gencons",
    "lazy_rows": r"lazy[ \t]+constraints",
    "cut_rows": r"user[ \t]+cuts",
    "cost_curves": r"pwlobj",
    "curves": r"pwl",
    "scenario": r"scenario",
    "end": r"end",
}
_HEADER = re.compile(
    r"^([ \t]*)(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _KEYWORDS.items()) + r")(?=[\s:]|\Z)([^\n]*)",
    re.IGNORECASE | re.MULTILINE,
)
ROW_SECTIONS = ("rows", "lazy_rows", "cut_rows")
OBJECTIVE_LIST = re.compile(r"[ \t]*multi-objectives?\b", re.IGNORECASE)
_LEVEL = re.compile(r"\A[ \t]+[+-]?\d+[ \t]*(?=\n)")
"""Gurobi's measure of how lazy the rows are."""
_COMMENT = re.compile(r"\\[^\n]*")
_OPENS_AS_LP_SOLVE = re.compile(r"/[*/]|(?:min|max)\w*:?", re.IGNORECASE)
_SEMICOLON = re.compile(r";[ \t]*(?:/[*/]|$)", re.MULTILINE)
_GOES_ON_AS_A_TERM = re.compile(r"\s*(?:[-+*^:<>=]|free\s*$)", re.IGNORECASE)


@dataclass(frozen=True)
class Section:
    kind: str
    line: int
    text: str

    def line_at(self, position: int) -> int:
        return self.line + self.text.count("\n", 0, position)


def split_sections(text: str, path: str) -> list[Section]:
    text = _COMMENT.sub("", text)
    headers: list[re.Match[str]] = []
    for match in _HEADER.finditer(text):
        if not headers or _is_header(match, headers, text):
            headers.append(match)

    def line_of(position: int) -> int:
        return text.count("\n", 0, position) + 1

    first = re.search(r"\S+", text)
    if first is None:
        raise InputError(f"{path}:1: the file holds no model. Check that it was saved whole.")
    if "rows" not in map(_kind, headers) and _OPENS_AS_LP_SOLVE.match(first[0]) and (end := _SEMICOLON.search(text)):
        raise InputError(
            f"{path}:{line_of(end.start())}: its statements end with semicolons, as in lp_solve's dialect, which rml "
            "does not read. Have lp_solve write it as an .mps file, with -wfmps."
        )
    if not headers or _kind(headers[0]) not in ("min", "max") or first.start() < headers[0].start():
        raise InputError(
            f'{path}:{line_of(first.start())}: the model starts with "{first[0][:40]}". '
            "Start it with Minimize or Maximize."
        )
    sections: list[Section] = []
    line, counted = 1, 0
    for match, stop in zip(headers, [h.start() for h in headers[1:]] + [len(text)], strict=True):
        kind = _kind(match)
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        if kind == "scenario":
            raise InputError(f"{path}:{line}: {SCENARIOS}")
        if sections and kind in ("min", "max"):
            raise InputError(f'{path}:{line}: "{match[kind]}" opens a second objective. Keep one.')
        body = text[match.end(kind) : stop]
        if kind == "lazy_rows":
            body = _LEVEL.sub("", body)
        if kind == "end" and (after := re.search(r"\S", text[match.end(kind) :])):
            raise InputError(f"{path}:{line_of(match.end(kind) + after.start())}: text follows End. Move or remove it.")
        sections.append(Section(kind, line, body.removeprefix(":")))
    if sections[-1].kind != "end":
        raise InputError(
            f"{path}:{line_of(len(text.rstrip()))}: the file stops without End, so it may be truncated. "
            "Write it again, or add End if it is complete."
        )
    for section in sections:
        if section.kind in ("min", "max", *ROW_SECTIONS):
            _refuse_unknown_headers(section, headers[0][1], text, path)
    return sections[:-1]


def _refuse_unknown_headers(section: Section, margin: str, text: str, path: str) -> None:
    """Among sums, a misspelt keyword would pass for a factor. It gives itself away by standing alone, and only once."""
    for match in islice(re.finditer(rf"\n{margin}([^\W\d][\w-]*)(?: [^\W\d]+)*[ \t]*(?=\n)", section.text), 100):
        opens_objective = section.kind in ("min", "max") and not section.text[: match.start()].strip()
        continues = section.text[max(0, match.start() - 200) : match.start()].rstrip()[-1:] in tuple("+-*:")
        uses = re.finditer(rf"(?<![^\W\d]){re.escape(match[1])}(?!\w)", text)
        if not opens_objective and not continues and len(list(islice(uses, 2))) < 2:
            raise InputError(
                f'{path}:{section.line_at(match.end())}: "{match[0].strip()[:60]}" is no section that rml knows. '
                "Correct or remove it; if it is a factor, indent it."
            )


def _kind(match: re.Match[str]) -> str:
    return next(kind for kind in _KEYWORDS if match[kind])


def _is_header(match: re.Match[str], earlier: list[re.Match[str]], text: str) -> bool:
    """Keywords double as names: `bin + x <= 1` is a row, and so is `bounds: x <= 1`."""
    kind, rest = _kind(match), plain_operators(match[match.re.groups]).strip()
    indented = len(match[1]) > len(earlier[0][1])
    if re.search(r"[\s.-]", match[kind]):
        return True
    if kind == "rows" and rest == ":" and len(earlier) == 1:
        return True
    if rest and (indented or (kind != "rows" and _GOES_ON_AS_A_TERM.match(rest)) or rest.startswith(":")):
        return False
    if not indented:
        return True
    as_name = re.compile(rf"(?<![^\s*+-]){re.escape(match[kind])}(?![^\s*^<>=+-])")
    return not as_name.search(text, earlier[0].end(_kind(earlier[0])), match.start())


def place_of(name: str, sections: list[Section]) -> str:
    """The line and the row in which it first stands."""
    alone = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)")
    section, at = next(
        ((own, match.start()) for own in sections if (match := alone.search(own.text))),
        next((own, own.text.index(name)) for own in sections if name in own.text),
    )
    labels = re.findall(r"([^\s:]+)[ \t]*:", section.text[:at])
    what = "the objective" if section is sections[0] else f'row "{labels[-1]}"' if labels else "a row"
    return f"{section.line_at(at)}: {what}"
