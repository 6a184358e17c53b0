"""The solution files of CPLEX, Xpress and CBC. COPT's have Gurobi's layout."""

import html
import re

from rml.base.errors import InputError
from rml.formats.solution_file import Lines, SolutionFile, stated_objective, values_of
from rml.formats.text import PathLike

_CBC = re.compile(r"(Optimal|Stopped|Infeasible|Integer infeasible|Unbounded|Status unknown).* - objective value \S+")
_CBC_VALUE = re.compile(r"(?:\*\*)?\s*(\d+)\s+(\S+)\s+(\S+)\s+\S+")
_CPLEXS_NONZEROS = 'writeLevel="3"'
_ASCII = re.compile(r'\d+,"(.*?)\s*","(\w)","..",([^,]+),.*')


def foreign_solution(lines: Lines, path: PathLike) -> SolutionFile | None:
    """None if the file is from none of them."""
    words = [line for _, line in lines]
    if any(line.startswith("<CPLEXSolution") for line in words[:3]):
        first = _before("</variables>", lines, path)  # of several solutions, the first is the best
        objective = stated_objective(r'\bobjectiveValue="([^"]*)"', first, path)
        omits_zeros = any(_CPLEXS_NONZEROS in line for _, line in first)
        return SolutionFile(values_of(_cplex(first), path), objective, omits_zeros)
    if re.match(r"NAME\b", words[0]) and len(words) > 1 and re.match(r"[CRSD] |ENDATA", words[1]):
        columns = [(k, line[2:].strip()) for k, line in _before("ENDATA", lines, path) if line.startswith("C ")]
        return SolutionFile(values_of(columns, path))
    if "Columns Section" in words:
        listed = lines[words.index("Columns Section") + 1 :]
        columns = [(k, " ".join(line.split()[2:5:2])) for k, line in listed if line != listed[0][1]]  # a page's heading
        return SolutionFile(
            values_of(columns, path), stated_objective(r"^Objective function value is\s*(\S+)", lines, path)
        )
    if _ASCII.fullmatch(words[0]):
        fields = ((k, _ASCII.fullmatch(line)) for k, line in lines)
        columns = [(k, f"{own[1]} {own[3]}" if own else "") for k, own in fields if not own or own[2] == "C"]
        return SolutionFile(values_of(columns, path))
    if status := _CBC.fullmatch(words[0]):
        if status[1] not in ("Optimal", "Stopped") or "no integer solution" in words[0]:
            raise InputError(f"{path}: the file holds no solution. The solver says: {words[0][:100]}")
        objective = stated_objective(r"objective value (\S+)", lines[:1], path)
        return SolutionFile(values_of(_cbc(lines[1:]), path), objective, omits_zeros=True, may_state_energy=True)
    return None


def _before(end: str, lines: Lines, path: PathLike) -> Lines:
    if (at := next((k for k, (_, line) in enumerate(lines) if line == end), None)) is None:
        raise InputError(
            f"{path}:{lines[-1][0]}: the solution stops without {end}, so it is truncated. Write it again."
        )
    return lines[:at]


def _cplex(lines: Lines) -> Lines:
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
