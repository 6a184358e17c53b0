"""Models as Gurobi's users have them: odd names, its parameters, and its own objects as keys."""

import math

import gurobipy as gp
import numpy as np
import pytest

import rml
from tests.support import near, quiet_gurobi

pytestmark = pytest.mark.filterwarnings("ignore:rml takes the model without")


def crate(env, keys=(0, 1, 2), name=""):
    """Its optimum is 18, at 3, 3 and 2."""
    m = gp.Model(name, env=env)
    sides = m.addVars(keys, ub=[4, 3, 2], vtype="I", name="side")
    m.update()
    a, b, c = sides.values()
    m.addConstrs((a + b + c <= 8 for _ in keys[1:2]), "tape")
    m.setObjective(a * b * c, gp.GRB.MAXIMIZE)
    return m, sides


@pytest.mark.parametrize("parameters", [{}, {"IgnoreNames": 1}, {"UpdateMode": 0}])
@pytest.mark.parametrize("keys", [("a", "b", "c"), ("Zürich", "São Paulo", "東京")])
@pytest.mark.parametrize("name", ["", "plan\nROWS", "größe " * 30])
def test_any_names_and_modes_go_in_and_out(parameters, keys, name):
    with gp.Env(params={"OutputFlag": 0} | parameters) as env:
        m, sides = crate(env, keys, name)
        live, variables = rml.linearize(rml.from_gurobi(m), presolve=False).to_gurobi(env=env)
        live.addVars(keys, name="more")
        live.optimize()
        assert live.ObjVal == near(18) and variables.solution()[sides] == dict(zip(keys, (3, 3, 2), strict=True))


@pytest.mark.parametrize("level", [-1, 1, 2, 3])
@pytest.mark.filterwarnings("ignore:.*user cuts")
def test_a_lazy_row_of_any_level_is_a_row(level):
    m, _ = crate(quiet_gurobi())
    m.update()
    m.getConstrs()[0].Lazy = level
    assert rml.solve(rml.from_gurobi(m), threads=1).objective == 18


def test_every_kind_of_expression_is_a_key():
    m, sides = crate(quiet_gurobi(), ("in", "New York", "a-b"))
    (a, b, c), vector = sides.values(), gp.MVar.fromlist([*sides.values()])
    model = rml.from_gurobi(m)
    result = rml.solve(model, start=[(vector[:2], [1, 1]), (sides, {"a-b": 1})], threads=1)
    formula = -(a**2) * (b - 1e-3 * c) / (c + 2) + gp.nlfunc.log2(c) - gp.nlfunc.square(a - b * c) + c**1.5
    assert result[formula] == near(-9 * 2.998 / 4 + 1 - 9 + 2**1.5, 1e-12)
    assert result[vector.sum()] == 8 and result[vector @ vector] == 22 and result[vector[2]] == 2
    assert result[(vector * vector * vector)[1:]].tolist() == [27, 8]
    assert result[np.ones((2, 3)) @ vector + 1].tolist() == [9, 9]

    live, variables = rml.linearize(model, presolve=False).to_gurobi(env=quiet_gurobi())
    assert isinstance(variables[sides], gp.tupledict) and isinstance(variables[vector], gp.MVar)
    live.addConstr(variables[a + 2 * b] <= 7)
    live.addConstr(variables[sides].sum() + variables[vector.sum()] <= 14)
    live.optimize()
    assert live.ObjVal == near(12) == math.prod(variables[vector].X)


def test_a_formula_in_variables_of_one_name_is_not_guessed():
    m = gp.Model(env=quiet_gurobi())
    a, b = m.addVar(1, 1, name="x"), m.addVar(2, 2, name="x")
    with pytest.warns(rml.RmlWarning, match="several variables"):
        result = rml.solve(rml.from_gurobi(m), threads=1)
    with pytest.raises(KeyError, match="several"):
        result[a * b * b]


@pytest.mark.parametrize("kind", ["sol", "json"])
def test_gurobis_constant_needs_no_value(kind, tmp_path):
    m = gp.Model(env=quiet_gurobi())
    x, y = m.addVars(2, vtype="B").values()
    m.setObjective(40 - 5 * x * y + 2 * x)
    m.write(str(tmp_path / "m.lp"))
    rml.linearize(tmp_path / "m.lp", solver="gurobi").write(tmp_path / "out.lp")
    export = gp.read(str(tmp_path / "out.lp"), quiet_gurobi())
    export.Params.JSONSolDetail = 1
    export.optimize()
    export.write(str(tmp_path / f"out.{kind}"))
    point = rml.postsolve(tmp_path / "out.lp.rml.json", tmp_path / f"out.{kind}")
    assert point.objective == 37 and point.feasible
