"""Parameters, logs, environments and callbacks."""

import os
import signal

import gurobipy
import pytest

import rml
from rml import solvers
from rml.base.clock import Clock
from rml.search.moves.annealing import good_point
from rml.solvers import Hints, Settings
from tests.support import ROOT, SOLVERS, near, pip, run, run_json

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
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0.9}) as env:
        assert rml.compare(hard(), "seq", solve=True, env=env)["gap"][0] > 0.05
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


def costly_choice():
    """Its costs are rescaled for a solver. The optimum is -7e9, at a = b = c = 1."""
    return pip("- 9e9 a b c + 1e9 a + 1e9 b + 3e9 d - 2e9 b c d", "r: a + b + c + d <= 3", "Binaries\n a b c d")


@pytest.mark.parametrize(("solver", "name"), [("gurobi", "Cutoff"), ("highs", "objective_bound")])
def test_a_cutoff_is_in_the_objectives_own_units_and_never_makes_a_model_infeasible(solver, name):
    named = {"solver": solver, "strategy": "greedy", "methods": "recipe", "threads": 1}
    assert rml.solve(costly_choice(), params={name: -6e9}, **named).objective == -7e9
    beyond = rml.solve(costly_choice(), params={name: -8e9}, **named)
    assert beyond.status in ("time_limit", "optimal") and beyond.bound <= -7e9


def test_ipopt_leaves_the_users_option_file_alone(tmp_path):
    (tmp_path / "ipopt.opt").write_text("output_file notes.txt\nmax_iter 0\n")
    (tmp_path / "notes.txt").write_text("mine")
    assert run_json("solve", TANK, "--methods", "local search", "--time-limit", 3, cwd=tmp_path)["objective"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_ctrl_c_can_end_a_whole_loop_of_solves(request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def solve(**options):
        presses = [signal.SIGINT]
        return rml.solve(hard(40), callback=lambda _: presses and os.kill(os.getpid(), presses.pop()), **options)

    assert solve(strategy="greedy").status == "interrupted"
    with pytest.raises(KeyboardInterrupt):
        solve(strategy="greedy", on_interrupt="raise")
    assert rml.solve(hard(40), callback=lambda _: True, strategy="greedy", on_interrupt="raise").status == "interrupted"


@pytest.mark.parametrize("has_bound", [False, True], ids=["in presolve", "between its rounds of cuts"])
def test_scip_takes_a_point_that_is_offered_once(has_bound):
    model = rml.generate("mult", variables=40, degree=3, monomials=400, binary=True).core
    answers = [None, None, good := good_point(model, 0, Clock())]

    def monitor(x, bound):
        return answers.pop(0) if answers and x is None and (bound is not None) == has_bound else None

    def at_the_root(monitor):
        return model.value(solvers.solve("scip", model, Settings(Clock(), node_limit=1, monitor=monitor), Hints()).x)

    assert at_the_root(monitor) <= model.value(good) < at_the_root(None)


def test_scips_nodes_count_as_work_even_without_an_lp():
    def work(nodes):
        spent = []
        settings = Settings(Clock().spending(spent.append), node_limit=nodes, parameters={"lp/solvefreq": -1})
        assert solvers.solve("scip", hard().core, settings, Hints()).nodes == nodes
        return sum(spent)

    assert work(2000) > work(200) + 0.01
