import math
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings

import rml
from rml.commands.export import _carries_bound
from rml.race.board import Board
from rml.race.findings import Bound, Point
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from rml.solvers.acceptance import nonconvex_rows
from tests.support import near, pip, random_spec, seeds, solve_file

BOX = "Bounds\n -2 <= x <= 3\n -1 <= y <= 2\n 0.5 <= z <= 2"


@settings(max_examples=20)
@given(seeds)
def test_the_default_export_keeps_the_optimum(tmp_path_factory, seed):
    spec, path = random_spec(seed, ("continuous", "continuous", "binary"), degree=6), tmp_path_factory.mktemp("m")
    rml.linearize(spec.model(), hints=bool(seed % 2), threads=1).write(path / "m.lp")
    assert solve_file("scip", path / "m.lp", path / "m.sol") == near(spec.optimum(), 1e-3)
    assert rml.postsolve(path / "m.lp.rml.json", path / "m.sol").objective == near(spec.optimum(), 1e-3)


def test_only_the_inner_products_get_variables():
    model = pip("x*y*z + x*z + y^2", "r: x*z + y*z >= 1", BOX)
    sizes = [rml.linearize(model, presolve=False, **named).program.num_variables for named in ({}, {"form": "miqcp"})]
    assert sizes == [3 + 1, 3 + 4]


@pytest.mark.parametrize(
    ("objective", "row"),
    [
        ("x^4 + y^2 - x*y + x^2 - z", "x^2 + y^2 + z^4 <= 4"),
        ("x^2 - 2 x*a + a^2 - 3 a*b*c", "x^2 + 2 y^2 - x*y + a*b*c <= 3"),
    ],
)
def test_a_convex_model_stays_convex(objective, row):
    assert not nonconvex_rows(rml.linearize(pip(objective, f"r: {row}", f"{BOX}\nBinaries\n a b c")).program)


def test_an_nl_export_keeps_a_quotient_whole(tmp_path):
    rml.linearize(pip("x / (1 + z) - x*y*z", "r: x + y + z <= 4", BOX)).write(tmp_path / "m.nl")
    assert rml.read(tmp_path / "m.nl").num_rows == 1


def test_the_report_sets_the_root_bounds_side_by_side():
    model = rml.generate("autocorr", variables=12, window=6)
    report = rml.linearize(model).report
    assert report.bound_as_written == near(rml.bound(model, strategy="seq").bound)
    assert report.bound_as_written < report.bound_as_exported <= rml.solve(model).objective + 1e-6


def test_the_report_says_when_rml_has_nothing_to_add():
    assert "nothing to add" in " ".join(rml.linearize(pip("x*y - z", "r: x + y + z <= 4", BOX)).report.notes)


@pytest.mark.parametrize("way", [{"hints": True}, {"probe": 2}])
def test_a_proved_optimum_is_said_and_written_as_the_start(way, tmp_path):
    model = rml.generate("mult", variables=12, degree=4, monomials=40, binary=True, seed=1)
    report, optimum = rml.linearize(model, **way).write(tmp_path / "m.lp"), rml.solve(model).objective
    assert f"the start is optimal, at {optimum:.10g}" in " ".join(report.notes)
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.lp.start.sol").objective == near(optimum)
    assert solve_file("scip", tmp_path / "m.lp") == near(optimum)


def test_hints_narrow_the_box_unless_presolve_is_off():
    model = pip(
        "x^4 + y^4 + z^4 - 3 x*y*z + x",
        "r: x + y + z >= 1",
        "Bounds\n -50 <= x <= 50\n -50 <= y <= 50\n -50 <= z <= 50",
    )
    chosen = {"hints": True, "methods": "local search, tightening"}
    widest = [rml.linearize(model, presolve=on, **chosen).program.upper[:3].max() for on in (True, False)]
    assert widest[0] < widest[1] == 50


def test_a_product_of_sums_of_binaries_has_an_exact_milp(tmp_path):
    builder = rml.ModelBuilder()
    stages = [[builder.binary(f"x{i}_{j}") for j in range(4)] for i in range(6)]
    builder.maximize(math.prod(1 - math.prod(1 - 0.8 * x for x in stage) for stage in stages))
    builder.add(sum(map(sum, stages)) <= 9)
    builder.add([x <= 0 for stage in stages for x in stage[2:]])
    rml.linearize(builder, form="milp", presolve=False).write(tmp_path / "m.lp")
    assert solve_file("highs", tmp_path / "m.lp", seconds=60) == near(0.96**3 * 0.8**3)


def test_the_searches_go_on_until_they_have_a_start(tmp_path):
    model = pip("x + y + x*y + x^2 - 2 y*z", "r: x + y - z >= 4", "Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 0.5 <= z <= 1")
    rml.linearize(model, hints=True, threads=1).write(tmp_path / "m.lp")
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.lp.start.sol").feasible


def test_the_modellers_sums_stay_whole(tmp_path):
    model = pip("b * (3 - 4 x + x^2) + c * (1 - y + 2 y^2 - x)", "r: x + y <= 2.5", BOX + "\nBinaries\n b c")
    form = rml.linearize(model)
    assert not [name for name in form.program.names if name.startswith("prod")]
    form.write(tmp_path / "m.lp")
    assert solve_file("scip", tmp_path / "m.lp") == near(rml.solve(model).objective, 1e-3)


def test_hints_carry_the_bound_of_the_squares(tmp_path):
    camel = pip("4 a^2 - 2.1 a^4 + a^6 / 3 + a*b - 4 b^2 + 4 b^4", rest="Bounds\n -3 <= a <= 3\n -2 <= b <= 2")
    form = rml.linearize(camel, hints=True, skip_methods="as written, boxes", threads=1)
    form.write(tmp_path / "m.lp")
    assert "proved_bound" in form.program.row_names and solve_file("scip", tmp_path / "m.lp") == near(-1.0316, 1e-3)


def test_sums_that_share_their_terms_are_multiplied_out():
    rows = "\n".join(f" r{k}: b * ({k} x*y + x^2) + c * (x*y - {k} x^2) - z <= {k}" for k in range(1, 5))
    form = rml.linearize(pip("z - x - y - b - c", rows, BOX + "\nBinaries\n b c"))
    assert not [name for name in form.program.names if name.startswith("sum")]


@pytest.mark.parametrize(("sense", "hulls"), [("<=", ("term-hull",)), ("=", ())])
def test_hulls_stay_away_from_equations_with_powers(sense, hulls, monkeypatch):
    monkeypatch.setattr("rml.reformulate.worth.Worth.pays", True)
    names = "abcdf"
    cubics = enumerate(combinations_with_replacement(names, 3))
    objective = " ".join(f"{(-1) ** k * (k + 1):+} {'*'.join(cubic)}" for k, cubic in cubics)
    box = "Bounds\n" + "\n".join(f" -1 <= {name} <= 2" for name in names)
    assert rml.linearize(pip(objective, f"r: a^2 + b*c*d {sense} 1", box)).report.strengthen == hulls


def test_the_searches_alone_give_a_start(tmp_path):
    model = pip("x*y*z + x^2 - 2 y*z", "r: x*y + z^2 = 2", BOX)
    report = rml.linearize(model, hints=True, threads=1, skip_methods="as written, boxes, squares").write(
        tmp_path / "m.lp"
    )
    assert "did best" not in report.reason
    start = rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.lp.start.sol")
    assert start.feasible and start.objective == near(rml.solve(model).objective, 1e-3)


def test_free_factors_get_bounds_even_if_the_trial_settles_the_model(tmp_path):
    free = pip("10 a^2 - 6 a^4 + a^6 - 5 a*b + 5 b^2 + a", rest="Bounds\n a free\n b free")
    form = rml.linearize(free, hints=True, threads=1)
    form.write(tmp_path / "m.lp")
    assert form.program.bounded[form.program.in_products].all()
    assert solve_file("scip", tmp_path / "m.lp") == near(rml.solve(free).objective, 1e-3)


@pytest.mark.parametrize("objective", ["x^4*y^2 - 3 x^2*y^2*z^2 + z^6 + x", "x^8 - 9 x^2*y^4 + y^2 - y", "x^12 - x^2"])
def test_an_even_model_is_cut_into_squares(tmp_path, objective):
    model = pip(objective, "r: x^2 + y^2 + z^2 <= 2", BOX)
    form = rml.linearize(model)
    products = form.program.lower[[name.startswith("prod") for name in form.program.names]]
    assert len(products) and (products >= 0).all()
    form.write(tmp_path / "m.lp")
    assert solve_file("scip", tmp_path / "m.lp") == near(rml.solve(model, methods="as written").objective, 1e-3)


def test_a_proof_by_the_squares_becomes_a_row():
    quartics = enumerate(combinations_with_replacement("abcd", 4))
    objective = " ".join(f"{(-1) ** k * (k % 7 + 1):+} {'*'.join(quartic)}" for k, quartic in quartics)
    model = pip(objective, "r: a^2 + b^2 + c^2 + d^2 <= 1", "Bounds\n" + "\n".join(f" -1 <= {x} <= 1" for x in "abcd"))
    form = rml.linearize(model, hints=True, methods="squares", threads=1)
    assert "proved_bound" in form.program.row_names


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_large_coefficient_does_not_magnify_the_tolerance_on_a_small_product(tmp_path, solver):
    model = pip("x + y", "r: 1e6 x^4*y^4 >= 1", "Bounds\n 0 <= x <= 0.2\n 0 <= y <= 0.2")
    rml.linearize(model, strategy="greedy", presolve=False).write(tmp_path / "m.lp")
    assert solve_file(solver, tmp_path / "m.lp") == near(2 * 1e-6 ** (1 / 8), 1e-3)


def test_a_bound_far_from_a_small_optimum_gets_no_row():
    model = pip("x + y", "r: x^3*y >= 1e-3", BOX)
    with started(model, None, {}, Purpose.EXPORT) as job:
        for bound, is_carried in ((0.0099, True), (0.005, False)):
            board = Board(job)
            board.take(Point("local search", 0.01, np.zeros(3)))
            board.take(Bound("squares", bound))
            assert _carries_bound(job, board) == is_carried
