"""Linear relaxations of functions.

Where w = f(a) is convex on the interval of a, w lies above each tangent and below the secant through the ends; where it
is concave, the other way round. Elsewhere only the bounds of w remain.
"""

from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.model import Array, Function, Model
from rml.model.extension import Extension
from rml.model.functions import SLOPES
from rml.model.rows import Rows

FAMILY = "function"

_TANGENTS = 9
"""They leave at most 1/64 of the error of the two at the ends."""
_STEEPEST = 1e6
"""Lines that are steeper, or flatter than its inverse, would hold a coefficient that a solver drops."""


def envelope_rows(model: Model) -> Rows:
    spans = zip(model.lower.tolist(), model.upper.tolist(), strict=True)
    bounds = list(spans) if model.functions else []
    return Rows.concatenate([_rows(function, *bounds[function.argument]) for function in model.functions])


def without_functions(model: Model) -> Model:
    """The relaxation that has the functions' envelopes in their place."""
    if not model.functions:
        return model
    extension = Extension(replace(model, functions=()))
    extension.add_rows(FAMILY, envelope_rows(model))
    return extension.build()


def _touching_points(function: Function, low: float, high: float) -> Array:
    if function.kind in SLOPES:
        return np.array([-1.0, 1.0])
    steps = np.append(0.0, np.geomspace(0.1, 100, _TANGENTS - 1))
    if np.isinf(low) or np.isinf(high):
        centre = float(np.clip(0.0, low, high))
        return np.unique(np.clip(centre + max(1.0, abs(centre)) * np.append(-steps, steps), low, high))
    if function.kind not in ("power", "log") or function.exponent > 1 or low >= high:
        return np.linspace(low, high, _TANGENTS)
    # These bend most near 0, so their points are evenly spaced in the logarithm.
    near, far = sorted((abs(low), abs(high)))
    return np.sign(low + high) * np.geomspace(near or 1e-4 * far, far, _TANGENTS)


def _rows(function: Function, low: float, high: float) -> Rows:
    low, high = function.domain(low, high) or (low, high)
    side = function.curvature(low, high)
    points = _touching_points(function, low, high)
    slopes, values, sides = function.slope(points), function.value(points), np.full(len(points), side)
    with np.errstate(all="ignore"):
        if low < high:
            ends = function.value(np.array([low, high]))
            slopes, sides = np.append(slopes, (ends[1] - ends[0]) / (high - low)), np.append(sides, -side)
            points, values = np.append(points, low), np.append(values, ends[0])
        sizes = np.abs(values) + np.abs(slopes * points)
        offsets = values - slopes * points - sides * numerics.SUMMED * sizes
        usable = (sides != 0) & (np.abs(slopes) <= _STEEPEST) & (np.abs(slopes) >= 1 / _STEEPEST) & (sizes < 1e12)
    slopes, offsets, sides = slopes[usable], offsets[usable], sides[usable]
    return Rows.dense(
        np.tile([function.result, function.argument], (len(slopes), 1)),
        np.column_stack([np.ones(len(slopes)), -slopes]),
        np.where(sides > 0, offsets, -np.inf),
        np.where(sides < 0, offsets, np.inf),
    )
