"""Loops that numba compiles. Importing it takes about a second, so a loop with little to do runs as plain Python."""

import os
import pickle
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

LOAD_SECONDS = 0.9
"""For importing numba, and for its first look into its cache."""


def is_switched_on() -> bool:
    """Under numba's own switch every loop is plain Python, which is too slow for a race."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


class Loop(Generic[P, R]):
    """A decorator. The function is compiled when it is first called, and then runs without the interpreter's lock."""

    def __init__(self, function: Callable[P, R]) -> None:
        self._plain, self._plain_seconds = function, 0.0

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return cast(R, self._compiled(*arguments, **keywords))
        except (EOFError, pickle.UnpicklingError):  # a full disk or a killed job has cut the cache's files short
            self._compiled.recompile()
            return cast(R, self._compiled(*arguments, **keywords))

    def for_work(self, plain_seconds: float) -> Callable[P, R]:
        """The function as plain Python, until its calls would have taken as long as loading numba does."""
        self._plain_seconds += plain_seconds
        return self._plain if self._plain_seconds < LOAD_SECONDS else self

    @cached_property
    def _compiled(self) -> Any:
        import numba

        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy")(self._plain)
        except RuntimeError:  # no folder can hold the cache
            return numba.njit(nogil=True, error_model="numpy")(self._plain)
