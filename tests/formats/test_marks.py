"""Marks that may be an operator or a part of a name, and the strict relations of .opb files."""

import itertools
import operator
from fractions import Fraction

import gurobipy
import numpy as np
import pytest

import rml
from rml.formats import parse
from rml.model.verify import is_feasible
from tests.formats.test_text import content
from tests.support import pip, quiet_gurobi

NAMES = ["ship-2030-01", "y-1", "dev+", "dev-", "km/h", "Zürich–Bern", "l·l", "plank3×4", "age≥65", "a*b", "x[1–2]"]
HEADER = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_name_in_gurobis_file_stays_one_name(name, is_declared, kind, tmp_path):
    model = gurobipy.Model(env=quiet_gurobi())
    x = model.addVar(name=name, **({"ub": 9, "vtype": "I"} if is_declared else {}))
    y = model.addVar(name="y")
    model.addConstr(2 * x - y <= 7, "room")
    model.setObjective(5 * x + 2 * y - x * y)
    model.write(path := str(tmp_path / f"m.{kind}"))
    read = rml.read(path)
    assert read.names == [name, "y"]
    assert (read.objective.tolist(), read.matrix.toarray().tolist()) == ([5, 2, -1], [[2, -1, 0]])


@pytest.mark.parametrize("term", ["x*y", "2x", "2030-01", "exp(x)"])
def test_what_may_have_been_typed_into_gurobis_file_is_refused(term):
    with pytest.raises(rml.InputError, match=r"m.lp:3: the objective: .*one name"):
        parse(f"{HEADER}Minimize\n x + y + {term}\nEnd\n", ".lp", "m.lp")


@pytest.mark.parametrize("name", ["ship-2030-01", "x-ray", "dev-", "km/h", "Zürich–Bern", "l·l", "plank3×4"])
def test_a_typed_word_is_a_name_if_it_is_declared_and_else_refused(name):
    objective, row = f"x + 3 {name}", f"r: 2 {name} + x >= 1"
    with pytest.raises(rml.InputError, match=f"m.pip:2: the objective: {name} may be one name or an expression"):
        pip(objective, row)
    model = pip(objective, row, f"Bounds\n −1≤{name}≤4")
    assert (model.names, model.lower[1], model.matrix.toarray().tolist()) == (["x", name], -1, [[1, 2]])


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("x-y", "x - y"),
        ("x−y − 1e−3 z", "x - y - 0.001 z"),
        ("2×x·y·z", "2 x y z"),
        ("2x-3u", "2 x - 3 u"),
        ("u-v + x+y", "u - v + x + y"),
        ("(x–y)^2 + x/u", "(x - y)^2 + x / u"),
        ("sqrt(u-v)", "sqrt(u - v)"),
    ],
)
def test_a_mark_is_an_operator_where_the_file_shows_that(typed, clean):
    assert content(pip(typed, "r: x + y + z ≥ 1").core) == content(pip(clean, "r: x + y + z >= 1").core)


def test_names_that_differ_in_their_dash_stay_two():
    text = "NAME\nROWS\n N cost\nCOLUMNS\n a–b cost −1\n a-b cost 2\nENDATA\n"
    model = parse(text, ".mps", "m.mps")
    assert (model.names, model.objective.tolist()) == (["a–b", "a-b"], [-1, 2])


def test_a_dash_in_an_opb_name_is_refused():
    with pytest.raises(rml.InputError, match="m.opb:2: on-call may be one name"):
        parse("min: +1 a ;\n+1 on-call +1 a >= 1 ;\n", ".opb", "m.opb")
    assert parse("min: +1 a-2 b ;\n", ".opb", "m.opb").objective.tolist() == [1, -2]


@pytest.mark.parametrize(("relation", "holds"), [(">", operator.gt), ("<", operator.lt)])
@pytest.mark.parametrize("numbers", ["2 3 1 3", "0.1 0.2 0.7 0.3", "2 2 4 2.5", "0.07 0.29 0.58 0.58"])
def test_an_opb_relation_without_an_equals_sign_is_strict(relation, holds, numbers):
    p, q, r, side = numbers.split()
    with pytest.warns(rml.RmlWarning, match="m.opb:2: . is read as a strict"):
        model = parse(f"min: +1 a +1 b +1 c ;\n+{p} a +{q} ~b +{r} a c {relation} {side} ;\n", ".opb", "m.opb")
    for a, b, c in itertools.product((0, 1), repeat=3):
        total = Fraction(p) * a + Fraction(q) * (1 - b) + Fraction(r) * a * c
        assert is_feasible(model, np.array([a, b, c], float)) == holds(total, Fraction(side))
