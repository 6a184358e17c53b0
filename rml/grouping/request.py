"""What a strategy is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rml.base.clock import Clock
from rml.grouping.triples import TripleSet
from rml.model import Monomial
from rml.solvers import Settings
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
    minlin_method: str = "search"
    """Either "search", the paper's "plain" MIP, or "fpt"."""
    best_bound_method: str = "search"
    """Either "search" or the paper's "plain" MIP."""
    forbidden: frozenset[Monomial] = frozenset()
    start: TripleSet | None = None
    """The user's set, from which a search sets out."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The user's, for the solver of the MIPs."""
    log_folder: str | None = None

    @property
    def settings(self) -> Settings:
        """For a MIP."""
        return Settings(
            self.clock, threads=self.threads, seed=self.seed, parameters=self.parameters, log_folder=self.log_folder
        )
