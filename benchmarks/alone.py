"""A solver on the raw model, without rml: alone.py SOLVER FILE SECONDS.

Prints the answer as `rml solve --json` does.
"""

import json
import os
import sys

GAP = 1e-4
SCIP_SETTINGS = {
    "scip": {},
    "scip-flower": {"separating/flower/scanproduct": True},
    "scip-seed": {"randomization/randomseedshift": 7},
}


def scip(path: str, seconds: float, settings: dict) -> dict:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/time": seconds, "limits/gap": GAP, "limits/absgap": 1e-6} | settings)
    if os.path.exists(f"{path}.set"):  # the hints of an export
        model.readParams(f"{path}.set")
    if os.path.exists(f"{path}.start.sol"):
        model.readSol(f"{path}.start.sol")
    model.optimize()
    status = "optimal" if model.getStatus() in ("optimal", "gaplimit") else model.getStatus()
    solution = {v.name: model.getVal(v) for v in model.getVars()} if model.getNSols() else None
    return {
        "status": status,
        "objective": solution and model.getObjVal(),
        "bound": model.getDualbound() if abs(model.getDualbound()) < 1e19 else None,
        "solution": solution,
    }


def gurobi(path: str, seconds: float) -> dict:
    import gurobipy

    model = gurobipy.read(
        path, gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": seconds, "MIPGap": GAP})
    )
    model.update()
    for hints in filter(os.path.exists, (f"{path}.{suffix}" for suffix in ("prm", "mst", "ord"))):
        model.read(hints)
    try:
        model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        return {"status": "licence"}
    solution = {v.VarName: v.X for v in model.getVars()} if model.SolCount else None
    status = {gurobipy.GRB.OPTIMAL: "optimal", gurobipy.GRB.TIME_LIMIT: "time_limit"}.get(model.Status, "unproved")
    bound = model.ObjBound if abs(model.ObjBound) < 1e19 else None
    return {"status": status, "objective": solution and model.ObjVal, "bound": bound, "solution": solution}


if __name__ == "__main__":
    solver, file, limit = sys.argv[1:]
    print(
        json.dumps(
            gurobi(file, float(limit)) if solver == "gurobi" else scip(file, float(limit), SCIP_SETTINGS[solver])
        )
    )
