"""Which edits of a live model its formulation can honour.

Bounds, big-Ms and reductions were derived from the model as it stood, so no change to what is there holds. Further rows
and tighter bounds do, provided that the formulation has kept every feasible point.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rml.base.errors import InputError
from rml.model import Array


class Edit(NamedTuple):
    what: str
    only_adds: bool = False
    """It adds a row or a variable, or tightens a bound."""


def refuse(edits: Sequence[Edit], loss: str) -> None:
    """`loss` says how the formulation has lost feasible points, and is empty if it has not."""
    for edit in edits:
        if not edit.only_adds:
            raise InputError(
                f"{edit.what}, and rml's formulation was derived from the model as it stood, so its optimum could be "
                "wrong. Edit the source model, and linearize it again."
            )
    if edits and loss:
        raise InputError(
            f"{edits[0].what}, but rml's formulation has only some of the feasible points, since {loss}. "
            "Edit the source model and linearize it again, or linearize with presolve=False."
        )


def of_bounds(names: Sequence[str], before: Array, after: Array) -> Iterator[Edit]:
    """Each array has a line of lower and a line of upper bounds."""
    looser = (after[0] < before[0]) | (after[1] > before[1])
    for marked, verb in ((looser, "loosened"), ((after != before).any(axis=0) & ~looser, "tightened")):
        for j in np.flatnonzero(marked)[:1]:
            yield Edit(f"a bound of {names[j]} was {verb}", only_adds=verb == "tightened")
