"""Multiplying the rows, one degree after another. The rows of one degree say which products of the next are needed."""

from itertools import product

import numpy as np

from rml.model import Array, Model
from rml.model.rows import Rows
from rml.relax.mccormick import mccormick
from rml.relax.row_products import pairs as pairing
from rml.relax.row_products.pairs import NO_SPLIT, Pairs
from rml.relax.row_products.table import ZERO, Splits, Table
from rml.relax.row_products.usable import Rank, Usable

_ENTRIES_PER_ROW = 15
"""The limit on the rows is one on their nonzeros too, and so on time and memory."""


class TooLarge(Exception):
    pass


class Multiplication:
    def __init__(self, model: Model, usable: Usable, products: Array, most_rows: int, most_columns: int) -> None:
        self._model, self.table = model, Table(model, products)
        is_polynomial = usable.ranks == Rank.POLYNOMIAL
        self._linear, self._polynomial = (
            usable.rows.take(np.flatnonzero(own)) for own in (~is_polynomial, is_polynomial)
        )
        self._is_simplex = usable.ranks[~is_polynomial] == Rank.SIMPLEX
        self._rows_left, self._entries_left, self._columns_left = most_rows, _ENTRIES_PER_ROW * most_rows, most_columns
        self.blocks: list[Rows] = []
        self.multiplied = 0
        self.incomplete = 0
        """The products that equations would have got, but for the limit on the columns."""

    def run(self) -> "Multiplication":
        table = self.table
        if len(self._polynomial):
            self._multiply_polynomial_rows()
        for degree in range(table.monomials.degrees[table.is_pushed].max(initial=0), 1, -1):
            self._multiply_linear_rows(degree)
        return self

    def _add(self, rows: Rows, pushes_below: float) -> None:
        self._rows_left, self._entries_left = self._rows_left - len(rows), self._entries_left - len(rows.columns)
        if min(self._rows_left, self._entries_left) < 0:
            raise TooLarge
        self.blocks.append(rows)
        self.table.push(rows, pushes_below)

    def _found(self, rows: Rows, terms: Array, multipliers: Array, products: Array) -> Pairs:
        if pairing.count_of_products(rows, terms) > self._entries_left:
            raise TooLarge
        return pairing.found_pairs(rows, terms, multipliers, products)

    def _to_complete(self, pairs: Pairs, rows: Rows, is_wanted: Array) -> Array:
        """Marks those of the wanted pairs that have half of their products, as far as the columns allow."""
        missing = np.diff(rows.start)[pairs.rows] - pairs.sizes
        is_half_full = is_wanted & (pairs.sizes >= np.maximum(missing, 2))
        fits = (missing == 0) | (np.cumsum(missing * is_half_full) <= self._columns_left * self._model.degree)
        self.incomplete = max(self.incomplete, int(missing[is_half_full & ~fits].sum()))
        return np.asarray(is_half_full & fits)

    def _completed(self, pairs: Pairs, rows: Rows) -> Pairs:
        before = len(self.table.monomials)
        pairs = pairing.completed(pairs, rows, self.table)
        self._columns_left -= len(self.table.monomials) - before
        return pairs

    def _multiply_polynomial_rows(self) -> None:
        """By variables. For a game that gives its correlated equilibria."""
        rows, table = self._polynomial, self.table
        splits = table.splits(np.flatnonzero(table.is_pushed & (table.monomials.degrees > 1)))
        pairs = self._found(rows, splits.rests, splits.factors, splits.heads)
        pairs = self._completed(pairs.where(self._to_complete(pairs, rows, np.ones(len(pairs), bool))), rows)
        is_equation = (rows.lower == rows.upper)[pairs.rows]
        blocks = [pairing.equations(pairs.where(is_equation), rows)]
        blocks += [pairing.inequalities(pairs.where(~is_equation), rows, table, side, 1)[0] for side in (1, -1)]
        self.multiplied += sum(map(len, blocks))
        self._add(Rows.concatenate(blocks), np.inf)

    def _multiply_linear_rows(self, degree: int) -> None:
        rows, table = self._linear, self.table
        splits, full, others = self._pairs_at(degree)
        blocks, capping = [pairing.equations(full, rows)], [full]
        # Beside a full simplex, complements add many rows and next to no strength.
        is_open = ~np.isin(others.products, full.where(self._is_simplex[full.rows]).products)
        for_complements = others.where(np.bincount(others.owners, is_open, len(others)) > 0)
        for side, end in product((1, -1), repeat=2):
            block, kept = pairing.inequalities(others if end == 1 else for_complements, rows, table, side, end)
            blocks.append(block)
            if end == 1:  # a simplex is bounded on the side of its coefficients' sign
                capping.append(kept.where(side * rows.values[rows.start[kept.rows]] > 0))
        self.multiplied += sum(map(len, blocks))
        is_capped, is_filled = (self._in_a_simplex(splits, own) for own in (capping, [full]))
        # A budget gains from the floors of its pairs. Those of longer products are many, and add next to nothing.
        self._add(Rows.concatenate(blocks), max(degree, 3))
        self._add(_links(table, splits, is_capped, is_filled, degree), degree)

    def _pairs_at(self, degree: int) -> tuple[Splits, Pairs, Pairs]:
        """The splits, the full equations, and the other pairs. Completing an equation may half fill the next one."""
        rows, table = self._linear, self.table
        while True:
            splits = table.splits(np.flatnonzero(table.is_pushed & (table.monomials.degrees == degree)))
            pairs = self._found(rows, splits.factors, splits.rests, splits.heads)
            pairs = pairing.with_own_factors(pairs, rows, table, self._model.binary)
            is_full = self._to_complete(pairs, rows, (rows.lower == rows.upper)[pairs.rows])
            full = self._completed(pairs.where(is_full), rows)
            products = full.products[(full.products != ZERO) & (full.products != full.multipliers[full.owners])]
            is_closed = table.is_pushed[products].all()
            table.up[products] = table.down[products] = True
            if is_closed:
                return splits, full, pairs.where(~is_full)

    def _in_a_simplex(self, splits: Splits, several: list[Pairs]) -> Array:
        marked = np.zeros(len(splits.heads), bool)
        for pairs in several:
            marked[pairs.splits[self._is_simplex[pairs.rows][pairs.owners] & (pairs.splits != NO_SPLIT)]] = True
        return marked


def _links(table: Table, splits: Splits, is_capped: Array, is_filled: Array, degree: int) -> Rows:
    """McCormick's rows for each split y = m·x, on the sides to which y is pushed, less those that others imply.

    A simplex times m gives y <= m. If that is a full equation on the unit box, it gives y >= m + x - 1 as well, since
    the other products in it stay under their own factors. And y <= x follows from the product's other splits.
    """
    heads, factors, rests = splits
    up, down, is_unit = table.up[heads], table.down[heads], table.in_unit_box(heads)
    is_first = np.diff(heads, prepend=-1) != 0
    is_distinct = is_first | (degree > 2)  # the two splits of a pair have the same floors
    is_filled = is_filled if degree > 2 else np.isin(heads, heads[is_filled])
    is_capped = is_capped & (table.lower[rests] == 0) & (table.upper[factors] >= 1)
    corners = [
        down & is_distinct,
        down & np.where(is_unit, is_distinct & ~is_filled, is_first),
        up & ~is_capped,
        up & ~is_unit & is_first & (degree > 2),
    ]
    return mccormick(np.column_stack([rests, factors, heads]), table.lower, table.upper, np.column_stack(corners))[0]
