"""Functions on their ways in and out."""

import itertools
import json
import math
import struct
import tempfile
from pathlib import Path

import gurobipy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
import sympy
from hypothesis import assume, given, settings

import rml
from tests import expressions
from tests.support import FIXTURES, SOLVERS, near, pip, quiet_gurobi, seeds, solve_file

NAMES = ["x", "y", "z"]


def drawn(seed):
    """A tree, and a point at which it has a moderate value."""
    random = np.random.default_rng(seed)
    tree = expressions.random_tree(random, NAMES, 3)
    point = dict(zip(NAMES, random.uniform(-0.5, 2, 3).round(3).tolist(), strict=True))
    expected = expressions.value(tree, point)
    assume(expected is not None and abs(expected) < 1e3)
    return tree, point, expected


def value_at(model, point):
    return model.value(np.array([point[name] for name in model.names]))


@given(seeds)
@settings(max_examples=60)
def test_every_way_in_gives_the_trees_value(seed):
    tree, point, expected = drawn(seed)
    assert value_at(pip(expressions.text(tree)), point) == near(expected, 1e-8)
    symbols = {name: sympy.Symbol(name, real=True) for name in NAMES}
    symbolic = expressions.fold(tree, symbols, expressions.library_of(sympy, min=sympy.Min, max=sympy.Max))
    if not symbolic.has(sympy.re, sympy.im, sympy.I, sympy.arg):
        assert value_at(rml.from_sympy(symbolic), point) == near(expected, 1e-8)

    source = pyo.ConcreteModel()
    source.x, source.y, source.z = pyo.Var(), pyo.Var(), pyo.Var()
    extremes = {"min": lambda a, b: (a + b - abs(a - b)) / 2, "max": lambda a, b: (a + b + abs(a - b)) / 2}
    variables = {name: source.component(name) for name in NAMES}
    source.cost = pyo.Objective(expr=expressions.fold(tree, variables, expressions.library_of(pyo, **extremes)))
    assert value_at(rml.from_pyomo(source), point) == near(expected, 1e-8)
    with tempfile.TemporaryDirectory() as folder:
        source.write(f"{folder}/m.nl", io_options={"symbolic_solver_labels": True})
        assert value_at(rml.read(f"{folder}/m.nl"), point) == near(expected, 1e-8)


@given(seeds)
@settings(max_examples=60)
def test_every_way_out_gives_the_trees_value_in_a_solvers_reader(seed):
    tree, point, expected = drawn(seed)
    model = expressions.built(tree, {name: (at, at) for name, at in point.items()})
    with tempfile.TemporaryDirectory() as folder:
        rml.write(model, f"{folder}/m.nl")
        assert solve_file("scip", f"{folder}/m.nl") == near(expected)
        assert value_at(rml.read(f"{folder}/m.nl"), point) == near(expected, 1e-8)
        for name in ("m.lp", "m.mps"):
            rml.write(model, f"{folder}/{name}", solver="gurobi")
            assert solve_file("gurobi", f"{folder}/{name}") == near(expected, 1e-3)
            assert rml.solve(f"{folder}/{name}").objective == near(expected, 1e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/2 x", 1),
        ("x/y*z(1)", 10 / 3),
        ("x/1e-1 - -y", 23),
        ("-x^2 + 2^x^2", 12),
        ("x^-1 y", 1.5),
        ("x^(1/2) (y + 1)", 4 * math.sqrt(2)),
        ("LN (x) + log10(z(1)) + pow(y, 2)", math.log(2) + math.log10(5) + 9),
        ("min(x, y,z(1)) max(1.5,\n x)", 4),
        ("sinh(x) - cosh(x) + tan(y)", math.tan(3) - math.exp(-2)),
    ],
)
def test_typed_expressions(text, expected):
    assert value_at(pip(text), {"x": 2.0, "y": 3.0, "z(1)": 5.0}) == near(expected, 1e-12)


def test_a_declared_name_is_no_expression():
    assert pip("exp(x) + a/b + (exp(x) + 1)^2", rest="Bounds\n exp(x) <= 1\n a/b <= 2").names == ["exp(x)", "a/b"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["lp", "mps", "live"])
def test_gurobis_function_constraints(kind, tmp_path):
    source = gurobipy.Model(env=quiet_gurobi())
    x, y, r = source.addVar(1.25, 1.25), source.addVar(-2, -2), source.addVars(15, lb=-99, obj=1)
    source.addGenConstrMax(r[0], [x, y], 1.5)
    source.addGenConstrMin(r[1], [x, y])
    source.addGenConstrAbs(r[2], y)
    for k, name in enumerate(["Exp", "Log", "Logistic", "Sin", "Cos", "Tan"], 3):
        getattr(source, f"addGenConstr{name}")(x, r[k])
    source.addGenConstrExpA(x, r[9], 2.5)
    source.addGenConstrLogA(x, r[10], 3)
    source.addGenConstrPow(x, r[11], -0.5)
    source.addGenConstrNorm(r[12], [x, y], 2)
    source.addGenConstrPWL(x, r[13], [0, 1, 2], [3, 4, 0])
    source.addGenConstrNL(r[14], gurobipy.nlfunc.tanh(x / y))
    if kind != "live":
        source.write(str(tmp_path / f"m.{kind}"))
    result = rml.solve(rml.from_gurobi(source) if kind == "live" else tmp_path / f"m.{kind}")
    source.optimize()
    assert result.solution == {variable.VarName: near(variable.X) for variable in source.getVars()}


@pytest.mark.parametrize(("order", "flag"), [("<", 1), (">", 2)])
def test_binary_nl_in_either_byte_order(order, flag, tmp_path):
    """min sqrt(x) + x y + 3 + 2 y with 1 <= x + y <= 9, x in [4, 5] and y >= -1."""
    header = f"b3 1 1 0\n 2 1 1 1 0\n 0 1\n 0 0\n 0 2 0\n 0 0 {flag} 1\n 0 0 0 0 0\n 2 2\n 0 0\n 0 0 0 0 0\n"
    records = [
        ("cicd", b"C", 0, b"n", 0.0),
        ("ciicii", b"O", 0, 0, b"o", 54, 3),
        ("cicicicicich", b"o", 39, b"v", 0, b"o", 2, b"v", 0, b"v", 1, b"s", 3),
        ("ciid", b"x", 1, 0, 4.5),
        ("ccddccddcd", b"r", b"0", 1, 9, b"b", b"0", 4, 5, b"2", -1),
        ("ciiciiididciiidid", b"k", 1, 1, b"J", 0, 2, 0, 1, 1, 1, b"G", 0, 2, 0, 0, 1, 2),
    ]
    data = header.encode() + b"".join(struct.pack(order + layout, *values) for layout, *values in records)
    (tmp_path / "m.nl").write_bytes(data)
    assert rml.solve(tmp_path / "m.nl").objective == near(math.sqrt(5) - 5 + 3 - 2)
    for end in range(1, len(data), 7):
        (tmp_path / "m.nl").write_bytes(data[:end])
        with pytest.raises(rml.InputError, match=r"m.nl:\d+: "):
            rml.read(tmp_path / "m.nl")


BOX = "Bounds\n 1 <= x <= 4\n -2 <= y <= 3\n n <= 5\nGenerals\n n"


def on_a_grid(function):
    grid = itertools.product(np.linspace(1, 4, 61), np.linspace(-2, 3, 101), range(6))
    return min(function(x, y, n) for x, y, n in grid if x + y + n >= 4 - 1e-9)


@pytest.mark.parametrize("kind", ["lp", "mps", "pip"])
@pytest.mark.parametrize(
    ("objective", "function", "solvers"),
    [
        ("y n / x + x", lambda x, y, n: y * n / x + x, ["scip"]),
        ("x^1.5 - 4 sqrt(x) + y x^-0.25 + n", lambda x, y, n: x**1.5 - 4 * x**0.5 + y * x**-0.25 + n, ["scip"]),
        ("abs(y - 1) + max(x, n) - min(y, 2)", lambda x, y, n: abs(y - 1) + max(x, n) - min(y, 2), SOLVERS),
        ("x - abs(y) + n min(y, x)", lambda x, y, n: x - abs(y) + n * min(y, x), SOLVERS),
        ("x + y + exp(n - 3) - log(n + 1)", lambda x, y, n: x + y + math.exp(n - 3) - math.log(n + 1), SOLVERS),
    ],
)
def test_exact_rewritings_keep_the_optimum(objective, function, solvers, kind, tmp_path):
    model, path, expected = pip(objective, "x + y + n >= 4", BOX), tmp_path / f"m.{kind}", on_a_grid(function)
    for solver in ["scip"] if kind == "pip" else solvers:
        rml.linearize(model, solver="highs" if solver == "highs" else "auto").write(path)
        assert solve_file(solver, path, tmp_path / "m.sol") == near(expected, 1e-3)
        point = rml.postsolve(f"{path}.rml.json", tmp_path / "m.sol")
        assert (point.feasible, point.objective, list(point.solution)) == (True, near(expected, 1e-3), model.names)


def test_a_kink_that_the_objective_pushes_needs_no_binary(tmp_path):
    rml.linearize(pip("abs(y - 1) + x", "x + y >= 4", "Bounds\n y free")).write(tmp_path / "m.lp")
    assert not rml.read(tmp_path / "m.lp").integer.any()


def test_what_a_format_lacks_is_refused_by_name(tmp_path):
    model = pip("x y", "heat: x exp(y) >= 2", BOX)
    with pytest.raises(rml.InputError, match=r'(?s)m.pip:4: row "heat": exp has no exact rewriting.*\.nl'):
        rml.linearize(model).write(tmp_path / "m.lp")
    with pytest.raises(rml.InputError, match="indicator"):
        rml.write(rml.read(FIXTURES / "logic.lp"), tmp_path / "m.nl")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("options", [{}, {"strategy": "minlin", "strengthen": "term-hull"}, {"presolve": False}])
def test_an_nl_export_maps_back_from_both_kinds_of_solution(options, tmp_path):
    model, path = pip("x y n exp(y / 3) + (x - 2)^2 + 7", "x + y + n >= 4", BOX), tmp_path / "m.nl"
    expected = on_a_grid(lambda x, y, n: x * y * n * math.exp(y / 3) + (x - 2) ** 2 + 7)
    rml.linearize(model, **options).write(path)
    assert json.loads(Path(f"{path}.rml.json").read_text())["version"] == 2
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    scip.writeBestSol(str(tmp_path / "scip.sol"))
    by_name = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    values = [by_name[name] for name in (tmp_path / "m.col").read_text().split()]
    lines = [
        "SCIP: optimal",
        "",
        "Options",
        3,
        1,
        1,
        0,
        2,
        2,
        len(values),
        len(values),
        0.5,
        0.25,
        *values,
        "objno 0 0",
    ]
    (tmp_path / "m.sol").write_text("".join(f"{line}\n" for line in lines))
    for name in ("scip.sol", "m.sol"):
        point = rml.postsolve(f"{path}.rml.json", tmp_path / name)
        assert (point.feasible, point.objective) == (True, near(expected, 1e-3))
    (tmp_path / "m.sol").write_text("".join(f"{line}\n" for line in lines[:-3]))
    with pytest.raises(rml.InputError, match="truncated"):
        rml.postsolve(f"{path}.rml.json", tmp_path / "m.sol")


def test_a_stored_map_of_version_2_opens():
    point = rml.postsolve(FIXTURES / "version2.rml.json", {"x": 4, "y": 2, "z": 1})
    assert (point.objective, point.solution) == (near(4 / 2 + math.sqrt(4 + 1)), {"x": 4, "y": 2, "z": 1})
