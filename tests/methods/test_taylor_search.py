"""The Taylor search in the race."""

import pytest
from hypothesis import given, settings

import rml
from tests.support import near, pip, random_spec, seeds

MOTZKIN = "x x x x y y + x x y y y y - 3 x x y y + 1"


def best_bound(result):
    return next(method.name for method in result.methods if method.best_bound)


def applies(model):
    return "Taylor search" in {method.name for method in rml.solve(model, methods="taylor search").methods}


@settings(max_examples=30)
@given(seeds)
def test_alone_it_proves_the_optimum_of_a_small_model(seed):
    spec = random_spec(seed, ["continuous"] * 3 + ["integer"], terms=8, degree=5)
    spec.objective["v0", "v0", "v1", "v2"] = 1.5
    result = rml.solve(spec.model(), methods="taylor search", presolve=False, threads=1)
    assert result.status == "optimal" and result.objective == near(spec.optimum(), 2e-4)


def test_it_proves_a_polynomial_that_is_no_sum_of_squares():
    result = rml.solve(pip(MOTZKIN, rest="Bounds\n -3 <= x <= 3\n -3 <= y <= 3"), methods="taylor search")
    assert (result.status, result.solver) == ("optimal", "rml") and result.objective == near(0)
    assert abs(result["x"]) == near(1, 1e-3) and abs(result["y"]) == near(1, 1e-3)


def test_it_waits_until_another_method_has_bounded_the_variables():
    model = pip("x x x x + y y y y - 4 x y", rest="Bounds\n x free\n y free")
    assert rml.solve(model, methods="taylor search").bound is None
    result = rml.solve(model, methods="taylor search, local search, tightening", threads=1)
    assert (result.status, best_bound(result)) == ("optimal", "Taylor search") and result.objective == near(-2)


def test_it_leaves_infeasibility_to_a_solver():
    model = pip("x", "x x + y y <= 1\n x y >= 0.51", "Bounds\n -5 <= x <= 5\n -5 <= y <= 5")
    assert rml.solve(model, methods="taylor search").status == "unproved"


@pytest.mark.parametrize(("variables", "expected"), [(4, True), (30, False)])
def test_it_takes_only_a_few_variables(variables, expected):
    assert applies(random_spec(1, ("continuous",), variables, terms=3 * variables, rows=0).model()) == expected
