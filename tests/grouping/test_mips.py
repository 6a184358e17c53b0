import pyscipopt
import pytest
from hypothesis import given, settings, strategies as st

import rml
from tests.grouping.test_strategies import EXAMPLE, minimal_sets, random_terms
from tests.support import SOLVERS, near, pip, seeds


def solved_by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal(), {variable.name: scip.getVal(variable) for variable in scip.getVars()}


def solved_by_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as read:
        read.optimize()
        return read.ObjVal, {variable.VarName: variable.X for variable in read.getVars()}


@pytest.mark.parametrize("solved", [solved_by_scip, solved_by_gurobi])
@settings(max_examples=8)
@given(seeds, st.sampled_from(["min", "max"]), st.sampled_from([".lp", ".mps"]))
def test_solvers_read_the_mips_and_find_the_size_and_the_bound(tmp_path_factory, solved, seed, sense, kind):
    terms = random_terms(seed, 6, 5, [2, 3, 3, 4]) | {("x0",): -2.5, ("alone [1]",): 3.0}
    model, path = (
        rml.from_dict(terms | {(): 7.0}, bounds=(0, 1), sense=sense),
        tmp_path_factory.mktemp("m") / f"m{kind}",
    )
    smallest = rml.group(model, "minlin", write_mip=path)
    size, values = solved(path)
    assert size == near(len(smallest)) == len(rml.grouping_mip(model).triples(values))
    assert len(smallest) == min(map(len, minimal_sets(terms)))
    best = rml.group(model, "best-bound", max_size=len(smallest) + 1, write_mip=path)
    bound, values = solved(path)
    theirs = rml.grouping_mip(model, "best-bound", max_size=len(smallest) + 1).triples(values)
    assert [bound, rml.bound(model, theirs, presolve=False).bound] == near([best.bound] * 2)


def test_a_mip_is_a_model_like_any_other(tmp_path):
    mip = rml.grouping_mip(EXAMPLE, "best-bound")
    result = rml.solve(mip)
    assert isinstance(mip, rml.Model) and "use{x1,x3}{x2}" in mip.names
    assert (result.objective, len(mip.triples(result))) == (near(-1), 5)
    assert "x1*x3" not in rml.grouping_mip(EXAMPLE, forbid=["x1*x3"]).triples(
        rml.solve(rml.grouping_mip(EXAMPLE, forbid=["x1*x3"]))
    )
    with pytest.raises(rml.InputError, match="no solution of the MIP"):
        mip.triples({"x1": 1})
    with pytest.raises(rml.InputError, match="needs the product"):
        mip.triples([0] * mip.num_variables)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (pip("x y z", "x + y <= 1", "Binaries\n x y z"), "constraints"),
        (rml.from_dict({("x", "x", "y"): 1}, bounds=(0, 1)), "powers"),
        (rml.from_dict({("x", "z", "y"): 1}, bounds=(0, 2)), "other bounds"),
    ],
)
def test_best_bounds_mip_is_refused_where_it_is_not_derived(model, cause, tmp_path):
    for options in ({"write_mip": tmp_path / "m.lp"}, {"best_bound_method": "plain"}):
        with pytest.raises(rml.InputError, match=cause):
            rml.group(model, "best-bound", **options)


def test_the_mip_never_replaces_a_model(tmp_path):
    rml.write(rml.read(EXAMPLE), path := tmp_path / "m.pip")
    for source in (path, EXAMPLE):
        with pytest.raises(rml.InputError, match="would replace it"):
            rml.group(source, write_mip=path)
    assert len(rml.read(path).products) == 3


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("strategy", ["minlin", "best-bound"])
def test_the_searches_take_a_start_parameters_and_a_log(strategy, solver, tmp_path):
    model = rml.generate("mult", variables=10, monomials=24, seed=2)
    seq, plain = rml.group(model, "seq"), {f"{strategy.replace('-', '_')}_method": "plain", "mip_solver": solver}
    limit = {"highs": "time_limit", "scip": "limits/time", "gurobi": "TimeLimit"}[solver]
    assert set(rml.group(model, strategy, start=seq, params={limit: 0}, **plain)) == set(seq)
    found = rml.group(model, strategy, start=seq, log_file=tmp_path / "log", **plain)
    assert len(found) <= len(seq) and set(found) != set(seq)
    assert solver in (tmp_path / "log").read_text().lower()


def test_a_start_may_hold_more_than_the_model_needs():
    wider = rml.group(rml.from_dict({("x4", "x3", "x2", "x1", "other"): 1, ("x1", "x2", "x3", "x4"): 1}), "full")
    assert rml.group(EXAMPLE, "best-bound", start=wider).bound == near(-1)
    assert len(rml.group(EXAMPLE, "minlin", start=wider)) == 5
