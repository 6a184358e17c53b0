"""The separation LP of a multilinear function's convex envelope, after Bao, Khajavirad, Sahinidis and Tawarmalani.

    min Σ λ_v L(v)  such that  Σ λ_v v = x,  Σ λ_v = 1,  λ >= 0,  over the 2^n vertices v of the unit cube.

Its duals are an affine function that stays under L at every vertex, and so on the whole box.
"""

import numpy as np

from rml.base.compiled import Loop
from rml.model import Array

_VERTEX_SECONDS = 2e-6
"""What pricing one vertex takes in plain Python. There are about as many rounds of it as variables."""


def envelope(values: Array, x: Array, stop_at: float = -np.inf) -> tuple[float, Array, float] | None:
    """The envelope's value at x in the unit cube, and a supporting plane as slopes and intercept.

    Returns None as soon as the value is known to be at most `stop_at`: then no cut exists.
    """
    seconds = _VERTEX_SECONDS * len(x) * (len(values) + len(x) ** 2)
    found, slopes, intercept = _simplex.for_work(seconds)(values, x, float(stop_at))
    return (float(slopes @ x + intercept), slopes, float(intercept)) if found else None


@Loop
def _simplex(values: Array, x: Array, stop_at: float) -> tuple[bool, Array, float]:
    """Whether it ran to the end, and the slopes and the intercept."""
    n = len(x)
    basis, inverse = np.zeros(n + 1, np.int64), np.zeros((n + 1, n + 1))
    duals, weights, shifted, direction = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    low, high = np.zeros(1 << n // 2), np.zeros(1 << (n - n // 2))
    # Start from the simplex of x's sorted coordinates. Its inverse is known, and it is optimal for submodular L.
    inverse[0, n] = 1.0
    for k in range(n):
        position = 0
        for j in range(n):
            position += x[j] > x[k] or (x[j] == x[k] and j < k)
        inverse[position, k], inverse[position + 1, k] = -1.0, 1.0
        for row in range(position + 1, n + 1):
            basis[row] |= 1 << k
    for row in range(n + 1):
        weights[row] = inverse[row, n]
        shifted[row] = 1e-9 * (1 + (row * 0.6180339887) % 1)  # an uneven perturbation against cycling
        for k in range(n):
            weights[row] += inverse[row, k] * x[k]
        shifted[row] += weights[row]

    scale = 0.0
    for value in values:
        scale = max(scale, abs(value))
    half, least = n // 2, 0.0
    for _ in range(200 + 60 * n * n):
        objective = 0.0
        for k in range(n + 1):
            duals[k] = 0.0
        for row in range(n + 1):
            objective += weights[row] * values[basis[row]]
            for k in range(n + 1):
                duals[k] += values[basis[row]] * inverse[row, k]
        if objective <= stop_at:
            return False, duals[:n], 0.0

        # Pricing: the plane's value at a vertex is one entry of each of two tables, so all 2^n cost O(1) each.
        for k in range(n):
            table, size = (low, 1 << k) if k < half else (high, 1 << (k - half))
            for v in range(size):
                table[size + v] = table[v] + duals[k]
        least, entering = np.inf, 0
        for upper in range(len(high)):
            base, threshold = upper << half, least + high[upper]
            for lower in range(len(low)):
                if values[base + lower] - low[lower] < threshold:
                    threshold, entering = values[base + lower] - low[lower], base + lower
            least = threshold - high[upper]
        if least - duals[n] >= -1e-10 * scale:
            break

        leaving, step = -1, np.inf
        for row in range(n + 1):
            direction[row] = inverse[row, n]
            for k in range(n):
                direction[row] += inverse[row, k] * (entering >> k & 1)
            if direction[row] > 1e-9 and shifted[row] / direction[row] < step:
                leaving, step = row, shifted[row] / direction[row]
        if leaving < 0:
            break
        basis[leaving] = entering
        weights[leaving] /= direction[leaving]
        shifted[leaving] = step
        for k in range(n + 1):
            inverse[leaving, k] /= direction[leaving]
        for row in range(n + 1):
            if row != leaving:
                weights[row] -= direction[row] * weights[leaving]
                shifted[row] -= direction[row] * step
                for k in range(n + 1):
                    inverse[row, k] -= direction[row] * inverse[leaving, k]
    # The intercept comes from the last pricing, so the plane is valid even if the loop ended early.
    return True, duals[:n], least
