"""The race: it gives out turns and cores, and merges what the methods find so that a run repeats.

First comes the opening, in which the methods that may settle the model at once run alone, one after the other. Then the
leading method gets a lane of its own, and the others take turns on the remaining lanes.

Each lane counts its time in work, and stamps its findings with it. The board takes findings in the order of their
stamps, once no lane can post an earlier one, and the race ends at the first that settles the model. A lane takes in
only what the others posted well before its own time, so it rarely has to wait for them. Nothing depends on which lane
is ahead in seconds, unless the time limit or Ctrl-C ends the race, or the user has asked for `opportunistic`.
"""

import heapq
import logging
import math
import time
from collections import Counter, deque
from dataclasses import replace
from itertools import count
from queue import Empty, SimpleQueue

from rml.base.errors import InputError, NumericalError
from rml.race.board import Account, Board, Bound, Box, Finding, Point, Verdict
from rml.race.lanes import Entrant, Lane
from rml.race.protocol import Method
from rml.race.reporter import Reporter
from rml.race.turns import End, Hold, Message, Pause, Runner, Stop, Turn
from rml.race.worker import Worker, WorkerDied
from rml.reformulate.job import Job
from rml.reformulate.reports import Contribution, Progress

log = logging.getLogger("rml")

_LAG = 3.0
"""A lane takes in what is this many times older than its own time. Counted work is seldom further off than that."""
_HANDICAP = 1.3
"""The other lanes' stamps run this much faster, so that the leading one's proof seldom waits for them."""
_MOST_LANES = 4
"""Each takes a process, and no model has more methods worth a core."""
_WORKER_DELAY, _SECOND_WORKER_DELAY = 0.04, 0.4
"""Seconds. Most trials that settle a model are over by the first. The second is what a worker takes to start."""
_STALLED, _STALLED_PATIENCE = 10.0, 4
"""Seconds, and times the job's patience. A trial that takes either has stalled, since most take under a second."""
_WAITS = 2
"""Times the job's patience, for all waits together."""
_GRACE = 0.5
"""Seconds that a stopped method in this process gets for its last findings."""
_SETTLING = 0.5
"""The work after which the gap counts as closed in the absolute sense too. Until then precision is cheap."""
_AFTER_THE_LEAD = 3.0
"""Work that the others get on top, if the leading method ends without a proof."""
_KINDS = {Point: "point", Bound: "bound", Box: "box", Verdict: "verdict"}

Host = Runner | Worker


class Race:
    def __init__(self, job: Job, board: Board, methods: dict[str, Method]) -> None:
        self._job, self._board, self._methods = job, board, methods
        self._entrants: list[Entrant] = []
        self._messages: SimpleQueue[tuple[Host, Message | None]] = SimpleQueue()
        self._here: Runner = Runner(job, methods, lambda message: self._messages.put((self._here, message)))
        self._early: deque[tuple[Host, Message | None]] = deque()
        """What workers said during the opening."""
        self._workers: dict[int, Worker] = {}
        self._lanes: list[Lane] = []
        self._history: list[Finding] = [board.point] if board.point else []
        self._waiting: list[tuple[float, int, int, Entrant, Finding | Pause | End]] = []
        self._order, self._last_time, self._settled = count(), math.inf, False
        self._waited, self._reporter = 0.0, Reporter(job)
        self._hurried = job.options.opportunistic
        self._gains: dict[str, Counter[str]] = {}
        self._failures: dict[str, Exception] = {}

    def run(self) -> tuple[Contribution, ...]:
        try:
            self._open()
            if not self._settled and not self._job.clock.expired:
                self._contest(self._lanes_for(self._teams()))
        finally:
            self._finish()
        if not self._settled and not self._job.clock.expired:
            self._raise_refusal()
        return self._contributions()

    @property
    def progress(self) -> tuple[Progress, ...]:
        return self._reporter.finish(self._board)

    def _teams(self) -> list[list[Entrant]]:
        racing = [e for e in self._entrants if not e.ended and (e.estimate.share or e.work_left < math.inf)]
        leading, others = [e for e in racing if e.estimate.leads], [e for e in racing if not e.estimate.leads]
        lanes = min(self._job.lanes, _MOST_LANES, len(leading) + len(others)) - 1
        if lanes < 1:
            return [racing]
        if not leading:
            return [others[k :: lanes + 1] for k in range(lanes + 1)]
        return [leading, *(others[k::lanes] for k in range(lanes))]

    def _lane(self, entrants: list[Entrant]) -> Lane:
        lane = Lane(entrants, Board(self._job), before=sum(entrant.spent for entrant in self._entrants))
        for finding in self._history:
            lane.note(finding)
        return lane

    def _open(self) -> None:
        for name, method in self._methods.items():
            if self._settled or self._job.clock.expired:
                return
            if (estimate := method.estimate(self._job)) is None:
                continue
            self._entrants.append(entrant := Entrant(name, estimate, estimate.cost))
            if estimate.isolated and estimate.leads and self._job.lanes > 1:
                self._worker(0, _WORKER_DELAY)
                self._worker(1, _SECOND_WORKER_DELAY if estimate.opening else 0.0)
            if estimate.opening and estimate.isolated:
                self._try_here(entrant)
            elif estimate.opening:
                # One that is now sure to finish soon gets all cores, before any worker competes with it.
                self._open_with([entrant, *(e for e in self._entrants[:-1] if not e.estimate.isolated)])

    def _open_with(self, entrants: list[Entrant], seconds: float = math.inf) -> Lane:
        lane = self._lane(entrants)
        lane.opening, lane.threads = True, self._job.cores
        self._contest([lane], time.monotonic() + seconds)
        self._history = lane.findings
        return lane

    def _try_here(self, entrant: Entrant) -> None:
        """An isolated method's opening is a trial in this process, which saves easy models the start of a worker.

        With a core to spare, its worker takes the same first turn meanwhile, so that a failed trial costs nothing.
        Without one, it goes on here: nothing runs beside it, and a fresh start would double its time.
        """
        estimate, entrant.estimate = entrant.estimate, replace(entrant.estimate, isolated=False)
        if ahead := self._workers.get(0):
            ahead.give(Turn(entrant.name, estimate.opening, 1, list(self._history)), at_once=False)
        stalled = self._open_with([entrant], min(_STALLED, _STALLED_PATIENCE * self._job.patience)).running
        if not stalled and not ahead:
            return
        if stalled:  # on a shared core, the others now go first
            estimate = replace(estimate, head_start=-min(self._job.seconds, 60) / 4)
        entrant.estimate, entrant.seen = estimate, 0
        entrant.is_ahead = bool(ahead) and not entrant.ended
        self._here.give(Stop(entrant.name))
        if ahead and entrant.ended and not self._settled:
            ahead.give(Stop(entrant.name))

    def _lanes_for(self, teams: list[list[Entrant]]) -> list[Lane]:
        lanes = [self._lane(team) for team in teams]
        lanes[0].leading = len(lanes) > 1 and teams[0][0].estimate.leads
        lanes[0].threads = self._job.cores - len(lanes) + 1
        for entrant in self._entrants:
            entrant.charged = -entrant.estimate.head_start / (entrant.estimate.share or 1.0)
            if entrant.estimate.leads and entrant.ended and isinstance(entrant.error, NumericalError | None):
                self._last_time = _AFTER_THE_LEAD
        return lanes

    def _worker(self, lane: int, delay: float = 0.0) -> Worker:
        if lane not in self._workers:
            worker: Worker = Worker(
                self._job, self._methods, lambda message: self._messages.put((worker, message)), delay
            )
            self._workers[lane] = worker
        return self._workers[lane]

    def _host(self, k: int, entrant: Entrant) -> Host:
        return self._worker(k) if entrant.estimate.isolated else self._here

    def _contest(self, lanes: list[Lane], until: float = math.inf) -> None:
        self._lanes, clock = lanes, self._job.clock
        while not clock.expired and time.monotonic() < until:
            self._commit()
            while not self._settled and any([self._advance(k) for k in range(len(lanes))]):  # noqa: C419
                self._commit()
            if self._settled or not any(lane.running for lane in lanes):
                return
            self._lend_cores()
            self._reporter.tick(self._board, next(lane.running.name for lane in lanes if lane.running))
            began, waits = time.monotonic(), any(map(self._waits, lanes))
            self._receive(min(clock.remaining, 0.05))
            self._waited += (time.monotonic() - began) * waits
            self._hurried |= self._waited > _WAITS * self._job.patience

    def _waits(self, lane: Lane) -> bool:
        """It has a proof or a turn to take, and another lane has yet to catch up."""
        has_turn = not lane.running and lane.horizon < math.inf and bool(lane.awake())
        return has_turn or lane.view.closed(near_zero=0) or lane.view.verdict is not None

    def _advance(self, k: int) -> bool:
        """Start the lane's next turn, let its time pass, or close it, unless it must wait for another lane."""
        lane = self._lanes[k]
        others = [other.horizon for other in self._lanes if other is not lane]
        if lane.running or lane.horizon == math.inf:
            return False
        if not self._hurried and min(others, default=math.inf) < lane.time / _LAG:
            return False
        lane.take_in(math.inf if self._hurried else lane.time / _LAG)
        time_left = self._job.seconds - lane.time
        turn = lane.next_turn(time_left, self._job.cores, not others)
        waiting = [entrant for entrant in lane.entrants if not entrant.ended]
        proving = any(e.estimate.proves and (e.estimate.share or e.work_left < time_left) for e in waiting)
        is_alone = min(others, default=math.inf) == math.inf
        if turn is None and is_alone and not lane.opening and not any(lane.inbox.values()):
            turn = lane.next_turn(time_left, self._job.cores, True)
            waiting = waiting if turn else []
        if (
            not waiting
            or (lane.opening and turn is None)
            or (is_alone and not (proving or lane.opening) and self._last_time == math.inf)
        ):
            lane.horizon = math.inf
        elif turn is None:
            if self._hurried and not is_alone and lane.time > min(others):
                return False
            lane.time += lane.turn_length()
            lane.horizon = self._stamp(lane, 0.0)
        else:
            self._start(k, *turn)
        return True

    def _stamp(self, lane: Lane, work: float) -> float:
        pace = 1.0 if lane.leading or len(self._lanes) == 1 else _HANDICAP
        return max(lane.horizon, pace * (lane.time + (0.0 if lane.sure else max(work, lane.promised))))

    def _start(self, k: int, entrant: Entrant, work: float) -> None:
        lane = self._lanes[k]
        if not entrant.spent:
            log.info("%s: %s", entrant.name, entrant.estimate.reason)
        lane.running, lane.sure, lane.started = entrant, work == math.inf and not lane.opening, time.monotonic()
        lane.promised = 0.0 if lane.leading or lane.sure or len(self._lanes) == 1 else work
        lane.horizon = self._stamp(lane, 0.0)
        entrant.fruitless_turns += 1
        news, entrant.seen = lane.findings[entrant.seen :], len(lane.findings)
        threads = self._job.cores if lane.sure else lane.threads
        if not entrant.is_ahead:
            self._host(k, entrant).give(Turn(entrant.name, work, threads, news))
        entrant.is_ahead = False

    def _lend_cores(self) -> None:
        """Once the others have passed the stamp of a turn that is sure to finish, they have nothing to add."""
        sure = min((lane.horizon for lane in self._lanes if lane.running and lane.sure), default=math.inf)
        for k, lane in enumerate(self._lanes):
            if lane.running and lane.held != (lane.horizon > sure):
                lane.held = not lane.held
                self._host(k, lane.running).give(Hold(lane.running.name, lane.held))

    def _receive(self, seconds: float) -> bool:
        opening = any(lane.opening for lane in self._lanes)
        try:
            host, message = self._early.popleft() if self._early and not opening else self._messages.get(True, seconds)
        except Empty:
            return False
        if opening and host is not self._here:
            self._early.append((host, message))
            return True
        for k, lane in enumerate(self._lanes):
            entrant = lane.running
            hosts_it = entrant and host is (self._workers.get(k) if entrant.estimate.isolated else self._here)
            if entrant and hosts_it and (message is None or message.name == entrant.name):
                died = WorkerDied(f'the process of the method "{entrant.name}" died, perhaps for lack of memory.')
                self._file(k, entrant, message or Message(entrant.name, 0.0, End(died)))
        if message is None:
            for k in [k for k, worker in self._workers.items() if worker is host]:
                self._workers.pop(k).stop()
                for entrant in self._entrants:
                    if entrant.estimate.isolated and k < len(self._lanes) and entrant in self._lanes[k].entrants:
                        entrant.seen, entrant.resting_at = 0, None  # it starts afresh in the next worker
        return True

    def _file(self, k: int, entrant: Entrant, message: Message) -> None:
        lane, content = self._lanes[k], message.content
        lane.horizon = stamp = self._stamp(lane, message.work)
        if content is None:
            return
        heapq.heappush(self._waiting, (stamp, k, next(self._order), entrant, content))
        if not isinstance(content, Pause | End):
            if lane.note(content):
                entrant.fruitless_turns = 0
            entrant.seen = len(lane.findings)
            for other in self._lanes:
                if other is not lane:
                    other.inbox.setdefault(k, deque()).append((stamp, content))
            return
        if lane.held:
            self._host(k, entrant).give(Hold(entrant.name, False))
        work = max(message.work, 1e-4)
        entrant.seconds += time.monotonic() - lane.started
        entrant.spent += work
        entrant.charged += work / (lane.weight(entrant) or 1.0)
        lane.time += work
        lane.running, lane.sure, lane.held, lane.promised = None, False, False, 0.0
        if isinstance(content, Pause):
            entrant.work_left, entrant.resting_at = content.work_left, lane.progress if content.resting else None
        else:
            entrant.ended, entrant.error = True, content.error

    def _commit(self, everything: bool = False) -> None:
        everything |= self._hurried
        while self._waiting and not self._settled:
            stamp, k, _, entrant, content = self._waiting[0]
            if not everything and any((lane.horizon, j) < (stamp, k) for j, lane in enumerate(self._lanes) if j != k):
                return
            heapq.heappop(self._waiting)
            board, gains = self._board, self._gains.setdefault(entrant.name, Counter())
            if isinstance(content, End):
                if content.error:
                    log.info("%s failed: %s", entrant.name, content.error)
                    self._failures[entrant.name] = content.error
                if entrant.estimate.leads and isinstance(content.error, InputError):
                    raise content.error
                if entrant.estimate.leads and isinstance(content.error, NumericalError | None):
                    self._last_time = stamp * (1 - 1e-9) if self._job.options.params else _LAG * stamp + _AFTER_THE_LEAD
            elif not isinstance(content, Pause) and board.take(content) and not isinstance(content, Account):
                gains[_KINDS[type(content)]] += 1
                self._reporter.improved(board, content.author, isinstance(content, Point))
            settling = not self._lanes[k].opening and stamp > _SETTLING
            finished = isinstance(content, End) and entrant.estimate.proves
            self._settled = bool(board.verdict) or board.closed(float(settling or finished)) or stamp > self._last_time

    def _finish(self) -> None:
        for worker in self._workers.values():
            worker.stop()
        self._here.stop()
        end = time.monotonic() + _GRACE
        for thread in self._here.threads:
            thread.join(max(0.0, end - time.monotonic()))
        for lane in self._lanes:
            if lane.running and (self._settled or lane.running.estimate.isolated):
                lane.running.seconds += time.monotonic() - lane.started
                lane.started = time.monotonic()
        while not self._settled and self._receive(0.0):
            pass
        self._commit(everything=True)

    def _raise_refusal(self) -> None:
        """With no result, the leading method's error is the answer, unless its process or the numbers failed it."""
        for entrant in self._entrants:
            if entrant.estimate.leads and entrant.error and not isinstance(entrant.error, WorkerDied | NumericalError):
                raise entrant.error

    def _contributions(self) -> tuple[Contribution, ...]:
        board = self._board
        best_point, best_bound = (
            board.point and board.point.author,
            board.verdict.author if board.verdict else board.leader,
        )
        return tuple(
            Contribution(
                name=entrant.name,
                seconds=entrant.seconds,
                points=gains["point"],
                bounds=gains["bound"] + gains["verdict"],
                boxes=gains["box"],
                best_point=entrant.name == best_point,
                best_bound=entrant.name == best_bound,
                error=str(self._failures.get(entrant.name, "")),
            )
            for entrant in self._entrants
            if (gains := self._gains.get(entrant.name)) is not None
        )
