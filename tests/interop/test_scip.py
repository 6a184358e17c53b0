"""PySCIPOpt models in and out, against SCIP's own solve of them."""

import pyscipopt
import pytest
from hypothesis import given, settings

import rml
from tests.support import evaluate, near, random_spec, seeds


def quiet():
    (model := pyscipopt.Model()).hideOutput()
    return model


@settings(max_examples=12)
@given(seeds)
def test_there_and_back(seed):
    spec, source = random_spec(seed), quiet()
    x = {name: source.addVar(name, "I" if name in spec.integer else "C", *span) for name, span in spec.bounds.items()}
    value = source.addVar("value", lb=None)
    source.addCons(value == evaluate(spec.objective, x))
    for terms, lower, upper in spec.rows:
        source.addCons(pyscipopt.ExprCons(pyscipopt.Expr() + evaluate(terms, x), max(lower, -1e20), min(upper, 1e20)))
    source.setObjective(value, f"{spec.sense}imize")
    live, variables = rml.linearize(rml.from_scip(source)).to_scip()
    live.hideOutput()
    live.optimize()
    point = variables.solution()
    assert live.getObjVal() == near(spec.optimum(), 1e-3) and point[value] == near(spec.optimum(), 1e-3)
    assert spec.is_feasible(point[x], 1e-4)


def test_functions_and_logic():
    source = quiet()
    x, y, z = (source.addVar(name, lb=0, ub=4) for name in ("x[1]", "y y", "z"))
    a, b, both, either = (source.addVar(name, "B") for name in ("a", "b", "both", "either"))
    source.addCons(pyscipopt.exp(x / 2) + pyscipopt.sqrt(y + 1) * z + abs(x - y) <= 7, "curve")
    source.addConsAnd([a, b], both)
    source.addConsOr([a, b], either)
    source.addConsIndicator(x + z <= 2, both)
    source.addConsIndicator(y <= 1, either, activeone=False)
    source.addConsSOS1([x, z])
    source.setObjective(2 * x + y + z + 3 * both - 2 * either + 0.5, "maximize")
    result = rml.solve(rml.from_scip(source))
    source.optimize()
    assert result.status == "optimal" and result.objective == near(source.getObjVal(), 1e-3)
    assert result[[x, y, z]] == near([source.getVal(v) for v in (x, y, z)], 1e-2)
    with pytest.raises(rml.InputError, match="freeTransform"):
        rml.from_scip(source)


def test_nothing_is_dropped_in_silence():
    source = quiet()
    a, b = source.addVar("a", "B"), source.addVar("b", "B")
    source.setParam("limits/time", 5)
    with pytest.warns(rml.RmlWarning, match="limits/time"):
        rml.from_scip(source)
    source.resetParam("limits/time")
    source.addConsCardinality([a, b], 1, name="few")
    with pytest.raises(rml.InputError, match=r'"few".*cardinality'):
        rml.from_scip(source)


def test_an_objective_limit_is_not_dropped_in_silence():
    model = pyscipopt.Model()
    model.setObjective(model.addVar("x", ub=4), "maximize")
    model.setObjlimit(5)
    with pytest.warns(rml.RmlWarning, match="objective limit"):
        rml.from_scip(model)
