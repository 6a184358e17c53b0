"""The process that turns kernels into object files: a numba `cfunc` around each, emitted by llvmlite.

The entry takes two pointers: to room for the results, and to the arguments, which are eight bytes each.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.extending import intrinsic

from rml.base.kernels import ENTRY, FAILED, Kind, target

_FROM_THE_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.voidptr(numba.types.int64), generate


def _entry_source(kinds: list[Kind], results: str) -> str:
    """numba types a call by its written arguments, so each kernel needs an entry written for it."""
    arguments, at = [], 0
    for name, dimensions in kinds:
        shape = "".join(f"q[{at + 1 + k}], " for k in range(dimensions))
        arguments.append(f"carray(pointer(q[{at}]), ({shape}), np.dtype(np.{name}))" if dimensions else f"{name}[{at}]")
        at += 1 + dimensions
    lines = [
        "def entry(results, arguments):",
        f"q, d = carray(arguments, {at}, np.int64), carray(arguments, {at}, np.float64)",
        f"returned = kernel({', '.join(arguments)})",
        *(f"carray(results, {k + 1}, np.{np.dtype(kind).name})[{k}] = returned[{k}]" for k, kind in enumerate(results)),
    ]
    return "\n    ".join(lines)


def _stand_ins(code: Any) -> Any:
    """Definitions for what the code would take from numba and Python, so that it loads without them.

    It needs them only to report an error. Each does nothing but raise the flag `FAILED`.
    """
    lines = [f"@{FAILED} = global i8 0"]
    for value in (*code.functions, *code.global_variables):
        if value.is_declaration and not value.name.startswith(_FROM_THE_C_LIBRARY):
            result, is_function, parameters = str(value.global_value_type).partition(" (")
            body = f"store i8 1, i8* @{FAILED}  ret {result} {'zeroinitializer' * (result != 'void')}"
            function = f'define {result} @"{value.name}"({parameters} {{ {body} }}'
            lines.append(function if is_function else f'@"{value.name}" = global {result} zeroinitializer')
    stand_ins = llvm.parse_assembly("\n".join(lines))
    stand_ins.triple, stand_ins.data_layout = code.triple, code.data_layout
    return stand_ins


def translated(module: str, name: str, kinds: list[Kind], results: str) -> Any:
    """LLVM's module for the kernel."""
    kernel = numba.njit(error_model="numpy", inline="always")(getattr(import_module(module), name))
    names = {"kernel": kernel, "carray": numba.carray, "pointer": _pointer, "np": np}
    exec(_entry_source(kinds, results), names)
    entry = numba.cfunc(numba.void(numba.types.voidptr, numba.types.voidptr), error_model="numpy")(names["entry"])
    code = llvm.parse_assembly(entry.inspect_llvm())
    code.get_function(entry.native_name).name = ENTRY
    code.link_in(_stand_ins(code))
    code.verify()
    return code


def serve(output: str) -> None:
    for order in sys.stdin:
        (draft := Path(f"{output}.part")).write_bytes(target().emit_object(translated(*json.loads(order))))
        draft.replace(output)
