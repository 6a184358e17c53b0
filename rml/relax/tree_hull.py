"""The tree hull: a grid per bag of a tree decomposition, with neighbouring bags agreeing on their common marginals.

For a multilinear objective on a box its LP is exact; with rows or powers it is a valid relaxation. A part of the model
that is too wide for the column budget gets bags on its densest spots instead, and term hulls for the rest.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from rml.model import Array, Monomial, Monomials
from rml.relax.decomposition import components, eliminate, interaction_graph
from rml.relax.grid import Grid, add_agreement, add_grid, whole_axis
from rml.relax.lifted import Lifted
from rml.relax.term_hull import hull_candidates, maximal, term_hull_rows

FAMILY = "tree-hull"
_DENSE_BAG_POINTS = 128
"""Bags on the dense spots of a wide model stay small: the LP grows slow with large ones."""

Bags = list[tuple[tuple[int, ...], int]]


@dataclass(frozen=True)
class TreePlan:
    trees: list[Bags]
    """One tree of bags for each connected part that fits the budget."""
    wide: list[Monomial]
    """The monomials of the other parts."""
    degrees: dict[int, int]
    columns: int

    def points(self, variables: tuple[int, ...] | set[int]) -> int:
        return math.prod(self.degrees[j] + 1 for j in variables)


def plan_tree_hull(monomials: list[Monomial], budget: int) -> TreePlan:
    """Find out what the hull would take, without building it."""
    degrees: dict[int, int] = {}
    for monomial in monomials:
        for j, power in Counter(monomial).items():
            degrees[j] = max(degrees.get(j, 0), power)
    sizes, fitting = TreePlan([], [], degrees, 0), []
    for part in components(interaction_graph(monomials)):
        if elimination := eliminate(part, widest=max(budget, 2).bit_length() - 2, tries=2):
            bags = elimination.bags()
            fitting.append((sum(sizes.points(bag) for bag, _ in bags), bags))
    trees, columns = [], 0
    for size, bags in sorted(fitting):
        if columns + size <= budget:
            trees.append(bags)
            columns += size
    covered = {j for bags in trees for bag, _ in bags for j in bag}
    return TreePlan(trees, [monomial for monomial in monomials if monomial[0] not in covered], degrees, columns)


def add_tree_hull(lifted: Lifted, budget: int) -> tuple[TreePlan, Array]:
    """Add the hull, with at most `budget` multipliers. Returns its plan, and the columns that the trees cover."""
    model = lifted.model
    bounded = model.products.take(np.flatnonzero(model.products.count(~model.bounded[model.products.factors]) == 0))
    plan = plan_tree_hull(list(bounded), budget)
    if plan.wide:
        rest = Monomials.of(plan.wide)
        rest = rest.take(np.flatnonzero(hull_candidates(lifted).find(rest) >= 0))
        lifted.add_rows("term-hull", term_hull_rows(lifted, maximal(rest))[0])

    starting_with: dict[int, list[Monomial]] = defaultdict(list)
    for monomial in lifted.index:
        starting_with[monomial[0]].append(monomial)

    def inside(bag: tuple[int, ...]) -> dict[int, list[int]]:
        held = (m for j in bag for m in starting_with[j] if set(m) <= set(bag))
        exponents = {lifted.index[m]: [m.count(j) for j in bag] for m in held}
        return {
            c: powers
            for c, powers in exponents.items()
            if all(p <= plan.degrees[j] for p, j in zip(powers, bag, strict=True))
        }

    covered: set[int] = set()
    for bags in plan.trees:
        grids: list[Grid] = []
        for bag, parent in bags:
            outputs = {column: powers for column, powers in inside(bag).items() if column not in covered}
            covered.update(outputs)
            axes = [whole_axis(lifted, j, plan.degrees[j]) for j in bag]
            grids.append(add_grid(lifted, FAMILY, axes, outputs, inputs=parent < 0))
            if parent >= 0:
                add_agreement(lifted, FAMILY, grids[parent], grids[-1], [j for j in bag if j in bags[parent][0]])
    for bag in _dense_bags(plan, budget - plan.columns):
        add_grid(lifted, FAMILY, [whole_axis(lifted, j, plan.degrees[j]) for j in bag], inside(bag))
    return plan, np.array(sorted(covered), int)


def _dense_bags(plan: TreePlan, budget: int) -> list[tuple[int, ...]]:
    """Grow a bag around each monomial that has none yet, by the variable that most overlaps with what the bag holds."""
    holding: dict[int, list[frozenset[int]]] = defaultdict(list)
    supports = list(dict.fromkeys(map(frozenset, plan.wide)))
    for support in supports:
        for j in support:
            holding[j].append(support)
    supports.sort(key=lambda support: -sum(len(holding[j]) for j in support))
    bags, covered = [], set[frozenset[int]]()
    for support in supports:
        if support in covered or plan.points(set(support)) > min(budget, _DENSE_BAG_POINTS):
            continue
        bag = set(support)
        while True:
            gain: Counter[int] = Counter()
            for other in dict.fromkeys(other for j in sorted(bag) for other in holding[j][:200]):
                for j in other - bag:
                    gain[j] += 4 ** len(other & bag) * (8 if len(other - bag) == 1 else 1)
            best = max(sorted(gain), key=gain.__getitem__, default=None)
            if best is None or plan.points(bag | {best}) > min(budget, _DENSE_BAG_POINTS):
                break
            bag.add(best)
        covered.update(other for j in bag for other in holding[j] if other <= bag)
        if len(bag) > len(support):
            bags.append(tuple(sorted(bag)))
            budget -= plan.points(bag)
    return bags
