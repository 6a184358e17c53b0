"""McCormick's inequalities.

For y = a · b and a corner (p, q) of the box of a and b, the product (a - p)(b - q) has a known sign, which bounds y by
a plane. They are the convex hull of one product, and exact if a or b is binary. For a square they are the tangents at
both ends and the secant.
"""

import numpy as np

from rml.model import Array
from rml.model.rows import Rows


def mccormick(triples: Array, lower: Array, upper: Array, corners: Array | bool = True) -> tuple[Rows, Array]:
    """The rows of the triples (a, b, y) of columns, and the triple of each row.

    It leaves out corners at infinity, and rows that only repeat a bound of y. `corners` marks those that are wanted:
    for each triple the floors at the lower and at the upper bounds, and the ceilings at a's lower and upper bound.
    """
    a, b = triples[:, 0], triples[:, 1]
    p = np.stack([lower[a], upper[a], lower[a], upper[a]], axis=1)
    q = np.stack([lower[b], upper[b], upper[b], lower[b]], axis=1)
    wanted = corners & np.isfinite(p) & np.isfinite(q) & ((p != 0) | (q != 0))
    wanted[a == b, 3] = False
    owner, corner = np.nonzero(wanted)
    p, q, below = p[wanted], q[wanted], corner < 2
    values = np.stack([-q, -p, np.ones(len(p))], axis=1)
    return Rows.dense(triples[owner], values, np.where(below, -p * q, -np.inf), np.where(below, np.inf, -p * q)), owner
