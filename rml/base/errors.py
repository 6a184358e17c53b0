"""The errors and the warning that rml raises on purpose."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType


class RmlError(Exception):
    """A failure that rml can explain: the message names the place, the cause and the way out."""


class InputError(RmlError, ValueError):
    """The model, a file or an option cannot be used as given."""


class SolverError(RmlError):
    """A solver refused or failed a job."""


class NumericalError(SolverError):
    """A solver failed on the model's numbers. Another route may still work."""


class MethodCrashed(SolverError):
    """A fault in rml ended one method of a race. The others go on."""


class WorkerRefused(SolverError):
    """A worker process could not start. The caller's process may still run its methods."""


class LicenceError(WorkerRefused):
    """A solver got no licence for this process. Another process may hold it."""


class MissingExtra(RmlError, ImportError):
    """An optional dependency is not installed."""


class RmlWarning(UserWarning):
    """Something that rml went on with, but that the user should know."""


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    if listener := _listener.get():
        listener(message)
    else:
        warnings.warn(message, RmlWarning, stacklevel=3)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Send rml's warnings to a function. Unlike `warnings.catch_warnings`, this is safe among threads."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency."""
    try:
        return import_module(module)
    except ImportError as error:
        package = {"plot": "matplotlib", "dask": "dask[distributed]"}.get(extra, extra)
        if not is_absent(module, error):
            raise MissingExtra(
                f"{package} is installed, but fails to load: {error}. Repair or reinstall it."
            ) from error
        raise MissingExtra(
            f'this needs {package}, which is not installed. Install it with: pip install "{package}", '
            f'or in a clone of rml: pip install ".[{extra}]"'
        ) from None


def is_absent(module: str, error: ImportError) -> bool:
    """Whether the module's own package is missing, and not something that it imports."""
    return isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
