"""What a model's structure says about the forms and hulls that may suit it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rml.base import numerics
from rml.grouping.greedy import MOST_PAIRS, pair_count
from rml.model import Model, Monomials
from rml.model.memo import per_model
from rml.relax.exact import has_exact_milp
from rml.relax.term_hull import LARGEST, hull_sizes, maximal, sub_monomial_count
from rml.relax.tree_hull import plan_tree_hull

TRIVIAL = 30
"""Products. A solver is done with so few before rml could have studied them."""
HULL_ROWS = 400_000
"""Their LP then takes about a minute."""
PROBE_ROWS = 12_000
"""Their LP then takes about a second."""
SHARED = 1.4
"""Term hulls are nearly free when they need at most this many columns per product of the model."""
_WIDE_SPREAD = 12
"""Products for each variable. In denser models the hulls' LP is slow, and leaves a gap."""
_TREE_NONZEROS = 600_000
"""HiGHS solves a tree hull of this size in a few seconds."""
_DIGIT_RANGE = 1e4
"""Beyond this size of integer products, the digits' big-M rows are weak and numerically fragile."""


@dataclass(frozen=True)
class Structure:
    model: Model

    @cached_property
    def hull_rows(self) -> float:
        """Infinite unless every product can have a term hull."""
        return self.bounded_hull_rows if self.model.has_bounded_factors else math.inf

    @cached_property
    def bounded_hull_rows(self) -> float:
        """What they would be once all factors have bounds."""
        products = self.model.products
        if len(products) > HULL_ROWS / 4:
            return math.inf
        return float(hull_sizes(self._maximal).sum()) if (hull_sizes(products) <= LARGEST).all() else math.inf

    @cached_property
    def _maximal(self) -> Monomials:
        return maximal(self.model.products)

    @cached_property
    def hull_growth(self) -> float:
        """The term hulls' columns per product of the model."""
        return (
            sub_monomial_count(self._maximal) / max(len(self.model.products), 1)
            if self.hull_rows <= HULL_ROWS
            else math.inf
        )

    @cached_property
    def linearizes_well(self) -> bool:
        model, products = self.model, self.model.products
        if not has_exact_milp(model) or model.functions:
            return False
        general = products.count(~model.binary[products.factors]) > 1
        reach = products.values(np.maximum(np.abs(model.lower), np.abs(model.upper)))
        return not (reach[general] > _DIGIT_RANGE).any() and not (reach > numerics.LARGEST_BIG_M).any()

    @property
    def has_large_products(self) -> bool:
        """A variable for each would put their size into the rows, where the solver's tolerances are absolute."""
        return bool((np.abs(self.model.term_bounds())[:, self.model.num_variables :] > numerics.RISKY).any())

    @property
    def has_nonlinear_equations(self) -> bool:
        model = self.model
        rows = model.entry_rows[model.matrix.indices >= model.num_own]
        return bool((model.row_lower == model.row_upper)[rows[rows < model.num_own_rows]].any())

    @property
    def dense(self) -> bool:
        """Many long products over few variables, whose hulls overlap and reinforce each other.

        Quadratics and powers of one variable do not count: solvers have better means for them, above all when they
        are convex.
        """
        model, products = self.model, self.model.products
        long = int(((products.degrees > 2) & (products.count(~products.repeats) > 1)).sum())
        return long >= max(TRIVIAL / 2, 2 * model.in_products.sum(), len(products) / 3)

    @property
    def has_a_quick_hull_lp(self) -> bool:
        """Its products are spread thinly and share their parts, so the LP of their hulls is small and often whole."""
        model = self.model
        is_sparse = TRIVIAL < len(model.products) <= _WIDE_SPREAD * model.num_variables
        is_sparse = is_sparse and model.num_rows <= model.num_variables
        return model.degree > 2 and is_sparse and self.linearizes_well and self.hull_growth <= SHARED

    @property
    def leaves_only_the_proof(self) -> bool:
        """On binaries with few rows annealing mostly finds the optimum."""
        model = self.model
        return bool(
            model.binary.all() and model.num_variables <= (120 if model.num_rows else 500) and model.num_rows <= 10
        )

    @property
    def admits_boxes(self) -> bool:
        """A box's rows are dense arrays over all the hulls' columns, and only factors are branched on."""
        model = self.model
        if (
            model.num_variables > (200 if self.dense and model.num_rows <= 30 else 30)
            or not model.is_polynomial
            or (model.integer & ~model.in_products).any()
        ):
            return False
        rows = self.bounded_hull_rows
        return rows <= PROBE_ROWS and model.num_rows * rows <= 300_000 and not self.linearizes_well

    def tree_hull_columns(self, budget: int) -> int | None:
        """The size of the exact tree hull, if it is small and sparse enough to solve quickly."""
        model = self.model
        if not model.binary[model.in_products].all() or len(model.products) > budget:
            return None
        plan = plan_tree_hull(list(model.products), budget)
        largest = max((len(bag) for bags in plan.trees for bag, _ in bags), default=0)
        nonzeros = 2 * plan.columns + float(np.exp2(largest - model.products.degrees).sum())
        return plan.columns if not plan.wide and nonzeros <= _TREE_NONZEROS else None


@per_model
def structure_of(model: Model) -> Structure:
    return Structure(model)


def cheap_strategy(model: Model) -> str:
    """Greedy, unless its table of pairs would take gigabytes."""
    return "greedy" if pair_count(model.products) <= MOST_PAIRS / 10 else "seq"
