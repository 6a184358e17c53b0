"""Products of the model's rows with monomials: the reformulation-linearization technique of Adams and Sherali.

An equation still holds when it is multiplied by any monomial m. An inequality does when it is multiplied by m - l or by
u - m, where l and u bound m. With a column for each monomial, these products are linear rows. Among binaries m·x is m
if x divides m, and it is 0 if x and a factor of m lie in one choice.

The rows are made from the highest degree down, and only for a row and a monomial that have a product with a column. An
equation that has half of its products gets the others too. In other rows a missing product gives way to its bound. So
sparse models grow little (compare Liberti, Compact linearization for binary quadratic problems). On choices, the full
equations are the local polytope of a graphical model, and need none of McCormick's rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.model import Array, Model, Monomials
from rml.model.memo import per_model
from rml.model.rows import Rows
from rml.relax.row_products.levels import Multiplication, TooLarge
from rml.relax.row_products.usable import Rank, Usable, usable_rows
from rml.relax.term_hull import LARGEST, hull_sizes

ROW_PRODUCTS = "row-products"


class Limits(NamedTuple):
    rows: int
    columns: int
    """Those that are made only to complete a row."""
    last: Rank = Rank.MIXED


@dataclass(frozen=True, eq=False)
class RowProducts:
    monomials: Monomials
    """The columns of the rows."""
    rows: Rows
    multiplied: int
    """How many of the rows come from the model's rows. The others link each product to its parts."""
    has_ceilings: Array
    """Marks the products of factors in [0, 1] that the rows keep under all their parts."""
    has_floors: Array
    """Marks those that they keep above each part plus the one other factor, less 1."""
    left_out: str

    def is_complete(self, model: Model) -> bool:
        """They hold all of the model's products from both sides, and need none of McCormick's rows for that."""
        held = self.monomials.take(np.flatnonzero(self.has_ceilings & self.has_floors))
        return self.multiplied == len(self.rows) and bool((held.find(model.products) >= 0).all())


def row_products(model: Model, limits: Limits) -> RowProducts:
    made = _made_for(model)
    if limits not in made:
        made[limits] = _most_useful(model, limits)
    return made[limits]


@per_model
def _made_for(model: Model) -> dict[Limits, RowProducts]:
    return {}


def _most_useful(model: Model, limits: Limits) -> RowProducts:
    """Past the limits, the last rank of rows goes first. With one rank left, the lighter half of the products goes."""
    every = usable = usable_rows(model).up_to(limits.last)
    products = all_products = _by_weight(model, usable)
    while True:
        try:
            made = Multiplication(model, usable, products, limits.rows, limits.columns).run()
            break
        except TooLarge:
            if usable.ranks.min() < usable.ranks.max():
                usable = usable.up_to(usable.ranks.max() - 1)
            else:
                products = products[: len(products) // 2]
    counts = {
        "of the model's rows": len(every.rows) - len(usable.rows),
        "products": len(all_products) - len(products),
        "equations' missing terms": made.incomplete,
    }
    left_out = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    rows, table = Rows.concatenate(made.blocks if made.multiplied else []), made.table
    used, columns = np.unique(rows.columns, return_inverse=True)
    ceilings, floors = (table.in_unit_box(used) & pushed[used] for pushed in (table.up, table.down))
    rows = Rows(rows.start, columns, rows.values, rows.lower, rows.upper)
    return RowProducts(table.monomials.take(used), rows, made.multiplied, ceilings, floors, left_out)


def _by_weight(model: Model, usable: Usable) -> Array:
    """The terms that are products with a factor in those rows, and neither too long nor too large. Heaviest first."""
    n, products = model.num_variables, model.products
    finite = np.nan_to_num(np.abs([model.lower, model.upper]), posinf=0.0).max(axis=0, initial=1.0)
    suits = (hull_sizes(products) <= LARGEST) & (products.values(finite) <= numerics.RISKY)
    suits &= products.count(products.repeats & model.binary[products.factors]) == 0
    terms = n + np.flatnonzero(suits & (products.count(usable.variables(model)[products.factors]) > 0))
    weights = np.abs(model.objective) + abs(model.matrix).sum(axis=0)
    return np.asarray(terms[np.argsort(-weights[terms], kind="stable")])
