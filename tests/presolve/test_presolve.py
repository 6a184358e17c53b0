import numpy as np
import pytest
from hypothesis import given, settings

from rml import solvers
from rml.model.verify import is_feasible
from rml.presolve import presolve
from rml.presolve.level_set import level_set_bounds
from rml.presolve.reduction import Keep
from rml.solvers import Settings
from tests.support import evaluate, near, pip, random_spec, seeds

BOX = "Bounds\n -1 <= x <= 2\n 1 <= y <= 3\n z <= 1\n"


@settings(max_examples=settings().max_examples * 2)
@given(seeds)
def test_the_optimum_survives_and_maps_back(seed):
    spec = random_spec(seed)
    if seed % 2:  # hide the objective in a row
        spec.rows.append(
            (
                spec.objective | {("t",): -1.0},
                *((0, 0) if seed % 3 else (-np.inf, 0) if spec.sense == "min" else (0, np.inf)),
            )
        )
        spec.bounds["t"], spec.objective = (-1e4 if seed % 5 else -3.0, 1e4), {("t",): 2.0}
    presolved, optimum = presolve(spec.model()), spec.optimum()
    outcome = solvers.solve("scip", presolved.model, Settings(gap=1e-6, strict=True))
    assert (outcome.status == "infeasible") == (optimum is None)
    if optimum is not None:
        point = dict(zip(spec.bounds, presolved.backward(outcome.x), strict=True))
        assert spec.is_feasible(point, 1e-5)
        assert [presolved.model.value(outcome.x), evaluate(spec.objective, point)] == near([optimum] * 2)


@given(seeds)
def test_implied_bounds_and_level_sets_cut_off_no_point_that_counts(seed):
    spec = random_spec(seed, kinds=("continuous", "integer"), rows=3)
    model, points = spec.model(), spec.points(seed, interior=40)
    bounds = presolve(model, keep=Keep.POINTS).bounds_by_name()
    for point in points[-6:]:
        x = np.array(list(point.values()))
        assert all(bounds[name][0] - 1e-9 <= value <= bounds[name][1] + 1e-9 for name, value in point.items())
        assert is_feasible(level_set_bounds(model, model.value(x)), x)


def test_fixed_variables_and_binary_powers():
    model = presolve(pip("b^3 c^2 k + k^2 b + 0 x y z", "b + c >= 1", "Bounds\n k = 3\nBinaries\n b c")).model
    assert (model.names, list(model.products), model.objective.tolist()) == (["b", "c"], [(0, 1)], [9, 0, 3])


@pytest.mark.parametrize(
    ("row", "bound", "moved"),
    [("= 1", "t free", True), (">= 1", "t free", True), (">= 1", "t >= 0", False), ("<= 1", "t free", False)],
)
def test_a_hidden_objective_comes_out_only_where_its_row_is_tight(row, bound, moved):
    presolved = presolve(pip("2 t", f"t - x y z {row}", f"{BOX} {bound}"))
    assert ("hidden objective" in presolved.counts) == moved
    assert presolved.model.binary.all() == moved


def test_a_multilinear_row_is_implied_by_its_range_at_the_vertices():
    unit = "Bounds\n x <= 1\n y <= 1\n z <= 1"
    assert presolve(pip("x y z", "x y + x z + y z - 2 x y z <= 1", unit)).model.num_rows == 0
    assert presolve(pip("x y z", "x y + x z + y z - 2 x y z <= 0.99", unit)).model.num_rows == 1


def test_bounds_come_from_rows_through_products_and_powers():
    bounds = presolve(
        pip("x y w", "x^2 + v^2 <= 4\n y w <= 6\n n + w <= 7.5", "Bounds\n x free\n y >= 2\n w >= 1\nGenerals\n n")
    ).bounds_by_name()
    assert [end for name in "xyw" for end in bounds[name]] == near([-2, 2, 2, 6, 1, 3])


def test_the_vertex_rule_takes_linear_and_concave_variables_only():
    presolved = presolve(pip("x y z - y^2 + z^2", rest=BOX))
    assert presolved.model.names == ["at_upper(x)", "at_upper(y)", "z"]
    assert presolved.backward(np.array([0, 1, 0.5])).tolist() == [-1, 3, 0.5]
    assert presolved.forward(np.array([2, 1, 0.5])).tolist() == [1, 0, 0.5]


def test_a_factor_tied_to_a_binary_becomes_that_binary():
    presolved = presolve(pip("s y^2 - y", "s - 2 b = -1", "Bounds\n s free\n y <= 2\nBinaries\n b"))
    assert presolved.model.names == ["y", "b"]
    assert presolved.backward(np.array([0.5, 0])).tolist() == [-1, 0.5, 0]


def test_infeasibility_is_found_and_the_model_left_alone():
    presolved = presolve(pip("x y z", "x y >= 7", BOX))
    assert presolved.infeasible
    assert presolved.model is presolved.original


def test_a_level_set_bounds_free_variables_only_if_the_objective_grows():
    free = "Bounds\n x free\n y free"
    assert level_set_bounds(pip("x^4 - 3 x y + 2 y^2", rest=free), 0).bounded.all()
    assert not level_set_bounds(pip("x^2 - 3 x y + y^2", rest=free), 0).bounded.any()
