"""What each method of the race earns: `rml solve` with all methods, and again without each one that mattered.

A method matters on a model if it gave the best point, the best bound or a tighter box. The runs with all methods on the
real models are those of real.py, which must have run. Only the real models on which rml beat SCIP are run again.
"""

import argparse
import json
import re
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import print_table
from instances import instances
from real import REAL
from rule import is_clearly_better
from solve import RESULTS, answer_of
from wide import models

import rml


def run(path: Path, threads: int, limit: float, skipped: str) -> dict:
    command = ["-m", "rml", "solve", str(path), "--json", "--threads", str(threads), "--time-limit", str(limit)]
    start = time.perf_counter()
    answer = answer_of([*command, "--skip-methods", skipped], limit)
    record = {key: answer.get(key) for key in ("status", "objective", "bound", "methods")}
    return record | {"path": path.name, "skipped": skipped, "limit": limit, "wall": time.perf_counter() - start}


def mattered(record: dict) -> list[str]:
    """The solver as written is the yardstick, and is never skipped."""
    gave = (m["name"] for m in record["methods"] or () if m["best_point"] or m["best_bound"] or m["boxes"])
    return [name for name in gave if name != "as written"]


def real_wins(limit: float) -> dict[Path, dict]:
    records = [json.loads(line) for line in (RESULTS / "real.jsonl").read_text().splitlines()]
    runs = {(record["file"], record["contender"]): record for record in records if record["limit"] == limit}
    return {
        REAL / file: own
        for (file, contender), own in runs.items()
        if contender == "rml-2" and is_clearly_better(own, runs[file, "scip"], rml.read(REAL / file).sign)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", default="real,wide,instances", help="a comma list")
    parser.add_argument("--only", default="", help="a regular expression for the methods' names")
    parser.add_argument("--time-limit", type=float, default=15)
    arguments = parser.parse_args()
    journal, limit = RESULTS / "ablation.jsonl", arguments.time_limit
    records = map(json.loads, journal.read_text().splitlines()) if journal.exists() else ()
    runs = {(record["path"], record["skipped"]): record for record in records if record["limit"] == limit}
    tried: dict[tuple[str, str], list[str]] = defaultdict(list)
    missed: dict[tuple[str, str], list[str]] = defaultdict(list)

    def finished(path: Path, threads: int, skipped: str = "") -> dict:
        if (path.name, skipped) not in runs:
            runs[path.name, skipped] = record = run(path, threads, limit, skipped)
            with journal.open("a") as file:
                print(json.dumps(record), file=file)
        return runs[path.name, skipped]

    def ablate(title: str, path: Path, whole: dict | None, threads: int) -> None:
        whole = whole or finished(path, threads)
        for name in filter(re.compile(arguments.only).search, mattered(whole)):
            tried[name, title].append(path.stem)
            if is_clearly_better(whole, finished(path, threads, name), rml.read(path).sign):
                missed[name, title].append(path.stem)

    titles = arguments.sets.split(",")
    for path, whole in real_wins(limit).items() if "real" in titles else ():
        ablate("real", path, whole, 2)
    families = [instance.path for instance in instances(RESULTS / "models") if instance.half == "report"]
    with ThreadPoolExecutor(2) as pool:
        for title, paths in ("wide", models()["tuned on"]), ("instances", families):
            list(pool.map(lambda path, title=title: title in titles and ablate(title, path, None, 1), paths))
    print_table(
        ("method, and how often it is clearly missed where it mattered", *titles),
        (
            (name, *(f"{len(missed[name, t])} of {len(tried[name, t])}" if tried[name, t] else "" for t in titles))
            for name in sorted({name for name, _ in tried})
        ),
    )
    print("", *(f"{name}, {title}: {', '.join(stems)}" for (name, title), stems in missed.items() if stems), sep="\n")


if __name__ == "__main__":
    main()
