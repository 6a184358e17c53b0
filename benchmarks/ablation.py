"""What each method of the race earns: `rml solve` with all methods, and again without each one that mattered.

A method matters on a model if it gave the best point, the best bound or a tighter box.
"""

import argparse
import shlex

from common import print_table
from rule import is_clearly_better
from run import finished
from sets import RESULTS, SETS, problems


def mattered(run: dict) -> list[str]:
    """The solver as written is the yardstick, and is never skipped."""
    gave = (own["name"] for own in run["methods"] or () if own["best_point"] or own["best_bound"] or own["boxes"])
    return [name for name in gave if name not in ("as written", "doubt", "second opinion")]


def without(method: str) -> str:
    return f"rml --skip-methods {shlex.quote(method)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    given = parser.parse_args()
    chosen, settings = problems(given.set), (given.time_limit, RESULTS / f"{given.set}.jsonl", given.jobs)
    runs = finished([(own, "rml") for own in chosen], *settings)
    tried = [(own, method) for own in chosen for method in mattered(runs[own.name, "rml"])]
    runs |= finished([(own, without(method)) for own, method in tried], *settings)
    lines = []
    for method in sorted({method for _, method in tried}):
        models = [own for own, name in tried if name == method]
        missed = [
            o.name for o in models if is_clearly_better(runs[o.name, "rml"], runs[o.name, without(method)], o.sign)
        ]
        lines.append((method, f"{len(missed)} of {len(models)}", ", ".join(missed)))
    print_table(("method", "clearly missed, where it mattered", "on"), lines)


if __name__ == "__main__":
    main()
