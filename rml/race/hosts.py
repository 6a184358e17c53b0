"""Where the methods of one race live: rml's own in this process, and those that run foreign code in workers."""

import time
from queue import SimpleQueue
from types import ModuleType

from rml.race.messages import Message, Order
from rml.race.protocol import MOST_AT_ONCE, Estimate, Kind, Method
from rml.race.serving import packed
from rml.race.turns import Runner
from rml.race.worker import Worker
from rml.reformulate.job import Job

_GRACE = 0.15
"""Seconds that the workers get for their last findings, and to come to rest."""
_SHORT_RACE = 5.0
"""Seconds. After a longer one, a fresh worker costs little, and the old one may hold much memory."""


class Hosts:
    def __init__(self, job: Job, methods: dict[str, Method]) -> None:
        self._job, self._methods, self._packed = job, methods, b""
        self.messages: SimpleQueue[Message] = SimpleQueue()
        self._here = Runner(job, methods, self.messages.put)
        self._workers: dict[int, Worker] = {}
        self._homes: dict[str, int] = {}

    def prepare(self, estimate: Estimate) -> None:
        """A worker takes a while to start, so with cores to spare the first two do so as soon as they may be needed."""
        if (
            estimate.isolated
            and estimate.kind == Kind.SOLVER
            and self._job.races
            and self._job.lanes > 1
            and self._worker(0).is_new
        ):
            self._worker(1)

    def give(self, estimate: Estimate, order: Order) -> None:
        if not estimate.isolated:
            return self._here.give(order)
        others = min(self._job.lanes, MOST_AT_ONCE) - 1
        home = 0 if estimate.kind == Kind.SOLVER or not others else 1 + len(self._homes) % others
        self._worker(self._homes.setdefault(order.name, home)).give(order)

    def _worker(self, home: int) -> Worker:
        """The methods of one that has died start afresh in the next."""
        if home not in self._workers or self._workers[home].has_died:
            self._packed = self._packed or packed(self._job, self._methods)
            self._workers[home] = Worker.hired(self._packed, self._modules, self.messages.put)
        return self._workers[home]

    @property
    def _modules(self) -> list[str]:
        """What a worker needs before its first turn."""
        of_methods = (own.__name__ if isinstance(own, ModuleType) else own.__module__ for own in self._methods.values())
        return [*dict.fromkeys(of_methods), f"rml.solvers.{self._job.solver.name}"]

    def close(self) -> None:
        """Afterwards nothing of the race runs."""
        for worker in self._workers.values():
            worker.give(None)
        end = time.monotonic() + _GRACE
        try:
            self._here.stop()
        finally:
            for worker in self._workers.values():
                worker.dismiss(end - time.monotonic(), keep=self._job.clock.elapsed < _SHORT_RACE)
