import logging
from dataclasses import replace

import numpy as np
import pytest

import rml
from rml import solvers
from rml.model.verify import is_feasible
from tests.support import ROOT, SHARED, SOLVERS, near, needs_shared, pip, references

BOX = "Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 1 <= z <= 3\n"
TANK = ROOT / "data" / "tank.pip"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("presolve", [True, False])
def test_infeasible_and_unbounded(solver, presolve):
    infeasible = rml.solve(pip("x", "x y z >= 9\n x + y + z <= 6", BOX), solver=solver, presolve=presolve)
    assert (infeasible.status, infeasible.objective, infeasible.bound, infeasible.solution) == (
        "infeasible",
        None,
        None,
        None,
    )
    unbounded = rml.solve(pip("x y z - w", "w - x y >= 0", BOX), solver=solver, presolve=presolve)
    assert (unbounded.status, unbounded.bound) == ("unbounded", None)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_product_that_runs_off_is_never_called_optimal(solver):
    assert rml.solve(pip("- x y z", "x - y <= 1"), solver=solver, time_limit=3).status != "optimal"


def test_a_time_limit_returns_the_best_so_far():
    model = rml.generate("autocorr", variables=30, window=8)
    result, optimum = rml.solve(model, strategy="greedy", time_limit=2), rml.solve(model).objective
    assert result.status == "time_limit"
    assert (result.bound or -np.inf) < optimum <= result.objective <= 0
    assert rml.solve(model, time_limit=0).status == "time_limit"


@pytest.mark.parametrize("lie", [{"bound": 1e6}, {"status": "infeasible", "x": None}, {"bound": -1e6}])
def test_a_solvers_claim_must_hold_on_the_original_model(lie, monkeypatch, no_workers):
    honest = solvers.solve

    def lying(name, model, settings, hints):
        return replace(honest(name, model, replace(settings, monitor=None), hints), **lie)

    monkeypatch.setattr(solvers, "solve", lying)
    result = rml.solve(ROOT / "data" / "cubic.pip", strategy="seq")
    assert (result.status, result.objective) == ("unproved", -1)
    assert result.bound is None or result.bound <= -1


def test_refinement_with_highs_shows_both_bounds_and_keeps_tight_ones(caplog):
    with caplog.at_level(logging.INFO, "rml"):
        result = rml.solve(TANK, solver="highs", gap=1e-3)
    reference = rml.solve(TANK, solver="scip")
    assert (result.status, result.objective) == ("optimal", near(reference.objective, 1e-3))
    assert result.bound <= reference.objective + 1e-6
    assert any("objective" in message and "bound" in message for message in caplog.messages)
    assert all(
        low - 1e-6 <= result.solution[name] <= high + 1e-6 for name, (low, high) in result.tightened_bounds.items()
    )


@pytest.mark.parametrize(("term", "nodes"), [("x y z", 1), ("x^2 y", 1), ("x^2 y z", 3)])
def test_refinement_cuts_a_power_with_several_partners_into_pairs(term, nodes):
    model = pip("x + 2 y + 3 z", f"{term} >= 5", "Bounds\n 1 <= x <= 3\n 0.5 <= y <= 3\n 0.5 <= z <= 3")
    result = rml.solve(model, solver="highs", gap=1e-3, methods="refinement")
    assert (result.status, result.objective) == ("optimal", near(rml.solve(model, solver="scip").objective, 1e-3))
    assert result.size == nodes


def test_refinement_names_a_variable_that_nothing_bounds():
    with pytest.raises(rml.InputError, match="because w has no upper bound"):
        rml.solve(pip("x y - x z w + y z w", "x - y <= 0", BOX), solver="highs")


@needs_shared
@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
def test_refinement_on_the_papers_problem():
    result = rml.solve(SHARED / "instances" / "ppr_example.pip", solver="highs", gap=1e-3)
    assert (result.status, result.objective) == ("optimal", near(3.2642e10, 1e-3))


@pytest.mark.parametrize(
    ("path", "row"),
    [p for p in references("minlplib") if p.id.startswith(("ex4", "mathopt", "st_", "alkyl", "harker"))],
)
def test_refinement_on_reference_models(path, row):
    result = rml.solve(path, solver="highs", gap=1e-3, time_limit=120)
    assert (result.status, result.objective) == ("optimal", near(float(row["best_value"]), 1e-3))


def test_tightened_bounds_keep_the_optimum_and_are_exported():
    bounds, best = rml.tighten(TANK), rml.solve(TANK)
    assert bounds["height"][1] - bounds["height"][0] < 2
    assert all(low - 1e-4 <= best.solution[name] <= high + 1e-4 for name, (low, high) in bounds.items())
    program = rml.linearize(TANK, tighten=True).program
    assert program.upper[program.names.index("height")] == bounds["height"][1]


def test_solving_a_relaxation_claims_no_more_than_it_has():
    result = rml.solve(TANK, form="relaxation", partitions=2, recover="any")
    assert (result.status, result.exact) == ("unproved", False)
    assert result.bound < rml.solve(TANK).objective <= result.objective + 1e-6


def test_warm_starts_map_forward_to_every_column():
    model = pip(
        "x b n + n^2 m b", "x + n + m >= 3", "Bounds\n -1 <= x <= 2\n n <= 3\n m <= 50\nGenerals\n n m\nBinaries\n b"
    )
    form, start = rml.linearize(model, form="milp", strengthen="tree-hull"), {"x": 0.5, "b": 1, "n": 2, "m": 37}
    values = form.forward(start)
    assert (list(values), values["prod(x,b,n)"]) == (form.program.names, 1)
    assert is_feasible(form.program, np.array(list(values.values())))
    assert form.postsolve(values).solution == start
    assert rml.solve(model, start=start, time_limit=0).objective == 149


@pytest.mark.parametrize(
    ("model", "form", "strengthen"),
    [
        (rml.generate("vision", height=5, width=5), "milp", ("term-hull",)),
        (rml.generate("autocorr", variables=14, window=6), "milp", ("tree-hull",)),
        (rml.generate("mult", variables=30, degree=4, monomials=130), "milp", ("running-intersection",)),
        (rml.generate("bao", variables=7, powers=True), "miqcp", ("term-hull",)),
        (rml.read(TANK), "miqcp", ()),
    ],
)
def test_the_automatic_export_follows_the_structure_and_says_why(model, form, strengthen):
    report = rml.linearize(model).report
    assert (report.form, report.strengthen, report.exact) == (form, strengthen, True)
    assert rml.inspect(model).auto["reason"] == report.reason != ""


def test_a_wide_model_whose_hull_is_tight_stops_at_the_lp():
    result = rml.solve(rml.generate("vision", height=24, width=24))
    assert (result.status, result.solver, result.strengthen) == ("optimal", "rml", ("term-hull",))


def test_inspection():
    facts = rml.inspect(pip("a b c + a b d + c d e + a^2 u", "a + b + c + d + e >= 1", "Binaries\n a b c d e"))
    assert (facts.degrees, facts.sharing, facts.width, facts.unbounded_factors) == ({"3": 4}, near(2 / 3), 3, ["u"])
    assert facts.kernel == {"cubics": 0, "pairs": 0, "components": 0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stratgy": "seq"}, "Did you mean strategy"),
        ({"strengthen": "hull"}, "comma list"),
        ({"max_size": 9}, "Add --strategy best-bound"),
        ({"partitions": 0}, "whole number from 1"),
        ({"partitions": 2, "form": "milp"}, "not an exact form"),
        ({"time_limit": float("nan")}, "seconds"),
        ({"breakpoints": {"nobody": [1]}}, 'no variable "nobody"'),
        ({"multilinear": {"n_max": 99}}, "n_max <= 22"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rml.InputError, match=message):
        rml.solve(TANK, **options)


@pytest.mark.parametrize(
    ("function", "option", "value"),
    [
        ("group", "partitions", 4),
        ("bound", "methods", "boxes"),
        ("linearize", "log", True),
        ("tighten", "form", "milp"),
    ],
)
def test_an_option_that_a_function_would_not_use_is_refused(function, option, value):
    with pytest.raises(rml.InputError, match=f"{function} has no use for {option}.*pass it to solve"):
        getattr(rml, function)(TANK, **{option: value})


def test_a_model_without_rows_has_a_point_however_short_the_time():
    result = rml.solve(pip("x y z - 3 x", rest="Bounds\n 1 <= x <= 3\n -2 <= y <= 3\n 1 <= z <= 3\n"), time_limit=0)
    assert (result.status, result.objective) == ("time_limit", -3)


def test_local_search_starts_from_the_files_own_values(tmp_path):
    builder = rml.ModelBuilder()
    x = builder.continuous("x", -1000, 1000)
    builder.minimize(-rml.exp(-((x - 731) ** 2)))
    rml.write(builder.build(), path := tmp_path / "m.nl")
    path.write_text(path.read_text() + "x1\n0 730.5\n")
    assert rml.read(path).origin.initial == {"x": 730.5}
    assert rml.solve(path, methods="local search").objective == near(-1)
