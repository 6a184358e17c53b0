"""Piecewise-linear parts and products in indicators, against the solvers that wrote them."""

import itertools

import gurobipy as gp
import numpy as np
import pytest

import rml
from rml.formats import parse
from rml.presolve import presolve
from tests.support import near, quiet_gurobi, solve_file

pytestmark = pytest.mark.filterwarnings("ignore:rml takes the model without")


def drawn_curve(seed):
    random = np.random.default_rng(seed)
    xs = np.sort([0, 20, 7, 7, *random.choice([4, 7, 12, 12], 2)]) if seed % 3 else np.array([0, 5, 9, 14, 17, 20])
    return xs.tolist(), random.integers(-30, 30, 6).tolist(), float(random.normal()), int(random.integers(-10, 10))


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("is_cost", [False, True])
def test_gurobis_curves_have_gurobis_optimum(seed, is_cost, tmp_path):
    xs, ys, slope, floor = drawn_curve(seed)
    with quiet_gurobi() as env, gp.Model(env=env) as m:
        x, y = m.addVar(-2, 23, name="x"), m.addVar(floor, name="y")
        if is_cost:
            m.addConstr(y >= slope * x)
            y.Obj = 1
            m.setPWLObj(x, xs, ys)
        else:
            m.addGenConstrPWL(x, y, xs, ys, "tariff")
            m.setObjective(y + 0.1 * slope * x)
        m.optimize()
        m.write(str(tmp_path / "m.lp"))
        assert rml.solve(rml.from_gurobi(m), threads=1).objective == near(m.ObjVal)
        rml.linearize(tmp_path / "m.lp", solver="highs").write(tmp_path / "out.lp")
        assert solve_file("highs", tmp_path / "out.lp") == near(m.ObjVal)


@pytest.mark.parametrize(("seed", "kind"), [(0, "lp"), (1, "lp"), (2, "mps"), (3, "mps")])
def test_cplexs_curves_have_cplexs_optimum(seed, kind, tmp_path):
    problem = pytest.importorskip("cplex").Cplex()
    for silence in (problem.set_log_stream, problem.set_results_stream, problem.set_warning_stream):
        silence(None)
    xs, ys = [0, 10, 10 + 3 * (seed % 3 == 0), 20], [-30, -20, 20, 25]
    problem.variables.add(names=["x", "y"], lb=[-5, 3], ub=[30, 99], obj=[0.1 - seed, 1])
    problem.pwl_constraints.add(vary="y", varx="x", preslope=1, postslope=2.5, breakx=xs, breaky=ys, name="p")
    problem.write(str(tmp_path / f"m.{kind}"))
    problem.solve()
    assert rml.solve(tmp_path / f"m.{kind}", threads=1).objective == near(problem.solution.get_objective_value())


@pytest.mark.parametrize("row", ["[ x * y ] - y <= 3", "x y x + 2 x >= 30", "(x - 1) * (y + x) = 6", "abs(x - y) >= 3"])
@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_an_indicator_row_may_hold_products(row, solver):
    text = f"Max\n x + 2 y + 7 b\nSubject To\n r: b = 1 -> {row}\n x + y <= 7\nBounds\n x <= 4\n y <= 4\n"
    model = parse(f"{text}Generals\n x y\nBinaries\n b\nEnd\n", ".lp", "m.lp")
    holds = row.strip("[ ").replace(" ]", "").replace("x y x", "x*y*x").replace("2 x", "2*x").replace(" = ", " == ")
    points = itertools.product(range(5), range(5), range(2))
    best = max(x + 2 * y + 7 * b for x, y, b in points if x + y <= 7 and (not b or eval(holds, {"x": x, "y": y})))
    assert rml.solve(model, solver=solver, methods=["as written", "recipe"], threads=1).objective == near(best)


def test_a_function_with_a_domain_is_refused_in_an_indicator():
    with pytest.raises(rml.InputError, match='m.lp:4: row "r": the domain of log'):
        parse("Max\n x\nSubject To\n r: b = 1 -> log(x) <= 1\nBinaries\n b\nEnd\n", ".lp", "m.lp")


@pytest.mark.parametrize(
    ("rows", "upper"),
    [
        ("a = 1 -> 2 x + y <= 18\n a = 0 -> x <= 4", 9),
        ("a = 1 -> x <= 9\n b = 1 -> x <= 4\n c = 1 -> x - y = 8\n a + b + c = 1", 11),
        ("a = 1 -> x <= 9\n b = 1 -> x <= 4\n a + b + c = 1", np.inf),
        ("a = 1 -> x <= 9\n b = 1 -> x <= 4\n a + b <= 1", np.inf),
        ("a = 1 -> x <= 9\n b = 0 -> x <= 4", np.inf),
    ],
)
def test_a_bound_follows_where_every_case_has_one(rows, upper):
    text = f"Max\n x a + y b + x c\nSubject To\n {rows}\nBounds\n y <= 3\nBinaries\n a b c\nEnd\n"
    assert presolve(parse(text, ".lp", "m.lp")).bounds_by_name()["x"] == (0, upper)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.lp", "/* plan */\nmax: 3 x + 2 y;\nc1: x + y <= 4;\nint x;\n", "m.lp:2: .*lp_solve"),
        ("m.lp", "min: x; // cost\nx >= 1;\nEnd\n", "m.lp:1: .*lp_solve"),
        ("m.lp", "Min\n x\nSubject To\n x >= 1\nScenario low\nEnd\n", "m.lp:5: .*scenarios"),
        ("m.mps", "ROWS\n N c\nCOLUMNS\n x c 1\nSCENARIOS 3\nENDATA\n", "m.mps:5: .*scenarios"),
        ("m.wbo", "soft: ;\n[2] +1 x1 >= 1 ;\n", "m.wbo:1: .*soft"),
        ("m.opb", "+1 x1 >= 1 ;\n[2] +1 x1 >= 1 ;\n", "m.opb:2: .*soft"),
        ("m.lp", "Min\n y\nPwl\n p: y = x 0 (3, 1) (2, 2) 1\nEnd\n", "m.lp:4: .*left to right"),
        ("m.lp", "Min\n y\nPwl\n p: y = x (3, 1)\nEnd\n", "m.lp:4: .*must read"),
    ],
)
def test_a_refusal_names_its_true_cause(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(rml.InputError, match=cause):
        rml.read(tmp_path / name)


def test_an_sos_may_repeat_its_name_before_each_member():
    columns = "".join(f" x{k} c {-value}\n" for k, value in enumerate([5, 1, 3, 4]))
    bounds, members = ("".join(line.format(k) for k in range(4)) for line in (" UP b x{0} 1\n", " set x{0} {0}\n"))
    text = f"ROWS\n N c\nCOLUMNS\n{columns}BOUNDS\n{bounds}SOS\n S2 set pair 1\n{members}ENDATA\n"
    assert rml.solve(parse(text, ".mps", "m.mps"), threads=1).objective == near(-7)
