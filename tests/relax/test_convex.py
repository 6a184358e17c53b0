"""Convex quadratic models, against linear algebra and SLSQP."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import minimize

import rml
from rml.base.clock import Clock
from rml.model.convexity import is_convex
from rml.relax.convex import optimum, safe_bound
from tests.support import near, pip, seeds

FREE = "Bounds\n x free\n y free\n z free\n"


def quadratic(form, slopes, x):
    n = len(x)
    return sum(form[i, j] * x[i] * x[j] for i in range(n) for j in range(n)) + sum(slopes[i] * x[i] for i in range(n))


def test_many_free_variables_are_proved_by_convexity_alone():
    random, builder = np.random.default_rng(0), rml.ModelBuilder()
    root, slopes = random.normal(size=(70, 60)), 100 * random.normal(size=60)
    builder.minimize(
        quadratic(form := root.T @ root, slopes, [builder.continuous(f"x{k}", -np.inf) for k in range(60)])
    )
    result = rml.solve(builder.build(), threads=1)
    assert result.status == "optimal" and result.objective == near(-slopes @ np.linalg.solve(form, slopes) / 4, 1e-7)
    assert [method.name for method in result.methods if method.best_bound] == ["convexity"]


@given(seeds)
def test_rows_bounds_and_scales(seed):
    random, builder, scale = np.random.default_rng(seed), rml.ModelBuilder(), 10.0 ** (seed % 7 - 2)
    spans = [[(-np.inf, np.inf), (-0.5, np.inf), (-1, 0.3)][k] for k in random.integers(0, 3, 4)]
    x = [builder.continuous(f"x{k}", *span) for k, span in enumerate(spans)]
    (first, second), slopes = (r.T @ r for r in random.normal(size=(2, 5, 4))), 5 * random.normal(size=(3, 4))
    builder.maximize(-scale * quadratic(first, slopes[0], x))
    builder.add(-quadratic(second, slopes[1], x) >= -2)
    builder.add(quadratic(0 * first, slopes[2], x) == 0)
    rows = [
        {"type": "ineq", "fun": lambda x: 2 - quadratic(second, slopes[1], x)},
        {"type": "eq", "fun": slopes[2].dot},
    ]
    peer = minimize(lambda x: quadratic(first, slopes[0], x), np.zeros(4), bounds=spans, constraints=rows, tol=1e-11)
    assert is_convex(model := builder.build())
    found = optimum(model, Clock())
    assert found.bound / scale == near(peer.fun, 1e-5)
    spoiled = np.clip(found.x + random.normal(size=4), model.lower, model.upper)
    assert safe_bound(model, spoiled, np.abs(random.normal(size=2)) * scale, seed % 2) / scale <= peer.fun + 1e-7


def test_an_equation_makes_up_for_a_variable_that_is_only_linear():
    model = pip("x^2 + y^2", "a: x - z = 1\n b: y - z = -3", FREE)
    assert optimum(model, Clock()).bound == near(8, 1e-6)


@pytest.mark.parametrize("rows", ["r: x^2 + y^2 >= 1", "r: x^2 + y^2 = 1", "r: x y <= 1", "r: x^4 <= 1"])
def test_what_is_not_a_convex_quadratic(rows):
    assert not is_convex(pip("x^2 + z", rows, FREE))


def test_a_matrix_that_is_only_nearly_semidefinite_proves_nothing_on_free_variables():
    model = pip("x^2 - 2.00000000001 x y + y^2 + z^2", rest=FREE)
    assert safe_bound(model, np.zeros(3), np.empty(0), 0.0) == -np.inf
