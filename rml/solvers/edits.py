"""Which edits of a live model its formulation can honour.

Bounds, big-Ms and reductions were derived from the model as it stood, so no change to what is there holds, unless the
export was made editable. Further rows and tighter bounds do, provided that it has kept every feasible point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rml.base.errors import InputError
from rml.model import Array
from rml.model.rows import Rows


class Change(Enum):
    ADDITION = auto()
    """A further row or variable, or a tighter bound."""
    COSTS = auto()
    ROW = auto()
    WIDER_BOUND = auto()
    OTHER = auto()


class Edit(NamedTuple):
    what: str
    change: Change = Change.OTHER
    name: str = ""
    """Of the row or the variable, as it was built."""


@dataclass(eq=False)
class Allowance:
    """What a live model may be edited to, and the rows that it then needs."""

    loss: str
    """How the formulation has lost feasible points. It is empty if it has not."""
    idle: Rows | None
    """Without these rows a column may differ from its product, which the user must not come to see."""
    shows_products: bool = False
    """The user has asked for a product's column."""
    rows: frozenset[str] | None = None
    """Of an editable export: those that may change, as the costs may."""
    loose: frozenset[str] = frozenset()
    """The variables whose bounds may widen."""

    def refuse(self, edits: Sequence[Edit]) -> None:
        for edit in edits:
            if not self._covers(edit):
                raise InputError(
                    f"{edit.what}, and rml's formulation was derived from the model as it stood, so its optimum could "
                    f"be wrong. Edit the source model, and linearize it again{self._other_way(edit)}."
                )
        if edits and self.loss:
            raise InputError(
                f"{edits[0].what}, but rml's formulation has only some of the feasible points, since {self.loss}. "
                "Edit the source model and linearize it again, or linearize with editable=True or presolve=False."
            )

    def _covers(self, edit: Edit) -> bool:
        return {
            Change.ADDITION: True,
            Change.COSTS: self.rows is not None,
            Change.ROW: edit.name in (self.rows or ()),
            Change.WIDER_BOUND: edit.name in self.loose,
        }.get(edit.change, False)

    def _other_way(self, edit: Edit) -> str:
        if edit.change == Change.WIDER_BOUND:
            return f'. If it is in no product, editable=["{edit.name}"] allows this'
        if self.rows is None:
            return ". With editable=True, its own rows and its costs may change in the live model"
        return ". If the row is your own, name it in editable=[...]" if edit.change == Change.ROW else ""

    def rows_for(self, edits: Sequence[Edit]) -> Rows | None:
        """The idle rows, once they are needed. They are handed out only once."""
        if not (edits or self.shows_products):
            return None
        rows, self.idle = self.idle, None
        return rows


def of_bounds(names: Sequence[str | None], before: Array, after: Array) -> Iterator[Edit]:
    """Each array has a line of lower and a line of upper bounds. A variable that the user has added has no name."""
    is_wider = (after[0] < before[0]) | (after[1] > before[1])
    for j in np.flatnonzero((after != before).any(axis=0)).tolist():
        if (name := names[j]) is not None and is_wider[j]:
            yield Edit(f"a bound of {name} was loosened", Change.WIDER_BOUND, name)
        elif name is not None:
            yield Edit(f"a bound of {name} was tightened", Change.ADDITION)
