"""rml beside SCIP, toulbar2 and CP-SAT on wide models, with one thread each. It needs pytoulbar2 and ortools.

The whole process counts, and unsolved counts as the limit. A peer is stopped once it is slower than an earlier one,
since only the best counts. Finished runs are kept in benchmarks/results/wide.jsonl; delete it for a fresh comparison.
"""

import argparse
import json
import math
import re
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import agrees, print_table, timed
from instances import SHARED
from solve import HERE, RESULTS, answer_of

import rml
from rml.commands.method_table import METHODS
from rml.presolve import presolve
from rml.race.board import Board
from rml.race.race import Race
from rml.reformulate.job import started

PEERS = ("toulbar2", "scip", "cp-sat")
FRESH = [(36, 4, 350), (42, 4, 330), (44, 3, 420), (48, 4, 380), (55, 3, 380), (64, 4, 210), (90, 3, 280)]


def models() -> dict[str, list[Path]]:
    (folder := RESULTS / "models").mkdir(parents=True, exist_ok=True)
    made = {
        f"fresh_mult_{n}_{d}_{m}": ("mult", {"variables": n, "degree": d, "monomials": m, "binary": True})
        for n, d, m in FRESH
    }
    made["fresh_autocorr_32_28"] = "autocorr", {"variables": 32, "window": 28}
    made["fresh_rows_binary_30"] = "bao", {"variables": 30, "density": 0.08, "binary": True, "binding": True}
    for seed, (name, (family, parameters)) in enumerate(made.items(), 7001):
        if not (folder / f"{name}.pip").exists():
            rml.write(rml.generate(family, seed=seed, **parameters), folder / f"{name}.pip")
    return {
        "tuned on": sorted((SHARED.parent / "wide").glob("*.pip")),
        "fresh": [folder / f"{name}.pip" for name in made],
    }


def for_binary_peers(path: Path) -> Path | None:
    """With the objective out of its row, and written before the clock starts."""
    model = presolve(rml.read(path)).model
    if not model.binary.all():
        return None
    scale = 1 if (np.append(model.objective, model.matrix.data) % 1 == 0).all() else 10**4

    def listed(terms: np.ndarray, values: np.ndarray) -> list:
        return [(model.terms[t], round(scale * value)) for t, value in zip(terms, values, strict=True) if value]

    rows = [(listed(*model.row(i)), math.floor(scale * model.row_upper[i] + 1e-6)) for i in range(model.num_rows)]
    content = {"variables": model.num_variables, "scale": scale, "constant": model.constant, "rows": rows}
    target = RESULTS / "models" / f"{path.stem}.json"
    target.write_text(json.dumps(content | {"objective": listed(np.arange(len(model.objective)), model.objective)}))
    return target


def run(path: Path, contender: str, limit: float) -> dict:
    if contender == "rml":
        command = ["-m", "rml", "solve", str(path), "--json", "--threads", "1", "--time-limit", str(limit)]
    elif contender == "scip":
        command = [str(HERE / "alone.py"), "scip", str(path), str(limit)]
    elif file := for_binary_peers(path):
        command = [str(HERE / "binary_peer.py"), contender, str(file), str(limit)]
    else:
        return {"status": "refused"}
    start = time.perf_counter()
    answer = answer_of(command, limit)
    return {key: answer.get(key) for key in ("status", "objective", "bound")} | {"wall": time.perf_counter() - start}


def report(title: str, paths: list[Path], runs: dict, limit: float) -> None:
    def seconds(path: Path, contender: str) -> float:
        record = runs.get((path.stem, contender), {})
        return min(record["wall"], limit) if record.get("status") == "optimal" else limit

    lines, ratios = [], []
    for path in (path for path in paths if (path.stem, "rml") in runs):
        peer, own = min(PEERS, key=lambda name: seconds(path, name)), runs[path.stem, "rml"]
        best, mine = seconds(path, peer), seconds(path, "rml")
        ratios += [best / mine] * (min(best, mine) < limit)
        right = max(best, mine) == limit or agrees(own["objective"], runs[path.stem, peer]["objective"], 2e-4)
        gap = f"gap {abs(own['bound'] / own['objective'] - 1):.1%}" if own["status"] != "optimal" else f"{mine:.2f}"
        verdict = "THEY DISAGREE" if not right else "TOO SLOW" if mine > 1.5 * best + 1 else f"{best / mine:.1f}×"
        lines.append(
            (path.stem, f"{own['objective']:.6g}", gap, f"{peer}, {best:.2f}" if best < limit else "none", verdict)
        )
    print_table((title, "objective", "rml, s", "best peer, s", "speed-up"), lines)
    if ratios:
        print(f"\nGeometric mean on the {len(ratios)} that someone solves: {statistics.geometric_mean(ratios):.1f}×")


def alone(path: Path, search: str, cores: int) -> float:
    """Without the solver, which keeps a core of its own in a race."""
    with started(path, None, {"threads": cores}, solving=True) as job:
        methods = {name: METHODS[name] for name in ("tabu search", search)}
        return next(method.seconds for method in Race(job, Board(job), methods).run() if method.best_bound)


def threads(paths: list[Path]) -> None:
    """The seconds of the method that gave the proof."""
    for path in paths:
        reports = [timed("solve", str(path), "--threads", str(count)) for count in (1, 2)]
        one, two = (next(method for method in report["methods"] if method["best_bound"]) for report in reports)
        print(
            f"{path.stem}: {one['name']} {one['seconds']:.1f} s, {two['name']} {two['seconds']:.1f} s with two threads,"
        )
        print(f"  {one['seconds'] / two['seconds']:.2f}×; {reports[1]['status']} at {reports[1]['objective']}")
        both = alone(path, one["name"], 2), alone(path, one["name"], 2)  # the first loads the kernels
        print(f"  outside the race {alone(path, one['name'], 1) / min(both):.2f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contenders", default=",".join([*PEERS, "rml"]), help="a comma list")
    parser.add_argument("--only", default="", help="a regular expression for the models' names")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=1, help="models at a time")
    parser.add_argument(
        "--threads", action="store_true", help="instead, time rml with one thread and two, without a limit"
    )
    arguments = parser.parse_args()
    groups = {
        title: [path for path in paths if re.search(arguments.only, path.stem)] for title, paths in models().items()
    }
    chosen, journal, limit = (
        [path for paths in groups.values() for path in paths],
        RESULTS / "wide.jsonl",
        arguments.time_limit,
    )
    if arguments.threads:
        return threads(chosen)
    records = map(json.loads, journal.read_text().splitlines()) if journal.exists() else ()
    runs = {(record["model"], record["contender"]): record for record in records if record["limit"] == limit}

    def finish(path: Path) -> None:
        for contender in filter(None, arguments.contenders.split(",")):
            if (path.stem, contender) not in runs:
                solved = [
                    r["wall"] for peer in PEERS if (r := runs.get((path.stem, peer))) and r["status"] == "optimal"
                ]
                own_limit = limit if contender == "rml" else min([limit, *map(math.ceil, solved)])
                record = run(path, contender, own_limit) | {"model": path.stem, "contender": contender, "limit": limit}
                runs[path.stem, contender] = record
                with journal.open("a") as file:
                    print(json.dumps(record), file=file)

    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(finish, chosen))
    for title, paths in groups.items():
        report(title, paths, runs, limit)


if __name__ == "__main__":
    main()
