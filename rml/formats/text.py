"""The one place where bytes become text and text becomes files."""

import os
import re
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from xopen import xopen

from rml.base import limits
from rml.base.errors import InputError, warn

PathLike = str | os.PathLike[str]

COMPRESSIONS = (".gz", ".xz", ".bz2")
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
_LONG_WORD = re.compile(rf"(?<![^\s+*^<>=:-])[^\s+*^<>=:-]{{{limits.NAME_LENGTH + 1}}}")
_DECLARED_ENCODING = re.compile(rb"[\\*] ?ENCODING=([\w-]+)")


def uncompressed(path: PathLike) -> Path:
    """Its name without a final .gz, .xz or .bz2."""
    return Path(path).with_suffix("") if _compression(path) else Path(path)


def _compression(path: PathLike) -> str:
    return suffix if (suffix := Path(path).suffix.lower()) in COMPRESSIONS else ""


def extension(path: PathLike) -> str:
    """In lower case, looking through that of a compression."""
    return uncompressed(path).suffix.lower()


def read_text(path: PathLike, *, verbatim: bool = False) -> str:
    """A file's text with plain line ends and, unless `verbatim`, plain blanks."""
    return text_of(read_bytes(path), path, verbatim=verbatim)


def text_of(data: bytes, path: PathLike, *, verbatim: bool = False) -> str:
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, or UTF-16 without a byte-order mark. Save it as UTF-8 text.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text if verbatim or text.isascii() else text.translate(_PASTED_BLANKS)


def check_lines(text: str, path: PathLike) -> None:
    """Refuse too many lines, or too long a line or word."""
    if text.count("\n") > limits.LINES:
        raise InputError(f"{path}: it has more than rml's limit of {limits.LINES:,} lines. Remove the blank ones.")
    # A line that is longer than a name may be holds one of these positions.
    end = 0
    for position in range(0, len(text), limits.NAME_LENGTH):
        if position < end:
            continue
        start, end = text.rfind("\n", 0, position) + 1, text.find("\n", position) % (len(text) + 1)
        if end - start > limits.LINE_LENGTH:
            fault = f"the line is longer than rml's limit of {limits.LINE_LENGTH:,} characters. Break it"
        elif end - start > limits.NAME_LENGTH and _LONG_WORD.search(text, start, end):
            fault = f"a name or number is longer than rml's limit of {limits.NAME_LENGTH:,} characters. Shorten it"
        else:
            continue
        line = text.count("\n", 0, start) + 1
        raise InputError(f"{path}:{line}: {fault}.")


def plain_operators(text: str) -> str:
    """With typographic operators as on a keyboard. It is not for names, which may hold the same marks."""
    return text if text.isascii() else text.translate(_PASTED_OPERATORS)


def read_bytes(path: PathLike, limit: float | None = None) -> bytes:
    """Decompressed."""
    chunks, size, limit = [], 0, limit or limits.FILE_BYTES
    try:
        with xopen(Path(path), "rb", threads=0) as file:
            while size <= limit and (chunk := file.read(2**24)):
                chunks.append(chunk)
                size += len(chunk)
    except MemoryError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read: {cause}. Check the path.") from None
        raise InputError(
            f"{path}: its compressed data is truncated or damaged, or its name promises a compression that it lacks. "
            "Compress the file again, or rename it."
        ) from None
    if size > limit:
        raise InputError(
            f"{path}: it holds more than rml's limit of {limit // 2**20} MiB after unzipping. Split the model."
        )
    return b"".join(chunks)


def _decode(data: bytes, path: PathLike) -> str:
    from bs4.dammit import UnicodeDammit

    declared = [match[1].decode().lower() for match in [_DECLARED_ENCODING.match(data)] if match]
    decoded = UnicodeDammit(data or b"\n", user_encodings=["utf-8", *declared, "windows-1252"])
    text, encoding = decoded.unicode_markup or "", decoded.original_encoding or ""
    if decoded.contains_replacement_characters or not encoding.startswith(("utf", "windows-1252", *declared)):
        raise InputError(f"{_first_accent(text, path)}: these bytes are in no known encoding. Save the file as UTF-8.")
    if not encoding.startswith(("utf", *declared)) and "\0" not in text:
        place = _first_accent(text, path)
        warn(f"{place}: not UTF-8, so read as Windows-1252. If names look wrong, save the file as UTF-8.")
    return text


def _first_accent(text: str, path: PathLike) -> str:
    return f"{path}:{next((k for k, line in enumerate(text.splitlines(), 1) if not line.isascii()), 1)}"


def write_files(files: Mapping[PathLike, Iterable[str] | bytes]) -> None:
    """Write all the files or none. Text is compressed where the name asks for it."""
    drafts: dict[Path, Path] = {}
    path: PathLike = ""
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            if target.is_dir():
                raise InputError(f"{path}: is a folder. Name a file.")
            if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
                _write(target, content)
                continue
            drafts[target] = target.with_name(f".rml-{secrets.token_hex(8)}.tmp{_compression(path)}")
            _write(drafts[target], content)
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


def _write(path: Path, content: Iterable[str] | bytes) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with xopen(path, "wb", threads=0) as file:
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
