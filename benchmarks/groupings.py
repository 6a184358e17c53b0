"""MinLin and best bound against the reference table, and the groupings with longer terms on random boxes.

Arguments choose the parts: minlin, best-bound, patterns.
"""

import sys
from collections.abc import Iterator

import numpy as np
from common import print_table, public, timed

import rml

PATTERNS = ("S222", "S~222", "S32", "S23", "auto", "whole")


def minlin_rows() -> Iterator[list[object]]:
    for family in ("mult3", "vision", "autocorr", "mult4"):
        limit = ["--time-limit", "5"] if family == "mult4" else []
        runs = [
            (timed("bound", row["path"], "--strategy", "minlin", "--no-presolve", *limit), int(row["best_size"]))
            for row in public(family)
        ]
        assert all(run["size_lower_bound"] <= best for run, best in runs)
        excess = max(run["size"] - best for run, best in runs)
        proved = sum(run["size"] == run["size_lower_bound"] for run, _ in runs)
        yield [family, len(runs), excess, proved, f"{max(run['wall'] for run, _ in runs):.1f}"]


def best_bound_rows() -> Iterator[list[object]]:
    for family in ("mult3", "mult4"):
        reached, closed, proved = [], [], 0
        for row in public(family):
            run = timed(
                "bound",
                row["path"],
                "--strategy",
                "best-bound",
                "--max-size",
                row["best_size"],
                "--time-limit",
                "20",
                "--no-presolve",
            )
            low, high = float(row["lp_min_size"]), float(row["lp_full"])
            reached += [run["bound"] >= float(row["best_bound"]) - 0.051] if row["best_bound"] else []
            closed += [(run["bound"] - low) / (high - low)] if high > low else []
            proved += run["grouping_bound_proved"]
        yield [
            family,
            f"{sum(reached)} of {len(reached)}",
            f"{np.mean(closed):.0%}",
            f"{proved} of {len(public(family))}",
        ]


def pattern_rows() -> Iterator[list[str]]:
    models = {
        "30 quartics on 12 variables, positive boxes": [
            rml.generate("mult", variables=12, degree=4, monomials=30, box="positive", seed=k) for k in range(20)
        ],
        "the same, mixed-sign boxes": [
            rml.generate("mult", variables=12, degree=4, monomials=30, box="mixed", seed=k) for k in range(20)
        ],
        "distance geometry, 5 atoms": [rml.generate("mdgp", atoms=5, seed=k) for k in range(5)],
    }
    for name, own in models.items():
        optima = np.array([0.0 if "geometry" in name else rml.solve(model).objective for model in own])
        bounds = [[rml.bound(model, grouping=pattern, presolve=False).bound for model in own] for pattern in PATTERNS]
        gaps = optima - np.array(bounds)
        yield [name, *(f"{share:.1%}" for share in gaps.sum(axis=1) / gaps[0].sum())]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["minlin", "best-bound", "patterns"]
    if "minlin" in parts:
        print_table(
            ["family", "models", "most triples above the best known", "proved minimal", "slowest, s"], minlin_rows()
        )
    if "best-bound" in parts:
        print_table(["family", "known best bounds reached", "gap to Full closed", "proved best"], best_bound_rows())
    if "patterns" in parts:
        print_table(["LP gap, as a share of S222's", *PATTERNS], pattern_rows())
