import json
import math
import shutil
from dataclasses import replace

import gurobipy as gp
import numpy as np
import pytest
from hypothesis import given, settings

import rml
from rml.model.canonical import without_unused_products
from rml.model.verify import is_feasible
from rml.presolve import presolve
from rml.presolve.products import whole_products
from tests.cut_models import WAYS, Cut, drawn_cut
from tests.hard_numbers import trial
from tests.support import (
    FIXTURES,
    SHARED,
    near,
    needs_shared,
    pip,
    quiet_gurobi,
    references,
    run_json,
    seeds,
    shared_rows,
    solve_file,
)

ABC = "Binaries\n a b c"
FORTET = "z - a <= 0\n z - b <= 0\n z - c <= 0\n a + b + c - z <= 2"
BIG_M = "z - 9 a <= 0\n z - x <= 0\n z - x - 9 a >= -9"


def objective_of(model):
    return {"".join(sorted(monomial)): c for monomial, c in Cut.of(model).objective.items() if c}


@settings(max_examples=settings().max_examples * 4)
@given(seeds)
def test_the_optimum_survives_near_misses_too(seed):
    case, _ = drawn_cut(seed)
    optimum, found = case.optimum(), Cut.of(rml.find_products(case.model())).optimum(1e-12)
    assert found == (None if optimum is None else near(optimum, 1e-5))


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_cutting_is_found_and_mapped_back(way):
    for seed in range(4):
        case, _ = drawn_cut(seed, ways=[way], misses=0)
        model = case.model()
        assert whole_products(model) or max(abs(end) for end in model.upper if end < math.inf) >= 1e5
        if (optimum := case.optimum()) is not None:
            result = rml.solve(model, threads=1)
            assert result.objective == near(optimum)
            assert is_feasible(model, np.array([result[name] for name in model.names]))


@pytest.mark.parametrize("seed", range(20))
def test_every_command_is_right_on_cut_models(seed):
    assert trial(seed, drawn_cut)[2] in ("right", "inexact")


@pytest.mark.parametrize(
    ("objective", "rows", "rest", "expected"),
    [
        ("z", FORTET, ABC, {"abc": 1}),
        ("z", FORTET + "\n z >= 0", f"Bounds\n z free\n{ABC}", {"abc": 1}),
        (
            "z",
            "0.333333333333 a + 0.333333333333 b + 0.333333333333 c - z >= 0\n a + b + c - z <= 2",
            ABC + " z",
            {"abc": 1},
        ),
        ("z", "0 <= a + b - 2 z <= 1", ABC + " z", {"ab": 1}),
        ("-z", "z - a <= 0\n z + b <= 1", ABC, {"a": -1, "ab": 1}),
        ("z", "a + b - z <= 1", ABC, {"ab": 1}),
        ("-z", "w - a <= 0\n w - b <= 0\n z - w <= 0\n z - c <= 0", ABC, {"abc": -1}),
        ("-z", "z - a >= 0\n z - b >= 0\n z - a - b <= 0", ABC + " z", {"a": -1, "b": -1, "ab": 1}),
        ("z", FORTET + "\n z - w <= 0\n w - a b = 0", ABC, {"abc": 1}),
        ("t", "t - 2 z + a = 0\n a + b - z <= 1", f"Bounds\n t free\n{ABC}", {"ab": 2, "a": -1}),
        ("z", BIG_M, ABC, {"ax": 1}),
        ("-z", "z - 9 a <= 0\n z - x <= 0", f"Bounds\n x <= 9\n{ABC}", {"ax": -1}),
        ("z", "i: a = 0 -> z - x = 0\n j: a = 1 -> z = 0", f"Bounds\n x <= 9\n{ABC}", {"x": 1, "ax": -1}),
        ("z", "2 w - 4 x y = 0\n z - w^2 = 0", "", {"xxyy": 4}),
        ("z", "w - x y - 3 x = 0\n z - w u = 0", "", {"uxy": 1, "ux": 3}),
        ("w^2", "w - 4 a b + 2 a + 2 b = 1", f"Bounds\n -1 <= w <= 1\nGenerals\n w\n{ABC}", {"": 1}),
    ],
)
def test_what_is_found(objective, rows, rest, expected):
    whole = rml.find_products(pip(objective, rows, rest))
    assert (objective_of(whole), whole.num_rows, whole.indicators) == (expected, 0, ())


@pytest.mark.parametrize(
    ("objective", "rows", "rest"),
    [
        ("z", "z - x <= 0\n z - y <= 0\n x + y - z <= 1", "Bounds\n x <= 1\n y <= 1"),
        ("-z", "2 z - a - b <= 0\n a + b - z <= 1", f"Bounds\n z <= 1\n{ABC}"),
        ("-z", BIG_M.replace("z - 9 a", "z - 8 a"), f"Bounds\n x <= 9\n{ABC}"),
        ("z", "z - a <= 0\n z - b <= 0", ABC),
        ("-z", "z - a <= 0\n z - b <= 0\n z + x + y <= 7", ABC),
        ("z + w", "z - w x = 0\n w - z y = 0", ""),
        ("-a - b - c", "a + b <= 1\n b + c <= 1\n a + c <= 1", ABC),
        ("z", "z - x y = 0", "Generals\n z"),
        ("z u", "z - x y = 0", "Bounds\n z <= 5\n u <= 1"),
        ("z^2", "z - x^2 + y = 0", "Bounds\n z free"),
        ("z w", "z - x y - u v - x u = 0\n w - x v - y u - y v = 0", "Bounds\n z <= 9\n w <= 9"),
        ("t", "t - x y z - x y = 0", ""),
        ("z", "z - x y = 0", "SOS\n s: S1:: z:1 x:2"),
        ("z u", "z - 1e-5 w x = 0\n w - 1e-5 x y = 0", ""),
    ],
    ids=[
        *("McCormick on continuous factors", "summed on a continuous z", "small big-M", "the wrong side"),
        *("another row pulls", "a circle", "an independent set", "integrality", "a factor's only bounds"),
        *("a square of a sum", "a product of sums", "only an objective", "in an SOS", "a vanishing coefficient"),
    ],
)
def test_what_is_left_alone(objective, rows, rest):
    assert whole_products(pip(objective, rows, rest)) is None


def test_bounds_stay_as_rows_and_on_factors():
    whole = rml.find_products(pip("z u", "z - x y = 0", "Bounds\n x <= 2\n y <= 2\n z <= 3"))
    assert (whole.row_names, whole.row_lower[0], whole.row_upper[0]) == (["bounds(z)"], -math.inf, 3)
    whole = rml.find_products(pip("z", BIG_M, ABC))
    assert whole.upper[whole.names.index("x")] == 9


@pytest.mark.parametrize("operator", ["*", "/"])
@pytest.mark.parametrize(
    ("rows", "bounds"), [("", "1 <= y <= 8\n 1 <= z <= 8"), ("y + z <= 16\n z - y <= 5\n y <= 8", "y >= 1\n z >= 1")]
)
def test_a_factor_stays_if_it_is_held_far_tighter_than_its_product(operator, rows, bounds, tmp_path):
    """z·((y - 3)² - 9) is least at y = 3 and z = 8 on the box. With z = y + 5 it is least where 3y² - 2y = 30."""
    wide = "".join(f"\n 0.001 <= {name} <= 10000" for name in "abcd")
    model = pip(
        "y^2 z - 6 y z", f"y - a {operator} b = 0\n z - c {operator} d = 0\n {rows}", f"Bounds\n {bounds}{wide}"
    )
    y = (1 + math.sqrt(91)) / 3
    optimum = (y + 5) * (y * y - 6 * y) if rows else -72
    assert presolve(model).found is None
    rml.linearize(model, solver="gurobi").write(tmp_path / "m.lp")
    assert solve_file("gurobi", tmp_path / "m.lp") == near(optimum)


def test_a_long_chain_is_found_without_recursion():
    rows = "\n".join(f"y{k + 1} - y{k} x{k} = 0" for k in reversed(range(2500)))
    whole = rml.find_products(pip("y2500", rows))
    assert (whole.degree, whole.num_rows) == (501, 5)


def test_products_are_found_beside_functions():
    model = pip(
        "exp(z + x) + w", "w - z u = 0\n z - x y = 0", "Bounds\n 1 <= x <= 2\n 1 <= y <= 2\n -1 <= u <= 1\n w free"
    )
    whole = rml.find_products(model)
    assert whole.names == ["x", "u", "y"]
    assert rml.solve(whole).objective == near(math.exp(2) - 1) == rml.solve(model).objective


def test_gurobi_helpers_get_their_values():
    m = gp.Model(env=quiet_gurobi())
    a, b, c, both, either, every = m.addVars(6, vtype="B").values()
    x, z = m.addVar(lb=1, ub=4), m.addVar()
    m.addConstrs(
        row
        for row in (both == gp.and_(a, b), either == gp.or_(b, c), every == gp.and_(both, either))
        + ((every == 1) >> (z == x), (every == 0) >> (z == 0))
    )
    m.setObjective(z - x / 2 - c - a / 2, gp.GRB.MAXIMIZE)
    assert rml.find_products(model := rml.from_gurobi(m)).num_variables == 4
    assert rml.solve(model)[[both, either, every, z]] == [1, 1, 1, 4]
    live, variables = rml.linearize(model).to_scip()
    live.hideOutput()
    live.optimize()
    assert live.getVal(variables[z]) == near(4)


def test_the_export_maps_back_and_reports_what_was_found(tmp_path):
    path, out = FIXTURES / "cut.lp", tmp_path / "out.lp"
    assert run_json("inspect", path)["found"] == {"linearized": 3, "products": 3, "degree": 3}
    assert run_json("inspect", path, "--no-presolve")["found"] == {}
    assert run_json("linearize", path, "-o", out, "--no-presolve")["constraints"] == 12
    assert run_json("linearize", path, "-o", out)["presolve"]["helper variables"] == 3
    assert json.loads((tmp_path / "out.lp.rml.json").read_text())["version"] == 3
    solve_file("highs", out, tmp_path / "out.sol")
    point = run_json("postsolve", f"{out}.rml.json", tmp_path / "out.sol")
    assert (point["objective"], point["feasible"], len(point["solution"])) == (-1, True, 7)


def test_a_stored_map_of_version_3_opens(tmp_path):
    point = rml.postsolve(shutil.copy(FIXTURES / "version3.rml.json", tmp_path), {"x2": 1, "x3": 1, "x4": 1})
    assert (point.objective, point.feasible, point["z234"], point["z123"]) == (-1, True, 1, 0)


def test_compare_shows_the_grouping_as_written():
    lines = rml.compare(FIXTURES / "cut.lp", ["full"]).set_index("strategy")
    assert lines.loc[["as written", "full"], "bound"].tolist() == near([-4 / 3, -1])
    assert lines.loc["as written", "size"] == 3
    assert rml.compare(FIXTURES / "quartic.pip", ["full"])["strategy"].tolist() == ["full"]


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_milp_with_products_races_beside_its_written_form(solver):
    assert "as written" in rml.inspect(FIXTURES / "cut.lp", solver=solver).auto["methods"]


def test_pairs_alone_are_exported_as_they_were_written():
    model = pip("-3 z + a", "z - a <= 0\n z - b <= 0\n a + b - z <= 1", ABC)
    assert rml.linearize(model).program is model


@pytest.mark.parametrize("form", ["miqcp", "milp"])
@pytest.mark.parametrize(("path", "row"), references("mult3", "mult4", "vision", "bao"))
def test_seqs_export_gives_back_the_monomials(path, row, form, tmp_path):
    def monomials(model):
        return {tuple(sorted(model.names[j] for j in monomial)) for monomial in without_unused_products(model).products}

    model = rml.read(path)
    if form == "milp":  # it is exact on binaries only
        model = presolve(replace(model, integer=model.in_products)).model
    rml.linearize(model, strategy="seq", form=form, presolve=False).write(tmp_path / "cut.lp")
    assert monomials(rml.find_products(tmp_path / "cut.lp")) == monomials(model)


@needs_shared
@pytest.mark.parametrize(
    "row", [row for row in shared_rows("cut/reference.csv") if row["uncut"]], ids=lambda r: r["file"]
)
def test_public_cut_models_have_their_twins_products(row):
    cut, twin = (presolve(rml.read(path)).model for path in (SHARED / "cut" / row["file"], SHARED / row["uncut"]))
    assert np.bincount(cut.products.degrees).tolist() == np.bincount(twin.products.degrees).tolist()
    assert cut.num_rows == twin.num_rows


def test_a_helper_stays_in_a_sum_that_is_defined_before_its_function():
    model = pip("exp(y + z) - 3 x", "d: y - x / w = 0", "Bounds\n 1 <= x <= 2\n 1 <= w <= 2\n z <= 1")
    assert rml.solve(model).objective == near(math.e - 6)
