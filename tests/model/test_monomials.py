import math

import numpy as np
from hypothesis import given, strategies as st

from rml.model import Monomials
from rml.model.calculus import derivatives
from rml.model.monomials import stable_order
from rml.model.vertices import masks, vertex_values

tables = st.lists(st.lists(st.sampled_from([0, 1, 2, 3, 2**30]), max_size=7).map(sorted).map(tuple), max_size=12)


@given(tables)
def test_unique_sorts_by_degree_then_factors(listed):
    distinct, position = Monomials.of(listed).unique()
    assert list(distinct) == sorted(set(listed), key=lambda monomial: (len(monomial), monomial))
    assert [distinct[k] for k in position] == listed


@given(tables, tables)
def test_find_and_times(first, second):
    table = sorted(set(first))
    assert Monomials.of(table).find(Monomials.of(second)).tolist() == [
        table.index(m) if m in table else -1 for m in second
    ]
    pairs = list(zip(first, second, strict=False))
    product = Monomials.of([a for a, _ in pairs]).times(Monomials.of([b for _, b in pairs]))
    assert list(product) == [tuple(sorted(a + b)) for a, b in pairs]


def test_derivatives():
    owners, variables, powers, others = derivatives(Monomials.of([(0, 0, 2), (1,)]))
    assert (owners.tolist(), variables.tolist(), powers.tolist()) == ([0, 0, 1], [0, 2, 1], [2, 1, 1])
    assert list(others) == [(0, 2), (0, 0), ()]


def test_vertex_values_equal_direct_evaluation():
    listed, coefficients = [(), (2,), (2, 5), (2, 5, 7), (7,)], np.array([1.0, -2, 3, 0.5, 4])
    lower, upper = {2: -1.0, 5: 0.0, 7: 0.5}, {2: 2.0, 5: 1.0, 7: 3.0}
    table = vertex_values(
        masks(Monomials.of(listed), np.array([2, 5, 7])),
        coefficients,
        *(np.array([*side.values()]) for side in (lower, upper)),
    )
    for vertex, value in enumerate(table):
        point = {j: (upper if vertex >> k & 1 else lower)[j] for k, j in enumerate(lower)}
        assert value == sum(c * math.prod(point[j] for j in m) for m, c in zip(listed, coefficients, strict=True))


@given(st.lists(st.integers(0, 5) | st.integers(0, 2**62)))
def test_the_stable_order_is_pythons(keys):
    assert stable_order(np.array(keys, np.int64)).tolist() == sorted(range(len(keys)), key=keys.__getitem__)
