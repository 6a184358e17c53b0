"""The solvers' logs. Each solve writes a file into one folder, from whichever process, and a thread passes them on."""

import contextlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from rml.base.errors import InputError, warn
from rml.formats.text import PathLike

_POLL_SECONDS = 0.1


def new_log(folder: str) -> str:
    return os.path.join(folder, f"{time.monotonic_ns():020}.log")


@contextlib.contextmanager
def followed(show: bool, keep: PathLike | None) -> Iterator[str | None]:
    """The folder, if a log is wanted. It is shown on standard error, and added to the file `keep`."""
    if not show and keep is None:
        yield None
        return
    if keep is not None:
        try:
            Path(keep).open("ab").close()
        except OSError as error:
            raise InputError(f"{keep}: cannot be written: {error.strerror}. Check the folder.") from None
    with tempfile.TemporaryDirectory(prefix="rml-", ignore_cleanup_errors=True) as folder:
        follower = _Follower(Path(folder), show, keep)
        try:
            yield folder
        finally:
            follower.finish()


class _Follower:
    """A log that cannot be written costs a warning, and never the result."""

    def __init__(self, folder: Path, show: bool, keep: PathLike | None) -> None:
        self._folder, self._show, self._keep = folder, show and sys.stderr is not None, keep
        self._passed: dict[Path, int] = {}
        self._failure: OSError | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="rml log", daemon=True)
        self._thread.start()

    def finish(self) -> None:
        self._done.set()
        self._thread.join()
        self._pass_on()
        if self._failure:
            warn(f"{self._keep}: the log is incomplete, since it cannot be written: {self._failure.strerror}.")

    def _follow(self) -> None:
        while not self._done.wait(_POLL_SECONDS):
            self._pass_on()

    def _pass_on(self) -> None:
        for file in sorted(self._folder.iterdir()):
            with file.open("rb") as source:
                source.seek(self._passed.get(file, 0))
                new = source.read()
            new = new if self._done.is_set() else new[: new.rfind(b"\n") + 1]
            self._passed[file] = self._passed.get(file, 0) + len(new)
            if new:
                self._write(new.decode(errors="replace"))

    def _write(self, text: str) -> None:
        if self._show:
            with contextlib.suppress(OSError, ValueError):  # there is nowhere left to say so
                print(text, end="", file=sys.stderr, flush=True)
        if self._keep is not None:
            try:
                with open(self._keep, "a", encoding="utf-8", newline="\n") as file:
                    file.write(text)
            except OSError as error:
                self._failure = error
