"""Arrays of expressions give what NumPy gives on arrays of numbers."""

from itertools import combinations_with_replacement, product

import numpy as np
import pandas
import pytest
from scipy import sparse

import rml
from rml.reformulate.reports import Solution
from tests.support import near

RANDOM = np.random.default_rng(0)
A, B, T = RANDOM.normal(size=(5, 3)), RANDOM.normal(size=(4, 2)), RANDOM.normal(size=(2, 4, 4))
FORMULAS = {
    "broadcast": lambda x, y, z: 2 * x - y / 4 + z * A[:3, :1] - 1,
    "reflected": lambda x, y, z: A[:3, :1] - x + np.float64(3) / y + [1, 2, 3, 4] * y + 2.0**y,
    "products": lambda x, y, z: x * y * (x + z) ** 2 - y ** np.arange(4),
    "scalar and numbers": lambda x, y, z: B * z + z * B - (B - z),
    "dense": lambda x, y, z: A @ x @ B,
    "sparse array": lambda x, y, z: sparse.csr_array(A) @ (x * x) @ sparse.csc_array(B),
    "sparse matrix": lambda x, y, z: sparse.coo_matrix(B.T) @ y,
    "quadratic form": lambda x, y, z: y @ T[0] @ y + np.dot(y, y + 1),
    "expressions": lambda x, y, z: (x + 1) @ (x.T - z) @ x @ y,
    "tensors": lambda x, y, z: T @ y + y @ T + (x @ T).sum(axis=1),
    "sums": lambda x, y, z: x.sum(axis=0) * x.sum() + np.sum(x, axis=-1, keepdims=True) + x[:0].sum() + sum(x),
    "prods": lambda x, y, z: (1 - x).prod(axis=1) + np.prod(y) + x.prod(axis=(0, 1)) + x[:, :0].prod(axis=1),
    "indices": lambda x, y, z: (
        x[::-1, [0, 2]] + x[1, 2] + y[None, 1:3] + x.T.reshape(2, 6)[0, :2] + x[A[:3, 0] < 9, :2]
    ),
    "functions": lambda x, y, z: np.exp(-x) + np.sqrt(y) * np.log(z) + abs(x - 1) + np.maximum(x, y),
    "numpy": lambda x, y, z: np.concatenate([np.diff(y), np.cumsum(x, axis=1)[1], np.outer(y, y).ravel(), [z]]),
    "einsum": lambda x, y, z: np.einsum("ijk,j,k->i", T, y, y) + np.mean(x) + np.trace(x),
    "pandas": lambda x, y, z: np.float64(1) * (pandas.Series(B[:, 0]) * y)[2],
}


def variables():
    builder = rml.ModelBuilder()
    own = builder.continuous("x", 0.5, 2, (3, 4)), builder.continuous("y", 0.5, np.full(4, 2)), builder.continuous("z")
    values = np.random.default_rng(1).uniform(0.5, 2, 17)
    return builder, own, values, (values[:12].reshape(3, 4), values[12:16], values[16])


def point_of(model, values):
    return Solution(
        objective=0, max_violation=0, feasible=True, solution=dict(zip(model.names, values.tolist(), strict=True))
    )


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_has_numpys_value_in_results_and_in_rows(name):
    builder, own, values, numbers = variables()
    expression, expected = FORMULAS[name](*own), FORMULAS[name](*numbers)
    builder.add(expression == expected, "row")
    model = builder.build()
    got = point_of(model, values)[expression]
    assert np.shape(got) == np.shape(expected) and got == pytest.approx(expected)
    assert model.num_rows == np.size(expected)
    form = rml.linearize(model, form="native")
    assert form.postsolve(dict(zip(model.names, values, strict=True))).max_violation < 1e-9
    assert form.postsolve(dict(zip(model.names, values * 0.9 + 0.1, strict=True))).max_violation > 1e-3


def test_rmls_own_functions_broadcast():
    builder, (x, y, z), values, (a, b, c) = variables()
    point = point_of(builder.build(), values)
    assert point[rml.min(x, y, 1.2) + rml.tanh([z, 1, z, y[0]])] == near(
        np.minimum(a, b).clip(max=1.2) + np.tanh([c, 1, c, b[0]])
    )
    assert point[rml.max(x) + rml.sum(own for own in y) + rml.prod([x, x], axis=0)] == near(a.max() + b.sum() + a * a)
    assert rml.exp(b) == near(np.exp(b)) and rml.sum([1, 2]) == 3


def test_a_model_in_arrays_has_the_optimum_of_enumeration():
    builder, rows, sides = rml.ModelBuilder(), np.array([[1, 1, 1], [2, 1, 0], [9, 9, 9]]), np.array([7, 6, np.inf])
    x = builder.integer("x", upper=[4, 4, 3])
    builder.maximize(x.prod() + x[0])
    builder.add(sides >= sparse.csr_array(rows) @ x, "cap")
    builder.add_range([1, 0], x[:2] - x[1:], 3)
    points = [p for p in map(np.array, product(range(5), range(5), range(4))) if (rows @ p <= sides).all()]
    best = max(p.prod() + p[0] for p in points if p[0] > p[1] >= p[2] >= p[1] - 3 and p[0] <= p[1] + 3)
    result = rml.solve(builder, start={x: [2, 1, 1]})
    assert result.objective == best == result[x].prod() + result[x[0]] and result[x].shape == (3,)
    assert builder.build().row_names[:2] == ["cap[0]", "cap[1]"]


def test_a_function_that_cancels_keeps_its_domain():
    builder = rml.ModelBuilder()
    x = builder.continuous("x", -3, 3, shape=2)
    roots = rml.sqrt(x)
    builder.add(np.array([[1, -1]]) @ roots[[0, 0]] <= 1)
    builder.minimize(x.sum())
    assert rml.solve(builder).objective == near(-3, 1e-3)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_tensor_is_the_polynomial_of_its_entries(degree):
    builder, (_, y, z), values, (_, b, c) = variables()
    tensor = np.random.default_rng(degree).normal(size=(4,) * degree)
    expression, expected = rml.polynomial([y[2], y[0], z + 1, y[0]], tensor), tensor
    for _ in range(degree):
        expected = expected @ [b[2], b[0], c + 1, b[0]]
    assert point_of(builder.build(), values)[expression] == near(expected, 1e-9)


def test_exponents_and_coefficients_are_scikit_learns():
    builder, (_, y, _), values, (_, b, _) = variables()
    powers = np.array([np.bincount(own, minlength=5)[:4] for own in combinations_with_replacement(range(5), 3)])
    weights = np.random.default_rng(0).normal(size=(2, len(powers)))
    point, expected = point_of(builder.build(), values), weights @ (b**powers).prod(axis=1)
    assert point[rml.polynomial(y, weights, powers)] == near(expected, 1e-9)
    assert point[rml.polynomial(y, weights[1], exponents=powers)] == near(expected[1], 1e-9)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m, x: m.continuous("w", [0, 1], shape=3), r"lower has the shape \(2,\)"),
        (lambda m, x: m.continuous("w", upper=np.ones((2, 3)), shape=3), "upper has the shape"),
        (lambda m, x: m.integer("w", upper=[1, np.nan]), r"upper, a bound of w, is NaN at \[1\]"),
        (lambda m, x: m.integer("w", np.nan), "lower, a bound of w, is NaN"),
        (lambda m, x: m.binary("w", 2.5), "shape is 2.5"),
        (lambda m, x: m.binary("y", 2), "cannot name"),
        (lambda m, x: np.ones((2, 3)) @ x, r"left side of @ has the shape \(2, 3\)"),
        (lambda m, x: sparse.csr_array([[0, 0, np.nan, 1]]) @ x, r"left side of @ is NaN at \[0, 2\]"),
        (lambda m, x: x <= [1, 2, np.nan, 4], r"right side of <= is NaN at \[2\]"),
        (lambda m, x: x + np.ones(3), r"right side of \+ has the shape \(3,\)"),
        (lambda m, x: x * "2", r"right side of \* is no number"),
        (lambda m, x: x.sum(axis=1), "axis is 1"),
        (lambda m, x: m.minimize(x), "objective has the shape"),
        (lambda m, x: m.add_range([0, 1], x, 2), "lower has the shape"),
        (lambda m, x: m.add(x), "not a row"),
        (lambda m, x: np.ones(4) < x, "make no row"),
        (lambda m, x: x + rml.ModelBuilder().binary("b", 4), "two builders"),
        (lambda m, x: np.array(x.tolist()) <= np.ones(4), "rml.array"),
        (lambda m, x: rml.polynomial(x, np.ones((4, 3))), "coefficients has the shape"),
        (lambda m, x: rml.polynomial(x, [1], [[1, 0, -1, 0]]), r"exponents is -1 at \[0, 2\]"),
        (lambda m, x: rml.polynomial(x, [1, 2], [[1, 0, 1, 0]]), "coefficients has the shape"),
        (lambda m, x: rml.solve(m, start={x: [1, 2]}), "start has values of the shape"),
    ],
)
def test_an_error_names_the_argument(mistake, message):
    builder, (_, y, _), _, _ = variables()
    with pytest.raises(rml.InputError, match=message):
        mistake(builder, y)
