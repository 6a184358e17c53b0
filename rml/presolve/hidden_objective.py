"""An objective hidden in a row: min t with t = f(x), or t >= f(x), becomes min f(x).

The variable t must be continuous and appear in no product and no other row. Its bounds stay, as the sides of that row.
"""

from dataclasses import replace

import numpy as np

from rml.model import Model, Monomials, intervals
from rml.model.canonical import without_unused_products
from rml.presolve.reduction import Keep, Reduction
from rml.presolve.substitute import remove
from rml.presolve.undo import Definition


def hidden_objective(model: Model, keep: Keep) -> Reduction | None:
    n, matrix = model.num_variables, model.matrix
    eligible = (model.objective[:n] != 0) & ~model.integer & ~model.in_products & ~model.irreplaceable
    eligible &= np.bincount(matrix.indices, minlength=n)[:n] == 1
    # Moving a linear row into the objective gains nothing, unless that row is all there is to the objective.
    nonlinear = np.bincount(model.entry_rows[matrix.indices >= n], minlength=model.num_rows) > 0
    worthwhile = nonlinear | (np.count_nonzero(model.objective) == 1 and len(model.products) > 0)
    found = np.flatnonzero(np.isin(matrix.indices, np.flatnonzero(eligible)) & worthwhile[model.entry_rows])
    if not len(found):
        return None

    objective, constant = model.objective.copy(), model.constant
    lower, upper, bounds = model.row_lower.copy(), model.row_upper.copy(), model.term_bounds()
    definitions: dict[int, Definition] = {}
    for row, t, slope in zip(
        model.entry_rows[found].tolist(), matrix.indices[found].tolist(), matrix.data[found], strict=True
    ):
        pushed_down = model.sign * objective[t] > 0
        side = lower[row] if pushed_down == (slope > 0) else upper[row]
        if row in definitions or not np.isfinite(side):
            continue
        terms, coefficients = model.row(row)
        terms, coefficients = terms[terms != t], coefficients[terms != t]
        if lower[row] != upper[row]:
            # The row is tight at an optimum only if t's own bound cannot stop t first.
            rest = intervals.scaled((bounds[0][terms], bounds[1][terms]), -coefficients / slope)
            least, most = (side / slope + end.sum() for end in rest)
            if not (least >= model.lower[t] if pushed_down else most <= model.upper[t]):
                continue
        monomials = Monomials.concatenate([Monomials.of([()]), model.terms.take(terms)])
        definitions[row] = Definition(t, monomials, np.append(side, -coefficients) / slope)
        objective[terms] -= objective[t] * coefficients / slope
        constant += objective[t] * side / slope
        lower[row], upper[row] = sorted((side - slope * model.lower[t], side - slope * model.upper[t]))
    if not definitions:
        return None

    moved = replace(model, objective=objective, constant=float(constant), row_lower=lower, row_upper=upper)
    removed = np.isin(np.arange(n), [definition.variable for definition in definitions.values()])
    smaller, step = remove(moved, removed, np.zeros(n))
    smaller = without_unused_products(smaller.with_rows(np.isfinite(lower) | np.isfinite(upper)))
    return Reduction(smaller, len(definitions), (*definitions.values(), step))
