"""What a solver's solution file says, whatever its layout."""

import re
from dataclasses import dataclass

from rml.base.errors import InputError
from rml.formats.text import PathLike, parse_number

Lines = list[tuple[int, str]]
"""Each with its number."""


@dataclass(frozen=True)
class SolutionFile:
    values: dict[str, float]
    objective: float | None = None
    omits_zeros: bool = False
    """Its layout leaves zeros out. In any other, a missing value is a fault."""
    unnamed: list[float] | None = None
    """Values in the order of an .nl or .qubo file."""
    may_state_energy: bool = False
    """Its writer may state the objective as that of a minimisation, or without its constant."""


def number_at(word: str, line: int, path: PathLike) -> float:
    try:
        return parse_number(word)
    except InputError as error:
        raise InputError(f"{path}:{line}: {error}") from None


def values_of(lines: Lines, path: PathLike) -> dict[str, float]:
    """From lines of a name and its value."""
    values: dict[str, float] = {}
    for k, line in lines:
        words = line.rsplit(None, 1)
        if len(words) != 2 or words[0] in values:
            raise InputError(
                f'{path}:{k}: "{line[:60]}" is not a new name and its value. Pass one solution, as the solver wrote it.'
            )
        values[words[0]] = number_at(words[1], k, path)
    return values


def stated_objective(pattern: str, lines: Lines, path: PathLike) -> float | None:
    """The number in the pattern's group, on the first line that has it."""
    search = re.compile(pattern, re.IGNORECASE).search
    return next((number_at(match[1], k, path) for k, line in lines if (match := search(line))), None)
