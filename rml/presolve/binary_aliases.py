"""A factor that a row ties to a binary, as in x = 2b - 1, is replaced by that binary.

Its products then linearize exactly.
"""

import numpy as np

from rml.model import Model
from rml.model.cancellation import drowns
from rml.presolve.reduction import Keep, Reduction
from rml.presolve.substitute import SHIFTED_FACTORS, affordable_shifts, substitute


def binary_aliases(model: Model, keep: Keep, longest: int = SHIFTED_FACTORS) -> Reduction | None:
    n = model.num_variables
    doubletons = np.flatnonzero((np.diff(model.matrix.indptr) == 2) & (model.row_lower == model.row_upper))
    if not len(doubletons):
        return None
    target, offset, scale, binary = np.arange(n), np.zeros(n), np.ones(n), model.binary
    replaceable = model.in_products & ~model.integer & ~model.irreplaceable
    for row in doubletons.tolist():
        terms, coefficients = model.row(row)
        if terms.max() >= n:
            continue
        (x, b), (a, c) = (terms, coefficients) if binary[terms[1]] else (terms[::-1], coefficients[::-1])
        ends = model.row_lower[row] / a, (model.row_lower[row] - c) / a
        if replaceable[x] and binary[b] and model.lower[x] <= min(ends) and max(ends) <= model.upper[x]:
            target[x], offset[x], scale[x] = b, ends[0], -c / a
    replaced = (target != np.arange(n)) & ((offset == 0) | affordable_shifts(model, offset != 0, longest))
    if not replaced.any():
        return None
    smaller, step = substitute(
        model, np.where(replaced, target, np.arange(n)), offset * replaced, np.where(replaced, scale, 1.0)
    )
    return None if drowns(model, smaller) else Reduction(smaller, int(replaced.sum()), (step,))
