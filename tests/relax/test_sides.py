import itertools

import gurobipy
import pytest

import rml
from tests.sign_models import drawn_with_signs, export_trial
from tests.support import near, pip, solve_file

BINARIES = "Binaries\n a b c d e"
pytestmark = pytest.mark.filterwarnings("ignore:.*is in no row")


@pytest.mark.parametrize("seed", range(60))
def test_an_export_with_products_in_rows_of_every_sense_has_the_optimum(seed):
    assert export_trial(seed)[2] == "right"


@pytest.mark.parametrize(
    ("objective", "rows", "sense", "count"),
    [
        ("a*b*c - a - b - c", "", "Minimize", 1),
        ("a*b*c - 0.1 a - 0.1 b - 0.1 c", "", "Maximize", 3),
        ("- a - b - c - d", "r: 2 a*b*c + d <= 2", "Minimize", 1),
        ("a + b + c + d", "r: 2 a*b*c + d >= 2", "Minimize", 3),
        ("a + b + c + d", "r: - 2 a*b*c - d <= -2", "Minimize", 3),
        ("a + b + c + d", "r: 2 a*b*c + d + e = 2", "Minimize", 4),
        ("a*b*c + d", "r: 2 a*b*c + d >= 1", "Minimize", 4),
    ],
)
def test_a_product_gets_the_sides_that_it_is_pushed_to(objective, rows, sense, count):
    report = rml.linearize(pip(objective, rows, BINARIES, sense), strategy="signed", presolve=False).report
    assert report.rows_added == {"conjunction": count}


def test_a_factor_of_unknown_sign_gives_the_other_part_both_sides():
    def rows(bounds):
        model = pip("a*b*c*w", "", f"Bounds\n {bounds}\nBinaries\n a b c")
        return rml.linearize(model, strategy="signed", presolve=False).report.rows_added["conjunction"]

    assert (rows("1 <= w <= 2"), rows("-2 <= w <= -1"), rows("-1 <= w <= 2")) == (1, 3, 4)


@pytest.mark.parametrize("strategy", ["signed", "greedy", "seq"])
@pytest.mark.parametrize("seed", range(4))
def test_the_sides_that_are_left_out_do_not_move_the_lp_bound(seed, strategy, tmp_path):
    model, bounds, rows = rml.generate("mult", variables=9, degree=4, monomials=25, binary=True, seed=seed), [], []
    for keep_slack in (False, True):
        rows.append(rml.linearize(model, strategy=strategy, keep_slack=keep_slack).write(tmp_path / "m.lp").constraints)
        relaxed = gurobipy.read(str(tmp_path / "m.lp")).relax()
        relaxed.optimize()
        bounds.append(relaxed.ObjVal)
    assert bounds[0] == near(bounds[1], 1e-7) and rows[0] < rows[1]


def test_a_solution_whose_columns_are_slack_maps_back_to_its_true_objective(tmp_path):
    form = rml.linearize(
        pip("5 a*b*c - a - b - c", "r: a + b + c + d >= 1", "Binaries\n a b c d"), strategy="signed", presolve=False
    )
    form.write(tmp_path / "m.lp")
    (tmp_path / "m.sol").write_text("# Objective value = 4\na 1\nb 0\nc 0\nd 0\nprod(a,b,c) 1\n")
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.sol").objective == -1


@pytest.mark.parametrize("seed", range(10))
def test_a_start_meets_every_row(seed, tmp_path):
    model = drawn_with_signs(seed)[0].model()
    form, best = rml.linearize(model, strategy="signed", presolve=False), rml.solve(model, methods="as written")
    form.write(tmp_path / "m.lp")
    live, start = form.to_gurobi().model, form.forward(best)
    for variable in live.getVars():
        variable.LB = variable.UB = start[variable.VarName]
    gurobipy.Model.optimize(live)
    assert live.ObjVal == near(best.objective) == solve_file("highs", tmp_path / "m.lp")


def pushed_down():
    """Nothing keeps the column of a*b*c under its product. With that product at 1, the optimum is 4."""
    return rml.linearize(pip("a*b*c + a + b + c + d + e", "r: d + e + a >= 1", BINARIES), presolve=False)


@pytest.mark.parametrize("way", ["asked for", "by its name", "after a solve", "in a copy", "in a callback"])
def test_a_users_row_on_a_product_holds_in_gurobi(way):
    model, variables = pushed_down().to_gurobi()
    model.Params.LazyConstraints = way == "in a callback"
    if way == "after a solve":
        model.optimize()
    if way == "in a copy":
        model = model.copy()
    if way in ("by its name", "in a copy"):
        model.addConstr(model.getVarByName("prod(a,b,c)") >= 1)
    elif way != "in a callback":
        model.addConstr(variables["a*b*c"] >= 1)

    def lazily(own, where):
        if where == gurobipy.GRB.Callback.MIPSOL:
            own.cbLazy(variables["a*b*c"] >= 1)

    model.optimize(lazily if way == "in a callback" else None)
    assert model.ObjVal == near(4)


def test_a_users_row_on_a_product_holds_in_scip():
    model, variables = pushed_down().to_scip()
    model.addCons(variables["a*b*c"] >= 1)
    model.optimize()
    assert model.getObjVal() == near(4)


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_a_product_reads_as_the_product_of_its_factors(solver):
    """The row has room, so a solver may leave these columns anywhere under their products."""
    triples = ["*".join(names) for names in itertools.combinations("abcde", 3)]
    source = pip("- a - b - c - d - e", f"r: {' + '.join(triples)} >= 1", BINARIES)
    form = rml.linearize(source, strategy="signed", presolve=False)
    model, variables = form.to_gurobi() if solver == "gurobi" else form.to_scip()
    model.optimize()
    read = [variables[name].X if solver == "gurobi" else model.getVal(variables[name]) for name in triples]
    assert read == near([1.0] * len(triples))
