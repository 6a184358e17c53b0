"""A cursor over the lines of a format that announces its counts."""

from collections.abc import Iterator
from contextlib import contextmanager

from rml.base.clock import BATCH, check_time, in_time
from rml.base.errors import InputError


class Lines:
    def __init__(self, text: str, path: str, comment: str = "\0") -> None:
        stripped = (line.partition(comment)[0].strip() for line in text.split("\n"))
        self._lines = [(number, line) for number, line in enumerate(in_time(stripped), 1) if line]
        self._path, self._at = path, 0
        self.number = 1
        self.place = ""

    def more(self) -> bool:
        return self._at < len(self._lines)

    def next(self) -> str:
        if not self.more():
            raise InputError("the file stops early, so it is truncated. Write it again.")
        self.number, line = self._lines[self._at]
        self._at += 1
        if not self._at % BATCH:
            check_time()
        return line

    def count(self, word: str) -> int:
        """A count or an index. None can exceed the number of lines, which keeps a damaged one from costing memory."""
        if not (word.isascii() and word.isdigit()):
            raise InputError(f'"{word[:40]}" stands where a whole number belongs. Correct the line.')
        if len(word) > 12 or int(word) > len(self._lines):
            raise InputError(f"the file is too short for a count of {word[:40]}: it is truncated. Write it again.")
        return int(word)

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}:{self.number}: {self.place}{error}") from None
