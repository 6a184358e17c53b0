"""The papers' instance families, seeded."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rml.base.errors import InputError
from rml.generators.families import autocorr, bao, mdgp, mult, vision
from rml.model import Model

FAMILIES: dict[str, Callable[..., Model]] = {
    "mult": mult,
    "vision": vision,
    "autocorr": autocorr,
    "bao": bao,
    "mdgp": mdgp,
}
BOXES = {"positive": ((0.1, 0.2), (0.9, 1.0)), "mixed": ((-1.0, 0.4), (0.5, 2.0))}
"""The ranges of the lower and the upper bounds of the random asymmetric boxes."""


def generate(family: str, *, seed: int = 0, box: str | None = None, **sizes: Any) -> Model:
    """A model of the family mult, vision, autocorr, bao or mdgp.

    `sizes` are the family's flags in `rml generate`, such as `variables` and `degree`.
    `box` makes every variable continuous on a random asymmetric interval: "positive" or "mixed".
    """
    if family not in FAMILIES:
        raise InputError(f'"{family}" is no family. Choose one of {", ".join(FAMILIES)}.')
    known = list(inspect.signature(FAMILIES[family]).parameters)[1:]
    if unknown := [name for name in sizes if name not in known]:
        raise InputError(f"the family {family} has no parameter {unknown[0]}. It takes {', '.join(known)}.")
    if box is not None and box not in BOXES:
        raise InputError(f'"{box}" is no kind of box. Choose one of {", ".join(BOXES)}.')
    random = np.random.default_rng(seed)
    model = FAMILIES[family](random, **sizes)
    if box is None:
        return model
    lower, upper = (random.uniform(*span, model.num_variables).round(3) for span in BOXES[box])
    return replace(model, lower=lower, upper=upper, integer=np.zeros(model.num_variables, bool))
