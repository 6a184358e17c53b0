"""Running methods turn by turn, each in a thread that waits between its turns, in this process or in a worker."""

import contextvars
import logging
import math
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from queue import SimpleQueue

from rml.base.errors import MethodCrashed, RmlError, SolverError
from rml.race.board import Board
from rml.race.messages import End, Message, Order, Pause
from rml.race.protocol import Method, Stopped
from rml.reformulate.job import Job

log = logging.getLogger("rml")
SLOWEST = 2.0
"""Seconds for each unit of work. A turn that is slower, and has used up the job's patience, is counted by the clock."""


class _Budget:
    def __init__(self, name: str, method: Method, job: Job, send: Callable[[Message], None]) -> None:
        self._name, self._method, self._send = name, method, send
        self.job = replace(job, clock=job.clock.spending(self.spend))
        self._board = Board(self.job, name, lambda finding: send((name, finding)))
        self.orders: SimpleQueue[Order | None] = SimpleQueue()
        self.threads, self._work_left, self._is_loading = 1, math.inf, False
        self._allowed = self._spent = self._began = self._grace = 0.0

    def _await_turn(self) -> None:
        if (order := self.orders.get()) is None:
            raise Stopped
        self._allowed, self.threads, self._spent, self._began = order.work, order.threads, 0.0, time.monotonic()
        self._grace, self._is_loading = self.job.patience, order.is_loading
        for finding in order.news:
            self._board.take(finding)

    def _go_on(self) -> None:
        if self.job.clock.interrupted:
            raise Stopped

    def spend(self, work: float) -> None:
        self._go_on()
        if self._is_loading:
            self._grace, self._is_loading = self._grace + time.monotonic() - self._began, False
        self._spent = max(self._spent + work, (time.monotonic() - self._began - self._grace) / SLOWEST)
        self._work_left = max(self._work_left - work * self.threads, 0.0)
        if self._spent >= self._allowed:
            self.end_turn()

    def end_turn(self, resting: bool = False) -> None:
        self._go_on()
        seconds, rests_at = time.monotonic() - self._began, self._board.state if resting else None
        self._send((self._name, Pause(self._spent, seconds, self._work_left, rests_at)))
        self._await_turn()

    def rest(self) -> None:
        self.end_turn(resting=True)

    def foresee(self, work: float) -> None:
        self._work_left = work

    def run(self) -> None:
        error: Exception | None = None
        try:
            self._await_turn()
            self._method.run(self.job, self._board, self)
        except Stopped:
            return
        except MemoryError:
            error = SolverError(f'the method "{self._name}" ran out of memory. Use a larger machine.')
        except RmlError as refusal:
            error = refusal
        except Exception as failure:  # a fault in one method must not cost the others' results
            log.info("%s", traceback.format_exc())
            error = MethodCrashed(f'the method "{self._name}" failed with {type(failure).__name__}: {failure}')
        self._send((self._name, End(self._spent, time.monotonic() - self._began, error)))


class Runner:
    """The methods of one job that live in this process."""

    def __init__(self, job: Job, methods: dict[str, Method], send: Callable[[Message], None]) -> None:
        self._job, self._methods, self._send = job, methods, send
        self._budgets: dict[str, _Budget] = {}
        self._threads: list[threading.Thread] = []

    def give(self, order: Order) -> None:
        if order.name not in self._budgets:
            self._budgets[order.name] = new = _Budget(order.name, self._methods[order.name], self._job, self._send)
            context = contextvars.copy_context()  # it says where warnings go
            self._threads.append(threading.Thread(target=context.run, args=(new.run,), name="rml", daemon=True))
            self._threads[-1].start()
        self._budgets[order.name].orders.put(order)

    def stop(self) -> None:
        """It returns once every method has ended."""
        for budget in self._budgets.values():
            budget.job.clock.stop()
            budget.orders.put(None)
        for thread in self._threads:
            thread.join()
