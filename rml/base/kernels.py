"""Loops that numba compiles once, and that later runs load as machine code.

Importing numba takes longer than many searches do, while llvmlite loads an object file in a few hundredths of a second.
A kernel takes arrays and numbers, allocates nothing, raises nothing, and returns a tuple of numbers or nothing. It runs
without the interpreter's lock. `rml.base.compiler` makes its code, in a process of its own.
"""

import atexit
import contextlib
import ctypes
import hashlib
import json
import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rml.base.errors import SolverError

Kind = tuple[str, int]
"""An argument's type, and its number of dimensions."""
ENTRY, FAILED = "rml_entry", "rml_failed"
while_compiling: ContextVar[Callable[[], object]] = ContextVar("while_compiling", default=bool)
"""It is called often during the wait, and may end it with an exception."""
_LOAD_SECONDS, _COMPILE_SECONDS = 0.1, 3.0
_lock = threading.Lock()


class Kernel:
    """A function by its module and name, which is imported only to compile it, and the types of what it returns."""

    def __init__(self, module: str, name: str, *results: type) -> None:
        self.module, self.name = module, name
        self._results = "".join("q" if kind is int else "d" for kind in results)
        self._loaded: dict[tuple[Kind, ...], tuple[Any, Any, Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(_kind, arguments))
        if kinds not in self._loaded:
            with _lock:
                self._loaded[kinds] = self._loaded.get(kinds) or _load(self._stored(kinds) or self._compiled(kinds))
        packed = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in arguments]
        fields = [field for a in packed for field in ((a.ctypes.data, *a.shape) if isinstance(a, np.ndarray) else (a,))]
        results = ctypes.create_string_buffer(8 * len(self._results) + 8)
        entry, failed, _ = self._loaded[kinds]
        entry(results, struct.pack(_layout(kinds), *fields))
        if failed.value:
            raise RuntimeError(f"the kernel {self.name} failed")
        for given, used in zip(arguments, packed, strict=True):
            if given is not used and given.flags.writeable:
                given[...] = used
        return struct.unpack_from(self._results, results.raw) or None

    def or_plain(self, seconds: float, *arguments: Any) -> Any:
        """For a kernel that gives the same result as plain Python, which would take about that long."""
        if seconds > _COMPILE_SECONDS or (seconds > _LOAD_SECONDS and self._stored(tuple(map(_kind, arguments)))):
            return self(*arguments)
        return getattr(import_module(self.module), self.name)(*arguments)

    def _order(self, kinds: tuple[Kind, ...]) -> str:
        return json.dumps([self.module, self.name, kinds, self._results])

    def _file_name(self, kinds: tuple[Kind, ...]) -> str:
        """It changes with all that the code depends on."""
        import llvmlite

        digest = hashlib.sha256(repr((self._order(kinds), _processor(), llvmlite.__version__, sys.platform)).encode())
        for module in (self.module, "rml.base.compiler"):
            digest.update(Path(getattr(find_spec(module), "origin", "")).read_bytes())
        return f"{self.name.lstrip('_')}-{digest.hexdigest()[:16]}.code"

    def _stored(self, kinds: tuple[Kind, ...]) -> bytes | None:
        name = self._file_name(kinds)
        return next(filter(None, (_read(folder / name) for folder in _folders())), None)

    def _compiled(self, kinds: tuple[Kind, ...]) -> bytes:
        code = _compiler(os.getpid()).compile(self._order(kinds))
        any(_write(folder / self._file_name(kinds), code) for folder in _folders())
        return code


class _Compiler:
    """The other process. It waits for the next order, since numba takes seconds to warm up."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="rml-")
        self._code, self._errors = Path(self._folder.name, "code"), Path(self._folder.name, "errors")
        start = "import sys; sys.path[:] = sys.argv[2:]; from rml.base.compiler import serve; serve(sys.argv[1])"
        with self._errors.open("wb") as errors:
            command = [sys.executable, "-c", start, str(self._code), *map(str, sys.path)]
            settings = os.environ | {"NUMBA_DISABLE_JIT": "0"}
            self._process = subprocess.Popen(
                command, 0, stdin=subprocess.PIPE, stdout=errors, stderr=errors, env=settings
            )
        atexit.register(self._close)

    def compile(self, order: str) -> bytes:
        assert self._process.stdin
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.write(f"{order}\n".encode())
            while not self._code.exists():
                if self._process.poll() is not None:
                    cause = self._errors.read_text(errors="replace").strip().rpartition("\n")[2]
                    raise SolverError(f"numba could not compile one of rml's searches: {cause}. Reinstall numba.")
                while_compiling.get()()
                time.sleep(0.02)
        except BaseException:
            self._close()
            raise
        code = self._code.read_bytes()
        self._code.unlink()
        return code

    def _close(self) -> None:
        _compiler.cache_clear()
        with self._process, self._folder:
            self._process.kill()


@cache
def _compiler(owner: int) -> _Compiler:
    """A forked process gets one of its own."""
    return _Compiler()


def _kind(argument: Any) -> Kind:
    if not isinstance(argument, np.ndarray):
        return "d" if isinstance(argument, float) else "q", 0
    return argument.dtype.name, argument.ndim


@cache
def _layout(kinds: tuple[Kind, ...]) -> str:
    """An array is its address and its shape."""
    return "".join("q" * (1 + dimensions) if dimensions else name for name, dimensions in kinds)


def _load(code: bytes) -> tuple[Any, Any, Any]:
    """The entry, its flag of failure, and the engine that owns their memory."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    entry = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)(engine.get_function_address(ENTRY))
    return entry, ctypes.c_int8.from_address(engine.get_global_value_address(FAILED)), engine


@cache
def _processor() -> tuple[str, str]:
    """Its name and features, which numba's own settings can override."""
    import llvmlite.binding as llvm

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    machine = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if machine.name.startswith("x86") else "pic" if machine.name.startswith("ppc") else "default"
    return machine.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def _folders() -> list[Path]:
    """In the order of preference. Where files have no owner to check, only the user's own folder is used."""
    if not hasattr(os, "geteuid"):
        return [Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~"), "rml")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "rml")]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).parent / "__pycache__", Path(home, "rml")]


def _seal(file: Path, code: bytes) -> bytes:
    """It covers the name, so that one kernel's file cannot be passed off as another's."""
    return hashlib.sha256(file.name.encode() + code).digest()


def _read(file: Path) -> bytes | None:
    """None if it is missing or damaged, or if anyone but this user and root could have written it."""
    with contextlib.suppress(OSError), file.open("rb") as stream:
        facts = os.fstat(stream.fileno())
        if not hasattr(os, "geteuid") or (facts.st_uid in (0, os.geteuid()) and not facts.st_mode & 0o022):
            seal, code = stream.read(32), stream.read()
            return code if seal == _seal(file, code) else None
    return None


def _write(file: Path, code: bytes) -> bool:
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=file.parent) as private:
            (draft := Path(private, file.name)).write_bytes(_seal(file, code) + code)
            draft.chmod(0o644)
            draft.replace(file)
        return True
    return False
