"""Which edits of a live model its formulation can honour.

Bounds, big-Ms and reductions were derived from the model as it stood, so no change to what is there holds. Further rows
and tighter bounds do, provided that the formulation has kept every feasible point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rml.base.errors import InputError
from rml.model import Array
from rml.model.rows import Rows


class Edit(NamedTuple):
    what: str
    only_adds: bool = False
    """It adds a row or a variable, or tightens a bound."""


@dataclass(eq=False)
class Allowance:
    """What a live model may be edited to, and the rows that it then needs."""

    loss: str
    """How the formulation has lost feasible points. It is empty if it has not."""
    idle: Rows | None
    """Without these rows a column may differ from its product, which the user must not come to see."""
    shows_products: bool = False
    """The user has asked for a product's column."""

    def refuse(self, edits: Sequence[Edit]) -> None:
        for edit in edits:
            if not edit.only_adds:
                raise InputError(
                    f"{edit.what}, and rml's formulation was derived from the model as it stood, so its optimum could "
                    "be wrong. Edit the source model, and linearize it again."
                )
        if edits and self.loss:
            raise InputError(
                f"{edits[0].what}, but rml's formulation has only some of the feasible points, since {self.loss}. "
                "Edit the source model and linearize it again, or linearize with presolve=False."
            )

    def rows_for(self, edits: Sequence[Edit]) -> Rows | None:
        """The idle rows, once they are needed. They are handed out only once."""
        if not (edits or self.shows_products):
            return None
        rows, self.idle = self.idle, None
        return rows


def of_bounds(names: Sequence[str], before: Array, after: Array) -> Iterator[Edit]:
    """Each array has a line of lower and a line of upper bounds."""
    looser = (after[0] < before[0]) | (after[1] > before[1])
    for marked, verb in ((looser, "loosened"), ((after != before).any(axis=0) & ~looser, "tightened")):
        for j in np.flatnonzero(marked)[:1]:
            yield Edit(f"a bound of {names[j]} was {verb}", only_adds=verb == "tightened")
