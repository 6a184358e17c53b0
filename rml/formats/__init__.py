"""Model files. Reading needs no solver."""

import os
from importlib import import_module

from rml.base.errors import InputError
from rml.formats import nl_binary
from rml.formats.text import PathLike, check_lines, extension, read_bytes, text_of
from rml.model import Model

READERS = {
    ".lp": "lp_reader",
    ".pip": "lp_reader",
    ".mps": "mps_reader",
    ".qps": "mps_reader",
    ".opb": "opb_reader",
    ".wbo": "opb_reader",
    ".nl": "nl_reader",
    ".dat": "dat_reader",
}


def read(path: PathLike) -> Model:
    """Read a .lp, .mps, .qps, .pip, .opb, .nl or .dat file, which may be compressed as .gz, .xz or .bz2."""
    kind = extension(path)
    if kind not in READERS and os.path.isfile(path):
        raise InputError(f"{path}: its extension names no format. Rename it to one of {', '.join(READERS)}.")
    data, name = read_bytes(path), os.fspath(path)
    text = nl_binary.as_text(data, name) if kind == ".nl" and nl_binary.is_binary(data) else text_of(data, path)
    del data
    check_lines(text, path)
    return parse(text, kind, name)


def parse(text: str, kind: str, path: str) -> Model:
    model: Model = import_module(f"rml.formats.{READERS[kind]}").parse(text, path)
    return model
