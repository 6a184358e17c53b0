import pytest
from hypothesis import given, settings, strategies as st

import rml
from tests.partitioned import exact_with_partitions
from tests.support import FIXTURES, SHARED, admits, near, needs_shared, pip, random_spec, seeds, solve_file

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")
few = settings(max_examples=max(settings().max_examples // 2, 12))
groupings = st.sampled_from(
    [{}, {"grouping": "whole"}, {"grouping": "S23"}, {"strategy": "greedy"}, {"strategy": "seq", "agree": True}]
)
encodings = st.sampled_from(["unary", "log"])
BOX = "Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 1 <= z <= 3"
EXAMPLE, OPTIMUM = SHARED / "instances" / "ppr_example.pip", 3.2642e10


def bound(model, **options):
    return model.sign * rml.bound(model, presolve=False, gap=1e-7, **options).bound


@few
@given(seeds, groupings, encodings, st.integers(1, 4))
def test_the_relaxation_contains_the_graph(seed, grouping, encoding, partitions):
    spec = random_spec(seed, kinds=("continuous", "continuous", "integer"), variables=3, terms=3, rows=0)
    relaxation = rml.linearize(
        spec.model(), form="relaxation", partitions=partitions, encoding=encoding, presolve=False, **grouping
    )
    assert all(admits(relaxation, point) for point in spec.points(seed, interior=4)[-7:])


@few
@given(seeds, groupings)
def test_nested_partitions_never_weaken_and_the_encodings_agree(seed, grouping):
    model = random_spec(seed, kinds=("continuous",), variables=3, terms=3).model()
    one, two, six = (bound(model, partitions=n, **grouping) for n in (1, 2, 6))
    assert one - 1e-5 <= two <= six + 1e-5
    assert bound(model, partitions=6, encoding="log", **grouping) == near(six, 1e-5)


@few
@given(seeds)
def test_whole_terms_are_never_weaker_than_pairs(seed):
    spec = random_spec(seed, kinds=("continuous",), terms=4, powers=False)
    model = spec.model()
    assert bound(model, partitions=2) >= bound(model, partitions=2, grouping="whole") - 1e-5
    assert bound(model, partitions=2) >= bound(model, partitions=2, strategy="seq") - 1e-5
    assert bound(model, partitions=2) <= model.sign * spec.optimum() + 1e-5


def test_breakpoints_and_chosen_variables():
    model = pip("x y z", "x + y + z <= 6", BOX, "Maximize")
    assert bound(model, breakpoints={name: [2] for name in "xyz"}) == near(bound(model, partitions=2))
    assert (
        bound(model, partitions=1) < bound(model, partitions=4, partition_only=["x"]) < bound(model, partitions=4) <= -8
    )
    names = rml.linearize(model, form="relaxation", partitions=8, partition_only=["x"], encoding="log").program.names
    assert [name for name in names if name.startswith("interval")] == [f"interval(x)#{k}" for k in range(3)]


def test_an_oversized_grid_is_refused_before_it_is_built():
    with pytest.raises(rml.InputError, match=r"8,120,601 points.*\n?Lower --partitions"):
        rml.bound(pip("x y z", "x + y + z <= 6", BOX), partitions=200)


@pytest.mark.parametrize("kind", ["active", "any", "auxiliary"])
def test_recovery_checks_its_point_or_says_that_there_is_none(kind):
    result = rml.bound(
        pip("x y z + x^2", "x + y + z <= 5.7", BOX, "Maximize"), partitions=3, strategy="seq", recover=kind
    )
    x, y, z = result.solution.values()
    assert x + y + z <= 5.7 + 1e-9
    assert result.objective == near(x * y * z + x * x)
    assert 12 < result.objective <= result.bound
    nothing = rml.bound(pip("x y", "x^2 = 2", BOX), partitions=2, recover=kind, presolve=False)
    assert nothing.solution is None
    assert "no feasible point" in nothing.notes[-1]


@needs_shared
@pytest.mark.parametrize(
    ("grouping", "partitions", "upper", "lower"),
    [
        ("abcd", 2, 23.99, 2.33),
        ("abcd", 4, 3.20, 0.15),
        ("(a(bc))d", 2, 65.47, None),
        ("((ab)c)d", 4, 25.37, None),
        ("a(b(cd))", 6, 16.78, None),
    ],
)
def test_the_papers_table(grouping, partitions, upper, lower):
    result = rml.bound(EXAMPLE, grouping=grouping, partitions=partitions, presolve=False, recover="active")
    assert 100 * (result.bound - OPTIMUM) / OPTIMUM == pytest.approx(upper, abs=0.03)
    assert lower is None or 100 * (OPTIMUM - result.objective) / result.objective == pytest.approx(lower, abs=0.01)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_an_export_with_huge_products_gives_the_bound_in_the_users_units(solver, tmp_path):
    model = pip(
        "a b c d",
        "a + 2 b + c + d <= 9000",
        "Bounds\n" + "\n".join(f" 1000 <= {v} <= 3000" for v in "abcd"),
        "Maximize",
    )
    rml.linearize(model, form="relaxation", partitions=2).write(tmp_path / "m.lp")
    assert solve_file(solver, tmp_path / "m.lp") == near(rml.bound(model, partitions=2).bound)


@few
@given(seeds, st.sampled_from([{}, {"strategy": "seq"}, {"grouping": "whole"}, {"encoding": "log"}]))
def test_partitions_strengthen_an_exact_export(tmp_path_factory, seed, options):
    assert exact_with_partitions(seed, options, tmp_path_factory.mktemp("m")) in ("same bound", "stronger")


def test_an_exact_export_partitions_the_named_and_bounded_variables():
    model = pip("x y z + x f", "x + y + z <= 6\n f + x^2 >= 1", BOX.replace("Bounds", "Bounds\n f free"))
    names = rml.linearize(model, form="miqcp", partitions=2, partition_only=["y"], presolve=False).program.names
    assert [name for name in names if name.startswith("interval")] == ["interval(y)#0", "interval(y)#1"]
    solved = rml.solve(model, form="miqcp", partitions=2)
    assert (solved.form, solved.objective) == ("miqcp", near(rml.solve(model).objective, 1e-4))
    with pytest.raises(rml.InputError, match='"f" lacks a bound'):
        rml.linearize(model, form="miqcp", partitions=2, partition_only=["f"], presolve=False)


def test_piecewise_rows_and_columns_name_their_term():
    program = rml.linearize(pip("x y z", "x + y + z <= 6", BOX), form="relaxation", partitions=2).program
    assert "weight(x,y,z)#26" in program.names
    own = [name.partition("(")[2] for name in program.row_names if name.startswith("piecewise")]
    assert set(own) == {"x,y,z)", *(f"{start}{name})" for start in ("", "x,y,z)(") for name in "xyz")}


@pytest.mark.parametrize("strategy", ["seq", "greedy"])
def test_refinement_takes_the_named_strategy(strategy):
    model = pip("x y z + 2 w y z", "x + y + z + w <= 7.3", f"{BOX}\n 1 <= w <= 2", "Maximize")
    result = rml.solve(model, strategy=strategy, partitions=2, gap=1e-3)
    assert (result.strategy, result.size, result.status) == (strategy, {"seq": 4, "greedy": 3}[strategy], "optimal")
    assert result.objective == near(rml.solve(model).objective, 2e-3)


def test_postsolve_recovers_a_feasible_point_from_the_users_own_solution(tmp_path):
    model = pip("x + 2 y + 3 z", "x y z = 11.3", BOX)
    form = rml.linearize(model, form="relaxation", partitions=2)
    form.write(tmp_path / "m.lp")
    theirs, saved = rml.solve(tmp_path / "m.lp").solution, tmp_path / "m.lp.rml.json"
    assert not rml.postsolve(saved, theirs).feasible
    active, anywhere = (rml.postsolve(saved, theirs, recover=kind) for kind in ("active", "any"))
    assert active.feasible and active["x"] * active["y"] * active["z"] == near(11.3)
    assert anywhere.objective == near(rml.bound(model, partitions=2, recover="any").objective)
    assert form.postsolve(theirs, recover="active").objective == near(active.objective)
    rml.linearize(model).write(tmp_path / "m.lp")
    with pytest.raises(rml.InputError, match="needs the map of a piecewise relaxation"):
        rml.postsolve(saved, {"x": 1}, recover="active")


def test_map_version_4_opens():
    point = rml.postsolve(FIXTURES / "version4.rml.json", {"x": 2.5, "y": 2.5}, recover="active")
    assert point.feasible and sorted(point.solution.values()) == near([2, 2.5])
