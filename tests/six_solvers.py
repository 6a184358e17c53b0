"""Each solver reads an export and its hints, solves it, and writes its solution file. Three may be absent."""

import os

import gurobipy
import highspy
import pyscipopt
import pytest

from tests.support import quiet_gurobi

EVERY = ("highs", "scip", "gurobi", "cplex", "xpress", "copt")


def solved(solver, path, start_only=False):
    """The objective and the solution file. With `start_only`, the solver may not search, so it has only its start."""
    return globals()[f"_{solver}"](str(path), start_only)


def _present(path, *suffixes):
    return [f"{path}.{suffix}" for suffix in suffixes if os.path.exists(f"{path}.{suffix}")]


def _highs(path, start_only):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(path) != highspy.HighsStatus.kError
    for file in _present(path, "start.sol"):
        assert highs.readSolution(file, 0) == highspy.HighsStatus.kOk
    if start_only:
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("mip_max_nodes", 0)
    highs.run()
    highs.writeSolution(f"{path}.sol", 0)
    return highs.getObjectiveValue(), f"{path}.sol"


def _scip(path, start_only):
    scip = pyscipopt.Model()
    scip.hideOutput()
    for file in (path, *_present(path, "start.sol")):
        scip.readProblem(file)
    if start_only:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams({"limits/solutions": 1, "heuristics/completesol/freq": 0})
    scip.optimize()
    scip.writeBestSol(f"{path}.sol")
    return scip.getObjVal(), f"{path}.sol"


def _gurobi(path, start_only):
    model = gurobipy.read(path, quiet_gurobi())
    for file in _present(path, "prm", "mst", "ord"):
        model.read(file)
    if start_only:
        model.Params.SolutionLimit = 1
    model.optimize()
    model.write(f"{path}.sol")
    return model.ObjVal, f"{path}.sol"


def _cplex(path, start_only):
    cplex = pytest.importorskip("cplex").Cplex()
    for silence in (cplex.set_log_stream, cplex.set_results_stream, cplex.set_warning_stream):
        silence(None)
    cplex.read(path)
    for file in _present(path, "prm"):
        cplex.parameters.read_file(file)
    for file in _present(path, "mst"):
        cplex.MIP_starts.read(file)
    if start_only:
        cplex.parameters.mip.limits.solutions.set(1)
    cplex.solve()
    cplex.solution.write(f"{path}.sol")
    return cplex.solution.get_objective_value(), f"{path}.sol"


def _xpress(path, start_only):
    problem = pytest.importorskip("xpress").problem()
    problem.controls.outputlog = 0
    problem.readProb(path)
    for file in _present(path, "start.slx"):
        problem.readSlxSol(file)
    if start_only:
        problem.controls.maxmipsol = 1
    problem.optimize()
    problem.writeSlxSol(f"{path}.slx")
    return problem.attributes.objval, f"{path}.slx"


def _copt(path, start_only):
    coptpy = pytest.importorskip("coptpy")
    settings = coptpy.EnvrConfig()
    settings.set("nobanner", "1")
    model = coptpy.Envr(settings).createModel()
    model.setParam("Logging", 0)
    for file in (path, *_present(path, "par", "mst")):
        model.read(file)
    if start_only:
        for name in ("NodeLimit", "HeurLevel", "Presolve", "CutLevel"):
            model.setParam(name, 0)
    model.solve()
    model.write(f"{path}.sol")
    return model.objval, f"{path}.sol"
