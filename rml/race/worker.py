"""A process that runs methods for one race after another. It talks pickles over its standard streams.

As a fresh interpreter it needs no fork, never imports the user's main module, and works below a daemonic process.
Only the command line, whose process is rml's own, makes its first worker as a copy of itself.
"""

import atexit
import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Collection
from queue import SimpleQueue
from typing import IO

from rml.base.errors import SolverError, WorkerRefused
from rml.race.forking import Fork, scratch_file
from rml.race.messages import End, Message, Order, Pause

_START = "import sys; sys.path[:] = sys.argv[2:]; from rml.race.serving import serve; serve(sys.argv[1].split())"
GREETING = b"rml's worker\n"
"""What comes before it was printed while the interpreter started."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
log = logging.getLogger("rml")
_idle: list["Worker"] = []


class WorkerDied(SolverError):
    pass


def _has_an_interpreter() -> bool:
    """In a frozen or embedded Python, `sys.executable` is the application itself, or nothing."""
    name = os.path.basename(sys.executable or "").lower()
    return not getattr(sys, "frozen", False) and name.startswith(("python", "pypy"))


class Worker:
    """The race's end of it."""

    def __init__(self, process: Fork | None = None, modules: Collection[str] = ()) -> None:
        """It imports the modules before it greets, and gets no order until then."""
        self.is_new, self.has_died, self._has_greeted = True, False, False
        self._send: Callable[[Message], object] = bool
        self._orders: SimpleQueue[bytes | None] = SimpleQueue()
        self._owing: set[str] = set()
        self._at_rest, self._started, self._lock = threading.Event(), threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes] | Fork | None = process
        self._printed, self._last_words = process.stderr if process else None, ""
        self._listener = threading.Thread(target=self._listen, args=(modules,), name="rml worker", daemon=True)
        self._listener.start()

    @staticmethod
    def hired(job: bytes, modules: Collection[str], send: Callable[[Message], object]) -> "Worker":
        """One that an earlier race has left idle, or else a new one."""
        worker = None
        with contextlib.suppress(IndexError):
            while worker is None or worker.has_died:
                worker = _idle.pop(0)
        worker = Worker(modules=modules) if worker is None or worker.has_died else worker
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
        if (self._is_recalled() or self._at_rest.wait(max(seconds, 0.0))) and keep and not self.has_died:
            self.is_new, self._send = False, bool
            return _idle.append(self)
        self._owing.clear()
        self._started.wait()
        if self._process and self._process.returncode is None:
            with contextlib.suppress(OSError):
                self._process.kill()
        self._listener.join()

    def _is_recalled(self) -> bool:
        """One that is still starting loses its orders, and can serve the next race instead."""
        with self._lock:
            if not self._has_greeted:
                self._orders, self._owing = SimpleQueue(), set()
            return not self._has_greeted

    def _spawned(self, modules: Collection[str]) -> subprocess.Popen[bytes]:
        if not _has_an_interpreter():
            raise OSError("there is no interpreter to start")
        self._printed = None if log.isEnabledFor(logging.DEBUG) else scratch_file()
        return subprocess.Popen(
            [sys.executable, "-c", _START, " ".join(modules), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # so it does not see Ctrl-C, which is for the race to answer
        )

    def _listen(self, modules: Collection[str]) -> None:
        """This thread starts the process, since Linux ties a child's life to the thread that did."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), contextlib.ExitStack() as stack:
            stack.callback(self._started.set)
            self._process = process = self._process or self._spawned(modules)
            self._started.set()
            assert process.stdin and process.stdout
            for last_step in (process.wait, process.kill, process.stdout.close):
                stack.callback(last_step)
            if not any(line.endswith(GREETING) for line in process.stdout):
                process.stdin.close()
                raise EOFError
            with self._lock:
                self._has_greeted = True
            threading.Thread(target=self._speak, args=(process.stdin,), name="rml worker", daemon=True).start()
            while True:
                self._hear(pickle.load(process.stdout))
        self._last_words = self._complaint()
        self.has_died = True
        self._orders.put(None)
        self._report_death()
        self._at_rest.set()
        if self._printed:
            self._printed.close()

    def _hear(self, message: Message | str | None) -> None:
        if isinstance(message, str):
            return log.info("%s", message)
        if message is None:
            self._complaint()  # it belongs to a race that is over
            return self._at_rest.set()
        name, content = message
        if isinstance(content, End) and isinstance(content.error, SolverError):
            content.error.args = (f"{content.error}{self._complaint()}",)
        self._owing -= {name} if isinstance(content, Pause | End) else set()
        self._send(message)

    def _complaint(self) -> str:
        """The reason that a solver has printed from C since the last look. SCIP gives no other."""
        if self._printed is None:
            return ""
        self._printed.seek(0)
        lines = self._printed.read().decode(errors="replace").strip().splitlines()
        self._printed.truncate(0)
        reasons = [line for line in lines if "error" in line.lower()] or lines[-1:]
        return f" It printed: {reasons[0][:300]}" if reasons else ""

    def _report_death(self) -> None:
        cause = f" (exit status {self._process.returncode})" if self._process else ""
        kind = WorkerDied if self._has_greeted else WorkerRefused
        for name in list(self._owing):
            self._send((name, End(error=kind(f'the process of the method "{name}" died{cause}.{self._last_words}'))))

    def _speak(self, pipe: IO[bytes]) -> None:
        if hasattr(signal, "pthread_sigmask"):  # the caller may have set SIGPIPE to end the process
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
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
