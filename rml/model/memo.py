"""Remembering what was worked out for a model, for as long as the model lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from rml.model.model import Model

T = TypeVar("T")


def per_model(function: Callable[[Model], T]) -> Callable[[Model], T]:
    """The result is kept on the model, as a cached property's is."""
    key = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def remembered(model: Model) -> T:
        if key not in model.__dict__:
            model.__dict__[key] = function(model)
        result: T = model.__dict__[key]
        return result

    return remembered
