"""Results by the user's own variables."""

import dimod
import gurobipy
import numpy as np
import pyomo.environ as pyo
import pytest
import sympy

import rml
from rml.search.local.tidy import tidied
from tests.support import pip, quiet_gurobi


def gain(x):
    return x[0] * x[1] * x[2] - x[1] - 3 * x[2]


def test_builder_variables_and_the_frame():
    builder = rml.ModelBuilder()
    x = [builder.continuous(name, 1, 5) for name in "abc"]
    builder.minimize(gain(x))
    result = rml.solve(builder)
    assert result[x] == [1, 1, 5] and result[{"last": x[2]}] == {"last": 5} and result["c"] == 5
    assert result.to_frame()["value"].to_dict() == {"a": 1, "b": 1, "c": 5}
    with pytest.raises(KeyError, match="no variable"):
        result["d"]


@pytest.mark.parametrize("name", ["", "u"])
def test_gurobi_variables_with_or_without_names(name):
    model = gurobipy.Model(env=quiet_gurobi())
    x = model.addMVar(3, lb=1, ub=5, name=name)
    model.setObjective(gain(x.tolist()))
    result = rml.solve(rml.from_gurobi(model))
    assert result[x.tolist()[2]] == 5 and result[x].tolist() == [1, 1, 5]


def test_pyomo_sympy_and_dimod():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(1, 5))
    model.cost = pyo.Objective(expr=gain(model.x))
    assert rml.solve(rml.from_pyomo(model))[model.x] == {0: 1, 1: 1, 2: 5}
    x = sympy.symbols("a b c")
    assert rml.solve(rml.from_sympy(gain(x), bounds=dict.fromkeys(x, (1, 5))))[x[2]] == 5
    result = rml.solve(rml.from_dimod(dimod.BinaryPolynomial({(0, (1, 2), "z"): -1, (0,): 2, ("z",): -2}, "SPIN")))
    assert result[[0, (1, 2), "z"]] == [-1, -1, 1]


@pytest.mark.parametrize(
    ("objective", "rows", "expected"),
    [
        ("- x", "r: x <= 5", 5),
        ("- x", "r: x <= 4.999999977", 4.999999977),
        ("1000 x - 5000", "r: x >= 4.999999977", 4.999999977),
    ],
)
def test_a_value_is_rounded_only_if_that_is_feasible_and_no_worse(objective, rows, expected):
    assert tidied(pip(objective, rows), np.array([4.999999977])).tolist() == [expected]


def test_tuples_slices_and_expressions():
    builder = rml.ModelBuilder()
    a, b, c = x = [builder.continuous(name, 1, 5) for name in "abc"]
    builder.minimize(gain(x))
    result = rml.solve(builder)
    assert result[a, c] == (1, 5) and result[1:] == [1, 5]
    assert result[(a + 2 * c) ** 2 / b - rml.sqrt(c - a)] == pytest.approx(119)


def test_other_libraries_expressions_and_members_that_no_row_uses():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(1, 5))
    model.cost = pyo.Objective(expr=gain(model.x))
    result = rml.solve(rml.from_pyomo(model))
    assert result[model.x] == {0: 1, 1: 1, 2: 5, 3: None} and result[model.x[:]] == [1, 1, 5, None]
    assert result[model.cost.expr] == -11 and model.x[2].value is None
    live = gurobipy.Model(env=quiet_gurobi())
    u = live.addMVar(3, lb=1, ub=5).tolist()
    live.setObjective(gain(u))
    assert rml.solve(rml.from_gurobi(live))[[2 * u[2] + 1, u[2] * u[2] - u[0]]] == [11, 24]


def test_a_result_starts_the_solve_of_a_changed_model():
    builder = rml.ModelBuilder()
    x = [builder.continuous(name, 1, 5) for name in "abc"]
    builder.minimize(gain(x))
    first = rml.solve(builder)
    builder.add([x[0] + x[1] <= 4, x[0] * x[2] <= 6], "cap")
    assert builder.build().row_names == ["cap[0]", "cap[1]"]
    assert rml.solve(builder, start=first, methods="intervals", presolve=False).objective == -11
    builder.add(x[0] >= 7)
    with pytest.raises(rml.InputError, match="holds no solution"):
        rml.solve(builder, start=rml.solve(builder))


@pytest.mark.parametrize("kind", ["SPIN", "BINARY"])
def test_dimods_quadratic_models(kind):
    model = dimod.generators.gnp_random_bqm(7, 0.6, kind, random_state=3)
    model.offset = 2.5
    assert rml.solve(rml.from_dimod(model)).objective == pytest.approx(dimod.ExactSolver().sample(model).first.energy)


def test_dimods_constrained_models():
    n, b, s = dimod.Integer("n", lower_bound=-2, upper_bound=4), dimod.Binary("b"), dimod.Spin("s")
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(n * s - 3 * n * b + b + 1)
    model.add_constraint(n + 2 * b - s <= 5, label="cap")
    best = dimod.ExactCQMSolver().sample_cqm(model).filter(lambda row: row.is_feasible).first
    assert rml.solve(rml.from_dimod(model)).objective == best.energy
