"""numba on demand: small jobs run a kernel as plain Python and never pay for the import."""

import contextlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

LOAD_WORK = 0.45
"""Nominal seconds to import numba and load a first kernel from its cache."""
_COMPILE_SECONDS = 3.0
"""What compiling the largest kernel takes."""


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    dispatcher = numba.njit(nogil=True, error_model="numpy")(kernel)
    with contextlib.suppress(RuntimeError):  # no writable folder for the cache
        dispatcher.enable_caching()
    return dispatcher


def compiled_if(worthwhile: bool, kernel: Callable[..., Any]) -> Callable[..., Any]:
    return compiled(kernel) if worthwhile else kernel


def compiled_if_it_pays(kernel: Callable[..., Any], plain_seconds: float) -> Callable[..., Any]:
    """For a kernel that gives the same result either way, and would take about that long as plain Python."""
    pays = plain_seconds > _COMPILE_SECONDS or (plain_seconds > LOAD_WORK and _is_cached(kernel))
    return compiled_if(pays, kernel)


def _is_cached(kernel: Callable[..., Any]) -> bool:
    source = Path(kernel.__code__.co_filename)
    pattern, folder = f"{source.stem}.{kernel.__name__}-*.nbi", os.environ.get("NUMBA_CACHE_DIR")
    return any(Path(folder).glob(f"*/{pattern}") if folder else (source.parent / "__pycache__").glob(pattern))
