"""Kernels that numba compiles once, and that later runs load as machine code.

Importing numba and opening its cache takes longer than many searches do, while LLVM alone loads an object file in a
few hundredths of a second. Such a kernel takes arrays and numbers, allocates nothing, raises nothing, and
returns a tuple of numbers or nothing. It runs without the interpreter's lock.
"""

import contextlib
import ctypes
import os
import struct
import sys
import threading
import zlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rml.base.jit import compiled

Kind = tuple[str, int]
"""An argument's type, and its number of dimensions."""

_ENTRY = "rml_entry"
_STANDARD = ("llvm.", "memset", "memcpy", "memmove")
_C_TYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}
_lock = threading.Lock()


class Kernel:
    """A function by its module and name, which is imported only to compile it, and the types of what it returns."""

    def __init__(self, module: str, name: str, *results: type) -> None:
        self.module, self.name, self.results = module, name, results
        self._entries: dict[tuple[Kind, ...], Callable[..., Any]] = {}

    @property
    def function(self) -> Any:
        return getattr(import_module(self.module), self.name)

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(_kind, arguments))
        if kinds not in self._entries:
            with _lock:
                self._entries[kinds] = self._entries.get(kinds) or self._entry(kinds)
        packed = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in arguments]
        results = self._entries[kinds](*packed)
        for given, used in zip(arguments, packed, strict=True):
            if given is not used and given.flags.writeable:
                given[...] = used
        return results

    def _entry(self, kinds: tuple[Kind, ...]) -> Callable[..., Any]:
        if sys.platform != "linux":  # elsewhere the code may need symbols that only numba provides
            return compiled(self.function)
        files = _files(self, kinds)
        if (code := next(filter(None, map(_read, files)), None)) is None:
            if (module := translated(self, kinds)) is None:
                return compiled(self.function)
            code = target().emit_object(module)
            any(_stored(file, code) for file in files)
        return _Loaded(self, kinds, code)


def _kind(argument: Any) -> Kind:
    if not isinstance(argument, np.ndarray):
        return "float64" if isinstance(argument, float) else "int64", 0
    return argument.dtype.char, argument.ndim


class _Loaded:
    """numba's calling convention: where the results go, where an error goes, and then each argument's fields."""

    def __init__(self, owner: Kernel, kinds: tuple[Kind, ...], code: bytes) -> None:
        import llvmlite.binding as llvm

        self._owner, self._engine = owner, llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(_C_TYPES[field] for field in _fields(kinds)))
        self._call = prototype(self._engine.get_function_address(_ENTRY))
        self._layout = "".join("q" if kind is int else "d" for kind in owner.results)

    def __call__(self, *arguments: Any) -> Any:
        results, fields = ctypes.create_string_buffer(8 * len(self._layout) + 8), list[Any]()
        for a in arguments:
            is_array = isinstance(a, np.ndarray)
            fields += (None, None, a.size, a.itemsize, a.ctypes.data, *a.shape, *a.strides) if is_array else (a,)
        if self._call(results, ctypes.create_string_buffer(8), *fields) > 0:
            raise RuntimeError(f"the kernel {self._owner.name} failed")
        return struct.unpack_from(self._layout, results.raw) or None


def _fields(kinds: tuple[Kind, ...]) -> list[str]:
    """An array is its two owners, size, item size, data, shape and strides."""
    fields = ["ptr", "ptr"]
    for name, dimensions in kinds:
        array = ["ptr", "ptr", "i64", "i64", "ptr", *["i64"] * 2 * dimensions]
        fields += array if dimensions else ["double" if name == "float64" else "i64"]
    return fields


def translated(owner: Kernel, kinds: tuple[Kind, ...]) -> Any:
    """LLVM's module for the kernel. None if this numba calls it in another way, or needs its own library for it."""
    import llvmlite.binding as llvm
    import numba

    def typed(name: Any, dimensions: int = 0) -> Any:
        scalar = numba.from_dtype(np.dtype(name))
        return numba.types.Array(scalar, dimensions, "C") if dimensions else scalar

    results = [typed(kind) for kind in owner.results]
    returned = numba.types.Tuple(results) if results else numba.void
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    try:
        signature = returned(*(typed(*kind) for kind in kinds))
        dispatcher = numba.njit(signature, error_model="numpy", **bare)(owner.function)
        module = llvm.parse_assembly(dispatcher.inspect_llvm(signature.args))
        entry = module.get_function(dispatcher.overloads[signature.args].fndesc.mangled_name)
    except Exception:  # numba's own way will report a fault of the kernel's
        return None
    entry.name = _ENTRY
    fields = ["ptr" if argument.type.is_pointer else str(argument.type) for argument in entry.arguments]
    needed = (value.name for value in (*module.functions, *module.global_variables) if value.is_declaration)
    return module if fields == _fields(kinds) and all(name.startswith(_STANDARD) for name in needed) else None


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


def _files(owner: Kernel, kinds: tuple[Kind, ...]) -> list[Path]:
    """Where the code may be kept, in the order of preference. The name changes with all that the code depends on."""
    import llvmlite

    source = Path(getattr(find_spec(owner.module), "origin", None) or "")
    try:
        text = source.read_bytes() + Path(__file__).read_bytes()
    except OSError:
        return []
    setting = repr((kinds, owner.results, _processor(), llvmlite.__version__, os.name)).encode()
    name = f"{source.stem}.{owner.name}-{zlib.crc32(text):08x}{zlib.crc32(setting):08x}.code"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "rml", name)]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [source.parent / "__pycache__" / name, Path(home, "rml", name)]


def _read(file: Path) -> bytes | None:
    """None if it is missing or damaged."""
    with contextlib.suppress(OSError):
        content = file.read_bytes()
        if content[4:] and content[:4] == zlib.crc32(content[4:]).to_bytes(4):
            return content[4:]
    return None


def _stored(file: Path, code: bytes) -> bool:
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(zlib.crc32(code).to_bytes(4) + code)
        return True
    return False
