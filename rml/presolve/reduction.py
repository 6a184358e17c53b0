"""What a presolve step takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass

from rml.model import Model
from rml.presolve.undo import Undo


class Infeasible(Exception):
    """A step has proved that the model has no feasible point."""


@dataclass(frozen=True)
class Reduction:
    model: Model
    count: int
    """How many variables, rows or bounds the step changed."""
    undo: tuple[Undo, ...] = ()


Step = Callable[[Model, bool], Reduction | None]
"""Takes a model and whether its products must stay as they are. Returns None if it finds nothing to do."""
