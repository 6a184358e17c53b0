"""One run of a contender on a model. Each step is a process of its own, and the whole time of all steps counts."""

import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sets import Problem

import rml
from rml.model.verify import is_feasible
from rml.presolve import presolve

HERE = Path(__file__).resolve().parent
SOLVERS = ("scip", "scip-seed", "scip-flower", "gurobi")
BINARY_PEERS = ("toulbar2", "cp-sat")
HELP = f"""{", ".join(SOLVERS + BINARY_PEERS)}: that solver alone. The last two need pytoulbar2 and ortools.
"rml FLAGS": rml solve. "export SOLVER FORMAT FLAGS": rml linearize, and then that solver on the file.
"rml@FOLDER FLAGS": rml solve from another checkout."""
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def run(problem: Problem, contender: str, limit: float) -> dict:
    """Its status, objective, bound, methods and seconds of wall time; and its fault, if it has one."""
    word, *flags = shlex.split(contender)
    with tempfile.TemporaryDirectory() as folder:
        path = _file_for(word, problem.path, Path(folder))
        start = time.perf_counter()
        if path is None:
            answer = {"status": "refused"}
        elif word in SOLVERS + BINARY_PEERS:
            answer = _answer_of(
                [HERE / ("alone.py" if word in SOLVERS else "binary_peer.py"), word, path, limit], limit
            )
        elif word == "export":
            answer = _exported(path, flags[0], Path(folder, f"export.{flags[1]}"), flags[2:], limit)
        else:
            answer = _answer_of(_rml("solve", path, limit, flags), limit, word.partition("@")[2])
        wall = time.perf_counter() - start
    record = {key: answer.get(key) for key in ("status", "objective", "bound", "methods")}
    return record | {"wall": wall, "fault": _fault(problem, answer, checks_point=word.startswith("rml"))}


def _rml(command: str, path: Path, limit: float, flags: list[str]) -> list:
    return ["-m", "rml", command, path, "--json", "--threads", "1", "--time-limit", limit, *flags]


def _answer_of(command: list, limit: float, checkout: str = "") -> dict:
    try:
        done = subprocess.run(
            [sys.executable, *map(str, command)],
            cwd=checkout or HERE.parent,
            env=os.environ | _ONE_THREAD,
            capture_output=True,
            text=True,
            timeout=limit + 15,
        )
    except subprocess.TimeoutExpired:
        return {"status": "time_limit"}
    if done.returncode == 0:
        return json.loads(done.stdout.splitlines()[-1])
    return {"status": "licence" if "size-limited" in done.stderr else "refused" if done.returncode == 2 else "failed"}


def _exported(path: Path, solver: str, export: Path, flags: list[str], limit: float) -> dict:
    start = time.perf_counter()
    report = _answer_of(_rml("linearize", path, limit, ["-o", str(export), "--solver", solver, *flags]), limit)
    left = max(limit - (time.perf_counter() - start), 0.01)
    return _answer_of([HERE / "alone.py", solver, export, left], limit) if export.exists() else report


def _file_for(contender: str, path: Path, folder: Path) -> Path | None:
    """The model in a form that the contender reads, written before the clock starts. None if there is none."""
    if contender == "gurobi" and path.suffix in (".nl", ".pip"):
        rml.write(rml.read(path), folder / "model.mps", solver="gurobi")
        return folder / "model.mps"
    return _for_binary_peers(path, folder / "model.json") if contender in BINARY_PEERS else path


def _for_binary_peers(path: Path, target: Path) -> Path | None:
    """They take minimisations in binaries, with whole coefficients. Each side of a row becomes an upper one."""
    model = presolve(rml.read(path)).model
    if not model.binary.all() or model.sense == "max":
        return None
    scale = 1 if (np.append(model.objective, model.matrix.data) % 1 == 0).all() else 10**4

    def listed(terms: np.ndarray, values: np.ndarray) -> list:
        return [(model.terms[t], round(scale * value)) for t, value in zip(terms, values, strict=True) if value]

    rows = [
        (listed(terms, sign * values), math.floor(scale * sign * side + 1e-6))
        for i, (terms, values) in enumerate(map(model.row, range(model.num_rows)))
        for sign, side in ((1, model.row_upper[i]), (-1, model.row_lower[i]))
        if math.isfinite(side)
    ]
    content = {"variables": model.num_variables, "scale": scale, "constant": model.constant, "rows": rows}
    target.write_text(json.dumps(content | {"objective": listed(np.arange(len(model.objective)), model.objective)}))
    return target


def _fault(problem: Problem, answer: dict, checks_point: bool) -> str:
    best, bound = problem.best_value, answer.get("bound")
    if answer["status"] in ("failed", "unbounded") or (answer["status"] == "infeasible" and best is not None):
        return answer["status"]
    if best is not None and bound is not None and problem.sign * (bound - best) > 1e-3 * max(1, abs(best)):
        return "its bound passes the best value"
    if checks_point and (solution := answer.get("solution")):
        model = rml.read(problem.path)
        if not is_feasible(model, np.array([solution[name] for name in model.names])):
            return "its point fails the check"
    return ""
