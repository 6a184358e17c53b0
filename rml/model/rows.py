"""A block of linear rows over columns whose number is not yet final."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from rml.model.model import Model
from rml.model.monomials import Array, offsets, ranges


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is `lower[i] <= values[s] @ x[columns[s]] <= upper[i]` with s from start[i] to start[i + 1]."""

    start: Array
    columns: Array
    values: Array
    lower: Array
    upper: Array

    @staticmethod
    def dense(columns: ArrayLike, values: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> "Rows":
        """Rows of equal length, one per line of the two matrices. A column may repeat within a row."""
        at, by = np.broadcast_arrays(
            np.atleast_2d(np.asarray(columns, np.int64)), np.atleast_2d(np.asarray(values, float))
        )
        nonzero = by != 0
        low, high = (np.broadcast_to(np.asarray(side, float), len(at)) for side in (lower, upper))
        return Rows(offsets(nonzero.sum(axis=1)), at[nonzero], by[nonzero], low, high)

    @staticmethod
    def sparse(
        count: int, rows: Array, columns: Array, values: ArrayLike, lower: ArrayLike, upper: ArrayLike
    ) -> "Rows":
        by = np.broadcast_to(np.asarray(values, float), len(rows))
        order = np.flatnonzero(by)
        order = order[np.argsort(rows[order], kind="stable")]
        low, high = (np.broadcast_to(np.asarray(side, float), count) for side in (lower, upper))
        return Rows(offsets(np.bincount(rows[order], minlength=count)), columns[order], by[order], low, high)

    @staticmethod
    def concatenate(blocks: Sequence["Rows"]) -> "Rows":
        blocks = blocks or [Rows.dense(np.empty((0, 0)), 0.0)]
        parts = (
            np.concatenate([getattr(block, name) for block in blocks])
            for name in ("columns", "values", "lower", "upper")
        )
        return Rows(offsets(np.concatenate([np.diff(block.start) for block in blocks])), *parts)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def take(self, indices: Array) -> "Rows":
        lengths = np.diff(self.start)[indices]
        at = ranges(self.start[:-1][indices], lengths)
        return Rows(offsets(lengths), self.columns[at], self.values[at], self.lower[indices], self.upper[indices])

    def times(self, factors: Array) -> "Rows":
        """Each row multiplied by its positive factor."""
        return Rows(
            self.start, self.columns, self.values * factors[self.owners], self.lower * factors, self.upper * factors
        )

    def one_sided(self) -> tuple[Array, "Rows"]:
        """Each finite side as a row with an upper side only; and for each of those, the row that it came from."""
        above, below = np.flatnonzero(np.isfinite(self.upper)), np.flatnonzero(np.isfinite(self.lower))
        origins, signs = np.append(above, below), np.repeat([1.0, -1.0], [len(above), len(below)])
        both, upper = self.take(origins), np.append(self.upper[above], -self.lower[below])
        values = both.values * signs[both.owners]
        return origins, Rows(both.start, both.columns, values, np.full(len(upper), -np.inf), upper)

    def violations(self, x: Array) -> Array:
        """By how much x violates each row; negative where it leaves slack."""
        activity = np.bincount(self.owners, self.values * x[self.columns], len(self))
        return np.maximum(self.lower - activity, activity - self.upper)

    def matrix(self, width: int) -> csr_array:
        matrix = csr_array((self.values, self.columns, self.start), (len(self), width), copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


def rows_of(model: Model) -> Rows:
    """Over the model's terms."""
    return Rows(model.matrix.indptr, model.matrix.indices, model.matrix.data, model.row_lower, model.row_upper)
