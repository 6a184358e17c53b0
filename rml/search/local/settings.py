"""Many settings of a model's integers that keep its linear rows on integers alone.

The settings grow breadth first, one variable at a time. One is dropped when the variables that are left cannot bring a
row back within its sides. Where tight rows leave few settings, these are all of them. Else they are a random sample.
"""

import numpy as np

from rml.base import numerics
from rml.model import Array, Model, intervals

_WIDEST, _NARROWEST = 4096, 64
_MOST_COPIED = 1.5e7
"""Numbers, in all steps together: about a thirtieth of a second."""
_MOST_VALUES = 8


def feasible_settings(model: Model, random: np.random.Generator) -> tuple[Array, Array]:
    """The variables, and a column of their values for each setting. There may be none."""
    is_whole = np.append(model.integer & model.bounded & ~model.in_logic, np.zeros(len(model.products), bool))
    rows = np.flatnonzero(np.bincount(model.entry_rows, ~is_whole[model.matrix.indices], model.num_rows) == 0)
    variables = np.unique(model.matrix[rows].indices)
    width = int(min(_WIDEST, _MOST_COPIED / max(len(variables) * (len(variables) + len(rows)), 1)))
    if not len(variables) or width < _NARROWEST:
        return variables, np.empty((len(variables), 0))
    matrix, lower, upper = model.matrix[rows][:, variables].toarray(), model.lower[variables], model.upper[variables]
    least, most = (ends.sum(axis=1)[:, None] - ends.cumsum(axis=1) for ends in intervals.scaled((lower, upper), matrix))
    floors = model.row_lower[rows, None] - most - numerics.DOMAIN_EDGE
    ceilings = model.row_upper[rows, None] - least + numerics.DOMAIN_EDGE
    settings, activities = np.empty((0, 1)), np.zeros((len(rows), 1))
    for k, (low, high) in enumerate(zip(lower, upper, strict=True)):
        values = np.unique(np.linspace(low, high, _MOST_VALUES).round())
        own = np.flatnonzero(matrix[:, k])
        tried = activities[own, :, None] + matrix[own, k, None, None] * values
        fits = ((tried >= floors[own, k, None, None]) & (tried <= ceilings[own, k, None, None])).all(axis=0)
        kept = np.flatnonzero(fits)
        parents, chosen = np.divmod(kept if len(kept) <= width else random.choice(kept, width, False), len(values))
        settings = np.vstack([settings[:, parents], values[chosen]])
        activities = activities[:, parents] + matrix[:, k, None] * values[chosen]
    return variables, settings
