"""The cores and the memory that this process may use, within a container's limits too."""

import contextlib
import ctypes
import math
import os
import signal
import sys
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

_MEMORY_SHARE = 4
"""One method's tables may take a quarter of the memory. What is free would differ from run to run."""
_ASSUMED_MEMORY = 8 * 2**30
"""Where the system does not say."""

jobs_at_once: ContextVar[int] = ContextVar("jobs_at_once", default=1)
"""A batch shares the machine among this many."""


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(count, _quota())) // jobs_at_once.get())


def memory_budget() -> int:
    return _memory() // (_MEMORY_SHARE * jobs_at_once.get())


@cache
def _quota() -> float:
    with suppress(OSError, ValueError):
        allowed, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return math.ceil(int(allowed) / int(period))
    return math.inf


@cache
def _memory() -> int:
    total = _ASSUMED_MEMORY
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def make_expendable() -> None:
    """For a worker. On Linux it then ends with its parent, and is the first to go when memory runs out."""
    if sys.platform == "linux":  # elsewhere the end of its input does it, once a solver lets go of the interpreter
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "wb") as score:
        score.write(b"1000")
