"""What an output may not replace."""

import os
import re
import stat
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from rml.base.errors import InputError
from rml.formats import READERS
from rml.formats.text import PathLike, extension, read_bytes

MAP_SUFFIX = ".rml.json"
_PARTS_OF_MODELS = (".qubo", ".col", ".row")
_SIGN_OF_A_MODEL = re.compile(rb"(?i)\b(?:min|max|rows\b|qubo\b)|\A[gb]\d")
"""A model with a typing error is a model too, so it is not read."""


def keep_inputs(inputs: Iterable[PathLike], outputs: Iterable[PathLike]) -> None:
    """Refuse an output that is an input, under any name or link; and two outputs that are one file."""

    def identity(path: PathLike) -> object:
        try:
            facts = os.stat(path)
        except (OSError, ValueError):
            return os.path.normcase(os.path.realpath(path))
        return (facts.st_dev, facts.st_ino) if stat.S_ISREG(facts.st_mode) else object()

    taken = {identity(path): f"the model's own file, or another input ({path})" for path in inputs if path}
    for path in filter(None, outputs):
        if (key := identity(path)) in taken:
            raise InputError(f"{path}: it would overwrite {taken[key]}. Write the result to another one.")
        taken[key] = "another output too"


def keep_models(results: Iterable[PathLike | None]) -> None:
    """Refuse a solution, table or log that has the name of a model or of a map, or is a link to one."""
    for path in filter(None, results):
        for name in (os.fspath(path), os.path.realpath(path)):
            if extension(name) in (*READERS, *_PARTS_OF_MODELS) or name.lower().endswith(MAP_SUFFIX):
                raise InputError(
                    f"{path}: a file with this extension holds a model or a part of one, and a result would overwrite "
                    "it. Write the result to another one."
                )


def keep_own_model(export: PathLike) -> None:
    """Refuse an export in place of a model that is no earlier export, which would have its map beside it."""
    if not os.path.isfile(export) or os.path.isfile(os.fspath(export) + MAP_SUFFIX):
        return
    if _SIGN_OF_A_MODEL.search(read_bytes(export).replace(b"\0", b"")):
        raise InputError(
            f"{export}: it has no map beside it, so it is a model of your own, and the export would overwrite it. "
            "Remove it, or write the export to another file."
        )


def set_aside(path: PathLike) -> Path:
    """Rename an earlier run's file, so that it is not lost and does not pass for this run's. Returns its new name."""
    names = (Path(f"{path}.stale{k if k > 1 else ''}") for k in count(1))
    try:
        return Path(path).rename(next(name for name in names if not os.path.lexists(name)))
    except OSError as error:
        raise InputError(f"{path}: it is an earlier run's, and cannot be moved: {error.strerror}. Remove it.") from None
