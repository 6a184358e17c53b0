"""The rows of a model that are worth multiplying, ranked by what they give for their size."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.choices import choices_of
from rml.model.memo import per_model
from rml.model.rows import Rows, rows_of


class Rank(IntEnum):
    SIMPLEX = 0
    """Variables from 0 that sum to 1, or to at most 1. Choices are among them."""
    BUDGET = 1
    """Other linear rows whose coefficients have one sign: cardinalities and knapsacks."""
    BALANCE = 2
    """Linear equations with both signs."""
    POLYNOMIAL = 3
    MIXED = 4
    """Linear inequalities with both signs."""


@dataclass(frozen=True, eq=False)
class Usable:
    rows: Rows
    ranks: Array

    def up_to(self, last: int) -> "Usable":
        kept = np.flatnonzero(self.ranks <= last)
        return Usable(self.rows.take(kept), self.ranks[kept])

    def variables(self, model: Model) -> Array:
        """Marks those that stand in the rows."""
        return np.bincount(model.terms.take(np.unique(self.rows.columns)).factors, minlength=model.num_variables) > 0


@per_model
def usable_rows(model: Model) -> Usable:
    """Those with a factor of some product. A choice stands in place of the rows that state it."""
    choices = choices_of(model)
    rows = Rows.concatenate([choices.rows, rows_of(model).take(np.flatnonzero(~choices.stated_by))])
    owners, (lower, upper), sizes = rows.owners, model.term_bounds(), np.diff(rows.start)

    def has(marked_entries: Array) -> Array:
        return np.bincount(owners, marked_entries, len(rows)) > 0

    is_factor = np.append(model.in_products, np.ones(len(model.products), bool))
    is_large = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0, initial=0.0) > numerics.RISKY
    side = np.where(has(rows.values > 0), rows.upper, rows.lower)
    is_mixed = has(rows.values > 0) & has(rows.values < 0)
    conditions = {
        Rank.POLYNOMIAL: has(rows.columns >= model.num_variables),
        Rank.SIMPLEX: ~has((rows.values != side[owners]) | (lower[rows.columns] != 0)),
        Rank.BUDGET: ~is_mixed,
        Rank.BALANCE: rows.lower == rows.upper,
    }
    ranks = np.select(list(conditions.values()), list(conditions), Rank.MIXED)
    kept = np.flatnonzero((sizes > 1) & has(is_factor[rows.columns]) & ~has(is_large[rows.columns]))
    return Usable(rows.take(kept), ranks[kept])
