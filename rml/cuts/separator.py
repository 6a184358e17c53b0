"""What the cut loop asks of a family of cuts."""

from typing import Protocol

from rml.base.clock import Clock
from rml.model import Array
from rml.model.rows import Rows


class Separator(Protocol):
    """It adds all the columns that it needs when it is made. After that it only returns rows."""

    notes: list[str]
    """What it had to leave out, for the report."""

    def separate(self, x: Array, clock: Clock) -> Rows:
        """Valid rows. The loop keeps those that x violates."""
        ...


class Pool:
    """A fixed list of rows, handed to the LP as they become violated."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.notes: list[str] = []

    def separate(self, x: Array, clock: Clock) -> Rows:
        return self.rows.take((self.rows.violations(x) > 0).nonzero()[0])
