"""rml beside a solver alone on other people's models, with that solver under another seed as the control.

Each run is a process of its own, whose whole time counts. Runs with one thread go two at a time, so that the machine is
as busy as under rml's two. Finished runs are kept in benchmarks/results/real.jsonl; delete it for a fresh comparison.
"""

import argparse
import csv
import json
import re
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import print_table
from instances import SHARED
from rule import is_clearly_better, is_hard, is_solved
from solve import HERE, RESULTS, answer_of

import rml
from rml.model.verify import is_feasible

REAL = SHARED.parent / "real"
WITH_RML = {
    "rml-2": ["--threads", "2"],
    "rml-1": ["--threads", "1"],
    "rml-gurobi": ["--threads", "1", "--solver", "gurobi"],
}
EXPORTS = {
    "lp": (".lp", "scip", []),
    "lp-hints": (".lp", "scip", ["--hints"]),
    "lp-probe": (".lp", "scip", ["--hints", "--probe", "4"]),
    "nl": (".nl", "scip", []),
    "nl-hints": (".nl", "scip", ["--hints"]),
    "gurobi-hints": (".lp", "gurobi", ["--hints"]),
}
"""The format, the solver that reads it in a process of its own, and the flags. rml's time is inside the limit."""
PEERS = {"scip-seed": "scip", "rml-2": "scip", "rml-1": "scip", "rml-gurobi": "gurobi"}
PEERS |= {name: solver for name, (_, solver, _) in EXPORTS.items()}
MODELS_PER_TURN = 6
"""All contenders finish these before the next, so that a drift in the machine's speed meets them alike."""
CLASSES = {"polynomial": ("polynomial",), "rational and functions": ("rational", "functions")}


def exported(path: Path, contender: str, limit: float) -> dict:
    (suffix, solver, flags), start = EXPORTS[contender], time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        common = ["--json", "--threads", "1", "--time-limit", str(limit), "--solver", solver, *flags]
        answer_of(["-m", "rml", "linearize", str(path), "-o", export := f"{folder}/m{suffix}", *common], limit)
        if not Path(export).exists():
            return {"status": "refused"}
        left = max(limit - (time.perf_counter() - start), 0.01)
        return answer_of([str(HERE / "alone.py"), solver, export, str(left)], limit) | {"solution": None}


def run(row: dict, contender: str, limit: float) -> dict:
    path = source = row["path"]
    if contender == "gurobi":  # it reads no .nl, so it gets the model as its own trees, before the clock starts
        path = RESULTS / f"{source.stem}.mps"
        rml.write(rml.read(source), path, solver="gurobi")
    if contender in WITH_RML:
        command = ["-m", "rml", "solve", str(path), "--json", "--time-limit", str(limit), *WITH_RML[contender]]
    else:
        command = [str(HERE / "alone.py"), contender, str(path), str(limit)]
    start = time.perf_counter()
    answer = exported(path, contender, limit) if contender in EXPORTS else answer_of(command, limit)
    record = {key: answer.get(key) for key in ("status", "objective", "bound", "methods")}
    record |= {"file": row["file"], "contender": contender, "limit": limit, "wall": time.perf_counter() - start}
    return record | {"fault": fault(row, answer) if contender in WITH_RML | EXPORTS else ""}


def fault(row: dict, answer: dict) -> str:
    sign, best = (1 if row["sense"] == "min" else -1), float(row["best_value"] or "nan")
    if answer["status"] in ("failed", "unbounded") or (answer["status"] == "infeasible" and row["best_value"]):
        return answer["status"]
    if answer.get("bound") is not None and sign * (answer["bound"] - best) > 1e-3 * max(1, abs(best)):
        return "its bound passes the best value"
    if solution := answer.get("solution"):
        model = rml.read(row["path"])
        if not is_feasible(model.as_written, np.array([solution[name] for name in model.names])):
            return "its point fails the check"
    return ""


def report(rows: list[dict], runs: dict[tuple[str, str], dict]) -> None:
    lines, details = [], []
    nothing = {"status": "failed", "objective": None, "bound": None}
    runs = {key: run | nothing if run["fault"] else run for key, run in runs.items()}
    for title, classes in CLASSES.items():
        for contender, peer in PEERS.items():
            pairs = [
                (runs[row["file"], contender], runs[row["file"], peer], 1 if row["sense"] == "min" else -1)
                for row in rows
                if row["class"] in classes and {(row["file"], contender), (row["file"], peer)} <= runs.keys()
            ]
            if not (pairs := [pair for pair in pairs if "licence" not in (pair[0]["status"], pair[1]["status"])]):
                continue
            hard = [pair for pair in pairs if is_hard(*pair[:2])]
            better = [Path(own["file"]).stem for own, other, sign in hard if is_clearly_better(own, other, sign)]
            worse = [Path(own["file"]).stem for own, other, sign in hard if is_clearly_better(other, own, sign)]
            solved = (sum(is_solved(pair[side]) for pair in pairs) for side in (0, 1))
            delay = max((own["wall"] - other["wall"] for own, other, _ in pairs if other["wall"] < 1), default=0)
            lines.append(
                (title, contender, peer, len(pairs), *solved, len(hard), len(better), len(worse), f"{delay:.2f}")
            )
            details.append(f"{title}, {contender}: better on {', '.join(better)}; worse on {', '.join(worse)}")
    titles = ("models", "contender", "beside", "count", "it solves", "the peer solves", "hard")
    print_table((*titles, "clearly better", "clearly worse", "most s lost on an easy one"), lines)
    faults = [f"FAULT {run['file']}, {run['contender']}: {run['fault']}" for run in runs.values() if run["fault"]]
    longest = max((run["wall"] for run in runs.values() if run["contender"] in WITH_RML), default=0)
    print("", *details, *faults, f"rml's longest run took {longest:.1f} s", sep="\n")


def listed(folder: Path, only: str) -> list[dict]:
    if not folder.is_dir():
        sys.exit(f"This benchmark needs the public models in {folder}.")
    rows = csv.DictReader((folder / "reference.csv").read_text().splitlines())
    return [row | {"path": folder / row["file"]} for row in rows if re.search(only, row["file"])]


def finished(rows: list[dict], contenders: str, limit: float, journal: Path, jobs: int = 2) -> dict:
    """The journal's runs by file and contender, after those that it lacked."""
    warnings.simplefilter("ignore", rml.RmlWarning)
    RESULTS.mkdir(exist_ok=True)
    records = map(json.loads, journal.read_text().splitlines()) if journal.exists() else ()
    runs = {(record["file"], record["contender"]): record for record in records if record["limit"] == limit}

    def finish(row: dict, contender: str) -> None:
        admitted = runs.get((row["file"], PEERS.get(contender)), {}).get("status") != "licence"
        admitted &= not contender.startswith("lp") or row["class"] == "polynomial"
        admitted &= not contender.startswith("nl") or row["class"] != "polynomial"
        if admitted and (row["file"], contender) not in runs:
            runs[row["file"], contender] = record = run(row, contender, limit)
            with journal.open("a") as file:
                print(json.dumps(record), file=file)

    names = list(filter(None, contenders.split(",")))
    for first in range(0, len(rows), MODELS_PER_TURN):
        some = rows[first : first + MODELS_PER_TURN]
        for two_threads in (False, True):
            tasks = [(row, name) for name in names if (name == "rml-2") == two_threads for row in some]
            with ThreadPoolExecutor(1 if two_threads else jobs) as pool:
                list(pool.map(lambda task: finish(*task), tasks))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contenders", default=",".join(["scip", "gurobi", *PEERS]), help="a comma list")
    parser.add_argument("--only", default="", help="a regular expression for the models' paths")
    parser.add_argument("--time-limit", type=float, default=15)
    parser.add_argument("--journal", type=Path, default=RESULTS / "real.jsonl")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    arguments = parser.parse_args()
    rows = listed(REAL, arguments.only)
    report(rows, finished(rows, arguments.contenders, arguments.time_limit, arguments.journal, arguments.jobs))


if __name__ == "__main__":
    main()
