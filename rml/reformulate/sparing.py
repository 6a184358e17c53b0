"""Splitting only what needs splitting, for the automatic export of a MIQCP.

The textbook form gives every product a variable and an equation. That turns a convex row into nonconvex equations, and
leaves a solver's local search without points. Here terms of degree 2 and each monomial's last product stay in their
rows, an even monomial is the square of its half, and a square that is only pushed down gets y >= a² for y = a².
Where every product is even, the squares are the factors: x²y² is then x²·y², and the solver branches on no sign.
"""

from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.grouping.constraints import only_products
from rml.grouping.triples import Split, TripleSet
from rml.model import Array, Model, Monomial
from rml.model.canonical import entries
from rml.model.convexity import convex_parts, directions
from rml.reformulate.job import Job
from rml.reformulate.program import Splits
from rml.relax.lifted import Lifted


def triples_with_squares(job: Job, strategy: str) -> TripleSet:
    model = job.model
    if not any(len(monomial) > 2 and _is_even(monomial) for monomial in model.products):
        return job.group(model, strategy)
    every = TripleSet._from_splits(model.names, _splits_with_squares(job, list(model.products), strategy))
    rule = f"{strategy}, with even monomials as squares"
    return replace(every._trimmed(model.products), strategy=strategy, _rule=rule, _rules={}, _products=model.products)


def _is_even(monomial: Monomial) -> bool:
    return monomial[::2] == monomial[1::2]


def _doubled(monomial: Monomial) -> Monomial:
    return tuple(sorted(2 * monomial))


def _splits_with_squares(job: Job, products: list[Monomial], strategy: str) -> list[Split]:
    if not products:
        return []
    if all(map(_is_even, products)):
        of_halves = _splits_with_squares(job, [monomial[::2] for monomial in products if len(monomial) > 2], strategy)
        factors = sorted({j for monomial in products for j in monomial})
        return [((j,), (j,)) for j in factors] + [(_doubled(a), _doubled(b)) for a, b in of_halves]
    squares, others = {}, set[Monomial]()
    for monomial in products:
        while len(monomial) > 2 and _is_even(monomial):
            half = monomial[::2]
            squares[monomial], monomial = (half, half), half
        others.add(monomial)
    grouped = job.group(only_products(job.model, sorted(others)), strategy)._splits()
    return list((TripleSet._from_splits(job.model.names, grouped)._split_of | squares).values())


def spared(lifted: Lifted, splits: Splits, has_hulls: bool, convex_only: bool) -> Splits:
    """Hulls need their products' variables, so beside them only the convex quadratic rows keep their own."""
    model, (a, b, head) = lifted.model, splits.columns.T
    rows, terms, values = entries(model)
    stays = _stays_in_its_row(model, rows, terms, has_hulls, convex_only)
    triple_of = np.zeros(lifted.size, int)
    triple_of[head] = np.arange(len(head))
    last = triple_of[terms[stays]]

    def with_their_parts(*columns: Array) -> Array:
        marked = np.full(lifted.size, has_hulls)
        marked[np.concatenate(columns)] = True
        return _with_parts(marked, splits.columns)

    is_used = with_their_parts(terms[~stays], a[last], b[last])
    # A part must equal its product unless all that it does is to be squared where less is better.
    rising = last[(a[last] != b[last]) | (directions(model)[rows[stays]] * values[stays] <= 0)]
    must_equal = with_their_parts(terms[~stays], a[rising], b[rising], head[(a != b) & is_used[head]])
    return replace(
        splits,
        quadratic=splits.quadratic & is_used[head],
        implied=splits.implied | ~is_used[head],
        one_sided=~must_equal[head],
        in_rows=(rows[stays], last),
    )


def _with_parts(marked: Array, triples: Array) -> Array:
    """The marked columns, their parts, the parts of those, and so on."""
    while True:
        parts = triples[marked[triples[:, 2]], :2]
        if marked[parts].all():
            return marked
        marked[parts] = True


def _stays_in_its_row(model: Model, rows: Array, terms: Array, has_hulls: bool, convex_only: bool) -> Array:
    """For each entry. Products of binaries linearize at no risk, and a solver of convex models needs that of all."""
    degrees = model.terms.degrees[terms]
    in_convex = convex_parts(model)[rows] & (degrees == 2)
    if has_hulls:
        return np.asarray(in_convex & ~np.isin(rows, rows[degrees > 2]))
    others = model.terms.count(~model.binary[model.terms.factors])[terms]
    is_small = np.abs(model.term_bounds()).max(axis=0)[terms] <= numerics.LARGEST_BIG_M
    linearized = (others <= 1) & is_small if convex_only else (others == 0) & (degrees > 2)
    return np.asarray(in_convex | ((degrees > 1) & ~linearized))
