"""What a strategy is asked for."""

from dataclasses import dataclass, field

from rml.base.clock import Clock
from rml.model import Monomial
from rml.solvers.records import FOR_LINEAR

SEARCH_SECONDS = 20.0
"""How long MinLin and best bound search when no time limit is given."""


@dataclass(frozen=True)
class Request:
    clock: Clock = field(default_factory=Clock)
    seed: int = 0
    solver: str = FOR_LINEAR.name
    threads: int | None = None
    order: tuple[int, ...] = ()
    """Seq's variable order. Variables that it leaves out follow in the model's order."""
    max_size: int | None = None
    method: str = "search"
    """MinLin's: "search", the paper's "plain" MIP, or "fpt"."""
    forbidden: frozenset[Monomial] = frozenset()
