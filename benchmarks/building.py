"""How long it takes to build the rows of a large model, beside the time to read its file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import print_table
from row_models import made

import rml
from rml.relax.row_products import Limits, row_products


def line(title: str, model: rml.Model, path: Path, build: Callable[[rml.Model], object]) -> tuple:
    rml.write(model, path)
    start = time.perf_counter()
    model = rml.read(path)
    reading = time.perf_counter() - start
    build(model)
    building = time.perf_counter() - start - reading
    return title, f"{reading:.2f}", f"{building:.2f}", f"{building / reading:.2f}"


def main() -> None:
    labels = made("labels", 0, count=1000, size=5, tables=900)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "m.pip")
        lines = [
            line(
                "products of choices: their rows", labels, path, lambda m: row_products(m.core, Limits(200_000, 50_000))
            ),
            line("products of choices: the whole formulation", labels, path, rml.linearize),
        ]
    print_table(("model and step", "reading, s", "building, s", "ratio"), lines)


if __name__ == "__main__":
    main()
