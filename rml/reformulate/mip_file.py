"""The file of --write-mip. Its first line marks it, so that it replaces an earlier MIP and never a model."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import cast

from rml.base.errors import InputError
from rml.formats.export import render
from rml.formats.text import PathLike, extension, read_text, write_files
from rml.model import Model
from rml.reformulate.header import COMMENT_MARKS

_TITLE = "A MIP by rml that chooses triples. The binary use{x,y}{z} says whether the set has (x*y)*z."


def check_mip_file(path: PathLike) -> None:
    if extension(path) not in COMMENT_MARKS:
        raise InputError(f"{path}: its extension names no format for the MIP. Use one of {', '.join(COMMENT_MARKS)}.")
    if os.path.isfile(path) and os.path.getsize(path) and _TITLE not in read_text(path).partition("\n")[0]:
        raise InputError(f"{path}: this is a model, and the MIP would replace it. Give --write-mip another name.")


def write_mip(mip: Model, path: PathLike) -> None:
    text = cast(Iterable[str], render(mip, path).files[path])
    write_files({path: chain([f"{COMMENT_MARKS[extension(path)]} {_TITLE}\n"], text)})
