"""Names that hold a mark which is also an operator, such as buy-1, col·legi or km/h. The file decides, or is refused.

Gurobi puts blanks around every operator, so in a file with its header each word is one name. In any other file a word
with such a mark is a name if a section declares it, and an expression if its parts are variables elsewhere. A plain -
is also an operator where the file writes other operators without blanks.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from rml.base.clock import in_time
from rml.base.errors import InputError
from rml.formats.lp_infix import CALL
from rml.formats.lp_sections import OBJECTIVE_LIST, ROW_SECTIONS, Section, place_of
from rml.formats.text import COMPARISONS, DASHES, TIMES, is_number, plain_operators

GUROBIS_HEADER = re.compile(r"^\\ LP format - for model browsing", re.MULTILINE)

_START = rf"[^\s0-9+\-*^<>=:\[\](),./{DASHES}{TIMES}{COMPARISONS}\u221e]"
_INDEX = r"\[[^\s\[\]]*\]"
_NUMBER = rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{DASHES}]?[0-9]+)?"
_TYPED_WORD = re.compile(rf"{_NUMBER}|({_START}(?:[^\s+\-*^<>=:\[\]{COMPARISONS}]|{_INDEX}|-(?!>))*)")
_GUROBIS_WORD = re.compile(r"([^\s:]+)")
_LABEL = re.compile(r"^[ \t]*[^\s:]+[ \t]*:", re.MULTILINE)
_MARK = re.compile(rf"[-/{DASHES}{TIMES}]")
_TYPOGRAPHIC = re.compile(rf"[{DASHES}{TIMES}]")
_MAY_HOLD_MARKS = re.compile(r"[-/](?<=\S.)")
_PART = re.compile(rf"{_NUMBER}|{_INDEX}|([^\W\d][\w.#]*)")
_UNSPACED_SUM = re.compile(r"[\w)\]](?<![0-9.][eE])\+[\w(]")
_PADDED_NUMBER = re.compile(r"-0[0-9]")
_ORDINARY = re.compile(rf"[^\W\d][\w.#]*(?:\[[\w,]*\])?|[-+]?{_NUMBER}|\^2|[-+*/<>=\[\]]+")


@dataclass(frozen=True)
class MarkedNames:
    names: frozenset[str] = frozenset()
    word: re.Pattern[str] = _TYPED_WORD

    def tokens(self, line: str, start: int, split: Callable[[str, int], list[str]]) -> list[str]:
        """Each of the names is one token, and `split` gives those between them."""
        tokens: list[str] = []
        for match in self.word.finditer(line, start):
            if match[0] in self.names:
                tokens += [*split(line[start : match.start()], 0), match[0]]
                start = match.end()
        return tokens + split(line, start)

    def with_plain_operators(self, section: Section) -> Section:
        """Names, their indices and labels stay as they are."""
        if section.text.isascii():
            return section

        def outside_indices(match: re.Match[str]) -> str:
            if match["label"] or match[0] in self.names:
                return match[0]
            parts = re.split(rf"(?<=\w)({_INDEX})", match[0])
            return "".join(part if k % 2 else plain_operators(part) for k, part in enumerate(parts))

        pieces = rf"(?m)(?P<label>{_LABEL.pattern})|{self.word.pattern}|[^\x00-\x7f]"
        return replace(section, text=re.sub(pieces, outside_indices, section.text))


def marked_names(sections: list[Section], is_gurobis: bool, path: str) -> MarkedNames:
    if not is_gurobis and all(own.text.isascii() and not _MAY_HOLD_MARKS.search(own.text) for own in sections):
        return MarkedNames()
    sums = [sections[0], *(own for own in sections[1:] if own.kind in ROW_SECTIONS)]
    used = {chunk for own in sums for chunk in in_time(_LABEL.sub("", own.text).split())}
    used -= {word for word in sections[0].text.split(None, 1)[:1] if OBJECTIVE_LIST.fullmatch(word)}
    declared = {chunk for own in sections[1:] if own.kind not in ROW_SECTIONS for chunk in own.text.split()}
    try:
        return _in_gurobis_file(used, declared) if is_gurobis else _in_typed_file(used, declared)
    except _Ambiguous as doubt:
        raise InputError(f"{path}:{place_of(doubt.word, sections)}: {doubt.cause}") from None


class _Ambiguous(Exception):
    def __init__(self, word: str, cause: str = "") -> None:
        self.word = word
        self.cause = cause or (
            f"{word} may be one name or an expression. Put blanks around its operators, "
            "or give the name a line under Bounds."
        )


def _parts(word: str) -> set[str]:
    """The variables that it would hold as an expression, without their indices."""
    return {match[1] for match in _PART.finditer(word) if match[1] and not CALL.match(word, match.start())}


def _words(chunks: Iterable[str], word: re.Pattern[str]) -> set[str]:
    return {found for chunk in in_time(chunks) for found in word.findall(chunk) if found}


def _in_gurobis_file(used: set[str], declarations: set[str]) -> MarkedNames:
    """Someone may since have typed a product into it, which Gurobi would not read as one."""
    declared = _words(declarations, _GUROBIS_WORD)
    odd = {word for word in used | declared if not _ORDINARY.fullmatch(word) and word.count("(") == word.count(")")}
    variables = {part for word in (used | declared) - odd for part in _parts(word)}
    names = {word for word in odd if re.match(_START, word) and not is_number(word)}
    for word in sorted(odd & used):
        if word not in names and re.match(r"[-+(0-9]", word) and not is_number(word):
            raise _Ambiguous(
                word,
                f"Gurobi reads {word} as one name, and rml takes no name that starts like that. "
                "Put blanks around its operators, or have Gurobi write an .mps file.",
            )
        is_formula = re.search(r"[+*^/<>=].", re.sub(_INDEX, "", word)) or CALL.match(word)
        if word in names and word not in declared and is_formula and _parts(word) <= variables:
            raise _Ambiguous(word)
    return MarkedNames(frozenset(names), _GUROBIS_WORD)


def _in_typed_file(used: set[str], declarations: set[str]) -> MarkedNames:
    words, declared = _words(used, _TYPED_WORD), _words(declarations, _TYPED_WORD)
    marked = {word for word in words | declared if _MARK.search(re.sub(rf"{_INDEX}|/{_NUMBER}", "", word))}
    is_unspaced = any(_UNSPACED_SUM.search(chunk) for chunk in used)

    def is_plainly_an_expression(word: str) -> bool:
        if word in declared or _TYPOGRAPHIC.search(word) or _PADDED_NUMBER.search(word):
            return False
        return is_unspaced or word not in used or bool(CALL.match(word)) or word.count("(") != word.count(")")

    doubtful = {word for word in marked if not is_plainly_an_expression(word)}
    variables = {part for word in (words | declared) - doubtful for part in _parts(word)}
    names = {word for word in doubtful & declared if not _parts(word) <= variables}
    has_names_with_dashes = any("-" in plain_operators(name) for name in names)
    for word in sorted(doubtful - declared):
        if not re.search("[-*]", plain_operators(word)):
            is_expression = bool(_parts(word) & variables)
        else:
            is_expression = _parts(word) <= variables and not (has_names_with_dashes or _PADDED_NUMBER.search(word))
        if not is_expression:
            raise _Ambiguous(word)
    return MarkedNames(frozenset(names))
