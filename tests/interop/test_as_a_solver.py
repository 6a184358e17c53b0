"""Pyomo calls rml directly, and through AMPL's protocol."""

import os
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp

import rml.interop.pyomo_solver
from rml.cli import ampl
from rml.cli.main import solve
from tests.support import FIXTURES, near, run


@pytest.fixture(params=["direct", "ampl"])
def solver(request):
    if request.param == "direct":
        return pyo.SolverFactory("rml")
    return pyo.SolverFactory("asl:rml", executable=str(Path(sys.executable).with_name("rml")))


def box():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 10))
    model.n = pyo.Var(within=pyo.Integers, bounds=(0, 2))
    model.girth = pyo.Param(initialize=6, mutable=True)
    model.cap = pyo.Constraint(expr=sum(model.x.values()) + model.n <= model.girth)
    model.volume = pyo.Objective(expr=model.x[0] * model.x[1] * model.x[2] - model.n, sense=pyo.maximize)
    return model


def test_each_solve_reads_mutable_parameters(solver):
    model = box()
    solver.options["time_limit"] = 60
    for girth in (6, 9):
        model.girth = girth
        assert pyo.check_optimal_termination(solver.solve(model))
        assert pyo.value(model.volume) == near((girth / 3) ** 3, 1e-3) and model.n.value == 0


@pytest.mark.parametrize("ending", ["infeasible", "unbounded"])
def test_other_endings(solver, ending):
    model = box()
    if ending == "infeasible":
        model.much = pyo.Constraint(expr=model.volume.expr >= 9)
    else:
        model.free = pyo.Var()
        model.volume.expr += model.free
    assert solver.solve(model, load_solutions=False).solver.termination_condition == ending
    assert model.n.value is None


def test_a_solution_can_be_loaded_later(solver):
    model = box()
    results = solver.solve(model, load_solutions=False)
    assert model.n.value is None
    model.solutions.load_from(results)
    assert pyo.value(model.volume) == near(8, 1e-3)


@pytest.mark.parametrize("stub", ["quartic", "quartic.nl"])
def test_the_stub_may_carry_the_extension(stub, tmp_path):
    shutil.copy(FIXTURES / "quartic.nl", tmp_path)
    done = run(stub, "-AMPL", cwd=tmp_path, env=os.environ | {"rml_options": "time_limit=60 strategy greedy"})
    assert done.returncode == 0 and (tmp_path / "quartic.sol").read_text().endswith("objno 0 0\n")


def test_a_time_limit_and_an_unknown_option(tmp_path):
    rml.write(rml.generate("mult", variables=150, degree=4, monomials=1500), tmp_path / "m.nl")
    run("m", "-AMPL", "time_limit=1", cwd=tmp_path)
    before = (tmp_path / "m.sol").read_text()
    assert 400 <= int(before.split()[-1]) < 500
    done = run("m", "-AMPL", "speed=11", cwd=tmp_path)
    assert done.returncode == 2 and '"speed"' in done.stderr and (tmp_path / "m.sol").read_text() == before


@pytest.mark.parametrize(
    ("variable", "arguments", "flags"),
    [
        ("timelim = 5 mipgap =0.1", [], ["--time-limit", "5", "--gap", "0.1"]),
        ("lim:time=5 outlev=3 version objno=1", [], ["--time-limit", "5", "--log"]),
        (r"logfile='C:\my logs\a.log'", [], ["--log-file", r"C:\my logs\a.log"]),
        ("", ['subsolver="gurobi"', "seed=2 gap=0.5"], ["--solver", "gurobi", "--seed", "2", "--gap", "0.5"]),
        ("", ["methods=local search"], ["--methods", "local search"]),
    ],
)
def test_the_option_syntax_of_ampl_and_jump(variable, arguments, flags, monkeypatch):
    monkeypatch.setenv("rml_options", variable)
    assert [part for flag in ampl.flags_from(arguments, solve) for part in flag.split("=", 1)] == flags


def test_a_limit_with_a_point_is_reported_in_jumps_words():
    report = {"status": "time_limit", "solution": {"x": 1.0}, "objective": 2.0}
    assert "time limit, feasible solution" in ampl.sol_text(str(FIXTURES / "quartic.nl"), report, "1")[0]
    assert "feasible" not in ampl.sol_text(str(FIXTURES / "quartic.nl"), {"status": "time_limit"}, "1")[0]


def test_pyomos_ways_to_give_options_and_another_solvers_duals():
    model, solver = box(), pyo.SolverFactory("rml", options={"timelimit": 60, "seed": None})
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.cap] = 3.0
    solver.set_options("strategy=greedy")
    solver.solve(model, options_string="mipgap=0.01", suffixes=["dual"])
    assert solver.result.strategy == "greedy" and not model.dual and not model.n.stale


def test_a_subsolver_of_gdp():
    model = box()
    model.side = gdp.Disjunction(expr=[[model.x[0] <= 1], [model.x[1] >= 5]])
    pyo.SolverFactory("gdpopt.enumerate").solve(model, nlp_solver="rml", minlp_solver="rml", mip_solver="rml")
    assert pyo.value(model.volume) == near(6.25, 1e-3)


def test_a_discretised_dae_model():
    model = pyo.ConcreteModel()
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.x = pyo.Var(model.t, bounds=(0, 3))
    model.rate = dae.DerivativeVar(model.x)
    model.decay = pyo.Constraint(model.t, rule=lambda m, t: m.rate[t] == -m.x[t])
    model.x[0].fix(2)
    model.end = pyo.Objective(expr=model.x[1] ** 3)
    with pytest.raises(rml.InputError, match='"rate" is not discretised'):
        rml.from_pyomo(model)
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=2)
    assert rml.solve(rml.from_pyomo(model)).objective == near((2 / 1.5**2) ** 3)


def test_expr_if_follows_data_and_refuses_a_variable():
    model = box()
    model.volume.expr += pyo.Expr_if(model.girth >= 7, 10 * model.n, model.n)
    assert rml.solve(rml.from_pyomo(model)).objective == near(8, 1e-3)
    model.girth = 8
    assert rml.solve(rml.from_pyomo(model)).objective == near(26, 1e-3)
    model.volume.expr += pyo.Expr_if(model.n >= 1, 1, 0)
    with pytest.raises(rml.InputError, match="condition on a variable"):
        rml.from_pyomo(model)


@pytest.mark.parametrize(
    ("change", "named"),
    [(lambda m: m.price.set_value(2), "price"), (lambda m: m.x[1].setub(12), r"bound of x\[1\]")],
)
def test_the_transformation_notices_changed_data(change, named):
    model, transformation = box(), rml.pyomo_transformation()
    model.price = pyo.Param(initialize=1, mutable=True)
    model.volume.expr -= model.price * model.n
    transformation.apply_to(model)
    change(model)
    with pytest.raises(rml.InputError, match=f"{named}.* has changed since apply_to"):
        transformation.load_solution(model)


def test_pyomos_solutions_can_be_stored_after_a_solve():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), within=pyo.Binary)
    model.cost = pyo.Objective(expr=model.x[0] - 3 * model.x[0] * model.x[1] * model.x[2])
    model.solutions.store_to(results := pyo.SolverFactory("rml").solve(model))
    assert {name: own["Value"] for name, own in results.solution(0).variable.items()} == {
        f"x[{k}]": 1 for k in range(3)
    }
    assert results.solution(0).objective["cost"]["Value"] == -2
