"""How long it takes to find products that were split already, beside the time to read their file."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from common import print_table

import rml


def large_files(count: int) -> dict[str, str]:
    """Random quartics on binaries, split in three ways, and a MILP with as many rows and nothing to find."""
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
    parser.add_argument("--quartics", type=int, default=100_000)
    scale(parser.parse_args().quartics)


if __name__ == "__main__":
    main()
