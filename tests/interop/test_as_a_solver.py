"""Pyomo calls rml directly, and through AMPL's protocol."""

import os
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import rml.interop.pyomo_solver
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
