"""Large models: how long it takes to build their rows, to export them and to find a point."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gurobipy
import numpy as np
import scipy.sparse
from common import print_table
from row_models import made

import rml
from rml.relax.row_products import Limits, row_products
from rml.search.moves.annealing import Annealing


def line(title: str, path: Path, step: Callable[[rml.Model], object]) -> tuple:
    start = time.perf_counter()
    model = rml.read(path)
    reading = time.perf_counter() - start
    step(model)
    seconds = time.perf_counter() - start - reading
    return title, f"{reading:.2f}", f"{seconds:.2f}", f"{seconds / reading:.2f}"


def first_point(model: rml.Model) -> object:
    return next(step.x for step in Annealing(model.core, 0).steps() if step.x is not None)


def entering() -> list[tuple]:
    """From arrays to a finished model, beside gurobipy's own time for the same."""
    random = np.random.default_rng(0)
    matrix, sides = scipy.sparse.random(100_000, 1000, 0.01, "csr", random_state=random), random.random(100_000)
    returns = random.normal(size=(60, 30))
    tensor = np.einsum("ti,tj,tk,tl->ijkl", *[returns] * 4, optimize=True)

    def seconds(enter: Callable[[rml.ModelBuilder], object]) -> str:
        start, builder = time.perf_counter(), rml.ModelBuilder()
        enter(builder)
        builder.build()
        return f"{time.perf_counter() - start:.2f}"

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as peer:
        start = time.perf_counter()
        peer.addConstr(matrix @ peer.addMVar(1000) <= sides)
        peer.update()
        in_gurobi = f"{time.perf_counter() - start:.2f}"
    return [
        ("100,000 rows of ten entries", seconds(lambda b: b.add(matrix @ b.binary("x", 1000) <= sides)), in_gurobi),
        ("a quartic tensor of 30", seconds(lambda b: b.minimize(rml.polynomial(b.binary("x", 30), tensor))), ""),
    ]


def main() -> None:
    print_table(("entering", "rml, s", "gurobipy, s"), entering())
    first_point(rml.generate("vision"))  # it loads the compiled loop
    with tempfile.TemporaryDirectory() as name:
        labels, sensors, image, large, out = (Path(name, own) for own in ("l.pip", "s.nl", "i.pip", "j.pip", "out.nl"))
        rml.write(made("labels", 0, count=1000, size=5, tables=900), labels)
        rml.write(made("sensors", 0, size=2000, targets=1000, reach=100), sensors)
        rml.write(rml.generate("vision", height=100, width=100, noise=0.25), image)
        rml.write(rml.generate("vision", height=316, width=316, noise=0.25), large)
        steps = {
            "100,000 products on choices: their rows": (
                labels,
                lambda m: row_products(m.core, Limits(200_000, 50_000)),
            ),
            "the same: the whole formulation": (labels, rml.linearize),
            "the same: the first point": (labels, first_point),
            "1,000 products of 100 factors: the export": (sensors, lambda m: rml.linearize(m).write(out)),
            "the same: `solve` with a limit of 10 s": (sensors, lambda m: rml.solve(m, time_limit=10, threads=1)),
            "an image of 100 × 100: the first point": (image, first_point),
            "the same: `solve` with a limit of 20 s": (image, lambda m: rml.solve(m, time_limit=20, threads=1)),
            "ten times the pixels: the first point": (large, first_point),
        }
        lines = (line(title, *step) for title, step in steps.items())
        print_table(("model and step", "reading, s", "the step, s", "ratio"), lines)


if __name__ == "__main__":
    main()
