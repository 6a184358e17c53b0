"""The one place where bytes become text and text becomes files."""

import codecs
import gzip
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from rml.base import limits
from rml.base.errors import InputError, warn

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED_BLANKS = str.maketrans(
    dict.fromkeys("\u0085\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", "")
    | dict.fromkeys("\u2028\u2029", "\n")
)
DASHES, TIMES, COMPARISONS = (
    "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d",
    "\u00d7\u00b7\u22c5\u2217",
    "\u2264\u2265",
)
_PASTED_OPERATORS = str.maketrans(
    dict.fromkeys(DASHES, "-") | dict.fromkeys(TIMES, "*") | {"\u2264": "<=", "\u2265": ">=", "\u221e": "inf"}
)
_DECLARED_ENCODING = re.compile(rb"[\\*] ?ENCODING=([\w-]+)")


def extension(path: PathLike) -> str:
    """The lower-case extension, looking through a final .gz."""
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def read_text(path: PathLike, *, verbatim: bool = False) -> str:
    """A file's text with plain line ends and, unless `verbatim`, plain blanks."""
    return text_of(read_bytes(path), path, verbatim=verbatim)


def text_of(data: bytes, path: PathLike, *, verbatim: bool = False) -> str:
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file. Save the model in a text format.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text if verbatim or text.isascii() else text.translate(_PASTED_BLANKS)


def plain_operators(text: str) -> str:
    """With typographic operators as on a keyboard. It is not for names, which may hold the same marks."""
    return text if text.isascii() else text.translate(_PASTED_OPERATORS)


def read_bytes(path: PathLike, limit: float | None = None) -> bytes:
    too_large = InputError(
        f"{path}: it holds more than rml's limit of {limits.FILE_BYTES // 2**20} MiB after unzipping. Split the model."
    )
    try:
        with open(path, "rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            source = gzip.GzipFile(fileobj=file) if zipped else file
            chunks, size = [], 0
            while chunk := source.read(2**24):
                chunks.append(chunk)
                size += len(chunk)
                if size > (limit or limits.FILE_BYTES):
                    raise too_large
            return b"".join(chunks)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is truncated or damaged. Compress the file again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def _decode(data: bytes, path: PathLike) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if marked is None and head.count(0) > len(head) // 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        undecodable = InputError(
            f"{path}:{line}: these bytes are not text in a known encoding. Save the file as UTF-8."
        )
    if marked:
        raise undecodable
    declared = _DECLARED_ENCODING.match(data)
    try:
        text = data.decode(declared[1].decode() if declared else "cp1252")
    except (ValueError, LookupError):
        raise undecodable from None
    if not declared:
        warn(f"{path}:{line}: not UTF-8, so read as Windows-1252. If names look wrong, save the file as UTF-8.")
    return text


def write_files(files: Mapping[PathLike, Iterable[str] | bytes]) -> None:
    """Write all the files or none. Text is gzipped where the name ends in .gz."""
    drafts: dict[Path, Path] = {}
    path: PathLike = ""
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            if target.is_dir():
                raise InputError(f"{path}: is a folder. Name a file.")
            if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
                _write(target, content, zipped=False)
                continue
            drafts[target] = target.with_name(f".rml-{secrets.token_hex(8)}.tmp")
            _write(drafts[target], content, zipped=os.fspath(path).lower().endswith(".gz"))
            if target.exists():
                drafts[target].chmod(target.stat().st_mode)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the folder and its space.") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def _write(path: Path, content: Iterable[str] | bytes, zipped: bool) -> None:
    with path.open("wb") as file:
        if isinstance(content, bytes):
            file.write(content)
        elif zipped:
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as archive:
                archive.writelines(chunk.encode() for chunk in content)
        else:
            file.writelines(chunk.encode() for chunk in content)


_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(plain_operators(word)))


def parse_number(word: str) -> float:
    """A number as model files spell it. The caller adds the place to the error."""
    word = plain_operators(word)
    if _NUMBER.fullmatch(word):
        return float(word.replace("d", "e").replace("D", "e"))
    if re.fullmatch(r"[+-]?[\d.]*,[\d,.]+([eE][+-]?\d+)?", word):
        raise decimal_comma(word)
    raise InputError(f'"{word[:60]}" stands where a number belongs. Correct the line.')


def decimal_comma(word: str) -> InputError:
    return InputError(
        f'the comma in "{word}" may be a decimal comma or a thousands separator. '
        "Write numbers with a decimal point and no separators."
    )
