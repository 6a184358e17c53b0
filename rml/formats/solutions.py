"""Solution files: reading those of the solvers, of AMPL and of qbsolv, and writing Gurobi's, which SCIP reads too."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

from rml.base.errors import InputError
from rml.formats.foreign_solutions import foreign_solution
from rml.formats.lp_infix import NUMBER
from rml.formats.portable import number
from rml.formats.solution_file import Lines, SolutionFile, number_at, stated_objective, values_of
from rml.formats.text import PathLike, check_lines, read_text

_HEADING = re.compile(rf"#(?!\S+ [-+]?{NUMBER}$)|=obj=|solution status:|objective value:", re.IGNORECASE)
_NO_SOLUTION = re.compile(r"no solution available|^=infeas=|^# Primal solution values\nNone", re.MULTILINE)


def is_scips_own(name: str) -> bool:
    """SCIP's readers add variables for a nonlinear objective and for indicator rows, and its solutions list them."""
    return bool(
        re.fullmatch(r"(?:quad|nl|nonlin|qmatrix)obj(?:var)?|qmatrixvar|objconstant|(?:indslack|indneg)_.*", name)
    )


def sample_values(sample: Any, order: Sequence[str] | None) -> dict[str, float]:
    """Values by name from a mapping or a dimod SampleSet. Numbers as keys count the variables, as a .qubo file does."""
    sample = sample.first.sample if hasattr(sample, "first") else sample
    if not isinstance(sample, Mapping):
        raise InputError(f"a {type(sample).__name__} is no solution. Pass values by name, a sample or a file's path.")
    names = order or ()
    return {
        names[int(key)] if isinstance(key, Integral) and 0 <= int(key) < len(names) else key: float(value)
        for key, value in sample.items()
    }


def read_solution(path: PathLike) -> SolutionFile:
    check_lines(text := read_text(path), path)
    text = "\n".join(line.strip() for line in text.split("\n"))
    if _NO_SOLUTION.search(text) or not text.strip():
        raise InputError(f"{path}: the file holds no solution. Check the solver's status.")
    if text.lstrip().startswith("{"):
        return _gurobi_json(text, path)
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line]
    if bits := [
        line for _, line in lines if re.fullmatch("[01]+", line) and (len(lines) == 1 or "Energy of solution" in text)
    ]:
        energy = stated_objective(r"^(\S+) Energy of solution", lines[::-1], path)
        return SolutionFile({}, energy, unnamed=list(map(float, bits[-1])), may_state_energy=True)  # qbsolv's
    if (foreign := foreign_solution(lines, path)) is not None:
        return foreign
    if any(line == "Options" or line.startswith("objno ") for _, line in lines):
        return _ampl(lines, path)
    if lines[0][1] == "Model status":
        return _highs(lines, path)
    if lines[0][1] == "Columns":
        return _highs_table(lines, path)
    return _name_and_value(lines, path)


def _name_and_value(lines: Lines, path: PathLike) -> SolutionFile:
    """Gurobi's and COPT's, which list all; or SCIP's and MIPLIB's, which have a heading and leave zeros out."""
    headings = [(k, line) for k, line in lines if _HEADING.match(line)]
    data = [(k, re.sub(r"\(obj:[^\s(]*\)$", "", line)) for k, line in lines if not _HEADING.match(line)]
    objective = stated_objective(r"^(?:#\s*Objective value\s*=?|objective value:|=obj=)\s*(\S+)", headings, path)
    values = {_unquoted(name): value for name, value in values_of(data, path).items()}
    return SolutionFile(values, objective, any(line[0] != "#" for _, line in headings))


def _highs(lines: Lines, path: PathLike) -> SolutionFile:
    for at, (k, line) in enumerate(lines):
        if header := re.fullmatch(r"# Columns (-?)(\d{1,12})( sparse)?", line):
            sparse, body = bool(header[1]), lines[at + 1 : at + 1 + int(header[2])]
            if len(body) < int(header[2]):
                break
            pairs = [(k, line.rsplit(None, 1)[0]) for k, line in body] if sparse else body
            return SolutionFile(
                values_of(pairs, path), stated_objective(r"^Objective (\S+)$", lines[:at], path), sparse
            )
    raise InputError(f"{path}:{lines[-1][0]}: the HiGHS solution stops early, so it is truncated. Write it again.")


def _highs_table(lines: Lines, path: PathLike) -> SolutionFile:
    """HiGHS's "pretty" style: index, status, lower, upper, primal, dual, type and name, of which some can be blank."""
    end = next((at for at, (_, line) in enumerate(lines) if line == "Rows"), 0)
    if end < 2 or "Name" not in lines[1][1].split():
        raise InputError(
            f"{path}:{lines[-1][0]}: the HiGHS solution is truncated or has no names. Write the raw style."
        )
    fields = [(k, re.sub(r"^\d+\s+([A-Z]{2}\s)?", "x ", line).split()) for k, line in lines[2:end]]
    values = values_of([(k, " ".join([words[-1], *words[3:4]])) for k, words in fields], path)
    return SolutionFile(values, stated_objective(r"^Objective value:\s*(\S+)", lines[end:], path))


def _ampl(lines: Lines, path: PathLike) -> SolutionFile:
    """A message, the options, four counts, the duals, the values, and a result code."""
    words = [line for _, line in lines]
    try:
        at = words.index("Options") + 1
        has_tolerance = int(words[at]) > 4 and words[at + 2] == "3"
        at += 1 + int(words[at]) - 2 * has_tolerance
        duals, count = int(words[at + 1]), int(words[at + 3])
        at += 4 + has_tolerance + duals
        if min(duals, count) < 0 or len(lines) < at + count:
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(f"{path}:{lines[-1][0]}: the AMPL solution is truncated or damaged. Write it again.") from None
    failed = any(re.fullmatch(r"objno \d+ [23]\d\d", word) for word in words[at + count :])
    if not count or failed:
        raise InputError(f"{path}: the file holds no solution. The solver says: {words[0][:100]}")
    objective = stated_objective(rf"(?:^|[;,] )objective ([-+]?{NUMBER})", lines[: words.index("Options")], path)
    return SolutionFile({}, objective, unnamed=[number_at(word, k, path) for k, word in lines[at : at + count]])


def _gurobi_json(text: str, path: PathLike) -> SolutionFile:
    try:
        content = json.loads(text)
        values = {variable["VarName"]: float(variable["X"]) for variable in content["Vars"]}
        return SolutionFile(values, float(content["SolutionInfo"]["ObjVal"]), omits_zeros=True)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path}: this JSON file holds no Gurobi solution with names. Have Gurobi write a .sol file."
        ) from None


def solution_text(values: Mapping[str, float], objective: float | None) -> Iterator[str]:
    if objective is not None:
        yield f"# Objective value = {number(objective)}\n"
    yield "".join(f"{_quoted(name)} {number(value)}\n" for name, value in values.items())


def _quoted(name: str) -> str:
    """A name that would not come back as it is becomes a JSON string."""
    is_plain = name.isprintable() and name == name.strip() and not name.startswith(('"', "{", "NAME ", "objno "))
    is_data = not (_HEADING.match(line := f"{name} 0") or _NO_SOLUTION.search(line))
    return name if is_plain and is_data else json.dumps(name).replace(" ", "\\u0020")


def _unquoted(word: str) -> str:
    with suppress(ValueError):
        return str(json.loads(word)) if word.startswith('"') else word
    return word
