"""A live model either honours an edit or refuses to be solved."""

from itertools import product

import gurobipy as gp
import numpy as np
import pyscipopt
import pytest

import rml
from tests.support import FIXTURES, near, pip, quiet_gurobi

pytestmark = pytest.mark.filterwarnings("ignore:rml takes the model without")
CRATE = pip("w d h", "tape: w + 2 d + h <= 6", "Bounds\n w <= 9\n d <= 9\n h <= 9", "Maximize")
"""Its optimum is 4, at w = h = 2 and d = 1. With h <= 1 it is 25 / 8."""
UNHELD = pip("w d h - 3 h", "", "Bounds\n w <= 1\n d <= 1\n h <= 1", "Maximize")

IN_GUROBI = {
    "side": lambda m, v: setattr(m.getConstrByName("tape"), "RHS", 12),
    "sense": lambda m, v: setattr(m.getConstrByName("tape"), "Sense", ">"),
    "coefficient": lambda m, v: m.chgCoeff(m.getConstrByName("tape"), v["d"], 1),
    "removed row": lambda m, v: m.remove(m.getConstrByName("tape")),
    "replaced product": lambda m, v: (m.remove(m.getQConstrs()[0]), m.addQConstr(v["w"] * v["d"] <= 1)),
    "looser bound": lambda m, v: setattr(v["h"], "UB", 9),
    "type": lambda m, v: setattr(v["h"], "VType", "I"),
    "cost": lambda m, v: setattr(v["h"], "Obj", 1),
    "objective": lambda m, v: m.setObjective(v["w"] * v["d"]),
    "nonlinear objective": lambda m, v: m.setNLObj(v["w"] * v["d"] * v["d"]),
    "direction": lambda m, v: setattr(m, "ModelSense", 1),
    "column": lambda m, v: m.addVar(column=gp.Column([-1], [m.getConstrByName("tape")])),
}


@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize("edit", IN_GUROBI)
def test_gurobi_refuses_a_change(edit, copied):
    live, variables = rml.linearize(CRATE).to_gurobi(env=quiet_gurobi())
    live.optimize()
    IN_GUROBI[edit](live, variables)
    with pytest.raises(rml.InputError, match="linearize it again"):
        (live.copy() if copied else live).optimize()


def row(model, name):
    return next(own for own in model.getConss(False) if own.name == name)


IN_SCIP = {
    "side": lambda m, v: m.chgRhs(row(m, "tape"), 12),
    "coefficient": lambda m, v: m.chgCoefLinear(row(m, "tape"), v["d"], 1),
    "removed row": lambda m, v: m.delCons(row(m, "tape")),
    "looser bound": lambda m, v: m.chgVarUb(v["h"], 9),
    "type": lambda m, v: m.chgVarType(v["h"], "I"),
    "objective": lambda m, v: m.setObjective(v["w"], "maximize"),
    "direction": lambda m, v: m.setMinimize(),
}


@pytest.mark.parametrize("edit", IN_SCIP)
def test_scip_refuses_a_change(edit):
    live, variables = rml.linearize(CRATE).to_scip()
    live.hideOutput()
    live.optimize()
    live.freeTransform()
    IN_SCIP[edit](live, variables)
    with pytest.raises(rml.InputError, match="linearize it again"):
        live.optimize()


def lowered(form, solver, how):
    if solver == "gurobi":
        live, variables = form.to_gurobi(env=quiet_gurobi())
        live.Params.Seed, variables["w"].Start, variables["w"].VarName = 3, 1, "width"
        live.addConstr(variables["h"] <= 0.5) if how == "row" else setattr(variables["h"], "UB", 0.5)
    else:
        live, variables = form.to_scip()
        live.hideOutput()
        live.addCons(variables["h"] <= 0.5) if how == "row" else live.chgVarUb(variables["h"], 0.5)
    live.optimize()
    return variables.solution().objective


@pytest.mark.parametrize("how", ["row", "bound"])
@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_a_row_may_be_added_only_where_every_point_was_kept(solver, how):
    assert lowered(rml.linearize(CRATE), solver, how) == near(5.5**2 / 16, 1e-3)
    assert lowered(rml.linearize(UNHELD, presolve=False), solver, how) == near(0)
    for form in (rml.linearize(UNHELD), rml.linearize(CRATE, tighten=True)):
        with pytest.raises(rml.InputError, match="only some of the feasible points|was loosened"):
            lowered(form, solver, how)


def team():
    source = gp.Model(env=quiet_gurobi())
    picks, together = source.addMVar((2, 2), vtype="B", name="pick"), source.addVar(ub=1, name="together")
    members = picks.reshape(-1).tolist()
    source.addConstrs(together <= members[k] for k in range(3))
    source.addConstr(together >= sum(members[:3]) - 2)
    source.setObjective(20 * together + np.array([-1, -2, -4, 8]) @ picks.reshape(-1), gp.GRB.MAXIMIZE)
    return source, picks, together


def gain(a, b, c, d):
    return 20 * a * b * c - a - 2 * b - 4 * c + 8 * d


@pytest.mark.parametrize("hints", [False, True])
def test_a_source_with_lazy_rows_keeps_its_variables_and_points(hints):
    source, picks, together = team()
    source.Params.LazyConstraints = 1
    live, variables = rml.linearize(rml.from_gurobi(source), hints=hints).to_gurobi(env=quiet_gurobi())
    pair = [variables[together], variables[picks[1, 1]]]

    def at_most_one(model, where):
        if where == gp.GRB.Callback.MIPSOL and sum(model.cbGetSolution(pair)) > 1.5:
            model.cbLazy(pair[0] + pair[1] <= 1)

    live.optimize(at_most_one)
    assert live.ObjVal == near(max(gain(*x) for x in product((0, 1), repeat=4) if not all(x)))
    with pytest.raises(rml.InputError, match="lazy constraints"):
        rml.solve(rml.from_gurobi(source))
    with pytest.raises(rml.InputError, match="lazy constraints"):
        rml.compare(rml.from_gurobi(source), "seq", solve=True)
    with pytest.raises(ZeroDivisionError):
        live.reset()
        live.optimize(lambda *_: 1 / 0)


def test_lazy_rows_are_refused_where_points_were_given_up():
    live, _ = rml.linearize(rml.from_gurobi(team()[0])).to_gurobi(env=quiet_gurobi())
    live.optimize(lambda *_: None)
    live.Params.LazyConstraints = 1
    with pytest.raises(rml.InputError, match="may add lazy rows"):
        live.optimize(lambda *_: None)


def test_a_scip_source_with_a_handler_of_its_own_is_not_solved_without_it():
    source = pyscipopt.Model()
    source.setObjective(source.addVar("x", ub=1), "maximize")
    source.includeConshdlr(pyscipopt.Conshdlr(), "tours", "no subtours", needscons=False)
    with pytest.raises(rml.InputError, match="lazy constraints"):
        rml.solve(rml.from_scip(source))


@pytest.mark.parametrize("presolve", [False, True])
def test_each_member_of_the_pool_is_mapped_back(presolve):
    source, picks, together = team()
    live, variables = rml.linearize(rml.from_gurobi(source), presolve=presolve).to_gurobi(env=quiet_gurobi())
    live.Params.PoolSearchMode, live.Params.PoolSolutions = 2, 4
    live.optimize()
    for live.Params.SolutionNumber in range(4):
        assert variables.solution().objective == near(live.PoolNObjVal) == gain(*variables[picks].PoolNX.flat)
        assert variables[picks].X.tolist() == [[1, 1], [1, 1]] and variables[together].X == 1


@pytest.mark.parametrize("name", ["logic.lp", "functions.lp", "quartic.lp", "cut.lp"])
def test_solving_again_is_no_edit(name):
    form = rml.linearize(FIXTURES / name)
    in_gurobi, in_scip = form.to_gurobi(env=quiet_gurobi()).model, form.to_scip().model
    in_scip.hideOutput()
    for _ in range(2):
        in_gurobi.optimize()
        in_scip.optimize()
        in_scip.optimize()
        assert in_gurobi.ObjVal == near(in_scip.getObjVal(), 1e-3)
        in_scip.freeTransform()


def test_the_solution_of_a_live_model_with_trees_is_mapped_back():
    model = pip("exp(x + y) * (x - 2) + sin(y + 1) * (y + 2 x)", "x + y >= 1", "Bounds\n x <= 1\n y <= 1")
    live, variables = rml.linearize(model, solver="gurobi").to_gurobi(env=quiet_gurobi())
    live.optimize()
    assert variables.solution().objective == near(live.ObjVal, 1e-3)
