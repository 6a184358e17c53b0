import json
import shlex
import subprocess
from itertools import product

import numpy as np
import pytest

import rml
from rml.formats import parse
from tests.six_solvers import EVERY, solved
from tests.support import near, pip, run

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")

WITH_LOGIC = """Maximize
 obj: 2 a*b*n - 3 b*c*d + a*c*d + 2 s + 1.5 k + w1 + 2 w2 + 3 w3 - 2 c + 7
Subject To
 room: n + s + k + 2 w3 <= 8.5
 on: a = 1 -> s + w2 <= 1.5
Bounds
 n <= 3
 2 <= s <= 6
 2 <= k <= 4
 w1 <= 1
 w2 <= 1
 w3 <= 1
Binaries
 a b c d
Generals
 n k
Semi-continuous
 s k
SOS
 one: S1 :: w1:1 w2:2 w3:3
End
"""
DENSE = rml.generate("mult", variables=16, degree=4, monomials=60, binary=True, seed=5)


def optimum_with_logic():
    """Some optimum has every continuous value on a grid of quarters."""
    weights = [(0, 0, 0), *(tuple(q / 4 * (i == j) for j in range(3)) for i in range(3) for q in range(1, 5))]
    return max(
        2 * a * b * n - 3 * b * c * d + a * c * d + 2 * s + 1.5 * k + w1 + 2 * w2 + 3 * w3 - 2 * c + 7
        for a, b, c, d in product((0, 1), repeat=4)
        for n, k, s in product(range(4), (0, 2, 3, 4), (0, *(q / 4 for q in range(8, 25))))
        for w1, w2, w3 in weights
        if n + s + k + 2 * w3 <= 8.5 and (not a or s + w2 <= 1.5)
    )


@pytest.mark.parametrize("hints", [False, True])
@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("solver", EVERY)
def test_each_solver_reaches_the_optimum_and_is_mapped_back(solver, kind, hints, tmp_path):
    rml.linearize(parse(WITH_LOGIC, ".lp", "m.lp"), solver=solver, hints=hints).write(path := tmp_path / f"m.{kind}")
    objective, file = solved(solver, path)
    back = rml.postsolve(f"{path}.rml.json", file)
    assert objective == near(back.objective) == near(optimum_with_logic()).expected
    assert back.feasible


@pytest.mark.parametrize("solver", EVERY)
def test_each_solver_accepts_its_start(solver, tmp_path):
    rml.linearize(DENSE, solver=solver, hints=True).write(tmp_path / "m.lp")
    assert solved(solver, tmp_path / "m.lp", start_only=True)[0] == near(rml.solve(DENSE).objective)


@pytest.mark.parametrize("kind", ["lp", "mps", "pip", "nl"])
@pytest.mark.parametrize("objective", ["x*y*z - 3 x*y + z^2 + 4", "x - 2 y + 4"])
def test_scips_start_is_complete_with_the_columns_of_its_readers(kind, objective, tmp_path):
    import pyscipopt

    model = pip(objective, "r: x*y*z + x^2 >= 2", "Bounds\n 0.5 <= x <= 3\n y <= 3\n 0.2 <= z <= 2")
    rml.linearize(model, hints=True).write(path := tmp_path / f"m.{kind}")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    start = scip.readSolFile(f"{path}.start.sol")
    assert scip.checkSol(start) and scip.getSolObjVal(start) == near(rml.solve(model).objective, 1e-3)


@pytest.mark.parametrize("solver", ["cplex", "xpress", "copt"])
def test_names_that_a_reader_takes_for_keywords_are_replaced(solver, tmp_path):
    builder = rml.ModelBuilder()
    x = [builder.integer(name, 0, 2) for name in ("ee", "e.1", "bins", "gens", "ints", "s.c.", "range", "subjectto")]
    builder.maximize(sum((k + 1) * v for k, v in enumerate(x)) + x[0] * x[1] * x[2])
    builder.add(sum(x) <= 5)
    rml.linearize(builder, solver=solver).write(tmp_path / "m.lp")
    assert solved(solver, tmp_path / "m.lp")[0] == near(36)


def test_cplex_gets_convex_rows_beside_a_cubic(tmp_path):
    model = pip("x^2 + y^2 - x*y - 3 x - 2 a*b*c", "r: x^2 + y^2 + a*b*c <= 2", "Binaries\n a b c")
    rml.linearize(model, solver="cplex").write(tmp_path / "m.lp")
    assert solved("cplex", tmp_path / "m.lp")[0] == near(rml.solve(model).objective, 1e-3)


def test_cplex_is_refused_a_nonconvex_row_by_name(tmp_path):
    model = pip("x + y + z", "volume: x*y*z >= 2", "Bounds\n x <= 3\n y <= 3\n z <= 3")
    with pytest.raises(rml.InputError, match="nonconvex, which CPLEX does not take"):
        rml.linearize(model, solver="cplex").write(tmp_path / "m.lp")
    assert not list(tmp_path.iterdir())


def test_cplex_is_told_of_a_nonconvex_objective(tmp_path):
    model = pip("- x*y", "r: x + y <= 3", "Bounds\n x <= 2\n y <= 2")
    assert "OptimalityTarget" in " ".join(
        rml.linearize(model, solver="cplex", hints=True).write(tmp_path / "m.lp").notes
    )
    assert solved("cplex", tmp_path / "m.lp")[0] == near(-2.25)


def test_solve_says_that_it_only_exports_for_cplex():
    with pytest.raises(rml.InputError, match="linearize"):
        rml.solve(DENSE, solver="cplex")


def test_cbcs_solution_is_mapped_back(tmp_path):
    cbc = pytest.importorskip("pulp").PULP_CBC_CMD().path
    rml.linearize(DENSE).write(path := tmp_path / "m.lp")
    for options in ([], ["printingOptions", "all"]):
        subprocess.run([cbc, path, "solve", *options, "solution", tmp_path / "m.sol"], check=True, capture_output=True)
        assert rml.postsolve(f"{path}.rml.json", tmp_path / "m.sol").objective == near(rml.solve(DENSE).objective)


def test_the_command_for_scip_has_one_step_for_each_flag(tmp_path):
    rml.write(DENSE, tmp_path / "m.pip")
    report = json.loads(run("linearize", "m.pip", "-o", "a b.lp", "--hints", "--json", cwd=tmp_path).stdout)
    words = shlex.split(report["command"])
    assert words[3::2] == ["-c"] * 5 and words[4] == "read 'a b.lp'"


@pytest.mark.parametrize(
    ("row", "best"), [("on = 1 -> u + v - 2 on = 3", 3 * 4 + 2 * 1 + 20), ("on = 1 -> 2 on <= 1", 3 * 4 + 2 * 6)]
)
@pytest.mark.parametrize("solver", EVERY)
def test_an_indicator_row_may_hold_its_own_switch(solver, row, best, tmp_path):
    text = f"Max\n 3 u + 2 v + 20 on\nst\n i: {row}\nBounds\n u <= 4\n v <= 6\nBinaries\n on\nEnd"
    rml.linearize(parse(text, ".lp", "m.lp"), solver=solver).write(tmp_path / "m.lp")
    assert solved(solver, tmp_path / "m.lp")[0] == near(best)


@pytest.mark.parametrize("hints", [False, True])
def test_copt_gets_the_setting_for_a_global_search(hints, tmp_path):
    model = rml.generate("mult", variables=7, monomials=16, box="mixed", seed=3)
    report = rml.linearize(model, solver="copt", hints=hints, presolve=False).write(tmp_path / "m.lp")
    assert "NonConvex 2" in (tmp_path / "m.lp.par").read_text() and "m.lp.par" in report.command
    best = min(model.value(np.array(vertex)) for vertex in product(*zip(model.lower, model.upper, strict=True)))
    assert solved("copt", tmp_path / "m.lp")[0] == near(best, 1e-3)
