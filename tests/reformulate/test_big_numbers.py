"""Exports on which a solver's tolerance for a binary would change the optimum."""

import pytest

import rml
from rml.formats import parse
from tests.six_solvers import solved
from tests.support import near, pip, solve_file

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")
MINES = {
    "pairs": ("5 p u + 7 q v - 30 p - 50 q", "r: p u + 2 q v <= 40", 5 * 40 - 30),
    "longer": ("5 p s u + 7 q v - 30 p - 50 q - s", "r: p s u + 2 q v <= 40", 5 * 40 - 31),
}


def mines(name, bounds=""):
    objective, row, best = MINES[name]
    return pip(f"{objective} + 0 s", row, f"Bounds\n {bounds}\nBinaries\n p q s", "Maximize"), best


@pytest.mark.parametrize("hints", [False, True])
@pytest.mark.parametrize("solver", ["scip", "gurobi", "cplex", "xpress", "copt"])
@pytest.mark.parametrize("name", MINES)
def test_a_switched_amount_without_a_bound_becomes_an_indicator(name, solver, hints, tmp_path):
    model, best = mines(name)
    report = rml.linearize(model, solver=solver, hints=hints, threads=1).write(tmp_path / "m.lp")
    objective, file = solved(solver, tmp_path / "m.lp")
    assert report.exact and not len(rml.read(tmp_path / "m.lp").products)
    assert objective == near(best) == rml.postsolve(tmp_path / "m.lp.rml.json", file).objective


@pytest.mark.parametrize("kind", ["nl", "pip"])
def test_a_format_without_indicators_is_refused_it(kind, tmp_path):
    with pytest.raises(rml.InputError, match="m.pip:2: the objective: u is switched by p, and u has no upper bound"):
        rml.linearize(mines("pairs")[0]).write(tmp_path / f"m.{kind}")
    rml.linearize(mines("pairs")[0], form="miqcp").write(tmp_path / f"m.{kind}")
    rml.linearize(mines("pairs", "u <= 90\n v <= 90")[0]).write(tmp_path / f"m.{kind}")


@pytest.mark.parametrize(("objective", "rows"), [("(u - 3 p)^2 + p", ""), ("p - p u", "r: u + v <= 9")])
def test_a_product_stays_where_a_square_or_a_row_holds_it(objective, rows, tmp_path):
    rml.linearize(pip(objective, rows, "Binaries\n p")).write(tmp_path / "m.lp")
    assert not rml.read(tmp_path / "m.lp").indicators


@pytest.mark.parametrize(
    ("rows", "rest"),
    [("shut: on = 0 -> u <= 0", ""), ("shut: u - on*u <= 0", ""), ("r: w + on >= 1", "SOS\n s: S1 :: u:1 w:2\n")],
)
def test_a_big_m_that_is_too_large_is_refused_with_its_bound(rows, rest, tmp_path):
    def model(most):
        text = f"Min\n 300 on + u + 80 v + 0 w\nst\n need: u + v >= 9\n {rows}\nBounds\n u <= {most}\n w <= 1\n"
        return parse(f"{text}Binaries\n on\n{rest}End", ".lp", "m.lp")

    with pytest.raises(rml.InputError, match=r"big-M of 3e\+07(.|\n)*upper bound of u, which is 3e\+07"):
        rml.linearize(model(3e7), solver="highs")
    with pytest.warns(rml.RmlWarning, match="not exact"):
        assert not rml.linearize(model(3e7), solver="highs", form="milp").exact
    assert rml.linearize(model(3e3), solver="highs").write(tmp_path / "m.lp").exact
    assert solve_file("highs", tmp_path / "m.lp") == near(309)
