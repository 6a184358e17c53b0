"""Who runs next, and for how much work. It is a pure function of the shares, and of what the race has shown.

The race opens with one turn for each method in the portfolio's order, alone, up to the solver's. Then come rounds, in
which each core gets one turn. After the first second the schedule keeps two promises, to within one turn:

1. The solver gets half of one core, or a quarter while another method is clearly ahead with its bound.
2. Each search for points gets a tenth, unless it rests. Without a point it never rests.

A round serves those promises first. The other cores go to a method that is sure to finish, once it is due. If none
is, the solver keeps a core where there are several, and the rest take turns by their weights.

The trials of a probe keep level instead, to within a tenth, so that the first to finish has needed the least work.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rml.race.protocol import MOST_AT_ONCE, Estimate, Kind

_FIRST_SECOND = 1.0
_PROMISED = {Kind.SOLVER: 0.5, Kind.POINTS: 0.1, Kind.BETTER_POINTS: 0.1}
_PROVING = (Kind.SOLVER, Kind.BOUNDS)
_TURN = 0.1
"""The first turns' work, and a later turn's part of the time so far. A proof is then noticed at most a tenth late."""
_SURE_WAIT = 2
"""A method that is sure to finish waits until the others have had half its cost, which they may not need."""
_SURE_MARGIN = 0.8
"""Counted costs are good to about a quarter."""
_REWARD = 3.0
"""The factor on the share of a method that leads with its bound, or whose last turn has narrowed the gap."""
_AFTER_THE_SOLVER = 3.0
"""If the solver ends without a proof, the race goes on to this many times its length so far, plus this much."""


@dataclass(eq=False)
class Entrant:
    name: str
    estimate: Estimate
    share: float
    work_left: float = math.inf
    """Within this it is sure to finish."""
    spent: float = 0.0
    promised: float = 0.0
    """The work that the promises have come to so far."""
    fruitless_turns: int = 0
    resting: bool = False
    """It waits for a better point or box."""
    running: bool = False
    ended: bool = False

    @property
    def kind(self) -> Kind:
        return self.estimate.kind


class Standing(NamedTuple):
    entrants: Sequence[Entrant]
    cores: int
    now: float = 0.0
    """The race's length so far, in the work of one core."""
    limit: float = math.inf
    leaders: Collection[str] = ()
    """Those still in the race whose bounds are about as good as the best of theirs."""
    has_point: bool = False
    solver_ended_at: float = math.inf

    def is_awake(self, entrant: Entrant) -> bool:
        rests = entrant.resting and (self.has_point or entrant.kind != Kind.POINTS)
        return not (entrant.ended or rests)


class Turn(NamedTuple):
    entrant: Entrant
    work: float
    threads: int = 1


def accrued(entrant: Entrant, standing: Standing, until: float) -> float:
    """The work that the entrant is promised from now until then."""
    rate = _PROMISED.get(entrant.kind, 0.0) if standing.is_awake(entrant) else 0.0
    if entrant.kind == Kind.SOLVER and standing.leaders and entrant.name not in standing.leaders:
        rate /= 2
    return rate * max(until - max(standing.now, _FIRST_SECOND), 0.0)


def opening(standing: Standing, free_cores: int) -> list[Turn]:
    """For the newest entrant, until one that is sure to finish becomes due; and then for that one."""
    *earlier, newest = standing.entrants
    if any(entrant.kind == Kind.SOLVER for entrant in earlier):
        return []
    sure, left = _sure_to_finish(standing), _FIRST_SECOND - standing.now
    if sure and _wait_of(sure, standing) <= 0 < left:
        return [Turn(sure, left, standing.cores)]
    work = newest.share if newest.kind == Kind.SOLVER else min(newest.share, left)
    if newest.spent or newest.running or newest.ended or work < newest.work_left + newest.estimate.loading < math.inf:
        return []
    if sure and sure is not newest:
        work = min(work, max(_wait_of(sure, standing), _TURN))
    return [Turn(newest, work, standing.cores)] if work > 0 else []


def next_round(standing: Standing, free_cores: int) -> list[Turn]:
    """The turns for the free cores. With none, and none running, the race is over."""
    work, sure = max(_TURN, _TURN * standing.now), _sure_to_finish(standing)
    if trials := [e for e in standing.entrants if e.kind == Kind.TRIAL and not (e.ended or e.running)]:
        behind = sorted(trials, key=lambda trial: trial.spent)[:free_cores]
        return [Turn(trial, max(trial.share, _TURN * trial.spent)) for trial in behind]
    if not sure and _is_hopeless(standing):
        return []
    awake = [e for e in standing.entrants if standing.is_awake(e) and not e.running and e.estimate.cost == math.inf]
    owed = sorted((e for e in awake if e.promised - e.spent > work / 3), key=lambda e: e.spent - e.promised)
    if sure and _is_due(sure, standing):
        turns = [Turn(entrant, work) for entrant in owed if entrant is not sure][:free_cores]
        return turns + ([Turn(sure, work, free_cores - len(turns))] if len(turns) < free_cores else [])
    with_own_core = [entrant for entrant in awake if entrant.kind == Kind.SOLVER and standing.cores > 1]
    ahead = _loading_ahead(standing)
    by_weight = sorted(awake, key=lambda e: (e.spent + _TURN + ahead * (e.kind != Kind.SOLVER)) / _weight(e, standing))
    chosen = list(dict.fromkeys([*with_own_core, *owed, *by_weight]))[: min(free_cores, MOST_AT_ONCE)]
    if len(chosen) == 1:  # one that joins late would get a long turn, however small its share
        return [Turn(chosen[0], min(work, max(_TURN, chosen[0].spent)))]
    loading = [0.0 if entrant.spent else entrant.estimate.loading for entrant in chosen]
    return [Turn(entrant, work + max(loading) - own) for entrant, own in zip(chosen, loading, strict=True)]


def _loading_ahead(standing: Standing) -> float:
    """On one core, loading compiled code holds up the solver. All others wait alike, and so keep their order."""
    is_loaded = any(other.spent and other.estimate.loading for other in standing.entrants)
    if is_loaded or standing.cores > 1:
        return 0.0
    taking_turns = (e for e in standing.entrants if standing.is_awake(e) and e.estimate.cost == math.inf)
    return max((other.estimate.loading for other in taking_turns), default=0.0)


def _weight(entrant: Entrant, standing: Standing) -> float:
    leads = entrant.name in standing.leaders and entrant.kind != Kind.SOLVER  # the solver's promise allows for that
    if leads or (entrant.spent and not entrant.fruitless_turns):
        return entrant.share * _REWARD
    is_needed = {
        Kind.SOLVER: entrant.name in standing.leaders or not standing.leaders,
        Kind.POINTS: not standing.has_point,
    }.get(entrant.kind)
    decay = (
        1.0 if entrant.kind in (Kind.POINTS, Kind.BETTER_POINTS) else 0.5
    )  # a proof may come all at once, but points come one by one
    return entrant.share if is_needed else float(entrant.share / (1 + entrant.fruitless_turns) ** decay)


def _room(standing: Standing) -> float:
    """The work that can be counted on in the time that is left, beside the promises."""
    promised = sum(accrued(entrant, standing, max(standing.now, _FIRST_SECOND) + 1) for entrant in standing.entrants)
    return _SURE_MARGIN * (standing.limit - standing.now) * max(standing.cores - promised, _TURN)


def _sure_to_finish(standing: Standing) -> Entrant | None:
    room = _room(standing)
    fitting = (e for e in standing.entrants if not e.ended and not e.running and e.work_left < room)
    return min(fitting, key=lambda entrant: entrant.work_left, default=None)


def _wait_of(sure: Entrant, standing: Standing) -> float:
    """The solver gets a turn before compiled code is loaded."""
    return max(sure.work_left / standing.cores / _SURE_WAIT, _TURN if sure.estimate.loading else 0.0) - standing.now


def _is_due(sure: Entrant, standing: Standing) -> bool:
    """It has waited enough, or can wait no longer, or no other method could prove anything meanwhile."""
    rivals = (e for e in standing.entrants if e.kind in _PROVING and e.estimate.cost == math.inf and e is not sure)
    is_last_chance = sure.work_left > (1 - 2 * _TURN) * _room(standing)
    return _wait_of(sure, standing) <= 0 or is_last_chance or not any(map(standing.is_awake, rivals))


def _is_hopeless(standing: Standing) -> bool:
    """The solver has ended without a proof, and the other methods that prove have ended or have had their time."""
    if not any(entrant.kind == Kind.SOLVER and entrant.ended for entrant in standing.entrants):
        return False
    provers = (e for e in standing.entrants if e.kind in _PROVING and not e.ended)
    return not any(provers) or standing.now > _AFTER_THE_SOLVER * (standing.solver_ended_at + 1)
