"""Threads for work that lets go of the interpreter: numpy's and numba's loops."""

from collections.abc import Callable, Iterable
from contextvars import copy_context
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_THREADS = 1024
"""The pool starts only as many as are asked for."""


class Crew:
    """Results come in the order of the tasks, whichever thread did them. `threads` may change between calls."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool: Any = None

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Any], T], tasks: Iterable[Any]) -> list[T]:
        listed = list(tasks)
        if self.threads < 2 or len(listed) < 2:
            return [work(task) for task in listed]
        from concurrent.futures import ThreadPoolExecutor

        self._pool = self._pool or ThreadPoolExecutor(_MOST_THREADS, "rml")
        results: list[Any] = [None] * len(listed)

        numbers = count()  # taking the next is atomic

        def share() -> None:
            while (k := next(numbers)) < len(listed):
                results[k] = work(listed[k])

        others = [self._pool.submit(copy_context().run, share) for _ in range(1, min(self.threads, len(listed)))]
        share()
        for other in others:
            other.result()
        return results
