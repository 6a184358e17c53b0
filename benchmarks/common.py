"""What the benchmarks share: the public instances, timed commands and Markdown tables."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence

from sets import references


def public(*families: str) -> list[dict[str, str]]:
    return [row for row in references("instances") if row["file"].split("/")[0] in families]


def timed(*arguments: str) -> dict:
    """The JSON report of one rml command, with the whole process's time under "wall"."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "rml", *arguments, "--json"], capture_output=True, text=True)
    report = json.loads(done.stdout) if done.returncode == 0 else {"status": "error", "error": done.stderr.strip()}
    return report | {"wall": time.perf_counter() - start}


def agrees(value: float | None, reference: float, tolerance: float) -> bool:
    return value is not None and abs(value - reference) <= tolerance * max(1.0, abs(reference))


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
