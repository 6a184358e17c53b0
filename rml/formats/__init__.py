"""Model files. Reading needs no solver."""

import os
from collections.abc import Iterator
from importlib import import_module

from rml.errors import InputError
from rml.formats.portable import portable
from rml.formats.text import PathLike, extension, read_text, write_files
from rml.model import Model

READERS = {
    ".lp": "lp_reader",
    ".pip": "lp_reader",
    ".mps": "mps_reader",
    ".opb": "opb_reader",
    ".nl": "nl_reader",
    ".dat": "dat_reader",
}
WRITERS = {".lp": ("lp_writer", "lp_text"), ".pip": ("lp_writer", "pip_text"), ".mps": ("mps_writer", "mps_text")}


def read(path: PathLike) -> Model:
    """Read a .lp, .mps, .pip, .opb, .nl or .dat file, gzipped or not."""
    kind = extension(path)
    if kind not in READERS and os.path.isfile(path):
        raise InputError(f"{path}: its extension names no format. Rename it to one of {', '.join(READERS)}.")
    return parse(read_text(path), kind, os.fspath(path))


def parse(text: str, kind: str, path: str) -> Model:
    model: Model = import_module(f"rml.formats.{READERS[kind]}").parse(text, path)
    return model


def check_writable(path: PathLike) -> str:
    """The format that a file of this name gets."""
    kind = extension(path)
    if kind not in WRITERS:
        raise InputError(f"{path}: its extension names no format that rml writes. Use one of {', '.join(WRITERS)}.")
    return kind


def render(model: Model, path: PathLike) -> tuple[Model, Iterator[str]]:
    """The model as it will stand in the file, and the file's text."""
    kind = check_writable(path)
    if kind != ".pip" and model.degree > 2:
        raise InputError(f"{path}: {kind} files hold no products of degree {model.degree}. Write .pip, or linearize.")
    if kind == ".pip" and model.has_logic:
        raise InputError(f"{path}: .pip files hold no SOS, indicator or semi-continuous parts. Write .lp or .mps.")
    written = portable(model, constant_as_variable=kind != ".mps")
    module, function = WRITERS[kind]
    return written, getattr(import_module(f"rml.formats.{module}"), function)(written)


def write(model: Model, path: PathLike) -> None:
    """Write a model as it is: to .pip at any degree, to .lp or .mps up to degree 2."""
    write_files({path: render(model, path)[1]})
