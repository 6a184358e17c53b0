import gzip
import re

import gurobipy
import numpy as np
import pytest

import rml
from rml.formats import parse
from tests.support import FIXTURES, SHARED, near, needs_shared, pip, quiet_gurobi, shared_rows


@pytest.mark.parametrize("row", shared_rows("formats/expected.csv"), ids=lambda row: row["file"])
def test_files_of_real_writers(row):
    path = SHARED / "formats" / row["file"]
    if row["optimum"] == "refuse" and "truncated" not in row["file"]:  # the table predates functions
        assert rml.solve(path).status == "optimal" and rml.inspect(path).definitions
    elif row["optimum"] == "refuse":
        with pytest.raises(rml.InputError, match=rf"{re.escape(row['file'])}:\d+: .*truncated"):
            rml.read(path)
    else:
        result = rml.solve(path)
        assert (rml.read(path).sense, result.status) == (row["sense"], "optimal")
        assert result.objective == near(float(row["optimum"]), 1e-5)


@needs_shared
@pytest.mark.parametrize(("name", "optimum"), [("10by10CenterHigh1", 1560), ("mult_n_20_d_3_m_50_s_1", -573)])
def test_the_archives_own_format(name, optimum):
    assert rml.solve(SHARED / "instances" / "dat" / f"{name}.dat").objective == near(optimum)


@pytest.mark.parametrize(("name", "optimum"), [("logic.lp", 17), ("choice.opb", -5), ("cubic.dat", 6)])
def test_fixtures_plain_and_zipped(name, optimum, tmp_path):
    zipped = tmp_path / f"{name}.GZ"
    zipped.write_bytes(gzip.compress((FIXTURES / name).read_bytes()))
    assert [rml.solve(path).objective for path in (FIXTURES / name, zipped)] == near([optimum] * 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_general_constraints_as_gurobi_writes_them(kind, tmp_path):
    model = gurobipy.Model(env=quiet_gurobi())
    x = model.addVars([(0, 1), (1, 1)], lb=0.2, ub=2, name="x")
    a, b, both, either = (model.addVar(vtype="B", name=name) for name in ("a", "b", "both", "either"))
    p, q, r = (model.addVar(lb=-50, name=name) for name in "pqr")
    s = model.addVar(lb=1, ub=3, vtype="S", name="s")
    functions = [model.addGenConstrPoly(x[0, 1], p, [1, 0, -3, 1, 4]), model.addGenConstrPow(x[1, 1], q, 3)]
    model.addGenConstrNL(r, (x[0, 1] - x[1, 1]) ** 2 * a / 4 + s)
    model.addGenConstrAnd(both, [a, b])
    model.addGenConstrOr(either, [a, b])
    model.addConstr((b == 0) >> (x[0, 1] + x[1, 1] <= 1.5))
    model.addRange(x[0, 1] + s, 1.5, 2.5)
    model.addSOS(1, [s, b], [1, 2])
    model.addQConstr(x[0, 1] * x[1, 1] + 2 * s * s <= 3)
    model.setObjective(p + q - 3 * x[1, 1] - r + 2 * both + 0.25 * either + x[0, 1] * x[1, 1] + 7)
    model.write(str(tmp_path / f"m.{kind}"))
    # Gurobi 14 returns a point that breaks the POLY row of this model, so the oracle gets the same rows as trees.
    model.remove(functions)
    model.addGenConstrNL(p, x[0, 1] ** 4 - 3 * x[0, 1] ** 2 + x[0, 1] + 4)
    model.addGenConstrNL(q, x[1, 1] ** 3)
    model.optimize()
    assert rml.solve(tmp_path / f"m.{kind}").objective == near(model.ObjVal)


@pytest.mark.parametrize(
    "text", ["2 x^2 y", "2x^2y", "2 x*x*y", "2 x ^ 2.0\n y", "2 * x**2 * y", "x y x + y x^2 z^0", "- -2 y x x"]
)
def test_spellings_of_a_monomial(text):
    model = pip(text)
    assert model.value(np.array([{"x": 3, "y": 5, "z": 7}[name] for name in model.names], float)) == 90


def test_names_that_look_like_keywords_and_ranged_rows():
    model = pip("bin + end max + st", "bounds: 2 <= bin + st <= 4\n 1a: gen + 1 >= 3", "Generals\n bin\n st\n")
    assert model.names == ["bin", "end", "max", "st", "gen"]
    assert (model.row_names, model.row_lower.tolist(), model.row_upper.tolist()) == (
        ["bounds", "1a"],
        [2, 2],
        [4, np.inf],
    )
    assert model.integer.tolist() == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("objective", "rows", "rest", "message"),
    [
        ("x y", "heat: 2 atan(x) <= 2", "", r'm.pip:4: row "heat": atan is not supported'),
        ("x y", "heat: floor(x) <= 2", "", r'm.pip:4: row "heat": floor is not supported'),
        ("x y", "heat: floor (x + 1) <= 2", "", r'm.pip:4: row "heat": floor is not supported'),
        ("x y", "heat: x / (2 - 2) <= 2", "", r'm.pip:4: row "heat": it divides by zero'),
        ("x log(0)", "", "", r"m.pip:2: the objective: the constant log\(0\) has no finite value"),
        ("x^y", "", "", "m.pip:2: the objective: a power with a variable exponent needs a positive base"),
        ("x / y z", "", "", "may or may not belong"),
        ("(x + y", "", "", "not closed"),
        ("x + y)", "", "", "closes nothing"),
        ("exp(x, y)", "", "", "exp has 2 arguments"),
        ("z(x + y)", "", "", r"write z \* "),
        ("2,5 x", "", "", "decimal comma"),
        ("x", "c: x <= 2,5", "", "decimal comma"),
        ("x", "", "Bounds\n x <= 2,5", "m.pip:6: .*decimal comma"),
        ("x*y*z", "", "Bounds\n x*y*z <= 1", "m.pip:6: x.y.z is declared as one name"),
        ("x*y*z", "", "Binaries\n x*y*z", "declared as one name"),
        ("x 2 y", "", "", "no sign"),
        ("x²", "", "", "name or a power"),
        ("x", "c: x <= y", "", "right side"),
        ("x", "c: x <= 2 y", "", "right side"),
        ("x", "c: x + y\n d: x <= 1", "", "has not ended"),
        ("x", "c: x +\n 1a: x <= 1", "", 'has not ended where "1a:"'),
        ("x", "c: x <=\n 1a: x <= 1", "", "right side"),
        ("x", "c: x <= 1", "Limits\n x <= 1", '"Limits" is no section'),
        ("x", "c: x <= 1", "Bounds\n x <= 1\nExtras\n x", '"Extras" is no bound and no section'),
        ("x", "c: x <= 1", "Binaries\n x\nExtras\n x", '"Extras" is neither a section'),
        ("x", "c: x <= 1", "PWLObj\n x: (0, 0)", "needs two points"),
        ("x", "", "General Constraints\n g: r = NORM ( 0 ) ( x , y )", 'row "g": NORM 0 is not supported'),
        (
            "x",
            "",
            "Nonlinear Constraints\n g: ( ERF , -1 , -1 ) ( VARIABLE , x , 0 ) <= 1",
            'm.pip:6: row "g": ERF is not',
        ),
        ("1e999 x", "", "", "not a finite number"),
    ],
)
def test_refusals_name_place_and_cause(objective, rows, rest, message):
    with pytest.raises(rml.InputError, match=message):
        pip(objective, rows, rest)


@pytest.mark.parametrize("name", ["quartic.pip", "quartic.lp", "quartic.mps", "cubic.dat", "choice.opb"])
def test_a_file_cut_off_at_any_line_is_refused(name):
    lines = (FIXTURES / name).read_text().splitlines()
    for end in range(len(lines)):
        with pytest.raises(rml.InputError, match=rf"{name}:\d+: "):
            parse("\n".join(lines[:end]), name[name.index(".") :], name)


def mps(columns, *more):
    return parse(
        "\n".join(["NAME m", "ROWS", " N  obj", " E  e", " L  l", " G  g", "COLUMNS", *columns, *more, "ENDATA"]),
        ".mps",
        "m.mps",
    )


def test_mps_ranges_markers_and_matrices():
    columns = ["    M 'MARKER' 'INTORG'", "    b e 1", "    n l 1", "    M 'MARKER' 'INTEND'", "    x g 1"]
    ranges = ["RHS", "    R e 5 l 5", "    R g 5", "RANGES", "    R e -2 l -2", "    R g -2"]
    model = mps(
        columns,
        *ranges,
        "BOUNDS",
        " LO B n 0",
        "QMATRIX",
        "    b x 3",
        "    x b 3",
        "    x x 4",
        "QCMATRIX g",
        "    x x 2",
    )
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([3, 3, 5], [5, 5, 7])
    assert model.upper.tolist() == [1, np.inf, np.inf]
    assert model.value(np.array([1.0, 0, 5])) == 3 * 5 + 2 * 25
    assert (model.matrix @ model.term_values(np.array([1.0, 0, 5])))[2] == 5 + 2 * 25


def test_fixed_format_names_may_hold_blanks():
    assert mps(["    my x      obj                2.0   e                  1.0"]).names == ["my x"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["BOUNDS", " UP B x -1"], "m.mps:11: x has a negative upper bound and no lower bound"),
        (["CSECTION"], 'm.mps:10: "CSECTION" is no section'),
        (["QUADOBJ", "    x y 1", "    y x 1"], "one triangle"),
        (["RHS", "    R nowhere 1"], "not listed under ROWS"),
        (["RHS", "    R e 1,5"], "decimal comma"),
        (["NLCONS", " c L 1", "    ERF -1 -1", "    VARIABLE x 0"], 'm.mps:11: row "c": ERF is not supported'),
    ],
)
def test_mps_refusals(more, message):
    with pytest.raises(rml.InputError, match=message):
        mps(["    x e 1", "    y e 1"], *more)


def test_what_solvers_disagree_on_is_announced():
    with pytest.warns(rml.RmlWarning, match="not halved"):
        assert pip("[ 2 x * y ]").objective[-1] == 2
    with pytest.warns(rml.RmlWarning, match="PuLP"):
        assert parse("*SENSE:Maximize\nNAME m\nROWS\n N o\nCOLUMNS\n x o 1\nENDATA", ".mps", "m.mps").sense == "max"


def lp(text):
    return parse(f"{text}\nEnd\n", ".lp", "m.lp")


STOCK = ["    x obj -2 l 1", "    y obj -1 l 1", "    y g 1 e 1"]


def test_an_indented_star_or_a_dollar_may_be_a_name_or_a_remark():
    model = mps(["    $x obj -2 l 1  $ pairs", "   * x l 7", "    *y l 3"], "RHS", "    *B* l 5", "   * all of it")
    assert (model.names, model.row_upper.tolist(), model.matrix.toarray()[1].tolist()) == (
        ["$x", "*y"],
        [0, 5, np.inf],
        [1, 3],
    )


@pytest.mark.parametrize(
    ("more", "message", "upper"),
    [
        (["RHS", "    A l 5", "    B l 9", "BOUNDS", " UP U x 2", " UP V x 1"], "a further set", [2, np.inf]),
        (["RHS", "    A l 5", "BOUNDS", " UP U idle 2"], "not under COLUMNS", [np.inf, np.inf, 2]),
        (["RHS", "    A l 5", "ENDATA", "Checked on Monday."], "after ENDATA", [np.inf, np.inf]),
    ],
)
def test_what_an_mps_holds_beside_its_model_is_announced(more, message, upper):
    with pytest.warns(rml.RmlWarning, match=message):
        model = mps(STOCK, *more)
    assert (model.row_upper[1], model.upper.tolist()) == (5, upper)


def test_a_section_after_endata_is_refused():
    with pytest.raises(rml.InputError, match="m.mps:12: the section RANGES follows ENDATA"):
        mps(STOCK, "ENDATA", "RANGES", "    R l 1")


def test_scips_opb_comments_give_the_original_objective():
    head = "*   Obj. scale  : -0.5\n*   Obj. offset : -6\n"
    assert rml.solve(parse(f"{head}min: -4 a +2 b;\n+1 a +1 b >= 2;", ".opb", "m.opb")).objective == 4
    assert rml.solve(parse(f"{head}min: -4 a +2 b;", ".opb", "m.opb")).objective == 5


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("min: -1 a;\n+9007199254740993 a +1 b >= 9007199254740994;", ".opb"),
        ("Max\n x\nst\n 3e20 x <= 2e20\nEnd", ".lp"),
    ],
)
def test_a_side_too_large_to_hold_is_refused(text, kind):
    with pytest.raises(rml.InputError, match=r"m:\d: .*(Scale it down|Divide the row)"):
        parse(text, kind, "m")


def test_lp_sections_of_gurobi_and_cplex():
    assert lp("Max\n x\nst\n x <= 9\nLazy Constraints 3\n x <= 4").matrix.data.tolist() == [1, 1]
    with pytest.warns(rml.RmlWarning, match="user cuts are read as ordinary rows"):
        assert lp("Max\n x\nst\n x <= 9\nUser Cuts\n x <= 10").num_rows == 2
    listed = "Min multi-objectives\n a: Priority=1 Weight=-2 AbsTol=0 RelTol=0\n 3 x + 1\n"
    assert lp(f"{listed}st\n x <= 2").value(np.array([2.0])) == -14
    with pytest.raises(rml.InputError, match="2 objectives"):
        lp(f"{listed} b: Priority=0 Weight=1 AbsTol=0 RelTol=0\n x\nst\n x <= 2")


@pytest.mark.parametrize("listing", ["p, q(1,2), r", "p,q(1,2),r", "p ; q(1,2) , r;"])
def test_commas_in_a_declaration_separate_names(listing):
    assert lp(f"Max\n p + q(1,2) + r\nst\nGenerals\n {listing}").integer.tolist() == [True] * 3


def test_a_line_that_lacks_its_sign_is_no_silent_product():
    with pytest.raises(rml.InputError, match='m.lp:5: row "c": v starts a line with no sign'):
        lp("Min\n u\nst\n c: 4 u\n v >= 1")
    with pytest.raises(rml.InputError, match="v starts a line with no sign"):
        lp("Min\n u v w\nst\n c: 4 u\n v >= 1")
    assert lp("Min\n u v w\nst\n c: 4 u *\n v >= 1").degree == 3


def test_sos_go_through_nl_files_and_old_headers_are_read(tmp_path):
    model = lp(
        "Max\n a + 2 b + 4 c + d\nst\nBounds\n a <= 5\n b <= 1\n c <= 1\n d <= 1\nSOS\n s: S2 :: a:1 c:3 b:2 d:4"
    )
    rml.write(model, tmp_path / "m.nl")
    lines = (tmp_path / "m.nl").read_text().splitlines()
    lines[4], lines[6] = " 0 0", " 0 0"
    (tmp_path / "m.nl").write_text("\n".join(lines))
    assert rml.solve(tmp_path / "m.nl").objective == near(7)


def test_qps_is_mps(tmp_path):
    (tmp_path / "m.qps").write_bytes((FIXTURES / "quartic.mps").read_bytes())
    assert rml.read(tmp_path / "m.qps").names == rml.read(FIXTURES / "quartic.mps").names
