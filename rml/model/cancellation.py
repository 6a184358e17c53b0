"""Terms that cancel. On a small box far from the origin, a polynomial is a small difference of very large terms.

Multiplying its sums out, or shifting its variables, then leaves each coefficient with the rounding of those terms.
Arrays by row have one more entry, for the objective.
"""

from fractions import Fraction
from math import prod

import numpy as np

from rml.base import numerics
from rml.model.canonical import OBJECTIVE, entries
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Array

_VISIBLE = 1e-9
"""The share of a value from which its rounding counts."""
_MOST_EXACT_TERMS = 2_000


def _sizes(model: Model, of_terms: Array) -> Array:
    rows, terms, values = entries(model)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.bincount(rows % (model.num_rows + 1), np.abs(values) * of_terms[terms], model.num_rows + 1)


@per_model
def least_rounding(model: Model) -> Array:
    """What the terms' rounding comes to even where they are smallest. Whole numbers have none, up to 2^53."""
    if not ((model.lower > 0) | (model.upper < 0))[model.in_products].any():
        return np.zeros(model.num_rows + 1)
    low, high = model.term_bounds()
    sizes, (rows, terms, values) = _sizes(model, np.abs(np.clip(0.0, low, high))), entries(model)
    is_fractional = (values % 1 != 0) | (model.terms.count(~model.integer[model.terms.factors]) > 0)[terms]
    is_exact = np.bincount(rows % len(sizes), is_fractional, len(sizes)) == 0
    is_exact &= _sizes(model, np.maximum(-low, high)) < numerics.EXACT_BELOW
    return np.where(is_exact, 0.0, 4 * numerics.EPSILON * sizes)


def drowns(large: Model, small: Model) -> bool:
    """Whether the rounding of one form of a model shows beside the terms of another. Both have the same first rows."""
    if not (rounding := least_rounding(large)).any():
        return False
    sizes = _sizes(small, np.abs(small.term_bounds()).max(axis=0))
    sides = np.abs(np.nan_to_num([small.row_lower, small.row_upper], posinf=0.0, neginf=0.0)).max(axis=0)
    sizes += np.append(sides, abs(small.constant))
    lines = [*range(min(large.num_rows, small.num_rows)), OBJECTIVE]
    return bool((rounding[lines] > _VISIBLE * sizes[lines]).any())


def safely_lowered(model: Model, least: float) -> float:
    """A bound on `sign` times the objective, less the rounding that any method's arithmetic has on this model."""
    rounding = float(least_rounding(model)[OBJECTIVE])
    return least - rounding if rounding > _VISIBLE * abs(least) else least


def accurate_value(model: Model, x: Array) -> float:
    """The objective, summed in fractions where floats would show their rounding."""
    terms = model.term_values(x)
    value, costly = float(model.constant + model.objective @ terms), np.flatnonzero(model.objective)
    rounding = numerics.EPSILON * float(np.abs(model.objective) @ np.abs(terms))
    if not _VISIBLE * abs(value) < rounding < np.inf or len(costly) > _MOST_EXACT_TERMS:
        return value
    parts = (
        prod((Fraction(x[j]) for j in model.terms[t]), start=Fraction(model.objective[t])) for t in costly.tolist()
    )
    return float(sum(parts, Fraction(model.constant)))
