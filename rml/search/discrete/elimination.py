"""The optimum of a narrow binary model, by eliminating one variable at a time.

This is the tree hull's LP, solved by dynamic programming in time proportional to its number of columns. A table over a
scope of variables has one entry per assignment, and the scope's k-th variable is bit k of the entry's index.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.base.parallel import Crew
from rml.model import Array, Model, Monomial
from rml.relax.decomposition import Elimination, eliminate, interaction_graph

Scope = tuple[int, ...]

CELL_WORK = 6e-9
"""Nominal seconds for each entry of a table."""
_CHUNK, _CHUNKS_AT_A_TIME = 2**17, 64
"""Entries that stay in the cache; and a tenth of a second of them between two looks at the clock."""
_PEELINGS = 20
BYTES_PER_CELL = 8
"""At most half of all entries are in one table, of which two stand in memory at a time."""


def _row_scopes(model: Model) -> list[set[int]]:
    return [set(model.terms.take(model.row(i)[0]).factors.tolist()) for i in range(model.num_rows)]


def work_of(model: Model, order: Elimination) -> float:
    return CELL_WORK * (order.cells + sum(4 << len(scope) for scope in _row_scopes(model)))


def planning_work(model: Model) -> float:
    """It goes with the pairs of factors in each product."""
    return 4e-7 * float((model.products.degrees**2).sum())


def plan_elimination(model: Model, most_cells: int, tries: int) -> Elimination | None:
    """An order whose tables stay within the size, or None. Each row's variables must fit one table."""
    widest = most_cells.bit_length() - 2
    # With more rows, variables or products than these, finding an order alone takes seconds.
    if model.num_rows >= 5000 or model.degree > widest:
        return None
    scopes = _row_scopes(model)
    if sum(4 << len(scope) for scope in scopes) > most_cells:
        return None
    if model.num_variables > 20_000 or len(model.products) > 200_000 or _has_dense_core(model, widest):
        return None
    order = eliminate(interaction_graph([*model.terms, *scopes]), widest, tries)
    return order if order and order.cells <= most_cells else None


def _has_dense_core(model: Model, widest: int) -> bool:
    """Whether some variables each have more than `widest` neighbours among themselves, so that none can go first."""
    products = model.products
    holds = csr_array(
        (np.ones(len(products.factors), bool), products.factors, products.start), (len(products), model.num_variables)
    )
    graph, left = (holds.T @ holds).astype(np.int32), np.ones(model.num_variables, np.int32)
    for _ in range(_PEELINGS):
        before, left = left, left * (graph @ left > widest + 1)
        if (left == before).all():
            return bool(left.any())
    return False


def _half(scope: Scope) -> int:
    """How many of a scope's variables make up the low bits.

    A table is a matrix with a column for each setting of those.
    """
    return min(len(scope), max(len(scope) // 2, 6))


def _factors(terms: Sequence[tuple[Monomial, float]], scope: Scope) -> tuple[Array, Array]:
    """A polynomial's table is the product of these two matrices."""
    bit = {variable: 1 << k for k, variable in enumerate(scope)}
    masks = np.array([sum(bit[j] for j in set(monomial)) for monomial, _ in terms], np.int64)
    half = _half(scope)
    high_masks, group = np.unique(masks >> half, return_inverse=True)
    low_masks = (masks % (1 << half))[:, None]
    low = np.zeros((len(high_masks), 1 << half))
    np.add.at(
        low, group, (np.arange(1 << half) & low_masks == low_masks) * np.array([value for _, value in terms])[:, None]
    )
    high = np.arange(1 << (len(scope) - half))[:, None] & high_masks == high_masks
    return high.astype(float), low


def _indices(own: Scope, part: Scope) -> Array:
    """For each setting of the part's variables, the setting of those among them that are also `own`."""
    index, size = np.zeros(1, np.int64), 1
    for variable in part:
        index = np.concatenate([index, index + size * (variable in own)])
        size <<= variable in own
    return index


def _eliminated(
    terms: Sequence[tuple[Monomial, float]],
    tables: list[tuple[Scope, Array]],
    scope: Scope,
    barred: tuple[float, float],
    crew: Crew,
    clock: Clock,
) -> tuple[Array, Array] | None:
    """The least over the variable's two values, and where that is at 1.

    Each of `barred` is 0, or inf to rule it out.
    """
    (high, low), half = _factors(terms, scope), _half(scope)
    least, takes_one = np.empty((len(high), 1 << half)), np.empty((len(high), 1 << half), bool)
    parts = []
    for own, table in tables:
        lines, columns = _indices(own, scope[half:]), _indices(own, scope[:half])
        parts.append((table.reshape(2, lines[-1] + 1, -1), lines, columns if columns[-1] + 1 < len(columns) else None))
    stride = max(1, _CHUNK >> half)

    def fill(first: int) -> None:
        span = slice(first, first + stride)
        at_one = high[span] @ low
        at_zero = np.full_like(at_one, barred[0])
        for halves, lines, columns in parts:
            for total, table in zip((at_zero, at_one), halves, strict=True):
                total += table[lines[span]] if columns is None else table[lines[span]].take(columns, axis=1)
        if barred[1]:
            at_one[:] = np.inf
        np.less(at_one, at_zero, out=takes_one[span])
        np.minimum(at_one, at_zero, out=least[span])

    for first in range(0, len(high), stride * _CHUNKS_AT_A_TIME):
        chunks = range(first, min(first + stride * _CHUNKS_AT_A_TIME, len(high)), stride)
        crew.map(fill, chunks)
        clock.spend(CELL_WORK * 2 * least[chunks.start : chunks.stop].size / crew.threads)
        if clock.expired:
            return None
    return least.ravel(), takes_one.ravel()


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
        activity, slack = np.matmul(*_factors(row, scope)).ravel(), 1e-9 + 1e-14 * sum(abs(value) for _, value in row)
        pass_on(
            scope,
            np.where((activity >= model.row_lower[i] - slack) & (activity <= model.row_upper[i] + slack), 0.0, np.inf),
        )

    decisions = []
    crew = Crew(threads)
    for variable, neighbours in order.steps:
        scope = tuple(sorted(neighbours, key=lambda j: -position[j]))
        barred = np.inf if model.lower[variable] > 0 else 0.0, np.inf if model.upper[variable] < 1 else 0.0
        if (step := _eliminated(terms[variable], tables.pop(variable, []), scope, barred, crew, clock)) is None:
            return None
        decisions.append((variable, scope, step[1]))
        pass_on(scope, step[0])

    x = np.zeros(model.num_variables)
    for variable, scope, takes_one in reversed(decisions):
        x[variable] = takes_one[sum(int(x[j]) << k for k, j in enumerate(scope))]
    return x, total
