"""rml beside SCIP and Gurobi alone on the dense polynomial programs of Dalkiran and Sherali, with one thread each.

Finished runs are kept in benchmarks/results/dense.jsonl; delete it for a fresh comparison.
"""

import argparse
from pathlib import Path

from common import print_table
from instances import SHARED
from real import finished, listed
from rule import gap_of, is_solved
from solve import RESULTS

CONTENDERS = ("scip", "gurobi", "rml-1")


def cell(run: dict | None) -> str:
    if run is None or run["status"] == "licence":
        return "" if run is None else "too large for the licence"
    return run["fault"] or (f"{run['wall']:.1f} s" if is_solved(run) else f"gap {gap_of(run):.2%}")


def report(rows: list[dict], runs: dict) -> None:
    files = [row["file"] for row in rows]
    lines = [(Path(file).stem, *(cell(runs.get((file, name))) for name in CONTENDERS)) for file in files]
    print_table(("model", *CONTENDERS), lines)
    for name in CONTENDERS:
        own = [
            runs[file, name] for file in files if runs.get((file, name), {"status": "licence"})["status"] != "licence"
        ]
        widest = max((gap_of(run) for run in own if not is_solved(run)), default=0.0)
        print(f"{name} proves {sum(map(is_solved, own))} of {len(own)}; the widest gap left is {widest:.2%}")
    pairs = [
        (runs[file, "rml-1"], runs[file, "gurobi"])
        for file in files
        if {(file, "rml-1"), (file, "gurobi")} <= runs.keys()
    ]
    slow = [own["file"] for own, other in pairs if is_solved(other) and own["wall"] > 2 * other["wall"] + 2]
    print(f"rml takes more than twice Gurobi's time plus 2 s on: {', '.join(slow) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contenders", default=",".join(CONTENDERS), help="a comma list")
    parser.add_argument("--only", default="", help="a regular expression for the models' names")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--journal", type=Path, default=RESULTS / "dense.jsonl")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    arguments = parser.parse_args()
    rows = listed(SHARED.parent / "dense", arguments.only)
    report(rows, finished(rows, arguments.contenders, arguments.time_limit, arguments.journal, arguments.jobs))


if __name__ == "__main__":
    main()
