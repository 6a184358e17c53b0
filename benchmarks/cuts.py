"""The share of the gap from Seq's LP bound to the optimum that each family of cuts closes, in 30 s a model."""

import sys
from collections.abc import Iterator

import numpy as np
from common import print_table, public

import rml

FAMILIES = ["term-hull", "tree-hull", "flower", "running-intersection", "multilinear"]
SETS = ("mult3", "mult4", "vision")


def rows(families: list[str]) -> Iterator[list[str]]:
    for family in families:
        cells = [f"`{family}`" if family != "all" else "all together"]
        for name in SETS:
            closed, added, seconds = [], [], []
            for row in public(name):
                options = {"strategy": "seq", "presolve": False, "time_limit": 30}
                plain = rml.bound(row["path"], **options).bound
                result = rml.bound(row["path"], strengthen=FAMILIES if family == "all" else family, **options)
                optimum, bound = float(row["best_value"]), plain if result.bound is None else result.bound
                assert bound <= optimum + 1e-4, f"{family} passes the optimum of {row['file']}"
                closed += [(bound - plain) / (optimum - plain)] if optimum - plain > 1e-6 else []
                added.append(sum(count for kind, count in result.rows_added.items() if kind != "mccormick"))
                seconds.append(result.seconds)
            cells.append(f"{np.mean(closed):.0%}, {np.mean(added):.0f} rows, {np.mean(seconds):.1f} s")
        yield cells


if __name__ == "__main__":
    print_table(["family", *SETS], rows(sys.argv[1:] or [*FAMILIES, "all"]))
