"""The piecewise relaxations on the paper's problem (12), and refinement with HiGHS alone.

Arguments choose the parts: table, refinement.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from common import agrees, print_table, public, timed
from sets import SHARED

EXAMPLE, OPTIMUM = str(SHARED / "instances" / "ppr_example.pip"), 3.2642e10
GROUPINGS = ("abcd", "(a(bc))d", "((ab)c)d", "a(b(cd))")


def table_rows() -> Iterator[list[object]]:
    for partitions in (2, 4, 6, 8):
        cells: list[object] = [partitions]
        for grouping in GROUPINGS:
            run = timed(
                "bound",
                EXAMPLE,
                "--grouping",
                grouping,
                "--partitions",
                str(partitions),
                "--no-presolve",
                "--recover",
                "active",
            )
            lower = (
                "none" if run["objective"] is None else f"{100 * (OPTIMUM - run['objective']) / run['objective']:.2f}"
            )
            cells.append(f"{100 * (run['bound'] - OPTIMUM) / OPTIMUM:.2f}, {lower} ({run['wall']:.0f} s)")
        yield cells


def refinement_rows() -> Iterator[list[object]]:
    for path, best in [(EXAMPLE, OPTIMUM), *((row["path"], float(row["best_value"])) for row in public("minlplib"))]:
        run = timed("solve", path, "--solver", "highs", "--gap", "1e-3", "--time-limit", "60")
        right = agrees(run.get("objective"), best, 1e-3)
        yield [
            Path(path).stem,
            run["status"],
            "yes" if right else "no",
            f"{run.get('bound') or float('nan'):.6g}",
            f"{run['wall']:.1f}",
        ]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["table", "refinement"]
    if "table" in parts:
        print_table(["partitions", *GROUPINGS], table_rows())
    if "refinement" in parts:
        print_table(["model", "status", "best known value", "bound", "seconds"], refinement_rows())
