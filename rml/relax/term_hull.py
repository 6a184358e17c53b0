"""Term hulls: the complete edge relaxation of Del Pia and Khajavirad.

For a monomial and each way to pick one bound per factor, the product of the distances to those bounds is not
negative. Expanded over one column per sub-monomial, which all monomials share, that is a linear row. The rows hold on
any box and with powers; for a multilinear monomial they are its convex hull.
"""

from functools import cache
from itertools import product

import numpy as np

from rml.model import Array, Monomials
from rml.model.rows import Rows
from rml.relax.lifted import Lifted

LARGEST = 256
"""The most rows that one monomial's hull may have: degree 8 without powers."""


def hull_sizes(monomials: Monomials) -> Array:
    """The number of rows, and of sub-monomials, of each monomial's hull."""
    variables, exponents = monomials.powers()
    return np.exp2(np.minimum(np.bincount(variables.owners, np.log2(exponents + 1), len(monomials)), 60)).round()


def maximal(monomials: Monomials) -> Monomials:
    """Those of the distinct monomials that divide no other."""
    inside = np.zeros(len(monomials), bool)
    for exponents, variables in _by_shape(monomials):
        below = _sub_monomials(exponents, variables, range(1, np.prod(np.add(exponents, 1)) - 1))
        found = monomials.find(below.take(np.flatnonzero(below.degrees >= 2)))
        inside[found[found >= 0]] = True
    return monomials.take(np.flatnonzero(~inside))


def sub_monomial_count(monomials: Monomials) -> int:
    """How many product columns the monomials' hulls take."""
    return int((Monomials.concatenate(_all_divisors(_by_shape(monomials))).unique()[0].degrees > 1).sum())


def hull_candidates(lifted: Lifted) -> Monomials:
    """The model's products that can have a hull: bounded, and not too long."""
    model = lifted.model
    bounded = model.products.count(~model.bounded[model.products.factors]) == 0
    return model.products.take(np.flatnonzero(bounded & (hull_sizes(model.products) <= LARGEST)))


def term_hull_rows(lifted: Lifted, monomials: Monomials) -> tuple[Rows, Array]:
    """The hulls' rows, and the columns that they cover."""
    shapes = _by_shape(monomials)
    tables = _all_divisors(shapes)
    distinct, position = Monomials.concatenate(tables).unique()
    covered = lifted.columns_of(distinct)
    blocks, done = [], 0
    for (exponents, variables), table in zip(shapes, tables, strict=True):
        columns = covered[position[done : done + len(table)]].reshape(-1, len(variables)).T
        done += len(table)
        values: Array = np.ones((len(variables), 1, 1))
        for exponent, variable in zip(exponents, variables.T, strict=True):
            own = _bound_factors(lifted.lower[variable], lifted.upper[variable], exponent)
            values = np.einsum("mab,mcd->macbd", values, own).reshape(
                len(variables), values.shape[1] * (exponent + 1), -1
            )
        size = values.shape[1]
        values = values.reshape(-1, size)
        useful = np.count_nonzero(values[:, 1:], axis=1) > 1  # the others repeat a column's bound
        blocks.append(
            Rows.dense(np.repeat(columns, size, axis=0)[useful], values[useful, 1:], lower=-values[useful, 0])
        )
    return Rows.concatenate(blocks), covered


def _bound_factors(lower: Array, upper: Array, exponent: int) -> Array:
    """Entry [m, k, p] is the coefficient of x^p in (x - lower)^k · (upper - x)^(exponent - k)."""
    values = np.zeros((len(lower), exponent + 1, exponent + 1))
    values[:, :, 0] = 1
    for step in range(exponent):
        from_lower = np.arange(exponent + 1) > step
        constant, slope = np.where(from_lower, -lower[:, None], upper[:, None]), np.where(from_lower, 1.0, -1.0)
        values = values * constant[:, :, None] + np.roll(values, 1, axis=2) * slope[:, None]
    return values


def _by_shape(monomials: Monomials) -> list[tuple[tuple[int, ...], Array]]:
    """The monomials grouped by their exponents, each group as a matrix of distinct variables."""
    variables, exponents = monomials.powers()
    shapes = []
    for ids, rows in variables.by_degree():
        kinds, kind = np.unique(
            exponents[variables.start[ids, None] + np.arange(rows.shape[1])], axis=0, return_inverse=True
        )
        shapes += [(tuple(shape), rows[kind.ravel() == k]) for k, shape in enumerate(kinds.tolist())]
    return shapes


@cache
def _divisors(exponents: tuple[int, ...]) -> list[Array]:
    return [np.repeat(np.arange(len(exponents)), powers) for powers in product(*(range(e + 1) for e in exponents))]


def _sub_monomials(exponents: tuple[int, ...], variables: Array, which: range) -> Monomials:
    return Monomials.concatenate([Monomials.from_matrix(variables[:, _divisors(exponents)[k]]) for k in which])


def _all_divisors(shapes: list[tuple[tuple[int, ...], Array]]) -> list[Monomials]:
    return [_sub_monomials(shape, variables, range(1, len(_divisors(shape)))) for shape, variables in shapes]
