"""Running intersection cuts for a solver's own tree, separated in the columns of the program that it got."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rml.base.clock import Clock
from rml.model import Array
from rml.model.rows import Rows
from rml.reformulate.formulation import Formulation
from rml.relax.scaling import row_scales

_VIOLATED = 0.02
"""For a row whose largest coefficient is about 1. Shallower cuts only slow the LP down."""
_MOST = 100


def tree_separator(formulation: Formulation, clock: Clock) -> Callable[[Array], Rows] | None:
    """It maps an LP point to cuts that hold on the whole model."""
    if (lifting := formulation._lifting) is None:
        return None
    from rml.cuts.running_intersection import RunningIntersection

    separator = RunningIntersection(lifting.lifted, False)
    position = np.full(lifting.lifted.size, -1)
    position[lifting.kept] = np.arange(len(lifting.kept))
    products, monomials = lifting.lifted.monomials()

    def separate(values: Array) -> Rows:
        x = lifting.unscaled(values)
        x[products] = np.where(np.isnan(x[products]), monomials.values(x), x[products])
        rows = separator.separate(np.nan_to_num(x), clock)
        rows = rows.take(np.flatnonzero(np.bincount(rows.owners, position[rows.columns] < 0, len(rows)) == 0))
        columns = position[rows.columns]
        rows = replace(rows, columns=columns, values=rows.values * lifting.scales[columns])
        violations = (rows := rows.times(row_scales(rows))).violations(values)
        return rows.take(np.argsort(-violations, kind="stable")[: min(_MOST, int((violations > _VIOLATED).sum()))])

    return separate
