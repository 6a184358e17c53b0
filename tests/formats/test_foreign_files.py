import pytest

import rml
from rml.formats import parse
from rml.formats.solutions import read_solution
from tests.support import near

SOLUTIONS = {
    "cplex": """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header problemName="m.lp" objectiveValue="4"/>
 <linearConstraints>
  <constraint name="r" index="0" slack="7"/>
 </linearConstraints>
 <variables>
  <variable name="x" index="0" value="1.5"/>
  <variable name="y" index="1" value="-2"/>
 </variables>
</CPLEXSolution>
""",
    "xpress": "NAME m\n  C x 1.5\n  C y -2\n  S r 7\nENDATA\n",
    "copt": "# Objective value 4\nx 1.5\ny -2\n",
    "cbc": "Optimal - objective value 4.00000000\n      0 x  1.5  0\n      1 y  -2  1\n",
    "cbc with rows": "Stopped on time - objective value 4\n      0 r  7  0\n      0 x  1.5  0\n**    1 y  -2  1\n",
}
XPRESS = r"""\Problem name: m
\FICO Xpress v9.9.1, Community

Maximize
obj: u + 2 v + 3 w + s + k

Subject To
room: s + k <= 5.5

\Special Ordered Sets
_one: u + 2 v + 3 w = S1

Bounds
u <= 1
v <= 1
w <= 1
s <= 1.9
k <= 9

Semi Continuous
s > 1

Semi Integers
k > 5

End
"""


@pytest.mark.parametrize("solver", SOLUTIONS)
def test_a_solvers_solution_file_is_read(solver, tmp_path):
    (tmp_path / "m.sol").write_text(SOLUTIONS[solver])
    assert read_solution(tmp_path / "m.sol").values == {"x": 1.5, "y": -2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SOLUTIONS["cplex"][:-60], "truncated"),
        (SOLUTIONS["xpress"][:-7], "truncated"),
        ("Infeasible - objective value 0.00000000\n 0 x 1 0\n", "holds no solution"),
    ],
)
def test_a_file_without_a_whole_solution_is_refused(text, cause, tmp_path):
    (tmp_path / "m.sol").write_text(text)
    with pytest.raises(rml.InputError, match=cause):
        read_solution(tmp_path / "m.sol")


def test_xpresss_sets_and_semi_integers_are_read():
    assert rml.solve(parse(XPRESS, ".lp", "m.lp")).objective == near(3 + 5)


def test_xpresss_partial_integers_are_refused_by_name():
    with pytest.raises(rml.InputError, match=r"m\.lp:23: .* partial integers"):
        parse(XPRESS.replace("Semi Integers", "Partial Integers"), ".lp", "m.lp")


def test_an_indicator_in_both_directions_is_refused_by_name():
    with pytest.raises(rml.InputError, match="<->"):
        parse("Minimize\n x\nSubject To\n i: b = 1 <-> x >= 2\nBinaries\n b\nEnd\n", ".lp", "m.lp")


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("package", ["cplex", "xpress", "coptpy"])
def test_the_models_that_a_solver_writes_are_read(package, kind, tmp_path):
    library, source, copy = pytest.importorskip(package), str(tmp_path / "a.lp"), str(tmp_path / f"b.{kind}")
    rows = "r: x + y + n <= 6.5\n q: y + [ x^2 + y^2 ] <= 9\n i: b = 1 -> x + n <= 2"
    rest = "Bounds\n -1 <= x <= 4\n n <= 5\n u <= 1\n v <= 1\nBinaries\n b\nGenerals\n n\nSOS\n s: S1 :: u:1 v:2\nEnd\n"
    model = parse(f"Minimize\n - 3 x - 2 n - 4 b - u - 2 v + [ 2 x^2 ] / 2 + 5\nSubject To\n {rows}\n{rest}", ".lp", "")
    rml.write(model, source)
    if package == "cplex":
        library.Cplex(source).write(copy)
    elif package == "xpress":
        (problem := library.problem()).readProb(source)
        problem.writeProb(copy, "l" * (kind == "lp"))
    else:
        (problem := library.Envr().createModel()).read(source)
        problem.write(copy)
    assert rml.solve(copy).objective == near(rml.solve(model).objective)
