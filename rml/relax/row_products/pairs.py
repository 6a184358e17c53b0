"""Pairs of a row and a monomial, and the linear rows of their products."""

from dataclasses import dataclass

import numpy as np

from rml.base import numerics
from rml.model import Array, intervals
from rml.model.monomials import offsets, ranges, stable_order
from rml.model.rows import Rows
from rml.relax.row_products.table import ZERO, Table

NO_SPLIT = -1


@dataclass(frozen=True, eq=False)
class Pairs:
    """The first two arrays have an item for each pair. The others have one for each product that a pair has."""

    rows: Array
    multipliers: Array
    owners: Array
    entries: Array
    """The position of the product's term among the entries of the rows."""
    products: Array
    splits: Array
    """The split by which the product was found, if any."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def sizes(self) -> Array:
        return np.bincount(self.owners, minlength=len(self))

    def where(self, marked: Array) -> "Pairs":
        kept, position = marked[self.owners], np.cumsum(marked) - 1
        own = (values[kept] for values in (self.entries, self.products, self.splits))
        return Pairs(self.rows[marked], self.multipliers[marked], position[self.owners[kept]], *own)

    def with_products(self, owners: Array, entries: Array, products: Array) -> "Pairs":
        more = owners, entries, products, np.full(len(owners), NO_SPLIT)
        own = self.owners, self.entries, self.products, self.splits
        return Pairs(self.rows, self.multipliers, *map(np.append, own, more))


def count_of_products(rows: Rows, terms: Array) -> int:
    """How many `found_pairs` would list."""
    return int(np.bincount(rows.columns, minlength=terms.max(initial=0) + 1)[terms].sum())


def found_pairs(rows: Rows, terms: Array, multipliers: Array, products: Array) -> Pairs:
    """Each product is its term times its multiplier. It pairs that multiplier with every row that has the term."""
    counts = np.bincount(rows.columns, minlength=terms.max(initial=0) + 1)
    entries = stable_order(rows.columns)[ranges(offsets(counts)[terms], counts[terms])]
    splits, width = np.repeat(np.arange(len(terms)), counts[terms]), multipliers.max(initial=0) + 1
    keys, owners = np.unique(rows.owners[entries] * width + multipliers[splits], return_inverse=True)
    return Pairs(*np.divmod(keys, width), owners, entries, products[splits], splits)


def with_own_factors(pairs: Pairs, rows: Rows, table: Table, is_binary: Array) -> Pairs:
    """A binary times a monomial that it divides is that monomial."""
    own, width = table.monomials.take(pairs.multipliers), len(table.monomials)
    own = own.keep_factors(is_binary[own.factors])
    keys, wanted = rows.owners * width + rows.columns, pairs.rows[own.owners] * width + own.factors
    order = np.argsort(keys)
    entries = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    owners = own.owners[is_there := keys[entries] == wanted]
    return pairs.with_products(owners, entries[is_there], pairs.multipliers[owners])


def completed(pairs: Pairs, rows: Rows, table: Table) -> Pairs:
    """With all their products, for which it makes the columns."""
    lengths = np.diff(rows.start)[pairs.rows]
    owners, entries = np.repeat(np.arange(len(pairs)), lengths), ranges(rows.start[pairs.rows], lengths)
    is_missing = np.ones(len(entries), bool)
    is_missing[(offsets(lengths)[:-1] - rows.start[pairs.rows])[pairs.owners] + pairs.entries] = False
    owners, entries = owners[is_missing], entries[is_missing]
    products = table.times(rows.columns[entries], pairs.multipliers[owners]) if len(owners) else owners
    return pairs.with_products(owners, entries, products)


def equations(pairs: Pairs, rows: Rows) -> Rows:
    """Σ a·y(t·m) = b·y(m), of complete pairs."""
    values = np.where(pairs.products == ZERO, 0.0, rows.values[pairs.entries])
    owners, columns = np.append(pairs.owners, np.arange(len(pairs))), np.append(pairs.products, pairs.multipliers)
    return _summed(len(pairs), owners, columns, np.append(values, -rows.upper[pairs.rows]), 0.0, 0.0)


def inequalities(pairs: Pairs, rows: Rows, table: Table, side: int, end: int) -> tuple[Rows, Pairs]:
    """The rows' upper side (1) or lower (-1), times the multipliers' distance to their lower end (1) or upper (-1).

    It keeps those that hold back a product that is pushed, and that say more than the bounds of their terms do. It
    also returns their pairs.
    """
    values, terms, owners = side * rows.values[pairs.entries], rows.columns[pairs.entries], pairs.owners
    is_product = (pairs.products != ZERO) & (pairs.products != pairs.multipliers[owners])
    holds_back = is_product & np.where(end * values > 0, table.up[pairs.products], table.down[pairs.products])
    most = intervals.scaled((table.lower[terms], table.upper[terms]), values)[1]
    if end == 1:
        most = np.where(is_product, most, values * (pairs.products != ZERO))
    room, corner = _room(pairs, rows, table, side), (table.lower if end == 1 else table.upper)[pairs.multipliers]
    binds = np.bincount(owners, most, len(pairs)) > room + numerics.CLEAN * np.abs(room)
    is_kept = binds & np.isfinite(corner) & (np.bincount(owners, holds_back, len(pairs)) > 0)

    kept, room, corner = pairs.where(is_kept), room[is_kept], corner[is_kept]
    values, terms = end * values[is_kept[owners]], terms[is_kept[owners]]
    owners = np.concatenate([kept.owners, kept.owners, np.arange(len(kept))])
    columns = np.concatenate([kept.products, terms, kept.multipliers])
    values = np.concatenate([values * (kept.products != ZERO), -values * corner[kept.owners], -end * room])
    return _summed(len(kept), owners, columns, values, -np.inf, -end * room * corner), kept


def _room(pairs: Pairs, rows: Rows, table: Table, side: int) -> Array:
    """What the side leaves for the terms that have a product, when the others are at their least."""
    least = intervals.scaled((table.lower[rows.columns], table.upper[rows.columns]), side * rows.values)[0]
    finite = np.nan_to_num(least, neginf=0.0)

    def over_the_missing(values: Array) -> Array:
        in_all = np.bincount(rows.owners, values, len(rows))[pairs.rows]
        return np.asarray(in_all - np.bincount(pairs.owners, values[pairs.entries], len(pairs)))

    sizes = np.bincount(rows.owners, np.abs(finite), len(rows)) * (np.bincount(rows.owners, finite % 1, len(rows)) > 0)
    has_missing = over_the_missing(np.abs(np.sign(finite))) > 0  # or else the difference of the sums is only rounding
    missing = np.where(has_missing, over_the_missing(finite) - intervals.PAD * sizes[pairs.rows], 0.0)
    limit = rows.upper[pairs.rows] if side == 1 else -rows.lower[pairs.rows]
    return np.where(over_the_missing(np.isinf(least)) > 0, np.inf, limit - missing)


def _summed(count: int, owners: Array, columns: Array, values: Array, lower: float, upper: Array | float) -> Rows:
    """Entries that cancel are 0. A row of nothing but their rounding would be scaled up, and cut points off."""
    loose, width = Rows.sparse(count, owners, columns, values, lower, upper), columns.max(initial=0) + 1
    keys, entries = np.unique(loose.owners * width + loose.columns, return_inverse=True)
    sums, sizes = (np.bincount(entries, own, len(keys)) for own in (loose.values, np.abs(loose.values)))
    sums = np.where(np.abs(sums) > numerics.CANCELLED * sizes, sums, 0.0)
    return Rows.sparse(count, keys // width, keys % width, sums, loose.lower, loose.upper + 0.0)
