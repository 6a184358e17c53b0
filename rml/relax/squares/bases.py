"""Which monomials share a block, and what each row is multiplied by. Choosing this is choosing a grouping.

Halves: join a and b when they are the halves of one of the model's monomials. Each clique of a chordal extension, with
1, is a block. This is close to the term sparsity of Wang, Magron and Lasserre.

Degree D: each clique of variables has a block of all its monomials up to degree D/2, and each row within a clique is
multiplied up to degree D (Waki, Kim, Kojima and Muramatsu). Order d is degree 2d. An odd degree has the blocks of the
even one below, and one more for each distance to a bound, which is much cheaper than the next order.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np

from rml.model import Array, Monomial, Monomials
from rml.relax.decomposition import eliminate, interaction_graph
from rml.relax.squares.polynomials import Polynomials
from rml.relax.squares.unit_box import UnitProblem
from rml.solvers.conic import Shape

Clique = tuple[int, ...]
_WIDEST = 250
"""No clique is wider. The block of its variables alone takes SCS a minute."""
_MOST_IN_PRODUCTS = 20_000
"""Terms in the products of rows, which then add little to a step of a solver."""
_EVERY_SPLIT = 4
"""Up to this degree, a monomial has three pairs of halves at most, and all of them are joined."""


@dataclass(frozen=True, eq=False)
class Basis:
    rows: Polynomials
    """Polynomials that are not negative. The first is 1."""
    blocks: list[tuple[int, list[Monomial]]]
    """Each with its row. Those of the row 1 come first, and each list starts with 1."""
    signs: Polynomials
    """Further products that are not negative."""
    zeros: Polynomials
    """The equations, and then their multiples."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A basis whose cost is known before it is built."""

    shape: Shape
    build: Callable[[], Basis]


def chordal_cliques(scopes: Iterable[Iterable[int]]) -> list[Clique] | None:
    """None if one would be far too wide."""
    elimination = eliminate(interaction_graph(scopes), _WIDEST)
    return None if elimination is None else [bag for bag, _ in elimination.bags()]


def variable_cliques(problem: UnitProblem, with_rows: bool) -> list[Clique] | None:
    """The variables of each product share a clique, and `with_rows` so do those of each row that holds only factors."""
    scopes, factors = {frozenset(m) for m in problem.monomials if len(m) > 1}, set(problem.factors.tolist())
    for table in (problem.inequalities, problem.equations) if with_rows else ():
        scopes |= {scope for scope in map(table.variables, range(len(table))) if scope <= factors}
    return chordal_cliques(scopes)


def _distances(problem: UnitProblem, variables: Array) -> tuple[Polynomials, Polynomials]:
    """To the lower and to the upper bound."""
    ones = np.ones(len(variables))
    return (
        Polynomials.linear(variables, ones, -problem.lower[variables]),
        Polynomials.linear(variables, -ones, problem.upper[variables]),
    )


def _bounds(problem: UnitProblem, variables: Array) -> Polynomials:
    has = [variables[np.isfinite(end[variables])] for end in (problem.lower, problem.upper)]
    return Polynomials.concatenate([_distances(problem, own)[side] for side, own in enumerate(has)])


def _pair_hulls(problem: UnitProblem, pairs: Array) -> Polynomials:
    """McCormick's rows, and a square's secant. Its tangents follow from the blocks."""
    pairs = pairs[problem.bounded[pairs].all(axis=1)]
    is_square = pairs[:, 0] == pairs[:, 1]
    first, second = (_distances(problem, variables) for variables in pairs[~is_square].T)
    secants = Polynomials.times(*_distances(problem, pairs[is_square, 0]))
    return Polynomials.concatenate([secants, *(a.times(b) for a in first for b in second)])


def _signs(problem: UnitProblem) -> Polynomials:
    """The rows, the bounds, and the hulls of the terms of degree 2."""
    monomials, factors = problem.monomials, problem.factors[~problem.spins[problem.factors]]
    pairs = monomials.take(np.flatnonzero(monomials.degrees == 2)).factors.reshape(-1, 2)
    hulls = _pair_hulls(problem, np.unique(np.vstack([pairs, np.column_stack([factors, factors])]), axis=0))
    return Polynomials.concatenate([problem.inequalities, _bounds(problem, np.flatnonzero(problem.radius)), hulls])


def _multiples(table: Polynomials, wanted: Sequence[tuple[int, Monomial]]) -> Polynomials:
    monomials = Monomials.of([monomial for _, monomial in wanted])
    return table.take(np.array([row for row, _ in wanted], int)).times(Polynomials.of(monomials))


def _halves_of(monomial: Monomial) -> set[tuple[Monomial, Monomial]]:
    if len(monomial) > _EVERY_SPLIT:
        return {(monomial[::2], monomial[1::2])}
    places = range(len(monomial))
    return {
        (tuple(monomial[k] for k in half), tuple(monomial[k] for k in places if k not in half))
        for half in combinations(places, len(monomial) // 2)
    }


def halves(problem: UnitProblem) -> Plan | None:
    number: dict[Monomial, int] = {}
    splits = [split for monomial in problem.monomials if len(monomial) > 1 for split in sorted(_halves_of(monomial))]
    splits += [((j,), (j,)) for j in problem.factors.tolist()]
    if (cliques := chordal_cliques([[number.setdefault(h, len(number)) for h in split] for split in splits])) is None:
        return None
    members = list(number)
    blocks: list[list[Monomial]] = [[(), *(members[k] for k in clique)] for clique in cliques]
    sizes = np.array([len(block) for block in blocks], float)
    entries, rows = sizes * (sizes + 1) / 2, (problem.inequalities, problem.equations)
    scalars, nonzeros = sum(map(len, rows)) + 2 * len(splits), sum(len(table.values) for table in rows)
    shape = Shape(
        len(problem.monomials) + len(members), scalars, sizes, nonzeros + 4 * scalars + entries.sum(), entries
    )
    return Plan(shape, lambda: _with_halves(problem, members, blocks))


def _with_halves(problem: UnitProblem, members: list[Monomial], blocks: list[list[Monomial]]) -> Basis:
    partners: dict[Monomial, set[Monomial]] = defaultdict(set)
    for block in blocks:
        for member in block:
            partners[member].update(block)
    equations, wanted = problem.equations, list[tuple[int, Monomial]]()
    for row in range(len(equations)):  # the multiples that need no new variable
        common = set.intersection(set(members), *(partners[m] for m in equations.take(np.array([row])).monomials))
        wanted += [(row, monomial) for monomial in sorted(common)]
    long = [m for m in members if len(m) > 1 and problem.bounded[list(m)].all() and not problem.spins[list(m)].all()]
    return Basis(
        Polynomials.of(Monomials.of([()])),
        [(0, block) for block in blocks],
        Polynomials.concatenate([_signs(problem), _at_most_one(long)]),
        Polynomials.concatenate([equations, _multiples(equations, wanted)]),
    )


def _at_most_one(monomials: list[Monomial]) -> Polynomials:
    """1 - m² for each."""
    terms = Monomials.of([term for m in monomials for term in ((), tuple(sorted(m + m)))])
    return Polynomials(
        2 * np.arange(len(monomials) + 1), terms, np.tile([1.0, -1.0], len(monomials)), np.ones(len(terms))
    )


def on_cliques(problem: UnitProblem, cliques: list[Clique], degree: int) -> Plan:
    rows, equations = _box_and_rows(problem, degree), problem.equations
    blocks = [(0, clique, degree // 2) for clique in cliques]
    blocks += [(row, clique, spare // 2) for row, clique, spare in _homes(rows, cliques, degree) if spare > 1]
    multiples = _homes(equations, cliques, degree)

    @cache
    def count(clique: Clique, most: int) -> float:
        spins = int(problem.spins[list(clique)].sum())
        total = sum(math.comb(spins, k) * math.comb(len(clique) - spins + most - k, most - k) for k in range(most + 1))
        return float(min(total, 10**30))

    @cache
    def up_to(clique: Clique, most: int) -> list[Monomial]:
        every = (m for k in range(most + 1) for m in combinations_with_replacement(clique, k))
        return [m for m in every if not any(a == b and problem.spins[a] for a, b in pairwise(m))]

    def build() -> Basis:
        wanted = [(row, monomial) for row, clique, spare in multiples for monomial in up_to(clique, spare)[1:]]
        return Basis(
            rows,
            [(row, up_to(clique, most)) for row, clique, most in blocks],
            Polynomials.concatenate([_signs(problem), _row_products(problem, cliques, degree)]),
            Polynomials.concatenate([equations, _multiples(equations, wanted)]),
        )

    sizes, zeros = (np.array([count(clique, most) for _, clique, most in own]) for own in (blocks, multiples))
    entries, number = sizes * (sizes + 1) / 2, {clique: k for k, clique in enumerate(cliques)}
    nonzeros = rows.lengths[[row for row, _, _ in blocks]] @ entries + len(rows.values) + len(equations.values)
    nonzeros += equations.lengths[[row for row, _, _ in multiples]] @ zeros
    groups = np.bincount(np.array([number[clique] for _, clique, _ in blocks], int), entries)
    columns = sum(count(clique, degree) for clique in cliques)
    return Plan(Shape(columns, len(rows) + len(equations) + zeros.sum(), sizes, float(nonzeros), groups), build)


def _row_products(problem: UnitProblem, cliques: list[Clique], degree: int) -> Polynomials:
    """Each row in a clique times each bound and linear row there. At a vertex, the blocks need these to be tight."""
    bounds = _bounds(problem, problem.factors)
    table = Polynomials.concatenate([bounds, problem.inequalities])
    is_linear, scopes = table.degrees == 1, [table.variables(k) for k in range(len(table))]
    lines: dict[Clique, list[int]] = {}
    pairs, nonzeros = list[tuple[int, int]](), 0
    for row, clique, _ in sorted(_homes(table, cliques, degree), key=lambda home: table.lengths[home[0]]):
        if row >= len(bounds) and nonzeros < _MOST_IN_PRODUCTS:
            if clique not in lines:
                lines[clique] = [k for k in np.flatnonzero(is_linear).tolist() if scopes[k].issubset(clique)]
            others = [k for k in lines[clique] if k < row or not is_linear[row]]
            pairs += [(row, k) for k in others]
            nonzeros += table.lengths[row] * table.lengths[others].sum()
    first, second = np.array(pairs, int).reshape(-1, 2).T
    return table.take(first).times(table.take(second))


def _box_and_rows(problem: UnitProblem, degree: int) -> Polynomials:
    """At an even degree the blocks imply a spin's bounds, since 1 ± s is half its own square."""
    is_even = degree % 2 == 0
    factors = problem.factors[~(problem.spins[problem.factors] & is_even)]
    paired = factors[problem.bounded[factors] & is_even]
    box = [Polynomials.times(*_distances(problem, paired)), _bounds(problem, np.setdiff1d(factors, paired))]
    return Polynomials.concatenate([Polynomials.of(Monomials.of([()])), *box, problem.inequalities])


def _homes(table: Polynomials, cliques: list[Clique], degree: int) -> list[tuple[int, Clique, int]]:
    """Each polynomial that lies in a clique, with the widest such and the degree that is left to multiply by."""
    holding: dict[int, list[Clique]] = defaultdict(list)
    for clique in sorted(cliques, key=len, reverse=True):
        for j in clique:
            holding[j].append(clique)
    homes = []
    for row, spare in enumerate((degree - table.degrees).tolist()):
        if spare > 0 and (scope := table.variables(row)):
            homes += [(row, clique, spare) for clique in holding[min(scope)] if scope.issubset(clique)][:1]
    return homes
