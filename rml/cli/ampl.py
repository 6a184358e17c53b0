"""AMPL's protocol: `rml STUB -AMPL` reads STUB.nl, takes its options from rml_options, and writes STUB.sol."""

import os
import re
import shlex
from typing import Any

import click

from rml.base.aliases import own_keyword
from rml.base.errors import InputError

_CODES = {"optimal": 0, "unproved": 100, "infeasible": 200, "unbounded": 300, "time_limit": 400, "interrupted": 401}
_FAILURE = 500
_WITHOUT_A_POINT = {"unproved": _FAILURE, "time_limit": 470, "interrupted": 471}
_WORDS = {"time_limit": "time limit", "interrupted": "interrupted"}
_NOT_FOR_AMPL = ("output", "json", "jobs", "scheduler", "results", "redo")
_SWITCHES = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def flags_from(words: list[str], command: click.Command) -> list[str]:
    """`name=value`, `name value` and a bare switch, as the flags of `rml solve`."""
    known = {flag: parameter for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    try:
        first = _words(os.environ.get("rml_options", ""))  # noqa: SIM112
        waiting = [*first, *(own for word in words for own in _argument(word))][::-1]
    except ValueError as error:
        raise InputError(f"rml_options cannot be read: {error}. Correct its quotes.") from None
    flags = []
    while waiting:
        name, sign, value = waiting.pop().partition("=")
        if not sign and waiting and waiting[-1].startswith("="):
            value = waiting.pop()[1:]
        name = own_keyword(name).replace("_", "-")
        parameter = known.get(f"--{name}") or known.get(f"--no-{name}")
        if name == "wantsol":  # the .sol file is always written
            del waiting[len(waiting) - (not value) :]
        elif name == "version":  # the message always holds it
            continue
        elif name == "objno":
            if (value or "".join(waiting[-1:])) != "1":
                raise InputError("rml_options has objno, and rml takes one objective. Drop the others.")
            del waiting[len(waiting) - (not value) :]
        elif parameter is None or name in _NOT_FOR_AMPL:
            raise InputError(f'rml_options has "{name}", which is no option. List them with: rml -=')
        elif getattr(parameter, "is_flag", False):
            value = value or (waiting.pop() if waiting and waiting[-1].lower() in _SWITCHES else "1")
            value = "1" if name == "log" and value.isdigit() and int(value) else value
            if value.lower() not in _SWITCHES:
                raise InputError(f"rml_options has {name}={value}. Give it 1 or 0.")
            flag = f"--{name}" if _SWITCHES[value.lower()] else f"--no-{name}"
            flags += [flag] * (flag in known)
        elif value or waiting:
            flags += [f"--{name}", value or waiting.pop()]
        else:
            raise InputError(f"rml_options has {name} without a value. Write {name}=VALUE.")
    return flags


def option_list(command: click.Command) -> str:
    """What `rml -=` prints, as every AMPL solver does."""
    options = {own.opts[-1][2:]: own.help for own in command.params if isinstance(own, click.Option)}
    listed = {name.replace("-", "_"): text for name, text in options.items() if name not in _NOT_FOR_AMPL}
    return "\n".join(f"{name:20}{text}" for name, text in sorted(listed.items()))


def _words(text: str) -> list[str]:
    """A backslash is an ordinary character here, as in a Windows path."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    return list(lexer)


def _argument(word: str) -> list[str]:
    """One argument may hold quotes, as JuMP's do, or several options. Without quotes, a value keeps its blanks."""
    return _words(word) if re.search(r"[\"']|\s\S*=|^[^=]*\s", word) else [word]


def stub_files(stub: str) -> tuple[str, str]:
    stem = stub.removesuffix(".nl") if os.path.isfile(stub) or not os.path.isfile(f"{stub}.nl") else stub
    return f"{stem}.nl", f"{stem}.sol"


def sol_text(model_file: str, report: dict[str, Any], version: str) -> tuple[str, list[str]]:
    """The message, and the file: it, the model's own options, four counts, the values, and the result code."""
    with open(model_file, "rb") as file:
        options, counts = (file.readline().partition(b"#")[0].decode("latin-1").split() for _ in range(2))
    values, status = list((report.get("solution") or {}).values()), report["status"]
    facts = [f"{key} {report[key]:.12g}" for key in ("objective", "bound") if report.get(key) is not None]
    # JuMP takes a point at a limit for feasible only from these very words.
    ending = _WORDS[status] + ", feasible solution" * bool(values) if status in _WORDS else report.get("error", status)
    message = f"rml {version}: {'; '.join([' '.join(ending.split()), *facts])}"
    code = (_CODES if values or not int(counts[0]) else _CODES | _WITHOUT_A_POINT).get(status, _FAILURE)
    echoed = options[1:][: int(options[0][1:] or 0)]
    if len(echoed) < 3 or echoed[1] == "3":  # the latter would announce a tolerance, which rml does not use
        echoed = ["1", "1", "0"]
    lines = [message, "", "Options", len(echoed), *echoed, counts[1], 0, counts[0], len(values), *map(repr, values)]
    return message, [f"{line}\n" for line in (*lines, f"objno 0 {code}")]
