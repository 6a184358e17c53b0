"""A lane is one core's sequence of turns: who is next on it, for how much work, and what its methods have seen."""

import math
from collections import deque
from dataclasses import dataclass, field

from rml.race.board import Board, Box, Finding, Point
from rml.race.protocol import Estimate

_SHORTEST_TURN = 0.1
"""A thousand times what a change of turns costs."""
_TURN_SHARE = 0.1
"""A turn's part of the work so far. A proof is then noticed at most a tenth late."""
_SURE_WAIT = 8
"""A method that is sure to finish waits until the others have had an eighth of its cost, which they may not need."""
_SURE_MARGIN = 0.8
"""Counted costs are good to about a quarter."""
_REWARD = 3.0
"""The factor on the share of the method that holds the best bound, or has just found a better point or box."""


@dataclass(eq=False)
class Entrant:
    name: str
    estimate: Estimate
    work_left: float
    spent: float = 0.0
    charged: float = 0.0
    """Its work, each turn's divided by its weight at the time."""
    seconds: float = 0.0
    fruitless_turns: int = 0
    resting_at: int | None = None
    """The lane's count of better points and boxes when it last said that it needs another."""
    seen: int = 0
    """How many of the lane's findings it has been given."""
    is_ahead: bool = False
    """Its worker has had the order for its first turn already."""
    ended: bool = False
    error: Exception | None = None


@dataclass(eq=False)
class Lane:
    entrants: list[Entrant]
    view: Board
    threads: int = 1
    opening: bool = False
    leading: bool = False
    time: float = 0.0
    """The work of its finished turns."""
    before: float = 0.0
    """The work of the opening."""
    horizon: float = 0.0
    """Whatever it posts from now on is stamped with at least this time."""
    findings: list[Finding] = field(default_factory=list)
    inbox: dict[int, deque[tuple[float, Finding]]] = field(default_factory=dict)
    """By lane, what the others have posted and this one has not taken in yet."""
    running: Entrant | None = None
    promised: float = 0.0
    """The running turn's findings count as made after this much work, at the earliest."""
    sure: bool = False
    held: bool = False
    started: float = 0.0
    progress: int = 0

    def note(self, finding: Finding) -> bool:
        self.findings.append(finding)
        improved = self.view.take(finding)
        self.progress += improved and isinstance(finding, Point | Box)
        return improved

    def take_in(self, until: float) -> None:
        for _, waiting in sorted(self.inbox.items()):
            while waiting and waiting[0][0] < until:
                self.note(waiting.popleft()[1])

    def weight(self, entrant: Entrant) -> float:
        estimate = entrant.estimate
        if entrant.name == self.view.leader or (entrant.spent and not entrant.fruitless_turns):
            return _REWARD * estimate.share
        if estimate.leads or (self.view.point is None and not estimate.proves):
            return estimate.share
        return estimate.share / math.sqrt(1 + entrant.fruitless_turns)

    def turn_length(self) -> float:
        return max(_SHORTEST_TURN, self.time * (1.0 if self.leading else _TURN_SHARE))

    def awake(self) -> list[Entrant]:
        return [e for e in self.entrants if not e.ended and e.estimate.share and e.resting_at != self.progress]

    def sure_to_finish(self, time_left: float, cores: int) -> list[Entrant]:
        fitting = (e for e in self.entrants if not e.ended and e.work_left / cores < _SURE_MARGIN * time_left)
        return sorted(fitting, key=lambda entrant: entrant.work_left)

    def is_due(self, entrant: Entrant, cores: int) -> bool:
        """Of one that is sure to finish."""
        return entrant.work_left / cores <= _SURE_WAIT * (self.time + self.before)

    def next_turn(self, time_left: float, cores: int, alone: bool) -> tuple[Entrant, float] | None:
        """The entrant and its work, which is infinite for one that is to finish."""
        if self.opening:
            entrant = self.entrants[0]
            if not entrant.ended and not entrant.spent and entrant.estimate.opening:
                due = (
                    min((e.work_left for e in self.entrants[1:] if not e.ended), default=math.inf) / cores / _SURE_WAIT
                )
                return entrant, min(entrant.estimate.opening, due)
            sure = self.sure_to_finish(time_left, cores)
            return (sure[0], math.inf) if sure and self.is_due(sure[0], cores) else None
        sure, awake = self.sure_to_finish(time_left, cores), self.awake()
        if sure:
            needed = sure[0].work_left / cores
            last_chance = needed > _SURE_MARGIN * (time_left - 2 * self.turn_length())
            if last_chance or self.is_due(sure[0], cores) or (alone and not awake):
                return sure[0], math.inf
        return (min(awake, key=lambda entrant: entrant.charged), self.turn_length()) if awake else None
