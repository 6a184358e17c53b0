"""numba on demand: small jobs run a kernel as plain Python and never pay for the import."""

import contextlib
import os
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

_LOAD_SECONDS = 0.45
"""What it takes to import numba and load a first kernel from its cache."""
_COMPILE_SECONDS = 3.0
"""What compiling the largest kernel takes."""


class Compiled:
    """A kernel with a cache that is checked before use. numba would fail on a damaged file, or run what is in it."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        import numba

        self.dispatcher = numba.njit(nogil=True, error_model="numpy")(kernel)
        self._pattern, self._sealed, self._folder = f"{_stem(kernel)}*.nb[ic]", 0, None
        with contextlib.suppress(RuntimeError, OSError):  # no writable folder for the cache
            cached = numba.njit(nogil=True, error_model="numpy", cache=True)(kernel)
            folder = Path(cached.stats.cache_path)
            if not all(map(_is_intact, folder.glob(self._pattern))):
                for file in folder.glob(self._pattern):
                    file.unlink(missing_ok=True)
            self.dispatcher, self._folder = cached, folder

    def __call__(self, *arguments: Any) -> Any:
        result = self.dispatcher(*arguments)
        if self._folder and len(self.dispatcher.overloads) != self._sealed:
            self._sealed = len(self.dispatcher.overloads)
            with contextlib.suppress(OSError):
                for file in self._folder.glob(self._pattern) if self.dispatcher.stats.cache_misses else ():
                    _seal_of(file).write_text(_checksum(file))
        return result


def _stem(kernel: Callable[..., Any]) -> str:
    return f"{Path(kernel.__code__.co_filename).stem}.{kernel.__name__}-"


def _seal_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.crc")


def _checksum(file: Path) -> str:
    return str(zlib.crc32(file.read_bytes()))


def _is_intact(file: Path) -> bool:
    try:
        return _seal_of(file).read_text(errors="replace") == _checksum(file)
    except OSError:
        return False


compiled = cache(Compiled)


def compiled_if(worthwhile: bool, kernel: Callable[..., Any]) -> Callable[..., Any]:
    return compiled(kernel) if worthwhile else kernel


def compiled_if_it_pays(kernel: Callable[..., Any], plain_seconds: float) -> Callable[..., Any]:
    """For a kernel that gives the same result either way, and would take about that long as plain Python."""
    pays = plain_seconds > _COMPILE_SECONDS or (plain_seconds > _LOAD_SECONDS and _is_cached(kernel))
    return compiled_if(pays, kernel)


def _is_cached(kernel: Callable[..., Any]) -> bool:
    source = Path(kernel.__code__.co_filename)
    pattern, folder = f"{_stem(kernel)}*.nbi", os.environ.get("NUMBA_CACHE_DIR")
    return any(Path(folder).glob(f"*/{pattern}") if folder else (source.parent / "__pycache__").glob(pattern))
