"""The files that belong to a model file."""

import os
from pathlib import Path

from rml.formats.text import PathLike, extension, uncompressed


def name_files(path: str | Path) -> dict[str, Path]:
    """The .col and .row files that stand beside an .nl file."""
    plain = uncompressed(path)
    spellings = (
        (kind, plain.with_suffix(suffix)) for kind in ("col", "row") for suffix in (f".{kind.upper()}", f".{kind}")
    )
    return {kind: file for kind, file in spellings if file.is_file()}


def model_files(path: PathLike) -> list[Path]:
    """All that reading this model reads."""
    return [Path(path), *(name_files(os.fspath(path)).values() if extension(path) == ".nl" else ())] if path else []
