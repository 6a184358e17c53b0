import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rml
from tests.support import SHARED, admits, near, needs_shared, pip, random_spec, seeds, solve_file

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
