"""Where output goes: results to standard output, everything else to standard error, and names always as plain text."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from rml.errors import warnings_to

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """The text with the characters that could steer a terminal spelt out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print(plain(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def tell(message: str) -> None:
    _print(message, sys.stderr)


class Console:
    def __init__(self, as_json: bool, verbose: bool, quiet: bool) -> None:
        self.as_json, self.verbose, self.quiet = as_json, verbose, quiet
        self._stdout = sys.stdout

    def result(self, report: dict[str, Any], text: str) -> None:
        if self.as_json:
            _print(json.dumps(report, allow_nan=False), self._stdout)
        elif not self.quiet:
            _print(text, self._stdout)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Show rml's log as lines under -v, or else as one changing line on a terminal."""
        logger = logging.getLogger("rml")
        with ExitStack() as stack:
            stack.enter_context(warnings_to(lambda message: None if self.quiet else tell(f"warning: {message}")))
            stack.enter_context(self._guarded_stdout())
            if self.verbose or (sys.stderr.isatty() and not self.quiet):
                handler = _Progress(None if self.verbose else stack.enter_context(_spinner()))
                stack.callback(logger.setLevel, logger.level)
                stack.callback(logger.removeHandler, handler)
                logger.addHandler(handler)
                logger.setLevel(logging.INFO)
            yield

    @contextmanager
    def _guarded_stdout(self) -> Iterator[None]:
        """Solvers print from C whatever their settings, so while they run, standard output leads to standard error."""
        if id(sys.stdout) != id(sys.__stdout__):
            yield
            return
        sys.stdout.flush()
        with os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding) as self._stdout:
            os.dup2(2, 1)
            try:
                yield
            finally:
                sys.stdout.flush()
                os.dup2(self._stdout.fileno(), 1)
                self._stdout = sys.stdout


def _spinner() -> Any:
    from rich.console import Console as RichConsole
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    progress = Progress(*columns, console=RichConsole(stderr=True), transient=True, redirect_stdout=False)
    progress.add_task("reading", total=None)
    return progress


class _Progress(logging.Handler):
    def __init__(self, spinner: Any) -> None:
        super().__init__()
        self._spinner = spinner

    def emit(self, record: logging.LogRecord) -> None:
        if self._spinner is None:
            tell(f"[{record.relativeCreated / 1000:6.2f} s] {record.getMessage()}")
        else:
            self._spinner.update(self._spinner.task_ids[0], description=plain(record.getMessage()))
