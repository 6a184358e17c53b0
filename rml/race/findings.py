"""What a method can post. Values are those of a minimisation."""

from dataclasses import dataclass

from rml.model import Array
from rml.reformulate.reports import Report


@dataclass(frozen=True, eq=False)
class Point:
    """It has passed its check on the model as written."""

    author: str
    value: float
    x: Array
    """The model's own variables."""
    tiny_part: float = 0.0
    """How much of its value comes from terms that are too small for a solver to resolve."""
    blur: float = 0.0
    """By how much a solver may misjudge those terms."""


@dataclass(frozen=True)
class Bound:
    """A verdict of "infeasible" is the bound inf, and one of "unbounded" is -inf."""

    author: str
    value: float
    solver: str = ""
    """The one on whose word it rests, if any."""
    counts: bool = True
    """If not, it awaits confirmation. It can still be disproved."""


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the presolved variables that keep every point at least as good as a known one."""

    author: str
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Limit:
    """A limit of the solver's own has ended it."""

    author: str


@dataclass(frozen=True)
class Account:
    """How an author works. The result reports that of the one who gave the bound."""

    author: str
    report: Report
    solver: str
    tightened_bounds: dict[str, tuple[float, float]] | None = None


Finding = Point | Bound | Box | Limit | Account
