"""Writing qbsolv's .qubo files. They hold a minimisation without a constant, over numbered variables."""

from collections.abc import Iterator

import numpy as np

from rml.formats.portable import number
from rml.model import Model


def is_qubo(model: Model) -> bool:
    free = (model.lower == 0) & (model.upper == 1) & model.integer
    return bool(
        model.is_polynomial
        and not model.num_rows
        and model.degree <= 2
        and free.all()
        and not model.products.repeats.any()
    )


def qubo_text(model: Model) -> Iterator[str]:
    n, costs = model.num_variables, model.sign * model.objective
    pairs = np.flatnonzero(costs[n:])
    yield f"c objective = {number(model.constant)} {'+' if model.sense == 'min' else '-'} energy\n"
    yield f"p qubo 0 {n} {n} {len(pairs)}\n"
    yield "".join(f"{j} {j} {number(cost)}\n" for j, cost in enumerate(costs[:n].tolist()))
    yield "".join(
        f"{a} {b} {number(cost)}\n"
        for (a, b), cost in zip(model.products.take(pairs), costs[n + pairs].tolist(), strict=True)
    )
