"""What an output may not replace."""

import os
import stat
from collections.abc import Iterable

from rml.base.errors import InputError
from rml.formats.text import PathLike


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
