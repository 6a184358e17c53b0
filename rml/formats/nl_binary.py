"""AMPL's binary .nl form, which holds the text form's records with their numbers in machine format."""

import struct
from collections.abc import Iterator

from rml.base.errors import InputError

_HEADER_LINES = 10
_FIELDS = {"C": "i", "L": "i", "O": "ii", "V": "iii", "J": "ii", "G": "ii", "S": "ii", "x": "i", "d": "i", "k": "i"}
_FIELDS |= {"r": "", "b": "", "F": "", "o": "i", "v": "i", "n": "d", "s": "h", "l": "i"}
_COUNTED_OPERATORS = (11, 12, 54, 59, 60, 61, 64, 70, 71, 74)
_RANGE_FIELDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", "5": "ii"}


def is_binary(data: bytes) -> bool:
    return data[:1] == b"b"


def as_text(data: bytes, path: str) -> str:
    """The same file in text form, whose lines the reader's messages count."""
    *header, body = data.split(b"\n", _HEADER_LINES)
    lines = [line.decode("latin-1") for line in header]
    try:
        variables, rows = map(int, lines[1].split()[:2])
        big_endian = lines[5].partition("#")[0].split()[2:3] == ["2"]
        lines[0] = "g" + lines[0][1:]
        for line in _Records(body, ">" if big_endian else "<").lines(variables, rows):
            lines.append(line)
    except (struct.error, IndexError, KeyError, ValueError):
        raise InputError(
            f"{path}:{len(lines) + 1}: the binary .nl data is truncated or damaged. Write the file again."
        ) from None
    return "\n".join(lines)


class _Records:
    def __init__(self, data: bytes, order: str) -> None:
        self._data, self._order, self._at = data, order, 0

    def _take(self, fields: str) -> tuple:
        values = struct.unpack_from(self._order + fields, self._data, self._at)
        self._at += struct.calcsize(self._order + fields)
        return values

    def _letter(self) -> str:
        return str(self._take("c")[0].decode("latin-1"))

    def _line(self, fields: str) -> str:
        return " ".join(map(repr, self._take(fields)))

    def lines(self, variables: int, rows: int) -> Iterator[str]:
        while self._at < len(self._data):
            kind = self._letter()
            values = self._take(_FIELDS[kind])
            name = self._take(f"{self._take('i')[0]}s")[0].decode("latin-1") if kind == "S" else ""
            yield f"{kind}{' '.join(map(repr, values))} {name}"
            if kind in "FL":
                return  # the reader refuses these by name
            if kind == "o" and values[0] in _COUNTED_OPERATORS:
                yield self._line("i")
            elif kind in "rb":
                for _ in range(rows if kind == "r" else variables):
                    yield f"{(shape := self._letter())} {self._line(_RANGE_FIELDS[shape])}"
            elif kind in "VJGSxdk":
                fields = "i" if kind == "k" else "ii" if kind == "S" and not values[0] & 4 else "id"
                yield from (self._line(fields) for _ in range(values[kind in "VJGS"]))
