"""Local optimisation of the continuous variables, with the integers fixed."""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.calculus import Smooth
from rml.model.definitions import completed
from rml.model.memo import per_model
from rml.model.verify import is_feasible, max_violation, snapped

_DENSE_LIMIT = 600
"""Variables. SLSQP uses dense linear algebra."""
_FARTHEST = 1e9


class _Stopped(Exception):
    pass


class Polisher:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._free = np.flatnonzero(~model.integer & ~model.in_logic & (model.lower < model.upper))
        self.usable = 0 < len(self._free) <= _DENSE_LIMIT and model.num_rows <= 5 * _DENSE_LIMIT
        self._smooth = Smooth(model)

    def _jacobian(self, x: Array) -> Array:
        return self._smooth.jacobian(x).toarray()[:, self._free]

    def repair(self, x: Array) -> Array:
        """A nearby point with less violation, by Newton steps on the rows that are violated or tight."""
        model, smooth, best = self._model, self._smooth, snapped(self._model, x)
        x, movable, active = best, np.zeros(len(x)), smooth.lower == smooth.upper
        movable[self._free], least = 1.0, max_violation(model, best)
        for _ in range(8 if len(self._free) else 0):
            with np.errstate(all="ignore"):
                activity = smooth.activity(x)
                if least <= numerics.ROUNDING or not np.isfinite(activity).all():
                    break
                residual = np.clip(activity, smooth.lower, smooth.upper) - activity
                active = active | (residual != 0)
                step = _least_step(csr_array(smooth.jacobian(x)[active].multiply(movable)), residual[active])
            if not np.isfinite(step).all():
                break
            moved = x + step
            x = snapped(model, moved)
            movable[x != moved] = 0.0
            x = completed(model, x)
            if (violation := max_violation(model, x)) < least:
                best, least = x, violation
        return best

    def polish(self, start: Array, clock: Clock) -> Array | None:
        """A feasible local optimum reached from the start, or None."""
        model, free, start = self._model, self._free, snapped(self._model, start)
        candidates = [start]
        # Along an unbounded direction the search runs off, to points that would only ruin every later scaling.
        reach = np.where(model.bounded, np.inf, _FARTHEST)
        if self.usable and not clock.expired:
            with np.errstate(all="ignore"):
                moved = start.copy()
                moved[free] = self._minimise(start, clock)
                candidates = [self.repair(point) for point in (start, moved) if (np.abs(point) <= reach).all()]
        feasible = [point for point in candidates if is_feasible(model, point, 1e-8)]
        return min(feasible, key=lambda point: model.sign * model.value(point), default=None)

    def _minimise(self, start: Array, clock: Clock) -> Array:
        from scipy.optimize import Bounds, minimize

        model, free, smooth = self._model, self._free, self._smooth
        unit = np.where(
            model.bounded, np.minimum(model.upper - model.lower, 10 + 10 * np.abs(start)), 1 + np.abs(start)
        )[free]

        def point(z: Array) -> Array:
            if clock.expired:
                raise _Stopped
            x = start.copy()
            x[free] = z * unit
            return x

        cost = model.sign * model.objective
        cost = cost / max(
            float(np.abs((cost @ smooth.slopes(start))[free] * unit).max()), 1e-6 * float(np.abs(cost).max()), 1e-300
        )
        jacobian = self._jacobian(start) * unit
        weights = 1 / np.maximum(np.abs(jacobian).max(axis=1), 1e-3)
        varies = (abs(model.matrix) @ abs(smooth.slopes(np.ones(len(start))))).toarray()[:, free].any(axis=1)
        varies = np.append(varies, np.ones(len(model.functions), bool))
        equal = _independent(jacobian * weights[:, None], np.flatnonzero(varies & (smooth.lower == smooth.upper)))
        above, below = (
            np.flatnonzero(varies & np.isfinite(side) & (smooth.lower != smooth.upper))
            for side in (smooth.lower, smooth.upper)
        )

        def constraint(kind: str, rows: Array, signs: Array, sides: Array) -> dict[str, object]:
            factors = signs * weights[rows]
            return {
                "type": kind,
                "fun": lambda z: factors * (smooth.activity(point(z))[rows] - sides),
                "jac": lambda z: factors[:, None] * self._jacobian(point(z))[rows] * unit,
            }

        signs, sides = (
            np.repeat([1.0, -1.0], [len(above), len(below)]),
            np.append(smooth.lower[above], smooth.upper[below]),
        )
        constraints = [constraint("eq", equal, np.ones(len(equal)), smooth.lower[equal])] * bool(len(equal))
        constraints += [constraint("ineq", np.append(above, below), signs, sides)] * bool(len(sides))

        def gradient(z: Array) -> Array:
            clock.spend(6e-4 + 5e-9 * len(free) ** 2 * (len(free) + len(smooth.lower)))  # one iteration
            return (cost @ smooth.slopes(point(z)))[free] * unit

        try:
            found = minimize(
                lambda z: cost @ model.term_values(point(z)),
                start[free] / unit,
                jac=gradient,
                method="SLSQP",
                bounds=Bounds(model.lower[free] / unit, model.upper[free] / unit),
                constraints=constraints,
                options={"maxiter": 150, "ftol": 1e-12},
            )
        except _Stopped:
            return start[free]
        return found.x * unit


@per_model
def polisher_of(model: Model) -> Polisher:
    return Polisher(model)


def _least_step(jacobian: csr_array, residual: Array) -> Array:
    """The shortest step that removes the residual to first order.

    A small shift copes with dependent rows. It falls with the residual's square, as in the method of Levenberg and
    Marquardt, since rows that a large factor makes nearly parallel would otherwise count as dependent.
    """
    from scipy.sparse.linalg import splu

    norms = np.sqrt(jacobian.multiply(jacobian).sum(axis=1))
    weights = np.where(norms > 1e-12, 1 / np.maximum(norms, 1e-12), 0.0)
    scaled, (m, n) = csr_array(jacobian.multiply(weights[:, None])), jacobian.shape
    if not m or not np.isfinite(scaled.data).all():
        return np.full(n, np.nan)
    shift = float(np.clip(np.square(weights * residual).sum(), 1e-15, 1e-12))
    system = block_array([[eye_array(n), scaled.T], [scaled, -shift * eye_array(m)]], format="csc")
    try:
        return np.asarray(splu(system).solve(np.append(np.zeros(n), weights * residual))[:n])
    except RuntimeError:  # singular all the same
        return np.full(n, np.nan)


def _independent(jacobian: Array, rows: Array) -> Array:
    """SLSQP stops at equalities that repeat each other."""
    from scipy.linalg import qr

    if not len(rows) or not np.isfinite(jacobian[rows]).all():
        return rows[: jacobian.shape[1]]
    triangle, order = qr(jacobian[rows].T, mode="r", pivoting=True)
    return np.sort(rows[order[: int((np.abs(np.diag(triangle)) > 1e-9).sum())]])
