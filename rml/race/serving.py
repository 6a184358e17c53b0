"""The worker's end: it takes a job and then orders from its input, and runs the methods."""

import contextlib
import gc
import io
import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable
from importlib import import_module
from types import ModuleType
from typing import IO, Any

from rml.base import machine
from rml.base.errors import warnings_to
from rml.race.messages import Message
from rml.race.protocol import Method
from rml.race.turns import Runner
from rml.race.worker import GREETING, ONE_THREAD
from rml.reformulate.job import Job

log = logging.getLogger("rml")


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A method that is a module goes by its name."""
        return (import_module, (value.__name__,)) if isinstance(value, ModuleType) else NotImplemented


def packed(job: Job, methods: dict[str, Method]) -> bytes:
    """With all of this process that may have changed since a worker started."""
    folder = os.path.abspath(os.sep)
    with contextlib.suppress(OSError):  # it may have been removed
        folder = os.getcwd()
    setting = folder, dict(os.environ), list(sys.path), log.getEffectiveLevel(), machine.jobs_at_once.get()
    _Pickler(content := io.BytesIO()).dump((job, methods))
    return pickle.dumps(setting) + content.getvalue()


def serve(modules: Iterable[str] = ()) -> None:
    machine.make_expendable()
    orders, output, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # solvers print from C whatever their settings
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a library that loads waits for a read on it to end
    for module in modules:
        import_module(module)
    output.write(GREETING)
    output.flush()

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
                _serve_race(orders, send)
                gc.collect()  # a solver that aborts when it is freed does so now, and not in the next race
                gc.freeze()
                send(None)
    finally:
        os._exit(0)  # the parent has gone, and a solver's thread may never return


def _serve_race(orders: IO[bytes], send: Callable[[Message], None]) -> None:
    folder, environment, sys.path[:], level, jobs_at_once = pickle.load(orders)
    os.environ.clear()
    os.environ.update(environment | ONE_THREAD)
    log.setLevel(level)
    machine.jobs_at_once.set(jobs_at_once)
    job, methods = pickle.load(orders)
    runner = Runner(job, methods, send)
    with contextlib.suppress(OSError):
        os.chdir(folder)
    while order := pickle.load(orders):
        runner.give(order)
    runner.stop()
    os.chdir(os.path.abspath(os.sep))  # an idle worker must not keep the user's folder from being removed
