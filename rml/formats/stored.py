"""rml's own JSON files. Each names its kind and its format version."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rml.base.errors import InputError
from rml.formats.text import PathLike, read_text

T = TypeVar("T")


def stored_text(kind: str, version: int, content: dict[str, Any]) -> list[str]:
    return [json.dumps({"format": kind, "version": version, **content}, separators=(",", ":"), allow_nan=False), "\n"]


def load_stored(path: PathLike, kind: str, decoders: Mapping[int, Callable[[dict[str, Any]], T]]) -> T:
    """Open a file with the decoder of its version. A released version keeps its decoder for good."""
    try:
        content = json.loads(read_text(path, verbatim=True))
    except (json.JSONDecodeError, RecursionError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: this is no {kind} file, or a truncated one. Write it again.") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise InputError(f"{path}: this is no {kind} file. Check the path.")
    version = content.get("version")
    if not isinstance(version, int) or version not in decoders:
        newer = isinstance(version, int) and version > max(decoders)
        way_out = "Upgrade rml" if newer else "No release of rml wrote such a file, so write it again"
        raise InputError(
            f"{path}: its format version is {version}, and this rml reads up to {max(decoders)}. {way_out}."
        )
    try:
        return decoders[version](content)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: the {kind} file is damaged ({error}). Write it again.") from None
