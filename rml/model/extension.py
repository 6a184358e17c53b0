"""Adding columns and linear rows to a model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from rml.model.draft import Draft
from rml.model.model import Model
from rml.model.monomials import Array
from rml.model.names import extended_names
from rml.model.rows import Rows


class Block(NamedTuple):
    family: str
    rows: Rows
    about: str
    """It ends the rows' names."""


class Extension:
    """New columns follow the base's variables, and new rows its rows. Each block of rows belongs to a family."""

    def __init__(self, base: Model | None = None) -> None:
        self.base = base = base or Draft().build()
        self.size = base.num_variables
        self.blocks: list[Block] = []
        self._names: list[str] = []
        self._domains = np.stack([base.lower, base.upper, base.integer, base.objective[: self.size]])

    @property
    def lower(self) -> Array:
        return self._domains[0, : self.size]

    @property
    def upper(self) -> Array:
        return self._domains[1, : self.size]

    @property
    def integer(self) -> Array:
        return self._domains[2, : self.size] != 0

    def add_columns(
        self, names: Sequence[str], lower: ArrayLike, upper: ArrayLike, integer: bool = False, cost: ArrayLike = 0.0
    ) -> Array:
        first, self.size = self.size, self.size + len(names)
        if self.size > self._domains.shape[1]:
            self._domains = np.pad(self._domains, ((0, 0), (0, max(first, len(names)))))
        for line, values in zip(self._domains, (lower, upper, integer, cost), strict=True):
            line[first : self.size] = values
        self._names += names
        return np.arange(first, self.size)

    def add_numbered(
        self, stem: str, count: int, upper: ArrayLike = 1.0, integer: bool = False, cost: ArrayLike = 0.0
    ) -> Array:
        """Columns from 0 to `upper`."""
        return self.add_columns([f"{stem}#{k}" for k in range(count)], 0.0, upper, integer, cost)

    def add_binaries(self, stem: str, count: int, cost: ArrayLike = 0.0) -> Array:
        return self.add_numbered(stem, count, integer=True, cost=cost)

    def add_rows(self, family: str, rows: Rows, about: str = "") -> None:
        if len(rows):
            self.blocks.append(Block(family, rows, about))

    @property
    def families(self) -> Array:
        """For each row of the model that is built, its family. The base's rows have the empty text."""
        names = np.array(["", *(block.family for block in self.blocks)], object)
        return np.repeat(names, [self.base.num_rows, *(len(block.rows) for block in self.blocks)])

    def name(self, column: int) -> str:
        n = self.base.num_variables
        return self.base.names[column] if column < n else self._names[column - n]

    def build(self) -> Model:
        base, n, added = self.base, self.base.num_variables, self.size - self.base.num_variables
        width = self.size + len(base.products)
        shifted = base.matrix.indices + added * (base.matrix.indices >= n)
        rows = Rows.concatenate([block.rows for block in self.blocks])
        matrix = vstack(
            [csr_array((base.matrix.data, shifted, base.matrix.indptr), (base.num_rows, width)), rows.matrix(width)]
        )
        row_names: list[str] = []
        for family, block, about in self.blocks:
            stem, first = family.replace("-", "_"), len(row_names) + 1
            row_names += [f"{stem}{k}{about}" for k in range(first, first + len(block))]
        return replace(
            base,
            names=extended_names(base.names, self._names),
            lower=self.lower.copy(),
            upper=self.upper.copy(),
            integer=self.integer,
            objective=np.concatenate([self._domains[3, : self.size], base.objective[n:]]),
            matrix=csr_array(matrix),
            row_lower=np.concatenate([base.row_lower, rows.lower]),
            row_upper=np.concatenate([base.row_upper, rows.upper]),
            row_names=extended_names(base.row_names, row_names),
        )
