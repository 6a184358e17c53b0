"""A process that runs methods for one race after another. It talks pickles over its standard streams.

As a fresh interpreter it needs no fork, never imports the user's main module, and works below a daemonic process.
"""

import atexit
import contextlib
import ctypes
import gc
import io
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

from rml.base import machine
from rml.base.errors import SolverError, warnings_to
from rml.race.protocol import Method
from rml.race.turns import End, Message, Order, Pause, Runner
from rml.reformulate.job import Job

_START = "import sys; sys.path[:] = sys.argv[1:]; from rml.race.worker import serve; serve()"
_GREETING = b"rml's worker\n"
"""What comes before it was printed while the interpreter started."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1
log = logging.getLogger("rml")
_idle: list["Worker"] = []


class WorkerDied(SolverError):
    pass


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A method that is a module goes by its name."""
        return (import_module, (value.__name__,)) if isinstance(value, ModuleType) else NotImplemented


def packed(job: Job, methods: dict[str, Method]) -> bytes:
    """With all of this process that may have changed since a worker started."""
    setting = os.getcwd(), dict(os.environ), list(sys.path), log.getEffectiveLevel(), machine.jobs_at_once.get()
    _Pickler(content := io.BytesIO()).dump((job, methods))
    return pickle.dumps(setting) + content.getvalue()


class Worker:
    """The race's end of it."""

    def __init__(self) -> None:
        self.is_new, self.has_died = True, False
        self._send: Callable[[Message], object] = bool
        self._orders: SimpleQueue[bytes | None] = SimpleQueue()
        self._owing: set[str] = set()
        self._at_rest, self._started = threading.Event(), threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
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
        if self._process and self._process.poll() is None:
            with contextlib.suppress(OSError):  # with the compiler that it may have started
                os.killpg(self._process.pid, signal.SIGKILL) if hasattr(os, "killpg") else self._process.kill()
        self._listener.join()

    def _listen(self) -> None:
        """This thread starts the process, since Linux ties a child's life to the thread that did."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), contextlib.ExitStack() as stack:
            stack.callback(self._started.set)
            # In a session of its own it does not see Ctrl-C, which is for the race to answer.
            self._process = process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if log.isEnabledFor(logging.DEBUG) else subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
            self._started.set()
            assert process.stdout
            for last_step in (process.wait, process.kill, process.stdout.close):
                stack.callback(last_step)
            threading.Thread(target=self._speak, args=(process.stdin,), name="rml worker", daemon=True).start()
            next((line for line in process.stdout if line.endswith(_GREETING)), None)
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


@atexit.register
def _dismiss_the_idle() -> None:
    while _idle:
        _idle.pop().dismiss()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def serve() -> None:
    if sys.platform == "linux":  # elsewhere the end of the input does it, once a solver lets go of the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # when memory runs out, the system takes a worker first
    output, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # solvers print from C whatever their settings
    output.write(_GREETING)

    def send(message: Any) -> None:
        with lock:
            output.write(pickle.dumps(message))
            output.flush()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(record.getMessage())

    log.addHandler(Forward())
    try:
        with warnings_to(send):
            while True:
                _serve_race(sys.stdin.buffer, send)
                gc.collect()  # a solver that aborts when it is freed does so now, and not in the next race
                gc.freeze()
                send(None)
    finally:
        os._exit(0)  # the parent has gone, and a solver's thread may never return


def _serve_race(orders: IO[bytes], send: Callable[[Message], None]) -> None:
    folder, environment, sys.path[:], level, jobs_at_once = pickle.load(orders)
    os.environ.clear()
    os.environ.update(environment | _ONE_THREAD)
    log.setLevel(level)
    machine.jobs_at_once.set(jobs_at_once)
    job, methods = pickle.load(orders)
    runner = Runner(job, methods, send)
    os.chdir(folder)
    while order := pickle.load(orders):
        runner.give(order)
    runner.stop()
    os.chdir(os.path.abspath(os.sep))  # an idle worker must not keep the user's folder from being removed
