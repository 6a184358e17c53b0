"""The user's own parameters for a solver, checked by name and turned into the type that the solver holds."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from rml.base.errors import InputError

_TRUTHS = {"true": True, "1": True, "yes": True, "on": True, "false": False, "0": False, "no": False, "off": False}


def unknown(solver: str, name: str, known: Iterable[str]) -> InputError:
    hint = "".join(f" Did you mean {match}?" for match in get_close_matches(name, list(known), 1))
    return InputError(f'{solver} has no parameter "{name}".{hint or " Check its manual, and --solver."}')


def refused(solver: str, name: str, value: Any) -> InputError:
    return InputError(f"{solver} does not take {value!r} for its parameter {name}. Check its type and range.")


def typed(solver: str, given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    result = {}
    for name, value in given.items():
        if name not in defaults:
            raise unknown(solver, name, defaults)
        try:
            result[name] = _like(defaults[name], value)
        except (ValueError, KeyError, TypeError, OverflowError):
            raise refused(solver, name, value) from None
    return result


def _like(default: Any, value: Any) -> Any:
    if isinstance(default, bool):
        return _TRUTHS[str(value).lower()]
    if isinstance(default, int) and float(value) % 1:
        raise ValueError
    return int(float(value)) if isinstance(default, int) else type(default)(value)
