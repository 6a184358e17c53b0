"""Parameters, logs, environments and callbacks."""

import gurobipy
import pytest

import rml
from tests.support import ROOT, SOLVERS, near, run

TANK, CUBIC = ROOT / "data" / "tank.pip", ROOT / "data" / "cubic.pip"
NODE_LIMITS = {"highs": "mip_max_nodes", "scip": "limits/nodes", "gurobi": "NodeLimit"}


def hard(variables=30, monomials=200):
    return rml.generate("mult", variables=variables, degree=4, monomials=monomials, binary=True)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_parameter_reaches_the_solver(solver):
    result = rml.solve(hard(), solver=solver, strategy="greedy", params={NODE_LIMITS[solver]: "0"})
    assert result.status == "time_limit"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wrong_name_or_value_is_an_error_even_if_no_solver_runs(solver):
    name = NODE_LIMITS[solver]
    with pytest.raises(rml.InputError, match=f"no parameter.*{name}"):
        rml.solve(CUBIC, solver=solver, params={f"{name}z": 1})
    with pytest.raises(rml.InputError, match="does not take"):
        rml.solve(CUBIC, solver=solver, params={name: "many"})


@pytest.mark.parametrize(
    ("solver", "word"), [("highs", "HiGHS"), ("scip", "SCIP Status"), ("gurobi", "Optimize a model")]
)
def test_the_log_is_shown_and_kept(solver, word, tmp_path):
    rml.write(hard(12, 40), tmp_path / "m.pip")
    flags = ["--solver", solver, "--strategy", "greedy", "--log", "--log-file", "m.log", "--json"]
    done = run("solve", "m.pip", *flags, cwd=tmp_path)
    assert word in done.stderr and word in (tmp_path / "m.log").read_text()
    assert done.stdout.startswith("{") and word not in done.stdout


@pytest.mark.parametrize("solver", SOLVERS)
def test_quiet_is_silent(solver):
    done = run("solve", TANK, "--solver", solver, "-q", "--gap", "1e-2" if solver == "highs" else "1e-9")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_gurobi_runs_in_the_users_environment():
    with gurobipy.Env(params={"OutputFlag": 0, "NodeLimit": 0}) as env:
        assert rml.solve(hard(), solver="gurobi", strategy="greedy", env=env).status == "time_limit"
    with gurobipy.Env(params={"OutputFlag": 0}) as env:
        assert rml.solve(TANK, solver="gurobi", env=env).objective == near(rml.solve(TANK).objective, 1e-3)


def test_a_callback_sees_progress_and_stops_the_run():
    seen = []

    def enough(progress):
        seen.append(progress)
        return progress.gap is not None

    result = rml.solve(hard(150, 1500), callback=enough, time_limit=100)
    assert result.status == "interrupted" and seen[-1].objective == result.objective
    assert seen[-1].bound <= seen[-1].objective and seen[-1].method
    axes = rml.plots.progress(result).axes[0]
    assert axes.get_lines()[0].get_ydata()[-1] == result.objective
    axes.figure.canvas.draw()
    assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        rml.solve(TANK, callback=lambda _: 1 / 0)
