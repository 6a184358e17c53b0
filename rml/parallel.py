"""Threads for work that lets go of the interpreter: numpy's and numba's loops."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class Crew:
    """Results come in the order of the tasks, whichever thread did them."""

    def __init__(self, threads: int) -> None:
        self.threads, self._pool = threads, None

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Any], T], tasks: Iterable[Any]) -> list[T]:
        listed = list(tasks)
        if self.threads < 2 or len(listed) < 2:
            return [work(task) for task in listed]
        return list(self._started().map(work, listed))

    def _started(self) -> Any:
        from concurrent.futures import ThreadPoolExecutor

        self._pool = self._pool or ThreadPoolExecutor(self.threads, "rml")  # type: ignore[assignment]
        return self._pool
