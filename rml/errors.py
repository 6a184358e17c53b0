"""The errors and the warning that rml raises on purpose."""

import warnings


class RmlError(Exception):
    """A failure that rml can explain: the message names the place, the cause and the way out."""


class InputError(RmlError, ValueError):
    """The model, a file or an option cannot be used as given."""


class SolverError(RmlError):
    """A solver refused or failed a job."""


class RmlWarning(UserWarning):
    """Something that rml went on with, but that the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, RmlWarning, stacklevel=3)
