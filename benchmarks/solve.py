"""Does rml pay? Times rml plus a solver beside that solver alone, and prints the tables of docs/benchmarks.md.

Each run is its own process with one thread, and its whole time counts. Finished runs are kept in
benchmarks/results/, so the command resumes where it stopped. Runs that involve rml are redone when its code changes.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from instances import Instance, instances

import rml
from rml.formats import read
from rml.model.verify import is_feasible, snapped

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results"
ALONE = ("scip", "gurobi", "scip-flower")
WITH_RML = {
    "rml-scip": ["--solver", "scip"],
    "rml-gurobi": ["--solver", "gurobi"],
    **{
        f"paper-{strategy}": ["--solver", "scip", "--strategy", strategy, "--form", "miqcp", "--no-presolve"]
        for strategy in ("seq", "greedy", "minlin", "best-bound")
    },
}
EXPORTED = "export-scip"
"""`rml linearize`, and then SCIP on that file with its default settings."""
HINTED = "hints-scip"
"""The same with --hints, whose start and settings SCIP loads."""
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def code_version() -> str:
    sources = sorted(Path(rml.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def gurobi_file(instance: Instance) -> Path:
    """Gurobi reads no .pip, so it gets the polynomial as its own trees, written before the clock starts."""
    from rml.solvers import Hints, gurobi

    path = RESULTS / "models" / f"{instance.path.stem}.mps"
    if not path.exists():
        gurobi.build(read(instance.path), Hints(), gurobi.quiet_environment(), named=True)[0].write(str(path))
    return path


def answer_of(command: list[str], limit: float) -> dict:
    try:
        done = subprocess.run(
            [sys.executable, *command], capture_output=True, text=True, timeout=limit + 15, env=os.environ | ONE_THREAD
        )
    except subprocess.TimeoutExpired:
        return {"status": "time_limit"}
    # Best bound refuses unbounded factors. That counts as unsolved; a crash counts as wrong.
    failure = (
        "licence" if "size-limited" in done.stderr else "refused" if "cannot be relaxed" in done.stderr else "failed"
    )
    return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else {"status": failure}


def run(instance: Instance, contender: str, limit: float) -> dict:
    export = RESULTS / f"export{os.getpid()}.lp"
    if contender in ALONE:
        file = gurobi_file(instance) if contender == "gurobi" else instance.path
        commands = [[str(HERE / "alone.py"), contender, str(file), str(limit)]]
    elif contender in (EXPORTED, HINTED):
        for file in RESULTS.glob(f"{export.name}*"):
            file.unlink()
        hints = ["--hints"] * (contender == HINTED)
        commands = [
            ["-m", "rml", "linearize", str(instance.path), "-o", str(export), "--json", "--threads", "1", *hints],
            [str(HERE / "alone.py"), "scip", str(export), str(limit)],
        ]
    else:
        command = ["-m", "rml", "solve", str(instance.path), "--json", "--threads", "1", "--time-limit", str(limit)]
        commands = [command + WITH_RML[contender]]
    start = time.perf_counter()
    *_, answer = (answer_of(command, limit) for command in commands)
    seconds = time.perf_counter() - start
    record = {key: answer.get(key) for key in ("status", "objective", "bound", "form", "solver")} | {"seconds": seconds}
    if solution := answer.get("solution"):
        if contender in (EXPORTED, HINTED):
            values = Path(f"{export}.sol")
            values.write_text("".join(f"{name} {value!r}\n" for name, value in solution.items()))
            solution = rml.postsolve(f"{export}.rml.json", values).solution
        model = read(instance.path)
        x = snapped(model, np.array([solution[name] for name in model.names]))
        record |= {"feasible": is_feasible(model, x, 1e-5), "value": model.value(x)}
    return record


def load(journal: Path, limit: float, version: str | None) -> dict[tuple[str, str], dict]:
    records = [json.loads(line) for line in journal.read_text().splitlines()] if journal.exists() else []
    current = (
        r for r in records if r["limit"] == limit and (r["contender"] in ALONE or version in (None, r["version"]))
    )
    return {(record["instance"], record["contender"]): record for record in current}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["tune", "report", "both"], default="report")
    parser.add_argument(
        "--contenders", default=",".join([*ALONE, *WITH_RML, EXPORTED, HINTED]), help="a comma list (default: all)"
    )
    parser.add_argument("--only", default="", help="a comma list of parts of model names")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--keep-stale", action="store_true", help="keep runs that were made with other rml code")
    parser.add_argument("--plot", type=Path, help="where to draw the performance profile")
    arguments = parser.parse_args()

    chosen = [
        instance
        for instance in instances(RESULTS / "models")
        if arguments.half in ("both", instance.half)
        and any(part in instance.name for part in arguments.only.split(","))
    ]
    journal, version, limit = RESULTS / "solve.jsonl", code_version(), arguments.time_limit
    wanted_version = None if arguments.keep_stale else version
    for contender in filter(None, arguments.contenders.split(",")):
        for instance in chosen:
            if (instance.name, contender) not in load(journal, limit, wanted_version):
                record = {"instance": instance.name, "contender": contender, "limit": limit, "version": version}
                record |= run(instance, contender, limit)
                with journal.open("a") as file:
                    print(json.dumps(record), file=file)
                print(
                    f"{instance.name:42} {contender:17} {record['status']:11} {record['seconds']:6.2f} s",
                    file=sys.stderr,
                )

    from solve_report import report

    report(chosen, load(journal, limit, wanted_version), limit, arguments.plot)


if __name__ == "__main__":
    main()
