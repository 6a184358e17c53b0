"""File names as words of the solvers' consoles, and commands as lines of the platform's shell."""

import os
import re
import shlex
from collections.abc import Sequence

_PLAIN = re.compile(r"[\w@+,./:\\-]+")
_EXPANDED = '"%!$`'


class Unspeakable(Exception):
    """A console or the shell has no way to take this name as text."""


def _checked(path: str, forbidden: str = "") -> str:
    if not path.isprintable() or set(path) & set(forbidden):
        raise Unspeakable
    return path


def as_argument(path: str) -> str:
    """So that it does not pass for a flag."""
    return os.path.join(os.curdir, path) if path.startswith("-") else path


def in_gurobi(path: str) -> str:
    """gurobi_cl takes a word with = for a parameter."""
    return _checked(path, "=")


def in_scip(path: str) -> str:
    return "'" + re.sub(r"(['\\])", r"\\\1", _checked(path)) + "'"


def in_cplex(path: str) -> str:
    """It has both kinds of quotes, and no escapes."""
    quote = '"' if "'" in path else "'"
    return quote + _checked(path, quote) + quote


def in_copt(path: str) -> str:
    """Its manual knows no quotes."""
    if not _PLAIN.fullmatch(path):
        raise Unspeakable
    return path


def in_tcl(path: str) -> str:
    """Xpress's console is Tcl, where a backslash makes any mark plain."""
    return re.sub(r"[^\w./-]", lambda mark: f"\\{mark[0]}" if mark[0].isprintable() else f"\\u{ord(mark[0]):04x}", path)


def command_line(words: Sequence[str], platform: str = os.name) -> str:
    """On Windows it suits cmd and PowerShell alike, and those expand a few marks even within quotes."""
    if platform != "nt":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w./:\\=-]+", word) else f'"{_checked(word, _EXPANDED)}"' for word in words)
