"""The tailored simplex beside HiGHS on the same LPs, and running intersection separation as the model grows."""

import time
from collections.abc import Callable, Iterator

import highspy
import numpy as np
from common import print_table
from scipy.sparse import csc_array

import rml
from rml.base.clock import Clock
from rml.cuts.running_intersection import RunningIntersection
from rml.cuts.simplex import envelope
from rml.model.vertices import masks, vertex_values
from rml.relax.lifted import Lifted


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def by_highs(values: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """Its value, and the time of its solve alone, with or without presolve, whichever is faster."""
    n = len(x)
    matrix = csc_array(np.vstack([np.arange(2**n) >> np.arange(n)[:, None] & 1, np.ones(2**n)]))
    times, side = [], np.append(x, 1)
    for presolve in ("on", "off"):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", presolve)
        columns = values, np.zeros(2**n), np.full(2**n, np.inf)
        highs.passModel(
            2**n,
            n + 1,
            matrix.nnz,
            1,
            1,
            0.0,
            *columns,
            side,
            side,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            np.zeros(2**n),
        )
        times.append(fastest(highs.run, 1))
    return highs.getObjectiveValue(), min(times)


def simplex_rows() -> Iterator[list[object]]:
    random = np.random.default_rng(0)
    envelope(np.zeros(2**17), np.full(17, 0.5))  # so large that it loads the compiled code
    for n in range(10, 16):
        ours = theirs = 0.0
        for seed in range(5):
            model = rml.generate("bao", variables=n, rows=0, density=0.3, seed=seed)
            values, x = (
                vertex_values(masks(model.terms, np.arange(n)), model.objective, model.lower, model.upper),
                random.random(n),
            )
            value, seconds = by_highs(values, x)
            assert abs(envelope(values, x)[0] - value) < 1e-6
            ours, theirs = ours + fastest(lambda: envelope(values, x)), theirs + seconds  # noqa: B023
        yield [n, f"{200 * ours:.2f}", f"{200 * theirs:.1f}", f"{theirs / ours:.0f}×"]


def growth_rows() -> Iterator[list[object]]:
    for side in (15, 25, 35, 50):
        model = rml.generate("vision", height=side, width=side)
        x, separator = np.random.default_rng(0).random(len(model.objective)), RunningIntersection(Lifted(model))
        recognition = fastest(lambda: RunningIntersection(Lifted(model)))  # noqa: B023
        separation = fastest(lambda: separator.separate(x, Clock()), 7)  # noqa: B023
        count = len(model.products)
        yield [
            f"{side}×{side}",
            count,
            *(f"{1e3 * t:.1f} ms, {1e6 * t / count:.1f} µs each" for t in (recognition, separation)),
        ]


if __name__ == "__main__":
    print_table(["variables", "tailored simplex, ms", "HiGHS, ms", "ratio"], simplex_rows())
    print_table(["vision model", "products", "recognition, once", "one separation round"], growth_rows())
