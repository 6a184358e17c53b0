"""Bounds that follow from indicator rows.

If one of several cases must hold, and each bounds a variable, then the weakest of those bounds always holds. The cases
are the values of one switch, or the members of a choice of switches. Case 2j + v says that variable j has the value v.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rml.model import Model
from rml.model.choices import choices_of
from rml.presolve.implied_bounds import accepted_bounds, entry_ranges
from rml.presolve.products.sides import indicator_matrix
from rml.presolve.reduction import Keep, Reduction

Spans = dict[int, tuple[float, float]]
"""By variable."""


def switched_bounds(model: Model, keep: Keep = Keep.OPTIMUM) -> Reduction | None:
    if not model.indicators:
        return None
    by_case, (lower, upper) = _spans_by_case(model), (model.lower.copy(), model.upper.copy())
    for cases in _alternatives(model):
        spans = [by_case[case] for case in cases]
        for j in set(spans[0]).intersection(*spans[1:]):
            lower[j] = max(lower[j], min(own[j][0] for own in spans))
            upper[j] = min(upper[j], max(own[j][1] for own in spans))
    lower, upper = accepted_bounds(model, lower, upper)
    changes = int((lower != model.lower).sum() + (upper != model.upper).sum())
    return Reduction(replace(model, lower=lower, upper=upper), changes) if changes else None


def _spans_by_case(model: Model) -> defaultdict[int, Spans]:
    parts, by_case = model.indicators, defaultdict[int, Spans](dict)
    lower, upper = np.array([(part.lower, part.upper) for part in parts]).T
    rows = replace(model, matrix=indicator_matrix(model), row_lower=lower, row_upper=upper)
    entries = rows.entry_rows.tolist(), rows.matrix.indices.tolist(), *entry_ranges(rows).tolist()
    for row, j, low, high in zip(*entries, strict=True):
        spans = by_case[2 * parts[row].switch + parts[row].value]
        known = spans.get(j, (low, high))
        spans[j] = max(known[0], low), min(known[1], high)
    return by_case


def _alternatives(model: Model) -> list[list[int]]:
    """Lists of cases, of each of which one holds."""
    switches, choices = sorted({part.switch for part in model.indicators}), choices_of(model)
    values = [[2 * j + v for v in (0, 1) if model.lower[j] <= v <= model.upper[j]] for j in switches]
    members = [[2 * j + 1 for j in choice] for choice in choices.members.take(np.flatnonzero(choices.is_exact))]
    return [cases for cases in values + members if cases]
