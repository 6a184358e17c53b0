"""Who runs next, and for how much work. It is a pure function of what the methods have spent and posted.

First each method may take an opening turn alone, since it may settle the model at once. Then come rounds, in which
every core gets one turn of the same work. The leading method has a core in each, if there are several, and the others
take turns by their shares. A method that is sure to finish gets all cores when it is due.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rml.race.protocol import MOST_AT_ONCE, Estimate

_SHORTEST_TURN, _TURN_SHARE = 0.1, 0.1
"""The first turns' work, and a later turn's part of the work so far. A proof is then noticed at most a tenth late."""
_SURE_WAIT = 8
"""A method that is sure to finish waits until the others have had an eighth of its cost, which they may not need."""
_SURE_MARGIN = 0.8
"""Counted costs are good to about a quarter."""
_REWARD = 3.0
"""The factor on the share of the method that holds the best bound, or has just found a better point or box."""
_AFTER_THE_LEAD = 3.0
"""If the leading method ends without a proof, the race goes on to this many times its work so far, plus this much."""


@dataclass(eq=False)
class Entrant:
    name: str
    estimate: Estimate
    work_left: float = math.inf
    """Within this it is sure to finish."""
    spent: float = 0.0
    fruitless_turns: int = 0
    resting: bool = False
    """It waits for a better point or box."""
    running: bool = False
    ended: bool = False


class Standing(NamedTuple):
    entrants: Sequence[Entrant]
    cores: int
    limit: float = math.inf
    """The time limit, taken as work."""
    leader: str | None = None
    """The holder of the best bound."""
    has_point: bool = False
    lead_ended_at: float = math.inf

    @property
    def now(self) -> float:
        spent = [entrant.spent for entrant in self.entrants]
        return max([*spent, sum(spent) / min(self.cores, MOST_AT_ONCE)])


class Turn(NamedTuple):
    entrant: Entrant
    work: float
    """Infinite for one that is to finish."""
    threads: int = 1


def opening(standing: Standing, free_cores: int) -> list[Turn]:
    """For the newest entrant, or for one that has become due."""
    newest, sure, cores = standing.entrants[-1], _sure_to_finish(standing), standing.cores
    if sure and sure.work_left / cores <= _SURE_WAIT * sum(entrant.spent for entrant in standing.entrants):
        return [Turn(sure, math.inf, cores)]
    if newest.spent or newest.running or newest.ended or not newest.estimate.opening:
        return []
    until_due = sure.work_left / cores / _SURE_WAIT if sure and sure is not newest else math.inf
    return [Turn(newest, min(newest.estimate.opening, until_due, standing.limit / 2), cores)]


def next_round(standing: Standing, free_cores: int) -> list[Turn]:
    """The turns for the free cores. With none, and none running, the race is over."""
    now, cores, sure = standing.now, standing.cores, _sure_to_finish(standing)
    awake = [e for e in standing.entrants if e.estimate.share and not (e.ended or e.resting or e.running)]
    provers = [entrant for entrant in standing.entrants if entrant.estimate.proves and entrant.estimate.share]
    work = max(_SHORTEST_TURN, _TURN_SHARE * now)
    if sure:
        is_last_chance = sure.work_left / cores > _SURE_MARGIN * (standing.limit - now - 2 * work)
        is_alone = all(entrant.ended or entrant.resting for entrant in provers)
        if is_last_chance or is_alone or sure.work_left / cores <= _SURE_WAIT * now:
            return [Turn(sure, math.inf, cores)]
    elif now > _AFTER_THE_LEAD * (standing.lead_ended_at + 1) or (provers and all(e.ended for e in provers)):
        return []
    awake.sort(key=lambda entrant: (not (entrant.estimate.leads and cores > 1), _charge(entrant, standing)))
    if cores == 1 and awake:  # one that joins late would get a long turn, however small its share
        work = min(work, max(_SHORTEST_TURN, awake[0].spent))
    return [Turn(entrant, work) for entrant in awake[: min(free_cores, MOST_AT_ONCE)]]


def _sure_to_finish(standing: Standing) -> Entrant | None:
    """The cheapest of those whose counted work fits the time that is left."""
    room = _SURE_MARGIN * (standing.limit - standing.now) * standing.cores
    fitting = (e for e in standing.entrants if not e.ended and not e.running and e.work_left < room)
    return min(fitting, key=lambda entrant: entrant.work_left, default=None)


def _charge(entrant: Entrant, standing: Standing) -> float:
    """Its work past its head start, over the weight that it has earned."""
    estimate, weight = entrant.estimate, entrant.estimate.share
    if entrant.spent < estimate.head_start:
        return entrant.spent - estimate.head_start
    if entrant.name == standing.leader or (entrant.spent and not entrant.fruitless_turns):
        weight *= _REWARD
    elif not estimate.leads and (estimate.proves or standing.has_point):
        weight /= math.sqrt(1 + entrant.fruitless_turns)
    return (entrant.spent - estimate.head_start) / weight
