"""One constrained quartic model, stated every way that rml takes."""

import subprocess
import sys
from itertools import product

import dimod
import gurobipy
import numpy as np
import pyomo.environ as pyo
import pytest
import sympy

import rml
from tests.support import FIXTURES, near, quiet_gurobi

BOUNDS = {"x": (-1, 2), "y": (0.5, 2.5), "n": (0, 3)}


def objective(x, y, n, b):
    return 3 * x * y * n * b - x**2 * y**2 + 2 * n * y - 0.5 * n**2 + 1.5


def rows(x, y, n, b):
    return {"cap": x * y * n + b <= 4.5, "mix": x + y - n >= -1}


# At n = 3 and b = 1, y takes its upper bound and the cap holds x y to 7/6.
ANSWER = {"x": 7 / 15, "y": 2.5, "n": 3, "b": 1}
OPTIMUM = objective(**ANSWER)


def test_the_answer_beats_a_grid():
    grid = product(np.linspace(-1, 2, 46), np.linspace(0.5, 2.5, 21), range(4), range(2))
    assert max(objective(*point) for point in grid if all(rows(*point).values())) == pytest.approx(OPTIMUM, abs=0.8)


def in_gurobi():
    model = gurobipy.Model(env=quiet_gurobi())
    v = {name: model.addVar(*span, vtype="I" if name == "n" else "C", name=name) for name, span in BOUNDS.items()}
    v["b"] = model.addVar(vtype="B", name="b")
    model.setObjective(objective(**v), gurobipy.GRB.MAXIMIZE)
    for name, row in rows(**v).items():
        model.addConstr(row, name)
    return model


def in_pyomo():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=BOUNDS["x"]), pyo.Var(bounds=BOUNDS["y"])
    model.n, model.b = pyo.Var(bounds=BOUNDS["n"], within=pyo.Integers), pyo.Var(within=pyo.Binary)
    model.half, model.one = pyo.Param(initialize=0.5, mutable=True), pyo.Var(initialize=1)
    model.one.fix()
    model.gain = pyo.Expression(expr=objective(model.x, model.y, model.n, model.b) / 2)
    model.profit = pyo.Objective(expr=model.gain / model.half * model.one, sense=pyo.maximize)
    for name, row in rows(model.x, model.y, model.n, model.b).items():
        model.add_component(name, pyo.Constraint(expr=row))
    return model


def in_sympy(_):
    symbols = (*sympy.symbols("x y"), sympy.Symbol("n", integer=True), sympy.Symbol("b"))
    return rml.from_sympy(objective(*symbols), rows(*symbols), sense="max", bounds=BOUNDS, binary=[symbols[3]])


def in_dict(_):
    terms = {tuple("xynb"): 3, tuple("xxyy"): -1, ("n", "y"): 2, ("n", "n"): -0.5, (): 1.5}
    constraints = [({tuple("xyn"): 1, "b": 1}, "<=", 4.5), ({"x": 1, "y": 1, "n": -1}, ">=", -1)]
    return rml.from_dict(terms, constraints, sense="max", bounds=BOUNDS, integer=["n"], binary=["b"])


def written_by_pyomo(folder):
    in_pyomo().write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return folder / "m.nl"


def written_by_gurobi(kind):
    def write(folder):
        in_gurobi().write(str(folder / f"m.{kind}"))
        return folder / f"m.{kind}"

    return write


STATEMENTS = {
    "gurobipy": lambda _: rml.from_gurobi(in_gurobi()),
    "pyomo": lambda _: rml.from_pyomo(in_pyomo()),
    "sympy": in_sympy,
    "dict": in_dict,
    "pyomo's nl": written_by_pyomo,
    "gurobi's lp": written_by_gurobi("lp"),
    "gurobi's mps": written_by_gurobi("mps"),
    **{
        name: lambda _, name=name: FIXTURES / name
        for name in ("quartic.pip", "quartic.lp", "quartic.mps", "quartic.nl")
    },
}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_one_optimum_under_the_users_names(statement, tmp_path):
    result = rml.solve(STATEMENTS[statement](tmp_path))
    assert (result.status, result.objective) == ("optimal", near(OPTIMUM))
    assert {name: result.solution[name] for name in ANSWER} == near(ANSWER, 1e-3)


def test_two_lines_for_a_gurobi_user():
    source = in_gurobi()
    live, variables = rml.linearize(rml.from_gurobi(source)).to_gurobi(
        start=dict(zip(source.getVars(), (0.2, 2, 3, 1), strict=True)), env=quiet_gurobi()
    )
    assert live.getVarByName("prod(x,y,n)").Start == near(1.2)
    live.optimize()
    assert {v.VarName: variables[v].X for v in source.getVars()} == near(ANSWER, 1e-3)
    assert variables.solution().objective == near(OPTIMUM)
    assert source.NumVars == 4


def test_variables_that_presolve_replaced_still_answer_in_gurobi():
    source = gurobipy.Model(env=quiet_gurobi())
    x = [source.addVar(-1, 2, name=f"my x[{k}]") for k in range(3)]
    source.setObjective(x[0] * x[1] * x[2] + x[0])
    live, variables = rml.linearize(rml.from_gurobi(source)).to_gurobi(env=quiet_gurobi())
    live.optimize()
    assert [variables[f"my x[{k}]"].X for k in range(3)] == [-1, 2, 2]


def test_the_pyomo_transformation_loads_the_solution_back():
    model = pyo.ConcreteModel()
    model.x, model.t = pyo.Var([1, 2, 3], bounds=(-1, 2), initialize=2), pyo.Var()
    model.cost = pyo.Objective(expr=model.t)
    model.define = pyo.Constraint(expr=model.t == model.x[1] * model.x[2] * model.x[3] + model.x[1])
    rml.pyomo_transformation()
    transformation = pyo.TransformationFactory("rml.linearize")
    assert transformation.create_using(model).component("rml") is not None
    transformation.apply_to(model, form="milp")
    assert pyo.value(model.rml.objective) == 10
    pyo.SolverFactory("appsi_highs").solve(model)
    assert [model.x[k].value for k in (1, 2, 3)] == near([-1, 2, 2])
    assert transformation.load_solution(model).objective == model.t.value == -5
    transformation.revert(model)
    assert model.cost.active
    assert model.component("rml") is None


def test_pyomo_miqcp_with_an_sos():
    model = in_pyomo()
    model.spare = pyo.Var([1, 2], bounds=(0, 1))
    model.profit.expr += model.spare[1] + 2 * model.spare[2]
    model.one_of = pyo.SOSConstraint(var=model.spare, sos=1)
    transformation = rml.pyomo_transformation()
    transformation.apply_to(model)
    (solver := pyo.SolverFactory("gurobi_persistent")).set_instance(model)
    solver.solve()
    assert transformation.load_solution(model).objective == near(OPTIMUM + 2)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_dimod(vartype):
    polynomial = dimod.BinaryPolynomial(
        {("a", "b", 7): -2, ("a", 7, "d", "b"): 3.5, ("d",): -1, ("a", "d"): 1, (): 4}, vartype
    )
    result = rml.solve(rml.from_dimod(polynomial))
    assert result.objective == dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    assert polynomial.energy({label: result.solution[str(label)] for label in polynomial.variables}) == result.objective


def test_unsupported_operators_are_named():
    x, y = sympy.symbols("x y")
    source, model = in_gurobi(), in_pyomo()
    source.update()
    source.addGenConstrNorm(source.addVar(), [source.getVarByName("x")], 0, "my count")
    model.ratio = pyo.Constraint(expr=pyo.floor(model.x / model.y) <= 2)
    for convert, message in [
        (lambda: rml.from_sympy(x * sympy.erf(y)), "the objective: erf is not supported"),
        (lambda: rml.from_sympy(x, [sympy.floor(y) <= 1]), 'row "R1": floor is not supported'),
        (lambda: rml.from_sympy(x, [x < 1]), "strict"),
        (lambda: rml.from_gurobi(source), 'row "my count": NORM 0 is not supported'),
        (lambda: rml.from_pyomo(model), 'row "ratio": floor is not supported'),
        (lambda: rml.from_dict({"x": 1}, binary=["z"]), '"z" has bounds or a type'),
    ]:
        with pytest.raises(rml.InputError, match=message):
            convert()


def test_nl_refusals(tmp_path):
    model = in_pyomo()
    model.wave = pyo.Constraint(expr=pyo.atan(model.x) <= 2)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    with pytest.raises(rml.InputError, match=r'm.nl:\d+: row "wave": atan \(o49\) is not supported'):
        rml.read(tmp_path / "m.nl")
    lines = (FIXTURES / "quartic.nl").read_text().splitlines()
    for end in range(len(lines)):
        (tmp_path / "cut.nl").write_text("\n".join(lines[:end]))
        with pytest.raises(rml.InputError, match="truncated"):
            rml.read(tmp_path / "cut.nl")


def test_a_missing_library_gets_its_install_command():
    code = """
import sys
for name in ("sympy", "dimod", "pyomo", "matplotlib"):
    sys.modules[name] = None
from rml import *
for call in (from_sympy, from_dimod, from_pyomo, plots.comparison):
    try:
        call(None)
    except RmlError as error:
        print(error)
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert all(f'pip install "{name}"' in printed for name in ("sympy", "dimod", "pyomo", "matplotlib"))


def test_a_pyomo_part_that_rml_does_not_read_is_named():
    from pyomo.gdp import Disjunct

    def changed(change):
        change(model := in_pyomo())
        return model

    def with_suffix(model, name):
        model.add_component(name, suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix[model.x] = 1

    def with_unset_side(model):
        model.limit = pyo.Param(mutable=True)
        model.cap2 = pyo.Constraint(expr=model.x <= model.limit)

    for change, message in [
        (lambda model: model.add_component("either", Disjunct()), '"either" is an active Disjunct'),
        (lambda model: with_suffix(model, "sosno"), "sosno"),
        (with_unset_side, 'row "cap2".*limit'),
    ]:
        with pytest.raises(rml.InputError, match=message):
            rml.from_pyomo(changed(change))
    with pytest.warns(rml.RmlWarning, match='"priority"'):
        rml.from_pyomo(changed(lambda model: with_suffix(model, "priority")))


def test_what_a_gurobi_model_carries_beside_its_mathematics_is_said():
    source = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    a, b, idle = source.addVar(0, 2, name="v"), source.addVar(0, 3, name="v"), source.addVar(0, 1, name="idle")
    source.addConstr(a * b <= 4)
    source.setObjectiveN(a + 2 * b + idle, 0, weight=-3)
    a.Start, source.Params.MIPFocus = 1, 2
    with pytest.warns(rml.RmlWarning) as caught:
        model = rml.from_gurobi(source)
    assert all(word in " ".join(str(warning.message) for warning in caught) for word in ("v#2", "start", "MIPFocus"))
    assert rml.solve(model).solution == {"v": near(4 / 3), "v#2": near(3), "idle": 1}
    with pytest.raises(rml.InputError, match="its UB cannot be set"):
        rml.linearize(model, form="miqcp", strategy="seq").to_gurobi().variables["idle"].UB = 0
