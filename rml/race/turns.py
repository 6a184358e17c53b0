"""Running methods turn by turn, each in a thread, at the word of a race in this process or another."""

import contextvars
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from queue import SimpleQueue

from rml.base.errors import RmlError, SolverError
from rml.race.board import Board, Finding
from rml.race.protocol import Method, Stopped
from rml.reformulate.job import Job

_SLOWEST = 2.0
"""Seconds for each unit of work. A turn that is slower, and has used up the job's patience, is counted by the clock."""
_TICK = 0.02
"""Work between two signs of life, by which the race knows how far a turn is."""


@dataclass(frozen=True)
class Turn:
    name: str
    work: float
    threads: int
    news: list[Finding]


@dataclass(frozen=True)
class Hold:
    """Lend the core to a method that is sure to finish, or take it back."""

    name: str
    held: bool


@dataclass(frozen=True)
class Stop:
    name: str


@dataclass(frozen=True)
class Pause:
    resting: bool
    work_left: float


@dataclass(frozen=True)
class End:
    error: Exception | None = None


Order = Turn | Hold | Stop


@dataclass(frozen=True)
class Message:
    name: str
    work: float
    """Spent in this turn so far."""
    content: Finding | Pause | End | None


class _Budget:
    def __init__(self, name: str, method: Method, job: Job, send: Callable[[Message], None]) -> None:
        self._name, self._method, self._send = name, method, send
        self.job = replace(job, clock=job.clock.spending(self.spend))
        self._board = Board(self.job, name, self._tell)
        self.orders: SimpleQueue[Turn | Stop] = SimpleQueue()
        self.going = threading.Event()
        self.going.set()
        self.threads = 1
        self._allowed = self._spent = self._told = self._began = 0.0
        self._work_left, self._stopped = math.inf, False

    def _tell(self, content: Finding | Pause | End | None) -> None:
        self._told = self._spent
        self._send(Message(self._name, self._spent, content))

    def _await_turn(self) -> None:
        if isinstance(order := self.orders.get(), Stop):
            self._stopped = True
            raise Stopped
        self._allowed, self.threads, self._spent, self._told = order.work, order.threads, 0.0, 0.0
        self._began = time.monotonic()
        for finding in order.news:
            self._board.take(finding)

    def spend(self, work: float) -> None:
        self.going.wait()
        if self._stopped or self.job.clock.interrupted:
            raise Stopped
        overdue = (time.monotonic() - self._began - self.job.patience) / _SLOWEST
        self._spent = max(self._spent + work, overdue)
        self._work_left = max(self._work_left - work * self.threads, 0.0)
        if self._spent >= self._allowed:
            self.end_turn()
        elif self._spent >= self._told + _TICK:
            self._tell(None)

    def end_turn(self) -> None:
        self._tell(Pause(False, self._work_left))
        self._await_turn()

    def rest(self) -> None:
        self._tell(Pause(True, self._work_left))
        self._await_turn()

    def foresee(self, work: float) -> None:
        self._work_left = work

    def run(self) -> None:
        error: Exception | None = None
        try:
            self._await_turn()
            self._method.run(self.job, self._board, self)
        except Stopped:
            pass
        except MemoryError:
            error = SolverError(f'the method "{self._name}" ran out of memory. Use a larger machine.')
        except RmlError as refusal:
            error = refusal
        except Exception as failure:  # a fault in one method must not cost the others' results
            error = SolverError(f'the method "{self._name}" failed with {type(failure).__name__}: {failure}')
        self._tell(End(error))


class Runner:
    """The methods of one job that live in this process."""

    def __init__(self, job: Job, methods: dict[str, Method], send: Callable[[Message], None]) -> None:
        self._job, self._methods, self._send = job, methods, send
        self._budgets: dict[str, _Budget] = {}
        self.threads: list[threading.Thread] = []

    def give(self, order: Order) -> None:
        if isinstance(order, Turn) and order.name not in self._budgets:
            self._budgets[order.name] = new = _Budget(order.name, self._methods[order.name], self._job, self._send)
            context = contextvars.copy_context()  # it says where warnings go
            self.threads.append(threading.Thread(target=context.run, args=(new.run,), name="rml", daemon=True))
            self.threads[-1].start()
        if (budget := self._budgets.get(order.name)) is None:
            return
        if isinstance(order, Hold):
            (budget.going.clear if order.held else budget.going.set)()
            return
        budget.orders.put(order)
        if isinstance(order, Stop):
            budget.job.clock.stop()
            budget.going.set()

    def stop(self) -> None:
        for name in self._budgets:
            self.give(Stop(name))
