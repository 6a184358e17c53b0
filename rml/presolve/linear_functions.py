"""A function becomes a linear row if its argument has at most two values, or stays on one side of its kink."""

from dataclasses import replace

import numpy as np

from rml.model import Model
from rml.model.functions import SLOPES
from rml.model.polynomial import Polynomial
from rml.model.rewriting import with_rows
from rml.presolve.reduction import Keep, Reduction


def linear_functions(model: Model, keep: Keep) -> Reduction | None:
    rows: list[tuple[str, Polynomial, float, float]] = []
    others = []
    for function in model.functions:
        a, w = function.argument, function.result
        low, high = float(model.lower[a]), float(model.upper[a])
        two_valued = low == high or (model.integer[a] and high - low == 1)
        if function.kind in SLOPES and (low >= 0 or high <= 0):
            slope, offset = SLOPES[function.kind][low >= 0], 0.0
        elif two_valued and np.isfinite(ends := function.value(np.array([low, high]))).all():
            slope = float(ends[1] - ends[0])
            offset = float(ends[0]) - slope * low
        else:
            others.append(function)
            continue
        rows.append((f"define({model.names[w]})", {(w,): 1.0, (a,): -slope}, offset, offset))
    return Reduction(with_rows(replace(model, functions=tuple(others)), rows), len(rows)) if rows else None
