"""The solution files of CPLEX, Xpress and CBC, as lines of a name and its value. COPT's have that form already."""

import html
import re

from rml.base.errors import InputError
from rml.formats.text import PathLike

Lines = list[tuple[int, str]]
"""Each with its number."""

_CBC = re.compile(r"(Optimal|Stopped|Infeasible|Integer infeasible|Unbounded|Status unknown).* - objective value \S+")
_CBC_VALUE = re.compile(r"(?:\*\*)?\s*(\d+)\s+(\S+)\s+(\S+)\s+\S+")
_ASCII = re.compile(r'\d+,"(.*?)\s*","(\w)","..",([^,]+),.*')


def foreign_values(lines: Lines, path: PathLike) -> Lines | None:
    """None if the file is from none of them."""
    words = [line for _, line in lines]
    if any(line.startswith("<CPLEXSolution") for line in words[:3]):
        return _cplex(_before("</variables>", lines, path))
    if re.match(r"NAME\b", words[0]) and len(words) > 1 and re.match(r"[CRSD] |ENDATA", words[1]):
        return [(k, line[2:].strip()) for k, line in _before("ENDATA", lines, path) if line.startswith("C ")]
    if "Columns Section" in words:
        return [(k, " ".join(line.split()[2:5:2])) for k, line in lines[words.index("Columns Section") + 2 :]]
    if _ASCII.fullmatch(words[0]):
        fields = ((k, _ASCII.fullmatch(line)) for k, line in lines)
        return [(k, f"{own[1]} {own[3]}" if own else "") for k, own in fields if not own or own[2] == "C"]
    if status := _CBC.fullmatch(words[0]):
        if status[1] not in ("Optimal", "Stopped") or "no integer solution" in words[0]:
            raise InputError(f"{path}: the file holds no solution. The solver says: {words[0][:100]}")
        return _cbc(lines[1:])
    return None


def _before(end: str, lines: Lines, path: PathLike) -> Lines:
    if (at := next((k for k, (_, line) in enumerate(lines) if line == end), None)) is None:
        raise InputError(
            f"{path}:{lines[-1][0]}: the solution stops without {end}, so it is truncated. Write it again."
        )
    return lines[:at]


def _cplex(lines: Lines) -> Lines:
    """Of several solutions it takes the first, which is the best."""
    tags = ((k, dict(re.findall(r'(\w+)="([^"]*)"', line))) for k, line in lines if line.startswith("<variable "))
    return [(k, f"{html.unescape(tag.get('name', ''))} {tag.get('value', '')}") for k, tag in tags]


def _cbc(lines: Lines) -> Lines:
    """It may list the rows first, and then counts anew."""
    values: Lines = []
    last = -1
    for k, line in lines:
        own = _CBC_VALUE.fullmatch(line)
        if own and last >= (last := int(own[1])):
            values.clear()
        values.append((k, f"{own[2]} {own[3]}" if own else line))
    return values
