import pytest

import rml
from tests.support import SOLVERS, near, pip, solve_file

BOX = "Bounds\n 1 <= x <= 3\n -1 <= y <= 3\n 1 <= z <= 3"
MODEL = pip("x y z - 2 x y + 4", "x + y + z <= 6\n x y z >= -2", BOX)


def comment_of(path):
    return " ".join(line[2:] for line in path.read_text("ascii").splitlines() if line[0] in "\\*")


@pytest.mark.parametrize("kind", [".lp", ".mps"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_header_says_what_was_done_and_solvers_read_past_it(kind, solver, tmp_path):
    options = {"strategy": "minlin", "partitions": 2}
    rml.linearize(MODEL, form="relaxation", **options).write(path := tmp_path / f"m{kind}")
    said = comment_of(path)
    assert all(words in said for words in ("a relaxation", "by minlin", "prod(x,y)", "interval(x)", "You may add rows"))
    assert "at_upper" not in said and str(tmp_path) not in said
    assert [solve_file(solver, path), rml.solve(path).objective] == near([rml.bound(MODEL, **options).bound] * 2, 1e-4)


def test_a_header_forbids_edits_where_points_were_given_up(tmp_path):
    rml.linearize(pip("x y z - x z", "", BOX)).write(tmp_path / "m.lp")
    assert all(words in comment_of(tmp_path / "m.lp") for words in ("has the optimum", "Do not edit", "at_upper(x)"))


@pytest.mark.parametrize("size", [1, 1e4])
def test_a_live_model_gives_a_products_column(size):
    box = f"Bounds\n {size} <= x <= {3 * size}\n {size} <= y <= {3 * size}\n 1 <= z <= 3"
    model = pip(f"{size**-2} x y z", f"x + y + {size} z <= {9 * size}", box, "Maximize")
    scip, variables = rml.linearize(model, strategy="seq", presolve=False).to_scip()
    scip.hideOutput()
    scip.addCons(variables["y * x"] <= 2 * size**2)
    scip.optimize()
    assert variables.solution().objective == near(6, 1e-4)
    assert "x*y*z" in variables and "x*z" not in variables and list(variables) == ["x", "y", "z"]
    with pytest.raises(KeyError, match="has no column"):
        variables["x*z"]


def test_a_column_that_is_held_from_one_side_is_not_offered_as_its_product():
    form = rml.linearize(pip("x^4 - x + x y", "x + y >= 1", "Bounds\n x free\n y <= 3"))
    assert "prod(x,x)" in form.program.names and "x^2" not in form.to_scip().variables
