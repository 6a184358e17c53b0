import math

import pytest
from hypothesis import given

import rml
from tests.support import FIXTURES, SOLVERS, near, pip, random_spec, seeds, solve_file

AWKWARD = [
    "x[1,2]",
    "x(1,2)",
    "größe",
    "e1",
    "st",
    "End",
    "inf",
    "a b",
    "2nd",
    "a+b",
    "$x",
    "n" * 300,
    "obj",
    "objconst",
    "x\ny",
    "MARKER",
    "RHS1",
    "\\c",
]


@given(seeds)
def test_a_polynomial_written_as_pip_reads_back_alike(tmp_path_factory, seed):
    spec, path = random_spec(seed, kinds=("binary", "integer")), tmp_path_factory.mktemp("pip") / "m.pip"
    rml.write(spec.model(), path)
    assert solve_file("scip", path) == near(spec.optimum())
    assert rml.solve(path).objective == near(spec.optimum())


@pytest.mark.parametrize("kind", ["lp", "mps", "lp.gz", "pip"])
def test_names_that_a_format_cannot_hold_are_renamed_and_mapped_back(kind, tmp_path):
    builder = rml.ModelBuilder()
    x = [builder.binary(name) for name in AWKWARD]
    builder.maximize(sum((k + 1) * x[k] * x[k - 1] * x[k - 2] for k in range(len(x))) + 0.5)
    for name, variable in zip(AWKWARD, x, strict=True):
        builder.add_range(1, variable + x[0] + x[1], 2, name)
    model, path = builder.build(), tmp_path / f"m.{kind}"
    expected = rml.solve(model).objective
    rml.linearize(model, presolve=False).write(path)
    # Older wheels of HiGHS read no compressed files.
    for solver in {"pip": ("scip",), "lp.gz": ("scip", "gurobi")}.get(kind, SOLVERS):
        assert solve_file(solver, path, tmp_path / "m.sol") == near(expected)
        solution = rml.postsolve(f"{path}.rml.json", tmp_path / "m.sol")
        assert (list(solution.solution), solution.objective, solution.feasible) == (AWKWARD, expected, True)


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_logical_parts_pass_through(kind, tmp_path):
    path = tmp_path / f"m.{kind}"
    rml.linearize(FIXTURES / "logic.lp").write(path)
    again = rml.read(path)
    assert (len(again.sos), len(again.indicators), len(again.semis)) == (1, 1, 1)
    assert [solve_file(solver, path) for solver in ("scip", "gurobi")] == near([17, 17])
    with pytest.raises(rml.InputError, match="Write .lp or .mps"):
        rml.linearize(FIXTURES / "logic.lp").write(tmp_path / "m.pip")


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_quadratic_input_with_every_kind_of_bound(kind, tmp_path):
    builder = rml.ModelBuilder()
    free, negative = builder.continuous("f", -math.inf, math.inf), builder.continuous("m", -math.inf, -1)
    whole, _unused = builder.integer("n"), builder.integer("unused", 2, 2)
    builder.minimize(free**2 + free * negative + negative**2 - whole - 7)
    builder.add(whole * whole <= 10)
    builder.add(0 * free <= 1)
    report = rml.linearize(builder).write(tmp_path / f"m.{kind}")
    assert (report.size, report.form, report.exact) == (0, "miqcp", True)
    assert [solve_file(solver, tmp_path / f"m.{kind}") for solver in ("scip", "gurobi")] == near([-9.25, -9.25])


def test_product_names_show_their_factors_and_never_collide():
    names = rml.linearize(pip("x y z + prod(x,y)"), strategy="seq", form="miqcp", presolve=False).program.names
    assert names == ["x", "y", "z", "prod(x,y)", "prod(x,y,z)", "prod(x,y)#2"]


def test_a_cubic_cannot_be_written_as_lp(tmp_path):
    with pytest.raises(rml.InputError, match="Write .pip"):
        rml.write(pip("x y z"), tmp_path / "m.lp")
