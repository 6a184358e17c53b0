"""Exact exports with partitions, on seeded random models. Run it from the project's folder."""

import argparse
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from hypothesis.errors import UnsatisfiedAssumption

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.partitioned import exact_with_partitions

OPTIONS = [
    {},
    {},
    {"strategy": "seq"},
    {"strategy": "minlin"},
    {"grouping": "S23"},
    {"encoding": "log"},
    {"agree": False},
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=500)
    warnings.simplefilter("ignore")
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(parser.parse_args().models):
            try:
                verdict = exact_with_partitions(seed, OPTIONS[seed % len(OPTIONS)], Path(folder))
            except UnsatisfiedAssumption:
                verdict = "no reference"
            counts[verdict.partition(":")[0]] += 1
            if verdict.startswith("wrong"):
                print(seed, verdict, flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main()
