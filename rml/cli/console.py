"""Where output goes: results to standard output, everything else to standard error, and names always as plain text."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from rml.base.errors import warnings_to
from rml.cli.text import plain, progress_line


def _print(text: str, stream: TextIO) -> None:
    """A stream that fails takes nothing more, and the work goes on, since its files may still be written."""
    encoding = stream.encoding or "utf-8"
    try:
        print(plain(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def open_closed_streams() -> None:
    """Else the next file to be opened would take such a stream's place, and get what a solver prints."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # opening takes the lowest free descriptor, which is this stream's
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def tell(message: str) -> None:
    with suppress(OSError):
        _print(message, sys.stderr)


class Console:
    def __init__(self, as_json: bool, verbose: bool, quiet: bool, shows_log: bool = False) -> None:
        self.as_json, self.verbose, self.quiet = as_json, verbose, quiet
        self._stdout, self.shows_log = sys.stdout, shows_log
        self._spinner: Any = None
        self._racing = False
        self.exit_status = 0
        """It is 1 once a report could not be printed, unless its reader had simply stopped reading."""

    def result(self, report: dict[str, Any], text: str) -> None:
        if self.quiet and not self.as_json:
            return
        try:
            _print(json.dumps(report, allow_nan=False) if self.as_json else text, self._stdout)
        except BrokenPipeError:
            pass
        except OSError as error:
            tell(f"standard output cannot be written: {error.strerror}. Check where it goes.")
            self.exit_status = 1

    @contextmanager
    def working(self) -> Iterator[None]:
        """Show rml's log as lines under -v, or else as one changing line on a terminal."""
        logger = logging.getLogger("rml")
        with ExitStack() as stack:
            stack.enter_context(warnings_to(lambda message: None if self.quiet else self._warn(message)))
            stack.enter_context(self._guarded_output())
            if self.verbose or (sys.stderr.isatty() and not self.quiet and not self.shows_log):
                self._spinner = None if self.verbose else stack.enter_context(_spinner())
                handler = _Progress(self._show_record)
                stack.callback(logger.setLevel, logger.level)
                stack.callback(logger.removeHandler, handler)
                logger.addHandler(handler)
                logger.setLevel(logging.INFO)
            yield

    @contextmanager
    def _guarded_output(self) -> Iterator[None]:
        """Solvers print from C whatever their settings. While they run, only what Python prints gets through."""
        streams: tuple[TextIO, TextIO] = sys.stdout, sys.stderr
        if streams != (sys.__stdout__, sys.__stderr__):
            yield
            return
        with ExitStack() as stack:
            nowhere = stack.enter_context(open(os.devnull, "w"))
            copies = [
                stack.enter_context(open(os.dup(stream.fileno()), "w", 1, stream.encoding, stream.errors))
                for stream in streams
            ]
            for stream, copy in zip(streams, copies, strict=True):
                stream.flush()
                stack.callback(os.dup2, copy.fileno(), stream.fileno())
                stack.callback(stream.flush)
                os.dup2(copies[1].fileno() if self.shows_log else nowhere.fileno(), stream.fileno())
            self._stdout, sys.stderr = copies
            try:
                yield
            finally:
                self._stdout, sys.stderr = streams

    def _warn(self, message: str) -> None:
        if self._spinner is None:
            tell(f"warning: {message}")
        else:
            self._spinner.console.print(plain(f"warning: {message}"), markup=False, highlight=False, soft_wrap=True)

    def _show_record(self, record: logging.LogRecord) -> None:
        if self._spinner is None:
            tell(f"[{record.relativeCreated / 1000:6.2f} s] {record.getMessage()}")
        elif not self._racing:
            self._spinner.update(self._spinner.task_ids[0], description=plain(record.getMessage()))

    def show_progress(self, progress: Any) -> None:
        if self._spinner is not None:
            self._racing = True
            self._spinner.update(self._spinner.task_ids[0], description=plain(progress_line(progress)))


def _spinner() -> Any:
    from rich.console import Console as RichConsole
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    progress = Progress(*columns, console=RichConsole(file=sys.stderr), transient=True, redirect_stdout=False)
    progress.add_task("reading", total=None)
    return progress


class _Progress(logging.Handler):
    def __init__(self, show: Callable[[logging.LogRecord], None]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self._show(record)
