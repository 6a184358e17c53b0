"""The solvers' logs. Each solve writes a file into one folder, from whichever process, and a thread passes them on."""

import contextlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from rml.base.errors import InputError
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
    with contextlib.ExitStack() as stack:
        streams: list[TextIO] = [sys.stderr] * show
        try:
            streams += [] if keep is None else [stack.enter_context(open(keep, "a", encoding="utf-8", newline="\n"))]
        except OSError as error:
            raise InputError(f"{keep}: cannot be written: {error.strerror}. Check the folder.") from None
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rml-", ignore_cleanup_errors=True))
        done, passed = threading.Event(), dict[Path, int]()

        def pass_on() -> None:
            for file in sorted(Path(folder).iterdir()):
                with file.open("rb") as source:
                    source.seek(passed.get(file, 0))
                    new = source.read()
                new = new if done.is_set() else new[: new.rfind(b"\n") + 1]
                passed[file] = passed.get(file, 0) + len(new)
                for stream in streams if new else ():
                    stream.write(new.decode(errors="replace"))
                    stream.flush()

        def follow() -> None:
            while not done.wait(_POLL_SECONDS):
                pass_on()

        (thread := threading.Thread(target=follow, name="rml log", daemon=True)).start()
        try:
            yield folder
        finally:
            done.set()
            thread.join()
            pass_on()
