"""What a reduction takes and returns."""

from dataclasses import dataclass
from enum import Flag, auto

from rml.model import Model
from rml.presolve.undo import Undo


class Keep(Flag):
    """What the reductions must leave as it is. An optimum is always kept."""

    OPTIMUM = 0
    SUMS = auto()
    """Products of sums are not multiplied out."""
    MONOMIALS = auto()
    """Long products are multiplied out like all others, and not restated."""
    POLYNOMIAL = auto()
    """No function is brought in."""
    HELPERS = auto()
    """The variables by which the modeller has split products."""
    PRODUCTS = auto()
    """Every product's factors, of which the user's triple set or pins speak."""
    POINTS = auto()
    """The whole feasible set."""
    LAYOUT = auto()
    """The variables, the rows and the bounds."""
    ALL_BUT_SUMS = HELPERS | PRODUCTS | POINTS | LAYOUT


class Infeasible(Exception):
    """A step has proved that the model has no feasible point."""


@dataclass(frozen=True)
class Reduction:
    model: Model
    count: int
    """How many variables, rows or bounds the step changed."""
    undo: tuple[Undo, ...] = ()
