"""Threads for work that lets go of the interpreter: numpy's and numba's loops."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class Crew:
    threads: int
    """It may change between calls."""

    def map(self, work: Callable[[Any], T], tasks: Sequence[Any]) -> list[T]:
        """The results come in the order of the tasks."""
        if min(self.threads, len(tasks)) < 2:
            return [work(task) for task in tasks]
        with ThreadPoolExecutor(self.threads, "rml") as pool:
            return list(pool.map(work, tasks))
