"""The time limit of a job, Ctrl-C as its early end, and the count of its work."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
BATCH = 20_000
"""Small steps between two looks at the watched clock."""


class Clock:
    """A deadline. Ctrl-C makes a clock and all its shares expire, so that every step returns what it has."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start = time.monotonic()
        self._end = self._start + (math.inf if seconds is None else seconds)
        self._interrupt, self._stop = threading.Event(), threading.Event()
        self._spend: Callable[[float], None] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """In another process it has the same deadline, since the monotonic time is the system's."""
        return Clock, (), {"_start": self._start, "_end": self._end}

    def _copy(self) -> "Clock":
        twin = Clock()
        vars(twin).update(vars(self))
        return twin

    def spending(self, spend: Callable[[float], None]) -> "Clock":
        """The same deadline for one method, which counts its work there and can be stopped on its own."""
        twin = self._copy()
        twin._stop, twin._spend = threading.Event(), spend
        return twin

    @property
    def counts_work(self) -> bool:
        return self._spend is not None

    def spend(self, work: float) -> None:
        """Count work in nominal seconds. In a race this is where a method waits for its next turn, or is ended."""
        if self._spend:
            self._spend(work)

    def stop(self) -> None:
        self._stop.set()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set() or self._stop.is_set()

    @property
    def saw_ctrl_c(self) -> bool:
        return self._interrupt.is_set()

    def progress(self, work_done: float) -> float:
        """How far a cooling schedule is, from 0 to 1.

        Time counts only when it is running short, so that runs repeat.
        """
        spent = self.elapsed / (self._end - self._start) if self._end > self._start else 1.0
        return max(work_done, 1.25 * spent - 0.25)

    def interrupt(self) -> None:
        self._interrupt.set()

    def share(self, fraction: float = 1.0, *, most: float = math.inf, unlimited: float = math.inf) -> "Clock":
        """A clock for one step: a fraction of what is left, or `unlimited` seconds when there is no deadline."""
        seconds = unlimited if math.isinf(self.remaining) else self.remaining * fraction
        part = self._copy()
        part._start = time.monotonic()
        part._end = part._start + min(seconds, most)
        return part

    @contextmanager
    def stopping_on_ctrl_c(self) -> Iterator[None]:
        """Turn the first Ctrl-C into an expired clock. A second one raises KeyboardInterrupt as usual."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def stop(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class _Spent(BaseException):
    pass


@contextmanager
def limited(clock: Clock, work: float) -> Iterator[Clock]:
    """The block ends once it has spent this much on the clock that it gets."""
    spent = 0.0

    def spend(more: float) -> None:
        nonlocal spent
        clock.spend(more)
        if (spent := spent + more) > work:
            raise _Spent

    with suppress(_Spent):
        yield clock.spending(spend)


class OutOfTime(Exception):
    """The watched clock has run out."""

    def __init__(self, clock: Clock) -> None:
        self.seconds = clock.elapsed


_watched: ContextVar[Clock | None] = ContextVar("watched", default=None)


@contextmanager
def watching(clock: Clock | None) -> Iterator[None]:
    """Within the block, `check_time` looks at this clock. It is for code that has nothing to return half-way."""
    token = _watched.set(clock)
    try:
        yield
    finally:
        _watched.reset(token)


def check_time() -> None:
    if (clock := _watched.get()) and clock.expired:
        raise OutOfTime(clock)


def in_time(items: Iterable[T]) -> Iterator[T]:
    """The items, with a look at the watched clock after each batch. So a small job ends whatever the clock says."""
    for count, item in enumerate(items, 1):
        if not count % BATCH:
            check_time()
        yield item
