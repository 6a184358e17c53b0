"""Equations that define a variable: a·y + p(x) = b, with y nowhere in p, gives y = (b - p) / a.

An equation may have several such variables. It takes the one that no other equation needs to define, and failing that
the one with the fewest uses. A linear equation counts only as a sum of helpers and binaries.
"""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from rml.base.clock import in_time
from rml.model import Array, Model
from rml.model.monomials import ranges
from rml.presolve.products.helper import EQUATION, Doubt, Helper


def equations(model: Model, taken: Array, barred: Array) -> list[Helper]:
    """For variables that are neither taken by other helpers nor barred."""
    is_equation = (model.row_lower == model.row_upper) & (np.arange(model.num_rows) < model.num_own_rows)
    curved = np.bincount(model.entry_rows[model.matrix.indices >= model.num_variables], minlength=model.num_rows) > 0
    if not (is_equation & (curved | taken.any())).any():
        return []
    terms, values = model.matrix.indices.tolist(), model.matrix.data.tolist()
    starts, sides, monomials = model.matrix.indptr.tolist(), model.row_lower.tolist(), list(model.terms)
    helpers = []
    for row, y, doubt in in_time(_matched(model, is_equation, curved, taken, barred)):
        entries = dict(zip(terms[starts[row] : starts[row + 1]], values[starts[row] : starts[row + 1]], strict=True))
        slope = entries.pop(y)
        value = {monomials[term]: -c / slope for term, c in entries.items()}
        inputs = monomials[next(iter(entries))] if len(entries) == 1 else tuple({j for m in value for j in m})
        if sides[row]:
            value[()] = sides[row] / slope
        helpers.append(Helper(y, value, inputs, (2 * row, 2 * row + 1), EQUATION, doubt))
    return helpers


def _matched(
    model: Model, is_equation: Array, curved: Array, taken: Array, barred: Array
) -> Iterator[tuple[int, int, Doubt]]:
    """Rows with the variable that each defines."""
    n, rows, columns = model.num_variables, model.entry_rows, model.matrix.indices
    at = np.flatnonzero(is_equation[rows] & (columns >= n))
    degrees = model.terms.degrees[columns[at]]
    multiplied = np.repeat(rows[at], degrees) * n + model.terms.factors[ranges(model.terms.start[columns[at]], degrees)]
    at = np.flatnonzero(is_equation[rows] & (columns < n))
    row, variable = rows[at], columns[at]
    is_open = np.where(
        curved[row], ~np.isin(row * n + variable, multiplied) & ~barred[variable], ~model.binary[variable]
    )
    is_ready = curved | (np.bincount(row, taken[variable], model.num_rows) > 0)
    row, variable = row[is_open & ~taken[variable]], variable[is_open & ~taken[variable]]

    # Most rows have one choice from the start.
    alone = (curved & (np.bincount(row, minlength=model.num_rows) == 1))[row]
    defined, first = np.unique(variable[alone], return_index=True)
    yield from ((i, y, Doubt.NONE) for i, y in zip(row[alone][first].tolist(), defined.tolist(), strict=True))

    choices, rows_of = defaultdict[int, set[int]](set), defaultdict[int, list[int]](list)
    for i, y in zip(row[~alone].tolist(), variable[~alone].tolist(), strict=True):
        choices[i].add(y)
        rows_of[y].append(i)
    queue = deque(i for i in choices if is_ready[i] and len(choices[i]) == 1)

    def settle(y: int) -> None:
        for i in rows_of.pop(y, ()):
            choices[i].discard(y)
            if len(choices[i]) == 1:
                queue.append(i)

    for y in defined.tolist():
        settle(y)
    uses = np.bincount(columns, minlength=n)[:n] + np.bincount(model.products.factors, minlength=n)
    preference = (uses + model.binary * len(columns)).tolist()
    undecided = [i for i in reversed(choices) if curved[i]]
    while queue or undecided:
        i = queue.popleft() if queue else undecided.pop()
        if choices[i] and not barred[y := min(choices[i], key=lambda j: (preference[j], -j))]:
            yield i, y, Doubt.ONE_OF_SEVERAL
            choices[i].clear()
            settle(y)
