"""Holding each product from only the sides that matter.

A column is pushed up if a larger value can help, in the objective or in a row. Only then does it need the rows that
keep it under its product. Likewise a column that is pushed down needs those that keep it above. A row that is needed
pushes the parts in it in turn. What is left has the same optimum, since putting each product in place of its column
then breaks no row and costs nothing.
"""

import numpy as np

from rml.model import Array, Model
from rml.model.rows import rows_of

NO_HEAD = -1
PASSIVE = -2


def idle_rows(program: Model, heads: Array, pushed: tuple[Array, Array]) -> Array:
    """Marks the rows that a linear program does not need.

    `heads` has NO_HEAD for a row that must stay, and PASSIVE for one that stays but pushes nothing, since it only
    strengthens. For the others it has the one column that the row holds from one side, whose coefficient is positive.
    `pushed` marks further columns that are pushed up, and down. A product that nothing pushes is there for the user's
    sake, and keeps both sides.
    """
    rows, costs = rows_of(program), program.sign * program.objective
    up, down, is_ceiling = pushed[0] | (costs < 0), pushed[1] | (costs > 0), np.isfinite(rows.upper)
    idle = heads != PASSIVE

    def keep(marked: Array) -> None:
        """Those rows, and all that they call for."""
        while True:
            new = rows.take(chosen := np.flatnonzero(marked))
            idle[chosen], owners, is_positive = False, new.owners, new.values > 0
            is_part = new.columns != heads[chosen][owners]
            has_lower, has_upper = np.isfinite(new.lower)[owners], np.isfinite(new.upper)[owners]
            up[new.columns[is_part & np.where(is_positive, has_lower, has_upper)]] = True
            down[new.columns[is_part & np.where(is_positive, has_upper, has_lower)]] = True
            if not (marked := idle & np.where(is_ceiling, up[heads], down[heads])).any():
                return

    keep(heads == NO_HEAD)
    keep(idle & ~up[heads] & ~down[heads])
    return idle
