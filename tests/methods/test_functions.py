"""Models with functions, from end to end."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings

import rml
from rml.model.nesting import nested, preorder
from tests import expressions
from tests.support import FAMILIES, SHARED, SOLVERS, STRATEGIES, near, needs_shared, pip, seeds, shared_rows

BOX = "Bounds\n 1 <= x <= 3\n 0.5 <= y <= 2\n -1 <= z <= 2"
SMOOTH = "x z exp(y) + z sqrt(x) y / x - log(x + y) x z"


def smooth_optimum():
    grid = itertools.product(np.linspace(1, 3, 41), np.linspace(0.5, 2, 31), (-1, 2))
    return min(x * z * math.exp(y) + z * y / math.sqrt(x) - math.log(x + y) * x * z for x, y, z in grid)


@given(seeds)
@settings(max_examples=40)
def test_random_integer_models_agree_with_enumeration(seed):
    random, bounds = np.random.default_rng(seed), {"x": (0, 3), "y": (-2, 2), "z": (1, 4)}
    objective, row = (expressions.random_tree(random, list(bounds), depth) for depth in (3, 2))
    grid = [
        dict(zip(bounds, map(float, p), strict=True))
        for p in itertools.product(*(range(a, b + 1) for a, b in bounds.values()))
    ]
    pairs = [(expressions.value(objective, point), expressions.value(row, point)) for point in grid]
    values = [value for value, activity in pairs if value is not None and activity is not None and activity <= 1.27]
    assume(all(abs(v) < 1e4 for pair in pairs for v in pair if v is not None))
    result = rml.solve(expressions.built(objective, bounds, bounds, [(row, 1.27)]))
    assert (result.status, result.objective) == (("optimal", near(min(values))) if values else ("infeasible", None))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_works_on_the_core(strategy):
    model, optimum = pip(SMOOTH, rest=BOX), smooth_optimum()
    result = rml.solve(model, strategy=strategy, time_limit=20)
    assert (result.status, result.objective, list(result.solution)) == ("optimal", near(optimum), model.names)
    assert 3 * optimum < rml.bound(model, strategy=strategy, time_limit=5).bound <= optimum + 1e-6


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_works_on_the_core(family):
    model = pip(SMOOTH, rest=BOX)
    weak = rml.bound(model, strategy="seq").bound
    assert weak - 1e-6 <= rml.bound(model, strategy="seq", strengthen=family).bound <= smooth_optimum() + 1e-6


def test_a_bound_uses_secants_tangents_or_the_interval():
    assert rml.bound(pip("sqrt(x) - x / 2", rest="Bounds\n x <= 4")).bound == near(0)
    assert (
        2 - 2 * math.log(2) - 0.02 < rml.bound(pip("exp(x) - 2 x", rest="Bounds\n x <= 2")).bound <= 2 - 2 * math.log(2)
    )
    assert rml.bound(pip("sin(x)", rest="Bounds\n x <= 20")).bound == near(-1)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_takes_quotients_and_kinks(solver):
    result = rml.solve(pip("x / y + y + abs(z - x)", rest=BOX), solver=solver)
    assert (result.status, result.objective) == ("optimal", near(2, 1e-3))


def test_gurobi_gets_functions_in_a_live_model():
    live, variables = rml.linearize(pip(SMOOTH, rest=BOX)).to_gurobi(start={"x": 1, "y": 1, "z": 1})
    live.optimize()
    assert (variables.solution().objective, set(variables)) == (near(smooth_optimum()), set("xyz"))


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("objective", ["log(z - 2)", "sqrt(z - 5) x", "x / (y - y + w)"])
def test_an_argument_that_is_never_in_the_domain_is_infeasible(objective, presolve):
    model = pip(objective, rest=f"{BOX}\n w = 0")
    assert rml.solve(model, presolve=presolve).status == rml.bound(model, presolve=presolve).status == "infeasible"


@pytest.mark.parametrize("options", [{}, {"strategy": "seq"}, {"solver": "gurobi", "form": "miqcp"}])
def test_an_integer_stays_off_a_pole(options):
    assert rml.solve(pip("log(n) + x", rest=f"{BOX}\n n <= 4\nGenerals\n n"), **options).objective == near(1)


def test_squares_of_sums_stay_visible_on_a_free_box():
    result = rml.solve(pip("100 (y - x^2)^2 + (1 - x)^2", rest="Bounds\n x free\n y free"), time_limit=20)
    assert (result.status, result.objective) == ("optimal", near(0))


@needs_shared
@pytest.mark.parametrize("row", shared_rows("real/mixed/reference.csv"), ids=lambda row: row["file"])
def test_binary_models_with_one_function(row):
    result = rml.solve(SHARED / "real" / "mixed" / row["file"], time_limit=60)
    assert (result.status, result.objective) == ("optimal", near(float(row["best_value"])))


def test_small_divisors_are_never_multiplied():
    """SCIP keeps a divisor away from 0, and the square of 1e-6 is nearer than that."""
    builder = rml.ModelBuilder()
    on, x = builder.binary("on"), builder.continuous("x", 0, 50)
    builder.minimize((x / (on + 1e-6)) ** 2 + x / (on + 1e-6) / (x + 1e-6))
    (tree,) = nested(builder.build().core).trees.values()
    assert {node[2][0] for node, _ in preorder(tree) if node[0] == "divide"} == {"plus"}


@needs_shared
def test_a_hull_reformulation_is_not_called_infeasible():
    assert rml.solve(SHARED / "real" / "rational" / "clay0303h.nl", time_limit=5).status in ("optimal", "time_limit")
