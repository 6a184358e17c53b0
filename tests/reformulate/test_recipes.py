import math

import gurobipy
import pytest

import rml
from rml.reformulate.worth import Worth
from tests.support import ROOT, SHARED, near, needs_shared, pip, solve_file

BOX = "Bounds\n 1 <= x <= 3\n -1 <= y <= 2\n 1 <= z <= 4\n 0 <= w <= 2"


def test_random_binary_products_get_the_signed_grouping_and_a_few_strong_cuts(tmp_path):
    model = rml.generate("mult", variables=24, degree=4, monomials=70, binary=True)
    report = rml.linearize(model).write(tmp_path / "m.lp")
    every = rml.linearize(model, strategy="signed", strengthen="running-intersection").report
    assert report.strategy == "signed" and report.constraints < 5 * 70
    assert 0 < report.rows_added["running-intersection"] < every.rows_added["running-intersection"]
    assert solve_file("highs", tmp_path / "m.lp") == near(solve_file_as_written(model, tmp_path))


def solve_file_as_written(model, tmp_path):
    rml.write(model, tmp_path / "own.pip")
    return solve_file("scip", tmp_path / "own.pip")


@pytest.mark.parametrize(
    ("family", "parameters", "has_hulls"),
    [
        ("vision", {"height": 6, "width": 6}, True),
        ("autocorr", {"variables": 20, "window": 5}, True),
        ("bao", {"variables": 10, "binding": True}, True),
        ("mult", {"variables": 30, "monomials": 150, "binary": True}, False),
    ],
)
def test_hulls_are_taken_where_they_earn_their_rows(family, parameters, has_hulls):
    report = rml.linearize(rml.generate(family, **parameters)).report
    assert any("hull" in name for name in report.strengthen) == has_hulls


def test_more_rows_must_close_more_of_the_gap():
    assert Worth(0.85, 1.2).pays and not Worth(0.85, 3.5).pays and Worth(0.97, 3.5).pays


def test_gurobi_gets_the_model_as_written_unless_rml_has_evidence(tmp_path):
    model = pip("x*y*z - 2 y*z*w + x*w", "r: x + y + z + w <= 7", BOX)
    report = rml.linearize(model, solver="gurobi").write(tmp_path / "m.lp")
    assert (report.form, report.size) == ("native", 0) and "as written" in " ".join(report.notes)
    assert solve_file("gurobi", tmp_path / "m.lp") == near(solve_file_as_written(model, tmp_path))
    assert rml.linearize(model, solver="scip").report.form == "miqcp"


def test_gurobi_keeps_the_helpers_that_stand_beside_functions(tmp_path):
    """The quotient is least at y = -1, x = 3, z = 4 and w = 0."""
    model = pip("u*z / (1 + w)", "u - x*y = 0", f"{BOX}\n u free")
    assert "u" not in rml.find_products(model).names
    form = rml.linearize(model, solver="gurobi")
    form.write(tmp_path / "m.lp")
    assert "u" in form.program.names and "as it was written" in form.report.reason
    assert solve_file("gurobi", tmp_path / "m.lp") == near(-12)


@needs_shared
@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize("hints", [False, True])
@pytest.mark.parametrize(("name", "optimum"), [("process", -1161.336602), ("alkylation", 1768.806964)])
def test_gurobi_finds_the_published_optimum_of_a_plant(name, optimum, hints, tmp_path):
    rml.linearize(SHARED / "real" / "rational" / f"{name}.nl", solver="gurobi", hints=hints).write(tmp_path / "m.lp")
    assert solve_file("gurobi", tmp_path / "m.lp") == near(optimum)


def test_gurobi_gets_a_sum_written_out_and_scip_gets_it_whole():
    builder = rml.ModelBuilder()
    x, y, z, w = (builder.continuous(name, 1, 3) for name in "xyzw")
    builder.minimize(x * y * (z - 2 * w + 0.5) - z * w)
    builder.add(x + y + z + w <= 9)
    for_gurobi, for_scip = (rml.linearize(builder, solver=solver) for solver in ("gurobi", "scip"))
    assert "multiplied out" in for_gurobi.report.reason and not for_gurobi.program.defined
    assert any(name.startswith("sum") for name in for_scip.program.names)
    live = for_gurobi.to_gurobi().model
    live.optimize()
    assert live.ObjVal == near(rml.solve(builder).objective)


@pytest.mark.parametrize("is_free", [True, False])
def test_an_export_stays_within_the_licence_that_admits_its_original(is_free, monkeypatch):
    monkeypatch.setattr("rml.solvers.gurobi.has_free_licence", lambda: is_free)
    report = rml.linearize(rml.generate("vision", height=14, width=14), solver="gurobi").report
    assert (report.constraints <= 2000) == is_free == ("licence" in " ".join(report.notes))


def test_the_licence_is_told_by_what_gurobi_refuses():
    from rml.solvers.gurobi import has_free_licence

    model = gurobipy.Model()
    model.addVars(5000)
    if has_free_licence():
        pytest.raises(gurobipy.GurobiError, model.optimize)
    else:
        model.optimize()
        assert model.Status == gurobipy.GRB.OPTIMAL


def test_gurobi_takes_the_same_path_on_a_file_and_on_the_live_model(tmp_path):
    form = rml.linearize(rml.generate("bao", variables=7, binding=True), solver="gurobi", strategy="greedy")
    models = [form.to_gurobi().model]
    for kind in ("lp", "mps"):
        form.write(tmp_path / f"m.{kind}")
        models.append(gurobipy.read(str(tmp_path / f"m.{kind}")))
    for model in models:
        model.Params.Threads = 1
        model.optimize()
    assert len({model.IterCount for model in models}) == 1 and models[0].IterCount > 0


def test_a_quadratic_term_stands_in_the_tree_of_the_longer_ones(tmp_path):
    rml.write(pip("x*y*z - x*y", "r: x*z + w <= 7", BOX), tmp_path / "m.lp", solver="gurobi")
    read = gurobipy.read(str(tmp_path / "m.lp"))
    assert (read.NumQNZs, read.NumQConstrs) == (0, 1)


@pytest.mark.parametrize(
    ("call", "options", "cause"),
    [
        (rml.solve, {}, "is for linearize"),
        (rml.linearize, {"strategy": "seq"}, "as written"),
        (rml.linearize, {"solver": "highs"}, "only linear"),
    ],
)
def test_the_native_form_is_refused_where_it_has_no_meaning(call, options, cause):
    with pytest.raises(rml.InputError, match=cause):
        call(ROOT / "data" / "tank.pip", form="native", **options)


def test_a_binary_times_an_unbounded_variable_is_not_left_to_gurobi(tmp_path):
    model = pip("x*y*z - b*u", "r: u - 5 x*y <= 1", "Bounds\n x <= 2\n y <= 2\n z <= 2\n u free\nBinaries\n b")
    rml.linearize(model, solver="gurobi").write(tmp_path / "m.lp")
    assert "->" in (tmp_path / "m.lp").read_text() and math.isclose(
        solve_file("gurobi", tmp_path / "m.lp"), -21, rel_tol=1e-4
    )
