"""A batch's journal: one JSON object per line for each finished task, with the files that it wrote."""

import hashlib
import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rml.base.errors import InputError
from rml.formats.text import read_bytes

NAME = "rml-results.jsonl"


@dataclass(frozen=True, eq=False)
class Record:
    files: list[str]
    report: dict[str, Any]
    digests: dict[str, str]
    """Of the files. The first release wrote none."""
    model: str | None
    """Its path, as seen from the journal's folder. Earlier releases wrote none."""

    def vouches_for(self, file: str) -> bool:
        """Whether the file is still as it was written. Without a digest, it is enough that it is there."""
        try:
            digest = _digest(file)
        except InputError:
            return False
        return self.digests.get(file, digest) == digest


class Journal:
    """It knows the records that the file held when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._by_key: dict[str, Record] = {}
        self._by_file: dict[str, Record] = {}
        self._names: dict[str | None, list[str]] = {}
        content = path.read_bytes() if path.is_file() else b""
        if not b'{"key"'.startswith(content.lstrip()[:6]) and b'\n{"key"' not in content:
            raise InputError(f"{path}: this is no journal of rml, and a batch would add to it. Name another --results.")
        for line in content.splitlines():
            try:
                stored = json.loads(line)
                files, digests = list(stored["files"]), dict(stored.get("digests", {}))
                self._by_key[stored["key"]] = record = Record(
                    files, dict(stored["report"]), digests, stored.get("model")
                )
                self._by_file |= dict.fromkeys(map(_identity, files), record)
                self._names.setdefault(record.model, []).extend(map(os.path.basename, files))
            except (ValueError, KeyError, TypeError):
                continue  # an unfinished line: that task is simply done again

    def finished(self, key: str) -> dict[str, Any] | None:
        """The report of this work, if it was done and no file of it has changed since."""
        record = self._by_key.get(key)
        if record and all(self._last_writer(file) is record and record.vouches_for(file) for file in record.files):
            return record.report
        return None

    def names_written_for(self, model: str) -> list[str]:
        """Without their folders, the oldest first."""
        return self._names.get(self._seen_from_here(model), [])

    def is_from(self, file: str, model: str) -> bool:
        """Whether the file was last written for this model."""
        record = self._last_writer(file)
        return record is not None and record.model == self._seen_from_here(model)

    def is_from_another(self, file: str, model: str) -> bool:
        record = self._last_writer(file)
        return bool(record and record.model and not self.is_from(file, model) and os.path.exists(file))

    def may_discard(self, file: str, model: str) -> bool:
        """Only what rml wrote for this model, and nobody has changed, is rml's to replace or remove."""
        record = self._last_writer(file)
        return record is not None and self.is_from(file, model) and _digest(file) in record.digests.values()

    def add(self, key: str, model: str, files: Iterable[str], report: dict[str, Any]) -> None:
        digests = {file: _digest(file) for file in files}
        stored = {"key": key, "model": self._seen_from_here(model), "files": list(digests), "digests": digests}
        with self.path.open("a", encoding="utf-8", newline="\n") as file:
            # The leading line break ends a line that a killed run left unfinished.
            file.write("\n" * self._ends_unfinished() + json.dumps(stored | {"report": report}) + "\n")

    def _last_writer(self, file: str) -> Record | None:
        return self._by_file.get(_identity(file))

    def _seen_from_here(self, model: str) -> str:
        """It does not depend on the working folder, and holds if the whole project is moved."""
        model, here = os.path.realpath(model), os.path.realpath(self.path.parent)
        return os.path.relpath(model, here) if Path(model).drive == Path(here).drive else model

    def _ends_unfinished(self) -> bool:
        with self.path.open("rb") as file:
            return file.seek(0, 2) > 0 and file.seek(-1, 2) >= 0 and file.read(1) != b"\n"


def _identity(file: str) -> str:
    """Names that differ only in case are one file on Windows and macOS."""
    return os.path.realpath(file).lower()


def _digest(file: str) -> str:
    return hashlib.sha256(read_bytes(file, limit=math.inf)).hexdigest()
