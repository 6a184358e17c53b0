import json

import gurobipy
import highspy
import pytest

import rml
from tests.support import FIXTURES, SOLVERS, near, pip, quiet_gurobi, solve_file

MODEL = pip("t", "t - 2 x b c + 3 b c d - x = 1.5", "Bounds\n t free\n -2 <= x <= 3\nBinaries\n b c d")
ANSWER = {"t": -7.5, "x": -2, "b": 1, "c": 1, "d": 1}


@pytest.fixture
def export(tmp_path):
    rml.linearize(MODEL, strategy="seq").write(tmp_path / "m.lp")
    return tmp_path / "m.lp"


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solvers_file_maps_back_and_no_other_map_takes_it(solver, export, tmp_path):
    solve_file(solver, export, tmp_path / "m.sol")
    assert rml.postsolve(f"{export}.rml.json", tmp_path / "m.sol").solution == ANSWER
    other_numbers = pip("t", "t - 2 x b c + 4 b c d - x = 1.5", "Bounds\n t free\n -2 <= x <= 3\nBinaries\n b c d")
    for other in (rml.linearize(other_numbers, strategy="seq"), rml.linearize(MODEL, presolve=False)):
        other.write(tmp_path / "other.lp")
        with pytest.raises(rml.InputError, match="another export"):
            rml.postsolve(tmp_path / "other.lp.rml.json", tmp_path / "m.sol")


@pytest.mark.parametrize("style", [1, 4])
def test_highs_other_styles(style, export, tmp_path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(export))
    highs.run()
    highs.writeSolution(str(tmp_path / "m.sol"), style)
    assert rml.postsolve(f"{export}.rml.json", tmp_path / "m.sol").solution == ANSWER


def test_gurobis_json(export, tmp_path):
    model = gurobipy.read(str(export), quiet_gurobi())
    model.optimize()
    model.write(str(tmp_path / "m.json"))
    assert rml.postsolve(f"{export}.rml.json", tmp_path / "m.json").solution == ANSWER


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no solution"),
        ("solution status: infeasible\nno solution available", "no solution"),
        ("b 0,5", "m.sol:1: .*decimal comma"),
        ("# Objective value = 1\nb 1", "no value for"),
    ],
)
def test_bad_solution_files(text, message, export, tmp_path):
    (tmp_path / "m.sol").write_text(text)
    with pytest.raises(rml.InputError, match=message):
        rml.postsolve(f"{export}.rml.json", tmp_path / "m.sol")


def test_an_infeasible_point_is_reported_as_such(export):
    point = rml.postsolve(f"{export}.rml.json", {"b": 0.5})
    assert (point.feasible, point.max_violation) == (False, 0.5)


def test_damaged_and_future_maps(export):
    path = export.with_name("m.lp.rml.json")
    content = json.loads(path.read_text())
    for change, message in (({"version": 99}, "Upgrade rml"), ({"steps": []}, "damaged"), ({"model": {}}, "damaged")):
        path.write_text(json.dumps(content | change))
        with pytest.raises(rml.InputError, match=message):
            rml.postsolve(path, {})


def test_format_version_1_opens():
    point = rml.postsolve(FIXTURES / "version1.rml.json", FIXTURES / "version1.sol")
    assert (point.objective, point.feasible) == (near(17), True)
    assert [point.solution[name] for name in ("t", "k", "on", "s")] == near([9, 4, 1, 1])


PLAIN = pip("2 u - 3 v + 5", "r: u + v <= 4", "Bounds\n v <= 3\nGenerals\n v", sense="Maximize")
CPLEX = '<CPLEXSolution version="1.2">\n<header\nobjectiveValue="{}"\nwriteLevel="{}"/>\n<variables>\n{}</variables>\n'
LAYOUTS = {
    "gurobi": ("# Objective value = {}\nu 4\n{}", "v 0\n", False),
    "start": ("# MIP start\nu 4\n{1}", "v 0\n", False),
    "bare": ("u 4\n{1}", "v 0\n", False),
    "scip": ("objective value: {}\nu 4 (obj:2)\n{}", "v 0 (obj:-3)\n", True),
    "miplib": ("=obj= {}\nu 4\n{}", "v 0\n", True),
    "cbc": ("Optimal - objective value {}\n 0 u 4 0\n{}", " 1 v 0 -5\n", True),
    "cplex": (CPLEX.format("{}", 1, '<variable name="u" value="4"/>\n{}'), '<variable name="v" value="0"/>\n', False),
    "cplex's nonzeros": (CPLEX.format("{}", 3, '<variable name="u" value="4"/>\n{}'), "", True),
    "slx": ("NAME m\n C u 4\n{1}ENDATA\n", " C v 0\n", False),
    "prt": ("Objective function value is {}\nColumns Section\n Number\n C 2 u BS 4.0\n{}", " C 3 v LL .0\n", False),
}
"""The text, the line of its one zero, and whether the layout leaves zeros out."""


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_checked_for_its_values_and_its_objective(layout, tmp_path):
    rml.linearize(PLAIN).write(tmp_path / "m.mps")
    text, zero, omits_zeros = LAYOUTS[layout]

    def postsolve(*parts):
        (tmp_path / "m.sol").write_text(text.format(*parts))
        return rml.postsolve(tmp_path / "m.mps.rml.json", tmp_path / "m.sol").objective

    assert postsolve(13, zero) == 13
    if omits_zeros:
        assert postsolve(13, "") == 13
    else:
        with pytest.raises(rml.InputError, match='no value for "v"'):
            postsolve(13, "")
    if "{}" in text:
        with pytest.raises(rml.InputError, match="states the objective 12,"):
            postsolve(12, zero)


def test_an_ampl_solution_is_checked_against_an_objective_that_is_a_tree(tmp_path):
    rml.linearize(pip("exp(u) - 2 u", rest="Bounds\n u <= 3")).write(tmp_path / "m.nl")
    text = "solver: optimal solution; objective {}\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n0\nobjno 0 0\n"
    (tmp_path / "right.sol").write_text(text.format(1))
    (tmp_path / "other.sol").write_text(text.format(1.5))
    assert rml.postsolve(tmp_path / "m.nl.rml.json", tmp_path / "right.sol").objective == 1
    with pytest.raises(rml.InputError, match="states the objective 1.5"):
        rml.postsolve(tmp_path / "m.nl.rml.json", tmp_path / "other.sol")
