"""The monomials that get a column, and which way each is pushed."""

from typing import NamedTuple

import numpy as np

from rml.model import Array, Model, Monomials, intervals
from rml.model.choices import choices_of
from rml.model.rows import Rows, rows_of

ZERO = -1
"""In place of a column, for a product that a choice rules out."""


class Splits(NamedTuple):
    """The ways to write products as one factor times the rest, by their columns. A product's splits are neighbours."""

    heads: Array
    factors: Array
    rests: Array


class Table:
    """Its first columns are the model's terms. A column is pushed up if a larger value can help, and likewise down."""

    def __init__(self, model: Model, products: Array) -> None:
        """Only these of the model's products count as pushed."""
        self._model, self.monomials = model, model.terms
        self.lower, self.upper = model.term_bounds()
        costs = model.sign * model.objective
        self.up, self.down = costs < 0, costs > 0
        self.push(rows_of(model))
        is_taken = np.isin(np.arange(len(costs)), products)
        self.up, self.down = self.up & is_taken, self.down & is_taken

    @property
    def is_pushed(self) -> Array:
        return np.asarray(self.up | self.down)

    def push(self, rows: Rows, below_degree: float = np.inf) -> None:
        owners, is_positive = rows.owners, rows.values > 0
        has_lower, has_upper = np.isfinite(rows.lower)[owners], np.isfinite(rows.upper)[owners]
        is_meant = self.monomials.degrees[rows.columns] < below_degree
        self.up[rows.columns[is_meant & np.where(is_positive, has_lower, has_upper)]] = True
        self.down[rows.columns[is_meant & np.where(is_positive, has_upper, has_lower)]] = True

    def in_unit_box(self, columns: Array) -> Array:
        monomials, is_other = self.monomials.take(columns), (self._model.lower != 0) | (self._model.upper != 1)
        return monomials.count(is_other[monomials.factors]) == 0

    def columns_of(self, monomials: Monomials) -> Array:
        """It makes those that are missing."""
        size = len(self.monomials)
        distinct, position = Monomials.concatenate([self.monomials, monomials]).unique()
        columns = np.full(len(distinct), -1)
        columns[position[:size]] = np.arange(size)
        is_new = columns < 0
        columns[is_new] = size + np.arange(is_new.sum())
        new = distinct.take(np.flatnonzero(is_new))
        lower, upper = intervals.of_monomials(new, self._model.lower, self._model.upper)
        self.monomials = Monomials.concatenate([self.monomials, new])
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.up, self.down = (np.pad(pushed, (0, len(new))) for pushed in (self.up, self.down))
        return np.asarray(columns[position[size:]])

    def times(self, left: Array, right: Array) -> Array:
        """The columns of the products, or ZERO."""
        products = self.monomials.take(left).times(self.monomials.take(right))
        products = products.keep_factors(~(products.repeats & self._model.binary[products.factors]))
        possible = np.flatnonzero(~choices_of(self._model).are_zero(products))
        columns = np.full(len(left), ZERO)
        columns[possible] = self.columns_of(products.take(possible))
        return columns

    def splits(self, heads: Array) -> Splits:
        products = self.monomials.take(heads)
        taken = np.flatnonzero(~products.repeats)
        owners = products.owners[taken]
        copies = products.take(owners)
        is_rest = np.ones(len(copies.factors), bool)
        is_rest[copies.start[:-1] + taken - products.start[owners]] = False
        return Splits(heads[owners], products.factors[taken].astype(int), self.columns_of(copies.keep_factors(is_rest)))
