"""A process that runs methods for a race. It is a fresh interpreter that talks pickles over its standard streams.

So it needs no fork, never imports the user's main module, and works below a daemonic pool worker.
"""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue
from types import ModuleType
from typing import IO, Any

from rml.base.errors import SolverError, warnings_to
from rml.race.protocol import Method
from rml.race.turns import Message, Order, Runner
from rml.reformulate.job import Job

_START = (
    "import gc, sys; gc.set_threshold(200_000, 50); sys.path[:] = sys.argv[1:]; "
    "from rml.base.start_up import defer_numpy_extras; defer_numpy_extras(); from rml.race.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1

log = logging.getLogger("rml")


class WorkerDied(SolverError):
    pass


class Worker:
    """The race's end of it. `send` gets each message, and None when the process has died."""

    def __init__(
        self, job: Job, methods: dict[str, Method], send: Callable[[Message | None], None], delay: float
    ) -> None:
        self._orders: SimpleQueue[Any] = SimpleQueue()
        self._orders.put((job, {name: _portable(method) for name, method in methods.items()}, log.getEffectiveLevel()))
        self._send, self._wanted, self._lock = send, threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        threading.Thread(target=self._listen, args=(delay,), name="rml", daemon=True).start()

    def give(self, order: Order, at_once: bool = True) -> None:
        if at_once:
            self._wanted.set()
        self._orders.put(order)

    def stop(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()
                self._process.wait()
        self._wanted.set()
        self._orders.put(None)

    def _listen(self, delay: float) -> None:
        self._wanted.wait(min(delay, threading.TIMEOUT_MAX))
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                if self._closed:
                    return
                # In a session of its own it does not see Ctrl-C, which is for the race to answer.
                self._process = process = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=None if log.isEnabledFor(logging.DEBUG) else subprocess.DEVNULL,
                    env=os.environ | _ONE_THREAD,
                    start_new_session=True,
                )
            assert process.stdout
            threading.Thread(target=self._speak, args=(process.stdin,), name="rml", daemon=True).start()
            with process.stdout:
                while True:
                    received = pickle.load(process.stdout)
                    log.info("%s", received) if isinstance(received, str) else self._send(received)
        if not self._closed:
            self._send(None)

    def _speak(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (order := self._orders.get()) is not None:
                pickle.dump(order, pipe)
                pipe.flush()


def _portable(method: Method) -> Method | str:
    """A module goes by its name."""
    return method.__name__ if isinstance(method, ModuleType) else method


def _die_with_parent() -> None:
    """Elsewhere the end of the input does it, as soon as a solver lets go of the interpreter."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            score.write("1000")  # when memory runs out, the system takes a worker first


def serve() -> None:
    _die_with_parent()
    output, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # solvers print from C whatever their settings

    def send(message: Message | str) -> None:
        with lock:
            pickle.dump(message, output)
            output.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(record.getMessage())

    try:
        job, methods, level = pickle.load(sys.stdin.buffer)
        log.setLevel(level)
        log.addHandler(Forward())
        runner = Runner(job, {name: import_module(m) if isinstance(m, str) else m for name, m in methods.items()}, send)
        with warnings_to(send):
            while True:
                runner.give(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
