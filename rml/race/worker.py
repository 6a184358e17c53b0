"""A process that runs methods for one race after another. It talks pickles over its standard streams.

As a fresh interpreter it needs no fork, never imports the user's main module, and works below a daemonic process.
Only the command line, whose process is rml's own, makes its first worker as a copy of itself.
"""

import atexit
import contextlib
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import IO

from rml.base.errors import SolverError
from rml.race.forking import Fork
from rml.race.messages import End, Message, Order, Pause

_START = "import sys; sys.path[:] = sys.argv[1:]; from rml.race.serving import serve; serve()"
GREETING = b"rml's worker\n"
"""What comes before it was printed while the interpreter started."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
log = logging.getLogger("rml")
_idle: list["Worker"] = []


class WorkerDied(SolverError):
    pass


class Worker:
    """The race's end of it."""

    def __init__(self, process: Fork | None = None) -> None:
        self.is_new, self.has_died = True, False
        self._send: Callable[[Message], object] = bool
        self._orders: SimpleQueue[bytes | None] = SimpleQueue()
        self._owing: set[str] = set()
        self._at_rest, self._started = threading.Event(), threading.Event()
        self._process: subprocess.Popen[bytes] | Fork | None = process
        self._listener = threading.Thread(target=self._listen, name="rml worker", daemon=True)
        self._listener.start()

    @staticmethod
    def hired(job: bytes, send: Callable[[Message], object]) -> "Worker":
        """One that an earlier race has left idle, or else a new one."""
        worker = None
        with contextlib.suppress(IndexError):
            while worker is None or worker.has_died:
                worker = _idle.pop(0)
        worker = Worker() if worker is None or worker.has_died else worker
        worker._send = send
        worker._at_rest.clear()
        worker._orders.put(job)
        return worker

    def give(self, order: Order | None) -> None:
        """None ends the race's methods."""
        self._owing |= {order.name} if order else set()
        self._orders.put(pickle.dumps(order))
        if self.has_died:
            self._report_death()

    def dismiss(self, seconds: float = 0.0, keep: bool = False) -> None:
        if self._at_rest.wait(max(seconds, 0.0)) and keep and not self.has_died:
            self.is_new, self._send = False, bool
            return _idle.append(self)
        self._owing.clear()
        self._started.wait()
        if self._process and self._process.returncode is None:
            with contextlib.suppress(OSError):
                self._process.kill()
        self._listener.join()

    def _listen(self) -> None:
        """This thread starts the process, since Linux ties a child's life to the thread that did."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), contextlib.ExitStack() as stack:
            stack.callback(self._started.set)
            # In a session of its own it does not see Ctrl-C, which is for the race to answer.
            self._process = process = self._process or subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if log.isEnabledFor(logging.DEBUG) else subprocess.DEVNULL,
                env=os.environ | ONE_THREAD,
                start_new_session=True,
            )
            self._started.set()
            assert process.stdout
            for last_step in (process.wait, process.kill, process.stdout.close):
                stack.callback(last_step)
            threading.Thread(target=self._speak, args=(process.stdin,), name="rml worker", daemon=True).start()
            next((line for line in process.stdout if line.endswith(GREETING)), None)
            while True:
                self._hear(pickle.load(process.stdout))
        self.has_died = True
        self._orders.put(None)
        self._report_death()
        self._at_rest.set()

    def _hear(self, message: Message | str | None) -> None:
        if isinstance(message, tuple):
            self._owing -= {message[0]} if isinstance(message[1], Pause | End) else set()
            self._send(message)
        else:
            self._at_rest.set() if message is None else log.info("%s", message)

    def _report_death(self) -> None:
        cause = f" (exit status {self._process.returncode})" if self._process else ""
        for name in list(self._owing):
            self._send((name, End(error=WorkerDied(f'the process of the method "{name}" died{cause}.'))))

    def _speak(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (order := self._orders.get()) is not None:
                pipe.write(order)
                pipe.flush()


def start_ahead(process: Fork | None = None) -> None:
    if not _idle:
        _idle.append(Worker(process))


@atexit.register
def _dismiss_the_idle() -> None:
    while _idle:
        _idle.pop().dismiss()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
