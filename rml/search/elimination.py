"""The optimum of a narrow binary model, by eliminating one variable at a time.

This is the tree hull's LP, solved by dynamic programming in time proportional to its number of columns. A table over a
scope of variables has one entry per assignment, and the scope's k-th variable is bit k of the entry's index.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rml.clock import Clock
from rml.model import Array, Model, Monomial
from rml.relax.decomposition import Elimination, eliminate, interaction_graph

Scope = tuple[int, ...]

CELL_WORK = 4e-9
"""Nominal seconds for each entry of a table."""
BYTES_PER_CELL = 8
"""At most half of all entries are in one table, of which two stand in memory at a time."""


def plan_elimination(model: Model, most_cells: int, tries: int) -> Elimination | None:
    """An order whose tables stay within the size, or None. Each row's variables must fit one table."""
    widest = most_cells.bit_length() - 2
    scopes = [
        set(model.terms.take(model.row(i)[0]).factors.tolist())
        for i in range(model.num_rows if model.num_rows < 5000 else 0)
    ]
    if len(scopes) < model.num_rows or sum(4 << len(scope) for scope in scopes) > most_cells or model.degree > widest:
        return None
    if model.num_variables > 20_000 or len(model.products) > 200_000:
        return None
    order = eliminate(interaction_graph([*model.terms, *scopes]), widest, tries)
    return order if order and order.cells <= most_cells else None


def _table(terms: Sequence[tuple[Monomial, float]], scope: Scope) -> Array:
    """A polynomial's values, as the product of a matrix over the high bits and one over the low bits."""
    bit = {variable: 1 << k for k, variable in enumerate(scope)}
    masks = np.array([sum(bit[j] for j in set(monomial)) for monomial, _ in terms], np.int64)
    half = min(len(scope), max(len(scope) // 2, 6))
    high_masks, group = np.unique(masks >> half, return_inverse=True)
    low_masks = (masks % (1 << half))[:, None]
    low = np.zeros((len(high_masks), 1 << half))
    np.add.at(
        low, group, (np.arange(1 << half) & low_masks == low_masks) * np.array([value for _, value in terms])[:, None]
    )
    high = np.arange(1 << (len(scope) - half))[:, None] & high_masks == high_masks
    return np.asarray(high.astype(float) @ low).ravel()


def _widened(table: Array, own: Scope, scope: Scope) -> Array:
    """The table over a larger scope that lists the same variables in the same order."""
    if len(own) == len(scope):
        return table
    half = min(len(scope), max(len(scope) // 2, 6))
    indices, sizes = [], []
    for part in (scope[half:], scope[:half]):
        index, size = np.zeros(1, np.int64), 1
        for variable in part:
            index = np.concatenate([index, index + size * (variable in own)])
            size <<= variable in own
        indices.append(index)
        sizes.append(size)
    return table.reshape(sizes).take(indices[1], axis=1).take(indices[0], axis=0).ravel()


def minimise(model: Model, order: Elimination, clock: Clock, threads: int = 1) -> tuple[Array, float] | None:
    """An optimal point and the least of `sign` times the objective, which is inf if infeasible.

    None if time ran out.
    """
    position = {variable: k for k, (variable, _) in enumerate(order.steps)}
    monomials, total = list(model.terms), model.sign * model.constant
    terms: dict[int, list[tuple[Monomial, float]]] = defaultdict(list)
    for monomial, cost in zip(monomials, (model.sign * model.objective).tolist(), strict=True):
        first = min(monomial, key=position.__getitem__)
        terms[first].append((tuple(j for j in monomial if j != first), cost))
    tables: dict[int, list[tuple[Scope, Array]]] = defaultdict(list)

    def pass_on(scope: Scope, table: Array) -> None:
        nonlocal total
        if scope:
            tables[scope[-1]].append((scope, table))
        else:
            total += float(table[0])

    for i in range(model.num_rows):
        row = [(monomials[term], value) for term, value in zip(*model.row(i), strict=True)]
        scope = tuple(sorted({j for monomial, _ in row for j in monomial}, key=lambda j: -position[j]))
        activity, slack = _table(row, scope), 1e-9 + 1e-14 * sum(abs(value) for _, value in row)
        pass_on(
            scope,
            np.where((activity >= model.row_lower[i] - slack) & (activity <= model.row_upper[i] + slack), 0.0, np.inf),
        )

    decisions = []
    for variable, neighbours in order.steps:
        clock.spend(CELL_WORK * (2 << len(neighbours)))
        if clock.expired:
            return None
        scope = tuple(sorted(neighbours, key=lambda j: -position[j]))
        at_one = _table(terms[variable], scope)
        at_zero: Array | float = 0.0
        for own, table in tables.pop(variable, []):
            at_one += _widened(table[len(table) // 2 :], own[:-1], scope)
            part = _widened(table[: len(table) // 2], own[:-1], scope)
            at_zero = part if isinstance(at_zero, float) else np.add(at_zero, part, out=at_zero)
        if model.upper[variable] < 1:
            at_one[:] = np.inf
        if model.lower[variable] > 0:
            at_zero = np.inf
        decisions.append((variable, scope, at_one < at_zero))
        pass_on(scope, np.minimum(at_one, at_zero, out=at_one))

    x = np.zeros(model.num_variables)
    for variable, scope, takes_one in reversed(decisions):
        x[variable] = takes_one[sum(int(x[j]) << k for k, j in enumerate(scope))]
    return x, total
