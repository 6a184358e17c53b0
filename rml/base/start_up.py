"""Savings at the start of a process that is rml's own: the command line, or a worker."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_SELDOM_USED = ("f2py", "testing")


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(self.__name__), name)


def defer_numpy_extras() -> None:
    """scipy.sparse asks numpy for all its names, which would import these. They take a fifth of rml's start."""
    import numpy

    for name in _SELDOM_USED:
        if f"numpy.{name}" not in sys.modules:
            setattr(numpy, name, _Deferred(f"numpy.{name}"))
