import math

import numpy as np
import pytest
from hypothesis import given, settings

import rml
from rml.base.clock import Clock
from rml.model.verify import is_feasible
from rml.relax.decomposition import eliminate, interaction_graph
from rml.search.boxes.hulls import HullBounds
from rml.search.boxes.search import Search
from rml.search.discrete.elimination import minimise, plan_elimination
from rml.search.local.polish import Polisher
from rml.search.moves.annealing import good_point
from tests.support import evaluate, near, pip, random_spec, seeds


@given(seeds)
def test_bags_form_a_tree_decomposition(seed):
    random = np.random.default_rng(seed)
    scopes = [random.choice(14, 3, replace=False).tolist() for _ in range(12)]
    bags = eliminate(interaction_graph(scopes), 20, tries=2).bags()
    assert all(any(set(scope) <= set(bag) for bag, _ in bags) for scope in scopes)
    for variable in {j for scope in scopes for j in scope}:
        assert sum(variable in bag and (parent < 0 or variable not in bags[parent][0]) for bag, parent in bags) == 1


@settings(max_examples=settings().max_examples * 2)
@given(seeds)
def test_elimination_equals_enumeration(seed):
    spec = random_spec(seed, kinds=("binary",), variables=10, terms=18)
    if seed % 4 == 0:
        spec.rows.append(({("v0", "v1"): 1.0, ("v2",): 1.0}, seed % 3 + 1, math.inf))
        spec.bounds["v3"] = (seed % 8 // 4,) * 2
    model, optimum = spec.model(), spec.optimum()
    x, value = minimise(model, plan_elimination(model, 2**20, 1), Clock())
    assert math.isinf(value) == (optimum is None)
    if optimum is not None:
        point = dict(zip(model.names, x, strict=True))
        assert spec.is_feasible(point)
        assert [model.sign * value, evaluate(spec.objective, point)] == near([optimum] * 2, 1e-9)


@given(seeds)
def test_annealing_finds_the_optimum_of_small_models(seed):
    spec = random_spec(seed, kinds=("binary",), variables=7, terms=12, powers=False)
    x = good_point(spec.model(), seed, Clock(), sweeps=20_000)
    assert is_feasible(spec.model(), x)
    assert spec.model().value(x) == near(spec.optimum())


@pytest.mark.parametrize("many_rows", [0, math.inf], ids=["first order", "simplex"])
@given(seeds)
def test_boxes_close_in_on_the_optimum_from_below(many_rows, seed):
    spec = random_spec(seed, terms=10)
    spec.objective[tuple(spec.bounds)] = 1.5
    model = spec.model()
    optimum = model.sign * spec.optimum()
    tolerance = 1e-3 * max(1, abs(optimum))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rml.search.boxes.box_lp._MANY_ROWS", many_rows)
        bounds = [
            step.bound for step in Search(model, HullBounds(model, "highs", Clock()), optimum - tolerance).steps()
        ]
    assert optimum - tolerance <= bounds[-1]
    assert max(bounds) <= optimum + tolerance / 10


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_a_dense_polynomial_is_solved_by_boxes(solver):
    model = rml.generate("bao", variables=6, density=0.8, powers=True, binding=True, seed=4)
    result = rml.solve(model, mip_solver=solver)
    assert (result.status, result.solver) == ("optimal", "rml")
    assert result.objective == near(rml.solve(model, form="miqcp", strategy="greedy", solver="gurobi").objective, 2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_first_order_method_leads_boxes_with_rows_to_the_solver_s_optimum(seed, monkeypatch):
    model = rml.generate("bao", variables=6, density=0.8, powers=seed % 2 == 0, binding=True, seed=seed)
    optimum = rml.solve(model, form="miqcp", strategy="greedy", solver="gurobi", gap=1e-6).objective
    monkeypatch.setattr("rml.search.boxes.box_lp._MANY_ROWS", 0)
    hulls = HullBounds(model, "highs", Clock())
    bounds = [step.bound for step in Search(model, hulls, optimum - 1e-3).steps()]
    assert hulls._lp._decided and optimum - 1e-3 <= bounds[-1] and max(bounds) <= optimum + 1e-4


def test_polish_and_repair():
    model = pip("x + y + n", "x y n = 8\n 2 x y n = 16", "Bounds\n x <= 9\n y <= 9\n 1 <= n <= 3\nGenerals\n n")
    assert Polisher(model).polish(np.array([5, 1, 2.0]), Clock()).tolist() == near([2, 2, 2], 1e-3)
    assert is_feasible(model, Polisher(model).repair(np.array([2.001, 2.002, 2])), 1e-10)
    assert Polisher(pip("x", "x^2 + y^2 = -1")).polish(np.ones(2), Clock()) is None


def test_a_dense_core_is_seen_without_planning(monkeypatch):
    monkeypatch.setattr("rml.search.discrete.elimination.eliminate", None)
    assert plan_elimination(rml.generate("mult", variables=80, degree=4, monomials=2000, binary=True), 2**20, 1) is None
