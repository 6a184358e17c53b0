"""Solving a small model's linear equations for some of its variables.

Each equation that stays makes every block singular, and conic solvers then crawl. Without it the blocks are smaller
too. With x = map · (1, kept) + e and |e| <= η, a monomial of degree k moves by at most k·η/reach times its reach, and
each row and the objective are loosened by as much. So the smaller model is a relaxation, whatever was rounded.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Model, Monomials, intervals

_MOST_CELLS = 2e7
"""The model's terms times the monomials of the kept variables."""
_WORST_CONDITION = 1e6


@dataclass(frozen=True, eq=False)
class Solved:
    model: Model
    kept: Array
    map: Array | None = None
    """Line j gives variable j from 1 and the kept ones."""

    def backward(self, x: Array) -> Array:
        return x if self.map is None else self.map @ np.append(1.0, x)


def solved_equations(model: Model) -> Solved:
    """Only its slacks go, unless the model is small and bounded, and all its other equations are linear."""
    model = _without_slacks(model)
    n, equal = model.num_variables, model.row_lower == model.row_upper
    lines, unchanged = model.matrix[np.flatnonzero(equal)], Solved(model, np.arange(n))
    if not lines.nnz or lines.indices.max() >= n or not (model.is_polynomial and model.bounded.all()):
        return unchanged
    if len(model.terms) * math.comb(max(n - lines.shape[0], 1) + model.degree, model.degree) > _MOST_CELLS:
        return unchanged
    system, sides = lines[:, :n].toarray(), model.row_lower[equal]
    rows, pivots = _pivots(system * (model.upper - model.lower) * ~model.integer)
    kept, square = np.delete(np.arange(n), pivots), system[rows][:, pivots]
    if not (len(pivots) and len(kept)) or np.linalg.cond(square) > _WORST_CONDITION:
        return unchanged
    if len(model.terms) * math.comb(len(kept) + model.degree, model.degree) > _MOST_CELLS:
        return unchanged
    inverse, affine = np.linalg.inv(square), np.zeros((n, 1 + len(kept)))
    affine[kept, 1 + np.arange(len(kept))] = 1.0
    affine[pivots] = inverse @ np.column_stack([sides[rows], -system[rows][:, kept]])
    reach = np.append(1.0, np.abs([model.lower[kept], model.upper[kept]]).max(axis=0))
    missed = system[rows] @ affine
    missed[:, 0] -= sides[rows]
    rounding = (n + 2) * numerics.EPSILON * (np.abs(system[rows]) @ np.abs(affine) @ reach + np.abs(sides[rows]))
    errors = np.zeros(n)
    errors[pivots] = 2 * np.abs(inverse) @ (np.abs(missed) @ reach + rounding)
    return Solved(
        _substituted(model.with_rows(~equal), kept, affine, np.abs(affine) @ reach + errors, errors), kept, affine
    )


def _without_slacks(model: Model) -> Model:
    """An equation with a variable that stands nowhere else is a range, by which a block can be multiplied."""
    matrix, rows, n = model.matrix, model.entry_rows, model.num_variables
    is_slack = np.bincount(matrix.indices, minlength=len(model.objective)) + (model.objective != 0) * 2 == 1
    is_slack[:n] &= ~(model.in_products | model.in_functions | model.integer) & (model.lower < model.upper)
    is_slack[model.num_own :] = False
    at = np.flatnonzero(is_slack[matrix.indices] & (model.row_lower == model.row_upper)[rows])
    at = at[np.unique(rows[at], return_index=True)[1]]
    if not len(at := at[rows[at] < model.num_own_rows]):
        return model
    j, i = matrix.indices[at], rows[at]
    low, high = intervals.scaled((model.lower[j], model.upper[j]), matrix.data[at])
    lower, upper, matrix, side = model.row_lower.copy(), model.row_upper.copy(), matrix.copy(), model.row_lower[i]
    lower[i] = side - high - 2 * numerics.EPSILON * (np.abs(side) + np.abs(high))
    upper[i] = side - low + 2 * numerics.EPSILON * (np.abs(side) + np.abs(low))
    matrix.data[at] = 0.0
    matrix.eliminate_zeros()
    return replace(model, matrix=matrix, row_lower=lower, row_upper=upper)


def _pivots(system: Array) -> tuple[list[int], list[int]]:
    """By elimination with complete pivoting. Rows that depend on the others get none."""
    system = system / np.abs(system).max(axis=1, keepdims=True).clip(min=1e-300)
    rows, pivots = [], []
    while np.abs(system).max() > 1 / _WORST_CONDITION:
        i, j = divmod(int(np.abs(system).argmax()), system.shape[1])
        system = system - np.outer(system[:, j], system[i] / system[i, j])
        rows.append(i)
        pivots.append(j)
    return rows, pivots


def _substituted(model: Model, kept: Array, affine: Array, reach: Array, errors: Array) -> Model:
    count, pivots = len(kept), np.delete(np.arange(model.num_variables), kept)
    monomials, table = _expansions(model.terms, affine)
    lines = np.vstack([model.matrix @ table, table[pivots]])
    objective = model.objective @ table
    share = model.degree * (errors / reach.clip(min=1e-300)).max()
    share += numerics.EPSILON * (model.degree * (count + 2) + len(model.terms) + 2)
    slack = share * model.term_values(reach)
    room = np.append(abs(model.matrix) @ slack, slack[pivots])
    lower = np.append(model.row_lower, model.lower[pivots]) - lines[:, 0]
    upper = np.append(model.row_upper, model.upper[pivots]) - lines[:, 0]
    used = (objective != 0) | lines.any(axis=0)
    used[: 1 + count] = True
    terms, constant = np.flatnonzero(used)[1:], model.constant + objective[0]
    return replace(
        model,
        names=[model.names[j] for j in kept],
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
        products=monomials.take(terms[count:]),
        objective=objective[terms],
        constant=float(constant - model.sign * (np.abs(model.objective) @ slack + numerics.EPSILON * abs(constant))),
        matrix=csr_array(lines[:, terms]),
        row_lower=lower - room - numerics.EPSILON * np.abs(lower),
        row_upper=upper + room + numerics.EPSILON * np.abs(upper),
        row_names=[*model.row_names, *(model.names[j] for j in pivots)],
        defined=0,
    )


def _expansions(terms: Monomials, affine: Array) -> tuple[Monomials, Array]:
    """All monomials of the kept variables, and each term's coefficients on them."""
    count, degree = affine.shape[1] - 1, terms.max_degree
    monomials = Monomials.of([m for k in range(degree + 1) for m in combinations_with_replacement(range(count), k)])
    short = monomials.take(np.flatnonzero(monomials.degrees < degree))
    raised = [monomials.find(short.times(Monomials.from_matrix(np.full((len(short), 1), j)))) for j in range(count)]
    table = np.zeros((len(monomials), len(terms)))
    table[0] = 1.0
    for k in range(degree):
        longer, filled = np.flatnonzero(terms.degrees > k), math.comb(count + k, k)
        forms, before = affine[terms.factors[terms.start[longer] + k]], table[:filled, longer]
        after = np.zeros((math.comb(count + k + 1, k + 1), len(longer)))
        after[:filled] = before * forms[:, 0]
        for j, places in enumerate(raised):
            after[places[:filled]] += before * forms[:, 1 + j]
        table[: len(after), longer] = after
    return monomials, table.T
