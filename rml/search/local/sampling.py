"""How far the objective ranges, by a few samples."""

import numpy as np

from rml.model import Array, Model
from rml.model.memo import per_model
from rml.search.local.polish import polisher_of
from rml.search.local.starts import finite_box

_SAMPLES = 6
_MOST_TO_REPAIR = 5_000
"""Nonzeros. Moving a sample onto the rows then takes a hundredth of a second."""
_CANCELLING = 1e-3
"""The range counts as at least this share of the objective's terms, whose errors remain where they cancel."""


@per_model
def objective_range(model: Model) -> float:
    """Over a few points that were moved onto the rows, and their mean. On the box alone it can be far more."""
    if not model.objective.any():
        return 1.0
    points: Array = np.random.default_rng(0).uniform(*finite_box(model, 1e3), (_SAMPLES, model.num_variables))
    if model.num_rows and model.matrix.nnz <= _MOST_TO_REPAIR:
        points = np.array([*map(polisher_of(model).repair, points)])
    with np.errstate(all="ignore"):
        terms = np.nan_to_num([model.objective * model.term_values(x) for x in (*points, points.mean(axis=0))])
        return max(float(np.ptp(terms.sum(axis=1))), _CANCELLING * float(np.abs(terms).sum(axis=1).max()))
