"""Xpress's dialect of .lp, restated in the common one. Each statement keeps its line."""

import re

from rml.base.errors import InputError
from rml.formats.lp_infix import NAME, NUMBER

_WRITER = re.compile(r"^\\FICO Xpress", re.MULTILINE)
_BRACE = re.compile(r"(?<!\S)[{}](?!\S)")
_SET = re.compile(r"^([^\s:\\]+):([^:<>=]*)=\s*S([12])[ \t]*$", re.MULTILINE)
_MEMBER = re.compile(rf"([+-]?)\s*({NUMBER})?\s*({NAME})")
_SEMIS = re.compile(r"^(Semi Continuous|Semi Integers|Partial Integers)[ \t]*\n((?:\S+ [<>].*\n|\s*\n)*)", re.MULTILINE)
_END = re.compile(r"^End\s*\Z", re.MULTILINE | re.IGNORECASE)


def in_common_dialect(text: str, path: str) -> str:
    if not _WRITER.search(text, 0, 1000):
        return text
    added: list[str] = []

    def as_sos(row: re.Match[str]) -> str:
        members = " ".join(f"{name}:{sign}{weight or 1}" for sign, weight, name in _MEMBER.findall(row[2]))
        added.append(f"SOS\n {row[1]}: S{row[3]} :: {members}\n")
        return "\n" * row[0].count("\n")

    def as_bounds(section: re.Match[str]) -> str:
        if section[1] == "Partial Integers":
            line = section.string.count("\n", 0, section.start()) + 1
            raise InputError(f"{path}:{line}: rml does not read Xpress's partial integers. State them with a binary.")
        names = " ".join(line.split()[0] for line in section[2].splitlines() if line.strip())
        added.append(f"Semi-continuous\n {names}\n" + f"Generals\n {names}\n" * (section[1] == "Semi Integers"))
        return f"Bounds\n{section[2]}"

    text = _BRACE.sub(lambda brace: "(" if brace[0] == "{" else ")", text)
    text = _SEMIS.sub(as_bounds, _SET.sub(as_sos, re.sub(r"(?<!\S)LOG(?= \()", "LOG10", text)))
    return _END.sub(lambda _: "".join(added) + "End\n", text)
