"""What the race and its methods say to each other."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rml.race.findings import Finding


class Order(NamedTuple):
    name: str
    work: float
    threads: int
    news: list["Finding"]
    is_loading: bool = False
    """The seconds before its first work are not counted as such."""


@dataclass(frozen=True)
class Pause:
    work: float
    seconds: float
    work_left: float
    rests_at: tuple[float, int] | None
    """The state of its board, if it needs a better point or box than those."""


@dataclass(frozen=True)
class End:
    work: float = 0.0
    seconds: float = 0.0
    error: Exception | None = None


Message = tuple[str, "Finding | Pause | End"]
"""From a method, by its name."""
