"""Running a solver beside the calling thread, which can then see Ctrl-C and pass it on."""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue

from rml.base.clock import Clock


class SolverThreads:
    """Threads that are used again and again. With `most` of them busy, a further solve waits."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._free = threading.Semaphore(self._most)
        self._idle: list[SimpleQueue[Callable[[], None]]] = []

    def _take(self) -> SimpleQueue[Callable[[], None]]:
        try:
            return self._idle.pop()
        except IndexError:
            tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()

        def serve() -> None:
            while True:
                tasks.get()()

        threading.Thread(target=serve, name="rml solver", daemon=True).start()
        return tasks

    def run(self, work: Callable[[], object], stop: Callable[[], object], clock: Clock) -> None:
        failures: list[BaseException] = []
        finished, free, idle = threading.Event(), self._free, self._idle
        free.acquire()
        tasks = self._take()

        def task() -> None:
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
            finally:
                idle.append(tasks)
                free.release()
                finished.set()

        tasks.put(task)
        try:
            while not finished.wait(0.02):
                if clock.interrupted:
                    stop()
        except KeyboardInterrupt:
            clock.interrupt()
            stop()
            finished.wait(2)
            raise
        if failures:
            raise failures[0]


run_interruptibly = SolverThreads(most=1024).run
