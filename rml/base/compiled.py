"""Loops that numba compiles. Importing it takes about a second, so a loop with little to do runs as plain Python."""

import os
import pickle
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

LOAD_SECONDS = 0.9
"""For importing numba, and for its first look into its cache."""


def is_switched_on() -> bool:
    """Under numba's own switch every loop is plain Python, which is too slow for a race."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


_parts: list[Callable[..., Any]] = []


def part_of_loop(function: Callable[P, R]) -> Callable[P, R]:
    """A decorator for a function that a loop of its module calls.

    It is compiled and kept apart, so that a run which ends before a long loop is compiled leaves less to the next.
    """
    _parts.append(function)
    return function


def _compile(function: Any) -> Any:
    """The compiled copy sees the compiled parts under their names."""
    import numba

    names = dict(function.__globals__)
    twin = FunctionType(function.__code__, names, function.__name__)
    earlier = _parts[: _parts.index(function)] if function in _parts else _parts
    names |= {part.__name__: _compiled_part(part) for part in earlier if part.__module__ == function.__module__}
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(twin)
    except RuntimeError:  # no folder can hold the cache
        return numba.njit(nogil=True, error_model="numpy")(twin)


_compiled_part = cache(_compile)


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
        is_loaded = "_compiled" in vars(self)
        return self if is_loaded or self._plain_seconds >= LOAD_SECONDS else self._plain

    @cached_property
    def _compiled(self) -> Any:
        return _compile(self._plain)
