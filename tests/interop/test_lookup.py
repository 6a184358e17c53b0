"""Results by the user's own variables."""

import dimod
import gurobipy
import numpy as np
import pyomo.environ as pyo
import pytest
import sympy

import rml
from rml.search.tidy import tidied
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
