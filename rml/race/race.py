"""The race: it carries the schedule out, and merges what the methods find so that a run repeats.

A round ends when all its turns have. The board takes their findings turn by turn, in the schedule's order, and the race
ends with the first turn that settles the model. So nothing depends on which core is ahead in seconds. Only a race that
is `opportunistic`, or has lost too much of its time limit in waiting, gives each core its next turn at once.
"""

import logging
import math
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from queue import Empty

from rml.base.errors import InputError, NumericalError, WorkerRefused
from rml.race import doubt, schedule
from rml.race.board import Board
from rml.race.findings import Box, Finding, Point
from rml.race.hosts import Hosts
from rml.race.messages import End, Order, Pause
from rml.race.protocol import Entry, Estimate, Kind
from rml.race.reporter import Reporter
from rml.race.schedule import Entrant, Standing, Turn
from rml.race.turns import SLOWEST
from rml.race.worker import WorkerDied
from rml.reformulate.job import Job
from rml.reformulate.reports import Contribution, Progress

log = logging.getLogger("rml")
_NOTICEABLE = 0.05
"""A share of the gap."""
_STALLED = 30.0
"""Seconds, or four times the job's patience if that is less. A solver can loop for ever and never end its turn."""


@dataclass
class _Running:
    turn: Turn
    since: float
    """The race's length when it began; and likewise the gap."""
    gap: float
    began: float = field(default_factory=time.monotonic)
    inbox: deque[Finding | Pause | End] = field(default_factory=deque)


class Race:
    def __init__(
        self,
        job: Job,
        board: Board,
        entries: dict[str, Entry],
        budget: float = math.inf,
        is_done: Callable[[float], bool] = lambda work: False,
    ) -> None:
        """It ends at a budget of work, or once `is_done` says so of the work so far."""
        self._budget, self._is_done = budget, is_done
        self._job, self._board, self._entries = job, board, entries
        methods = {name: entry.method for name, entry in entries.items()}
        self._hosts, self._reporter = Hosts(job, methods | doubt.METHODS), Reporter(job)
        self._entrants: list[Entrant] = []
        self._running: dict[str, _Running] = {}
        self._tallies: dict[str, Counter[str]] = {}
        self._errors: dict[str, Exception] = {}
        self._hurried, self._settled = job.options.opportunistic, False
        self._is_closed = False
        """Its hosts are, so nothing more can start."""
        self._now, self._waited, self._solver_ended_at = 0.0, 0.0, math.inf
        self._doubt = Entrant(doubt.DOUBT, doubt.Doubt().estimate(job), share=0.0)
        self._doubted: list[doubt.Occasion | None] = []

    def run(self) -> tuple[Contribution, ...]:
        try:
            for name, (method, share) in self._entries.items():
                if not self._is_over and (estimate := method.estimate(self._job)):
                    self._entrants.append(Entrant(name, estimate, share, estimate.cost))
                    self._hosts.prepare(estimate)
                    self._play(schedule.opening)
            self._play(schedule.next_round)
            finished_doubts = self._doubted[:-1] if self._doubt.running else self._doubted
        finally:
            self._hosts.close()
        self._hurried = self._is_closed = True
        self._receive(0.0)
        self._merge()
        doubt.drop_undoubted_claims(self._job, self._board, finished_doubts)
        for entrant in self._entrants if not self._is_over else ():
            error = self._errors.get(entrant.name)
            is_first_solver = entrant.kind == Kind.SOLVER and entrant.name != doubt.SECOND_OPINION
            if is_first_solver and error and not isinstance(error, WorkerDied | NumericalError):
                raise error  # with no result, the solver's refusal is the answer
        names = [entrant.name for entrant in self._entrants if entrant.name in self._tallies]
        names += [doubt.DOUBT] if self._tallies.get(doubt.DOUBT, Counter())["Point"] else []
        return tuple(map(self._contribution, names))

    @property
    def progress(self) -> tuple[Progress, ...]:
        return self._reporter.finish(self._board)

    @property
    def _is_over(self) -> bool:
        return self._settled or self._job.clock.expired

    @property
    def _standing(self) -> Standing:
        job, board, limit = self._job, self._board, min(self._job.seconds, self._budget)
        leaders = board.leaders_among({entrant.name for entrant in self._entrants if not entrant.ended})
        return Standing(self._entrants, job.lanes, self._now, limit, leaders, bool(board.point), self._solver_ended_at)

    def _play(self, plan: Callable[[Standing, int], list[Turn]]) -> None:
        job, is_opening, started = self._job, plan is schedule.opening, 0
        while not self._is_over:
            active = [running for running in self._running.values() if not self._is_stalled(running)]
            self._hurried |= len(active) < len(self._running) or self._waited > 2 * job.patience
            in_use = sum(running.turn.threads for running in active) + len(self._running) - len(active)
            may_start = not active or (self._hurried and not is_opening and in_use < job.lanes)
            if may_start and not self._doubt.running:
                started = len(turns := plan(self._standing, max(job.lanes - in_use, 1)))
                if not turns and (is_opening or not self._running):
                    return
                for turn in turns:
                    self._start(turn)
            self._reporter.tick(self._board, next(iter(self._running)))
            busy = sum(not (r.inbox and isinstance(r.inbox[-1], Pause | End)) for r in self._running.values())
            began = time.monotonic()
            self._receive(min(job.clock.remaining, 0.05))
            self._waited += (time.monotonic() - began) * (busy < started)
            self._merge()

    def _is_stalled(self, running: _Running) -> bool:
        late = time.monotonic() - running.began - SLOWEST * running.turn.work
        return late > min(_STALLED, 4 * self._job.patience)

    def _start(self, turn: Turn) -> None:
        entrant = turn.entrant
        if not entrant.spent:
            log.info("%s: %s", entrant.name, entrant.estimate.reason)
        entrant.running, entrant.fruitless_turns = True, entrant.fruitless_turns + 1
        self._running[entrant.name] = _Running(turn, self._now, self._board.gap if self._board.point else math.inf)
        is_loading = entrant.estimate.loading > 0 and not entrant.spent
        self._hosts.give(
            entrant.estimate, Order(entrant.name, turn.work, turn.threads, self._board.summary(), is_loading)
        )

    def _receive(self, seconds: float) -> None:
        with suppress(Empty):
            while True:
                name, content = self._hosts.messages.get(timeout=seconds)
                if name in self._running:
                    self._running[name].inbox.append(content)
                seconds = 0.0

    def _merge(self) -> None:
        for name, running in list(self._running.items()):
            entrant = running.turn.entrant
            while running.inbox and entrant.running and not self._settled:
                tally = self._tallies.setdefault(name, Counter())
                if isinstance(content := running.inbox.popleft(), Pause | End):
                    self._end_turn(entrant, content)
                elif self._board.take(content):
                    tally[type(content).__name__] += 1
                    entrant.fruitless_turns = entrant.fruitless_turns if self._creeps(running) else 0
                    for other in self._entrants if isinstance(content, Point | Box) else ():
                        other.resting = False
                    self._reporter.improved(self._board, name, isinstance(content, Point))
            if (entrant.running and not self._hurried) or self._doubt.running:
                return

    def _creeps(self, running: _Running) -> bool:
        """A solver's bound rises in nearly every turn, however far it is from a proof."""
        is_solver = running.turn.entrant.kind == Kind.SOLVER
        return is_solver and self._board.point is not None and self._board.gap > (1 - _NOTICEABLE) * running.gap

    def _end_turn(self, entrant: Entrant, how: Pause | End) -> None:
        work, standing, running = max(how.work, 1e-4), self._standing, self._running.pop(entrant.name)
        self._now = max(self._now, running.since + work)
        for other in self._entrants:
            other.promised += schedule.accrued(other, standing, self._now)
        entrant.running, entrant.spent = False, entrant.spent + work
        self._tallies[entrant.name]["microseconds"] += int(1e6 * how.seconds)
        if isinstance(how, Pause):
            is_counted = entrant.estimate.cost < how.work_left == math.inf
            entrant.work_left = (
                max(entrant.work_left - work * running.turn.threads, 0.0) if is_counted else how.work_left
            )
            entrant.resting = how.rests_at == self._board.state
        elif isinstance(how.error, WorkerRefused) and entrant.estimate.isolated:
            entrant.estimate = replace(entrant.estimate, isolated=False)
        else:
            self._retire(entrant, how.error)
        if self._is_doubt_due():
            return self._start_doubt()
        self._call_second_opinion()
        now = self._now
        self._settled = bool(self._board.verdict) or self._board.closed() or now >= self._budget or self._is_done(now)

    def _is_doubt_due(self) -> bool:
        may_run = not (self._doubt.ended or self._doubt.running or self._is_closed or self._job.clock.expired)
        return may_run and doubt.occasion(self._job, self._board) not in (None, *self._doubted)

    def _start_doubt(self) -> None:
        """Its findings are taken before those of the turns that still run."""
        self._doubted.append(doubt.occasion(self._job, self._board))
        self._doubt.estimate = self._hosted(self._doubt.estimate)
        self._start(Turn(self._doubt, math.inf))
        self._running = {doubt.DOUBT: self._running[doubt.DOUBT]} | self._running

    def _call_second_opinion(self) -> None:
        """It joins once a solver has been disproved and its own run has ended."""
        job, leads = self._job, [entrant for entrant in self._entrants if entrant.kind == Kind.SOLVER]
        is_needed = self._board.discredited and leads and all(entrant.ended for entrant in leads)
        if is_needed and leads[-1].name != doubt.SECOND_OPINION and not (job.refines or job.options.params):
            estimate = self._hosted(doubt.SecondOpinion().estimate(job))
            self._entrants.append(Entrant(doubt.SECOND_OPINION, estimate, leads[0].share))
            self._solver_ended_at = math.inf

    def _hosted(self, estimate: Estimate) -> Estimate:
        """It runs where the solver does, whose worker has started already."""
        return replace(estimate, isolated=any(e.kind == Kind.SOLVER and e.estimate.isolated for e in self._entrants))

    def _retire(self, entrant: Entrant, error: Exception | None) -> None:
        entrant.ended = True
        if error:
            log.info("%s failed: %s", entrant.name, error)
            self._errors[entrant.name] = error
        if entrant is self._doubt or (error and entrant.name == doubt.SECOND_OPINION):
            return
        if entrant.kind == Kind.SOLVER and isinstance(error, InputError):
            raise error
        if entrant.kind == Kind.SOLVER and isinstance(error, NumericalError | None):
            # With the user's own parameters, the solver has stopped where the user wanted it to.
            self._solver_ended_at = -math.inf if self._job.options.params else self._now

    def _contribution(self, name: str) -> Contribution:
        tally, board, running = self._tallies[name], self._board, self._running.get(name)
        return Contribution(
            name=name,
            seconds=tally["microseconds"] / 1e6 + (time.monotonic() - running.began if running else 0.0),
            points=tally["Point"],
            bounds=tally["Bound"],
            boxes=tally["Box"],
            best_point=bool(board.point and board.point.author == name),
            best_bound=board.leader == name,
            error=str(self._errors.get(name, "")),
        )
