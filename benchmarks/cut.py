"""rml on models whose products were split already: beside SCIP alone, and beside itself on each model's unsplit twin.

Each run is a process of its own with one thread, whose whole time counts, and unsolved counts as the limit. Finished
runs are kept in benchmarks/results/cut.jsonl; delete it for a fresh comparison.
"""

import argparse
import csv
import json
import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import agrees, print_table
from instances import SHARED
from real import exported
from rule import EASY_SECONDS
from solve import HERE, RESULTS, answer_of

import rml

CUT = SHARED.parent / "cut"


def run(row: dict, contender: str, limit: float) -> dict:
    path, start = SHARED.parent / row["uncut"] if contender == "twin" else CUT / row["file"], time.perf_counter()
    if contender == "export":
        answer = exported(path, "lp", limit)
    elif contender == "scip":
        answer = answer_of([str(HERE / "alone.py"), "scip", str(path), str(limit)], limit)
    else:
        answer = answer_of(["-m", "rml", "solve", str(path), "--json", "--threads=1", f"--time-limit={limit}"], limit)
    record = {key: answer.get(key) for key in ("status", "objective", "bound")} | {"wall": time.perf_counter() - start}
    return record | {"file": row["file"], "contender": contender, "limit": limit}


def report(rows: list[dict], runs: dict, limit: float) -> None:
    def seconds(row: dict, contender: str) -> float:
        record = runs.get((row["file"], contender), {})
        return min(record["wall"], limit) if record.get("status") == "optimal" else limit

    def cell(row: dict, contender: str) -> str:
        if (record := runs.get((row["file"], contender))) is None:
            return ""
        if record["status"] != "optimal":
            return "open"
        is_right = agrees(record["objective"], float(row["best_value"]), 1e-3)
        is_slow = (
            contender == "rml" and (row["file"], "twin") in runs and record["wall"] > 1.5 * seconds(row, "twin") + 1
        )
        return f"{record['wall']:.2f}" + " WRONG" * (not is_right) + " SLOWER THAN ITS TWIN" * is_slow

    contenders = ("scip", "rml", "twin", "export")
    print_table(("model", *contenders), ([Path(row["file"]).stem, *(cell(row, c) for c in contenders)] for row in rows))
    for contender in ("rml", "export"):
        pairs = [(seconds(row, "scip"), seconds(row, contender)) for row in rows]
        hard = [theirs / ours for theirs, ours in pairs if max(theirs, ours) > EASY_SECONDS] or [1.0]
        solved = [sum(pair[side] < limit for pair in pairs) for side in (1, 0)]
        print(f"\n{contender} proves {solved[0]} and SCIP {solved[1]} of {len(rows)}.", end=" ")
        print(f"On the {len(hard)} hard ones it is {statistics.geometric_mean(hard):.1f} times as fast.")


def large_files(count: int) -> dict[str, str]:
    """Random quartics on binaries, cut in three ways, and a MILP with as many rows and nothing to find."""
    random, n = np.random.default_rng(0), 1000
    quartics = [sorted(random.choice(n, 4, replace=False).tolist()) for _ in range(count)]
    rows: dict[str, list[str]] = {"per factor": [], "chained": [], "pairs": [], "nothing to find": []}
    for k, factors in enumerate(quartics):
        x, parts = [f"x{j}" for j in factors], [f"x{factors[0]}", f"u{k}", f"v{k}", f"z{k}"]
        rows["per factor"] += [*(f"z{k} - {name} <= 0" for name in x), f"{' + '.join(x)} - z{k} <= 3"]
        for a, b, y in zip(parts, x[1:], parts[1:], strict=False):
            rows["chained"] += [f"{y} - {a} <= 0", f"{y} - {b} <= 0", f"{a} + {b} - {y} <= 1"]
            rows["pairs"].append(f"{y} + [ - {a} * {b} ] = 0")
        others = (
            f"z{k} - 9 {x[0]} <= 0",
            f"{' + '.join(x)} >= 1",
            f"z{k} - z{k - 2} + 3 {x[1]} = 2",
            f"{x[0]} - {x[1]} <= 0",
        )
        rows["nothing to find"].append(others[k % 4])
    head = "Minimize\n" + "\n".join(f"{cost:+} z{k}" for k, cost in enumerate(random.integers(1, 99, count) * 2 - 99))
    tail = "Binaries\n" + "\n".join(f" x{j}" for j in range(n)) + "\nEnd\n"
    return {
        way: "\n".join([head, "Subject To", *(f" r{i}: {r}" for i, r in enumerate(own)), tail])
        for way, own in rows.items()
    }


def scale(count: int) -> None:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for way, text in large_files(count).items():
            (path := Path(folder, "m.lp")).write_text(text)
            start = time.perf_counter()
            model = rml.read(path)
            reading = time.perf_counter() - start
            products = len(rml.find_products(model).products)
            finding = time.perf_counter() - start - reading
            lines.append(
                (way, model.num_rows, products, f"{reading:.2f}", f"{finding:.2f}", f"{finding / reading:.2f}")
            )
    print_table(("model", "rows", "products found", "reading, s", "finding, s", "ratio"), lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contenders", default="scip,rml,twin,export", help="a comma list")
    parser.add_argument("--only", default="", help="a regular expression for the models' names")
    parser.add_argument("--time-limit", type=float, default=15)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--scale", type=int, metavar="N", help="instead, time the finding of N cut quartics")
    arguments = parser.parse_args()
    if arguments.scale:
        return scale(arguments.scale)
    if not CUT.is_dir():
        sys.exit(f"This benchmark needs the public models in {CUT}.")
    RESULTS.mkdir(exist_ok=True)
    journal, limit = RESULTS / "cut.jsonl", arguments.time_limit
    rows = [r for r in csv.DictReader((CUT / "reference.csv").open()) if re.search(arguments.only, r["file"])]
    records = map(json.loads, journal.read_text().splitlines()) if journal.exists() else ()
    runs = {(record["file"], record["contender"]): record for record in records if record["limit"] == limit}

    def finish(row: dict, contender: str) -> None:
        if (row["file"], contender) not in runs and (row["uncut"] or contender != "twin"):
            runs[row["file"], contender] = record = run(row, contender, limit)
            with journal.open("a") as file:
                print(json.dumps(record), file=file)

    with ThreadPoolExecutor(arguments.jobs) as pool:
        for contender in filter(None, arguments.contenders.split(",")):
            list(pool.map(finish, rows, [contender] * len(rows)))
    report(rows, runs, limit)


if __name__ == "__main__":
    main()
