"""Exports in the solvers' own readers: do they have the model's optimum, and how long does a user's own solve take?

Each solver runs with its default settings on one thread. Arguments choose the families.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import gurobipy
import highspy
import pyscipopt
from common import agrees, print_table, public, timed

LIMIT = 60.0


def scip(path: str) -> float | None:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/time": LIMIT, "limits/gap": 1e-4, "limits/absgap": 1e-6})
    model.optimize()
    return model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else None


def gurobi(path: str) -> float | None:
    model = gurobipy.read(path, gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": LIMIT}))
    model.optimize()
    return model.ObjVal if model.Status == gurobipy.GRB.OPTIMAL else None


def highs(path: str) -> float | None:
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": LIMIT}.items():
        solver.setOptionValue(name, value)
    solver.readModel(path)
    solver.run()
    return solver.getObjectiveValue() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def rows(families: list[str], folder: str) -> Iterator[list[str]]:
    for row in public(*families):
        cells = [Path(row["file"]).stem]
        for kind in ("lp", "mps"):
            path = str(Path(folder, f"export.{kind}"))
            report = timed("linearize", row["path"], "-o", path)
            cells += [" + ".join([report["form"], *report["strengthen"]]) + f", {report['wall']:.1f}"] * (kind == "lp")
            for solver in (scip, gurobi, highs):
                start = time.perf_counter()
                try:
                    value = solver(path) if solver is not highs or report["form"] == "milp" else "not linear"
                except gurobipy.GurobiError as error:
                    if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                        raise
                    value = "licence"
                if isinstance(value, float):
                    value = (
                        f"{time.perf_counter() - start:.1f}"
                        if agrees(value, float(row["best_value"]), 1e-3)
                        else f"WRONG {value}"
                    )
                cells.append(value or "unsolved")
        yield cells


if __name__ == "__main__":
    titles = [
        "model",
        "export, s",
        *(f"{solver} .{kind}" for kind in ("lp", "mps") for solver in ("SCIP", "Gurobi", "HiGHS")),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        print_table(titles, rows(sys.argv[1:] or ["mult3", "mult4", "vision", "minlplib"], scratch))
