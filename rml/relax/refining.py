"""Where a piecewise relaxation gets its next breakpoints.

Its error on a cell falls with the square of the cell's width. So the factors of the terms that are most wrong at its
solution x get x_j ± 0.15 · (width of x_j's interval), and the cells around an optimum shrink geometrically.
"""

import numpy as np

from rml.model import Array, Model
from rml.relax.grid import Axis
from rml.relax.term_hull import hull_sizes

_NEW_INTERVAL = 0.15
"""Half the width of the interval that is marked around the current point, as a share of the interval that holds it."""
_WHOLE_TERM_POINTS = 64
_MOST_REFINED = 60


def add_breakpoints(model: Model, breakpoints: dict[int, Array], values: Array) -> bool:
    """Mark a narrow interval around the point for the factors that are most wrong. Returns whether it did."""
    n = model.num_variables
    x, errors = values[:n], _weighted_errors(model, values)
    blame = np.bincount(model.products.factors, errors[model.products.owners], n) * ~model.binary
    chosen = np.argsort(-blame, kind="stable")[
        : min(int((blame > max(0.02 * blame.max(), 1e-10)).sum()), _MOST_REFINED)
    ]
    refined = False
    for j in chosen.tolist():
        points = breakpoints.get(j, np.array([model.lower[j], model.upper[j]]))
        if len(points) < 2:
            continue
        closest = 1e-7 * max(abs(x[j]), 1e-2)
        left, right = (
            points[Axis(j, 1, points).interval_of(x[j] - closest)],
            points[Axis(j, 1, points).interval_of(x[j] + closest) + 1],
        )
        reach = _NEW_INTERVAL * (right - left)
        wishes = (
            [np.round(x[j]), np.round(x[j] - reach), np.round(x[j] + reach)]
            if model.integer[j]
            else [x[j] - reach, x[j] + reach]
        )
        apart = 0.5 if model.integer[j] else max(reach / 4, closest)
        new = [point for point in wishes if left < point < right and np.abs(points - point).min() > apart]
        if not new and not model.integer[j] and reach > closest:
            new = [point for point in ((left + x[j]) / 2, (x[j] + right) / 2) if np.abs(points - point).min() > closest]
        if new:
            breakpoints[j], refined = np.unique([*points, *new]), True
    return refined


def gets_one_grid(model: Model) -> Array:
    """For each product. The others go pair by pair, which keeps their grids small.

    A power puts control points inside each interval, and the other axes multiply them.
    """
    products = model.products
    continuous = ~model.binary[products.factors]
    axes, has_power = products.count(continuous & ~products.repeats), products.count(continuous & products.repeats) > 0
    return np.asarray((hull_sizes(products) <= _WHOLE_TERM_POINTS) & (axes <= np.where(has_power, 2, 4)))


def _weighted_errors(model: Model, values: Array) -> Array:
    """For each product, how much its error in the relaxation adds to the objective's error and to violated rows."""
    n, count = model.num_variables, len(model.objective)
    true = model.term_values(values[:n])
    error = np.abs(values[:count] - true)
    activity = model.matrix @ true
    violated = np.maximum(model.row_lower - activity, activity - model.row_upper) > 1e-9
    size = abs(model.matrix) @ np.abs(true) + 1e-6
    weight = np.abs(model.objective) / (abs(model.value(values[:n])) + np.abs(model.objective) @ error + 1e-9) + (
        violated / size
    ) @ abs(model.matrix)
    return np.asarray(weight * error)[n:]
