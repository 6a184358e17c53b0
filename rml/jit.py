"""numba on demand: small jobs run a kernel as plain Python and never pay for the import."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(nogil=True)(kernel)


def compiled_if(worthwhile: bool, kernel: Callable[..., Any]) -> Callable[..., Any]:
    return compiled(kernel) if worthwhile else kernel
