"""Exact forms keep the optimum."""

import pytest
from hypothesis import given, settings, strategies as st

import rml
from tests.support import FAMILIES, SOLVERS, STRATEGIES, evaluate, near, pip, random_spec, references, seeds, solve_file

few = settings(max_examples=max(settings().max_examples // 3, 8))
extras = st.fixed_dictionaries(
    {
        "presolve": st.booleans(),
        "strengthen": st.sampled_from(["none", "none", "auto", *FAMILIES]),
        "grouping": st.sampled_from([None, None, "S23", "abc", "auto"]),
        "keep_slack": st.booleans(),
    }
)


def spec_for(form, seed):
    if form != "milp":
        return random_spec(seed)
    if seed % 2:
        return random_spec(seed, kinds=("binary", "integer"))
    return random_spec(seed, kinds=["continuous", "binary", "integer", "integer"], powers=False)


@pytest.mark.parametrize("strategy", ["auto", *STRATEGIES])
@pytest.mark.parametrize("form", ["auto", "miqcp", "milp"])
@few
@given(seeds, extras, st.sampled_from(["lp", "mps", "pip"]))
def test_exports_in_a_solvers_own_reader(tmp_path_factory, form, strategy, seed, options, kind):
    spec, folder = spec_for(form, seed), tmp_path_factory.mktemp("export")
    report = rml.linearize(spec.model(), form=form, strategy=strategy, time_limit=2, **options).write(
        folder / f"m.{kind}"
    )
    solver = "scip" if kind == "pip" else SOLVERS[seed % 3 if report.form == "milp" else 1 + seed % 2]
    assert report.exact
    assert solve_file(solver, folder / f"m.{kind}", folder / "m.sol") == near(spec.optimum(), 1e-3)
    back = rml.postsolve(folder / f"m.{kind}.rml.json", folder / "m.sol")
    assert spec.is_feasible(back.solution, 1e-3)
    assert [back.objective, evaluate(spec.objective, back.solution)] == near([spec.optimum()] * 2, 1e-3)


@pytest.mark.parametrize("solver", ["auto", *SOLVERS])
@given(seeds, st.booleans())
def test_solve_with_no_options(solver, seed, presolve):
    spec = random_spec(seed, terms=3 + seed % 9)
    result, optimum = rml.solve(spec.model(), solver=solver, presolve=presolve, time_limit=60), spec.optimum()
    assert result.status == "optimal"
    assert spec.is_feasible(result.solution, 1e-5)
    assert [result.objective, evaluate(spec.objective, result.solution), result.bound] == near([optimum] * 3, 2e-4)


@given(seeds)
def test_a_relaxation_after_presolve_bounds_the_optimum(seed):
    spec = random_spec(seed, terms=7)
    model = spec.model()
    assert model.sign * rml.bound(model).bound <= model.sign * spec.optimum() + 1e-5


@pytest.mark.parametrize(("path", "row"), references("mult3", "mult4", "vision", "autocorr", "bao", "minlplib"))
def test_reference_optima(path, row):
    result = rml.solve(path, time_limit=120)
    assert (result.status, result.objective) == ("optimal", near(float(row["best_value"])))
    assert result.max_violation <= 1e-6


def test_a_milp_is_refused_where_it_would_not_be_exact():
    with pytest.raises(rml.InputError, match=r'm.pip:4: row "c": x \* y has no exact MILP'):
        rml.linearize(pip("x", "c: x y + z >= 1", "Bounds\n x <= 2\n y <= 2\n z <= 0.5"), form="milp")


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("objective", "bounds", "relaxed", "optimum"),
    [
        ("x^2 + x^4", "-3 <= x <= 2", 0, 0),
        ("x^2 x^2 - x^4 + y", "-3 <= x <= 2\n 1 <= y <= 2", 1, 1),
        ("x x y", "-1 <= x <= 2\n -3 <= y <= -1", -12, -12),
        ("- x^8", "-1 <= x <= 2", -256, -256),
    ],
)
def test_faults_known_from_similar_tools(strategy, objective, bounds, relaxed, optimum):
    model = pip(objective, rest=f"Bounds\n {bounds}")
    assert rml.bound(model, strategy=strategy, presolve=False).bound == near(relaxed)
    assert rml.solve(model, strategy=strategy, presolve=False).objective == near(optimum)


@pytest.mark.parametrize("kind", ["lp", "mps", "pip"])
def test_a_missing_bound_stays_missing(kind, tmp_path):
    model = pip("x^2 y^2 + x y z + x^2 + y^2", "x + y >= 1", "Bounds\n x free\n z <= 0")
    rml.linearize(model, strategy="greedy", presolve=False).write(tmp_path / f"m.{kind}")
    assert "nan" not in (tmp_path / f"m.{kind}").read_text().lower()
    again = rml.read(tmp_path / f"m.{kind}")
    assert [again.upper[again.names.index(name)] for name in ("x", "y", "prod(x,y)")] == [float("inf")] * 3
    assert solve_file("scip", tmp_path / f"m.{kind}") == near(0.5625, 1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_an_export_that_presolve_emptied_keeps_its_value(kind, solver, tmp_path):
    model = pip("x y z", rest="Bounds\n x = 2\n y = 3\n z <= 2", sense="Maximize")
    rml.linearize(model).write(tmp_path / f"m.{kind}")
    assert solve_file(solver, tmp_path / f"m.{kind}", tmp_path / "m.sol") == near(12)
    assert rml.postsolve(tmp_path / f"m.{kind}.rml.json", tmp_path / "m.sol").solution == {"x": 2, "y": 3, "z": 2}


def test_an_integer_product_is_stated_once_however_many_splits_it_has():
    model = pip("x y z", "x + y + z >= 4", "Bounds\n x <= 3\n y <= 3\n z <= 3\nGenerals\n x y z", "Maximize")
    form = rml.linearize(model, form="milp", strategy="full", presolve=False)
    # Four products, each with two digits of one factor.
    assert sum(name.startswith("prod(digit") for name in form.program.names) == 4 * 2
    assert rml.solve(model, form="milp", strategy="full", presolve=False).objective == near(27)


@pytest.mark.parametrize(("side", "form", "optimum"), [(5.5, "milp", -7), (3.5, "miqcp", None)])
def test_an_export_keeps_to_the_vertices_only_if_one_of_them_is_optimal(side, form, optimum, tmp_path):
    box = "Bounds\n" + "\n".join(f" {low} <= {v} <= 2" for v, low in zip("wxyz", (0, 0.5, 0.5, 0), strict=True))
    model = pip("w x y - x y z + 0.5 z", f"w + x + y + 0.5 z <= {side}", box)
    rml.write(model, tmp_path / "m.pip")
    optimum = optimum or solve_file("scip", tmp_path / "m.pip")
    report = rml.linearize(model).write(tmp_path / "m.lp")
    assert report.form == rml.inspect(model).auto["form"] == form
    assert solve_file("scip", tmp_path / "m.lp", tmp_path / "m.sol") == near(optimum)
    back = rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.sol")
    assert (back.feasible, back.objective) == (True, near(optimum))
    assert rml.linearize(model, presolve=False).report.form == "miqcp"


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize(
    ("objective", "row", "optimum"),
    [("a + b + c + d", "a b c d >= 16", 8), ("a^2 b^2 - 2 a b + c + d", "a + b + c + d >= 1", -1)],
)
def test_loose_bounds_do_not_scale_a_small_optimum_away(objective, row, optimum, solver, tmp_path):
    model = pip(objective, row, "Bounds\n" + "\n".join(f" {name} <= 1000" for name in "abcd"))
    rml.linearize(model).write(tmp_path / "m.lp")
    assert solve_file(solver, tmp_path / "m.lp") == near(optimum, 1e-3)
