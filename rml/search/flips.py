"""Tabu search over single flips, for binary models. Many walks run side by side as the columns of one matrix."""

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.base.clock import Clock
from rml.model import Array, Model

_WORK = 12_000_000
"""Entries visited in all: about a twentieth of a second."""


def flip_search(model: Model, seed: int, clock: Clock, effort: float = 1.0) -> Array | None:
    """The best feasible point met, or None."""
    n, terms, rows = model.num_variables, model.terms, model.num_rows
    holds = csr_array((np.ones(len(terms.factors)), terms.factors, terms.start), (len(terms), n))
    functions = vstack([csr_array(model.sign * model.objective[None, :]), model.matrix], format="csr")
    size = int(holds.nnz + (terms.degrees[functions.indices]).sum() + n * (rows + 1))
    steps = int(min(effort * 4 * n + 20, effort * _WORK / size))
    if terms.repeats.any() or not model.binary.all() or not model.is_polynomial or steps < n // 4:
        return None
    walks = int(np.clip(effort * _WORK / (size * steps), 1, 24))
    # Line (f, j) holds function f's coefficients of the terms that contain variable j.
    slopes = vstack([holds.T.multiply(functions[[f]]) for f in range(rows + 1)], format="csr")
    lower, upper = model.row_lower[:, None, None], model.row_upper[:, None, None]
    typical = np.abs(slopes).sum(axis=1).reshape(rows + 1, n).mean(axis=1) + 1e-12
    exchange_rate, penalty = (typical[0] / typical[1:])[:, None, None], np.full(walks, 0.5)

    random, everyone = np.random.default_rng(seed), np.arange(walks)
    x = (
        (random.random((n, walks)) < np.linspace(0.2, 0.8, walks))
        .astype(float)
        .clip(model.lower[:, None], model.upper[:, None])
    )
    free_from = np.where(model.lower == model.upper, steps, 0)[:, None].repeat(walks, axis=1)
    best, best_value = None, np.inf
    for step in range(steps):
        zeros = holds @ (1 - x)
        complete = (zeros == 0).astype(float)
        values = functions @ complete
        feasible = ((values[1:] >= lower[:, 0] - 1e-9) & (values[1:] <= upper[:, 0] + 1e-9)).all(axis=0)
        leader = int(np.where(feasible, values[0], np.inf).argmin())
        if feasible[leader] and values[0, leader] < best_value:
            best, best_value = x[:, leader].copy(), values[0, leader]
        if clock.expired:
            break
        falls, rises = (
            (slopes @ state).reshape(rows + 1, n, walks) for state in (complete, (zeros == 1).astype(float))
        )
        after = values[:, None, :] + np.where(x == 1, -falls, rises)
        score = after[0]
        if rows:
            penalty = np.clip(penalty * np.where(feasible, 0.9, 1.2), 0.01, 1e4)
            score = score + penalty * (
                exchange_rate * np.maximum(np.maximum(lower - after[1:], after[1:] - upper), 0)
            ).sum(axis=0)
        score = np.where(free_from > step, np.inf, score + 1e-9 * typical[0] * random.random(score.shape))
        flipped = score.argmin(axis=0)
        movable = np.isfinite(score[flipped, everyone])
        x[flipped[movable], everyone[movable]] = 1 - x[flipped[movable], everyone[movable]]
        free_from[flipped[movable], everyone[movable]] = step + 2 + random.integers(n // 20, n // 5 + 2, movable.sum())
    clock.spend(4e-9 * size * steps * walks + 1e-4 * steps)
    return best
