"""Local optimisation of the continuous variables, with the integers fixed."""

import warnings

import numpy as np
from scipy.sparse import csr_array

from rml.clock import Clock
from rml.model import Array, Model
from rml.model.calculus import derivatives
from rml.model.verify import is_feasible, max_violation, snapped

_DENSE_LIMIT = 600
"""Variables. The methods here use dense linear algebra."""
_FARTHEST = 1e9


class _Stopped(Exception):
    pass


class Polisher:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._free = np.flatnonzero(~model.integer & ~model.in_logic & (model.lower < model.upper))
        self.usable = 0 < len(self._free) <= _DENSE_LIMIT and model.num_rows <= 5 * _DENSE_LIMIT
        if self.usable:
            self._owners, self._variables, self._powers, self._others = derivatives(model.terms)

    def _slopes(self, x: Array) -> csr_array:
        """The derivative of each term by each variable."""
        entries = self._powers * self._others.values(x), (self._owners, self._variables)
        return csr_array(entries, (len(self._model.terms), len(x)))

    def _jacobian(self, x: Array) -> Array:
        return (self._model.matrix @ self._slopes(x)).toarray()[:, self._free]

    def repair(self, x: Array) -> Array:
        """A nearby point with less violation, by Newton steps on the rows that are violated or tight."""
        model, best = self._model, snapped(self._model, x)
        x, pinned, active = best, np.zeros(len(self._free), bool), model.row_lower == model.row_upper
        for _ in range(8 if self.usable else 0):
            activity = model.matrix @ model.term_values(x)
            if max_violation(model, best) <= 1e-10 or not np.isfinite(activity).all():
                break
            residual = np.clip(activity, model.row_lower, model.row_upper) - activity
            active = active | (residual != 0)
            jacobian = self._jacobian(x)[active] * ~pinned
            norms = np.linalg.norm(jacobian, axis=1) + 1e-300
            if not np.isfinite(norms).all():
                break
            moved = x.copy()
            moved[self._free] += np.linalg.lstsq(
                jacobian / norms[:, None],
                np.where(norms > 1e-12, residual[active] / np.maximum(norms, 1e-12), 0),
                rcond=1e-10,
            )[0]
            x = snapped(model, moved)
            pinned |= (x != moved)[self._free]
            best = min(best, x, key=lambda point: max_violation(model, point))
        return best

    def polish(self, start: Array, clock: Clock) -> Array | None:
        """A feasible local optimum reached from the start, or None."""
        model, free, start = self._model, self._free, snapped(self._model, start)
        candidates = [start]
        # Along an unbounded direction the search runs off, to points that would only ruin every later scaling.
        reach = np.where(model.bounded, np.inf, _FARTHEST)
        if self.usable and not clock.expired:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                moved = start.copy()
                moved[free] = self._minimise(start, clock)
                candidates = [self.repair(point) for point in (start, moved) if (np.abs(point) <= reach).all()]
        feasible = [point for point in candidates if is_feasible(model, point, 1e-8)]
        return min(feasible, key=lambda point: model.sign * model.value(point), default=None)

    def _minimise(self, start: Array, clock: Clock) -> Array:
        from scipy.optimize import Bounds, minimize

        model, free = self._model, self._free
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
            float(np.abs((cost @ self._slopes(start))[free] * unit).max()), 1e-6 * float(np.abs(cost).max()), 1e-300
        )
        jacobian = self._jacobian(start) * unit
        weights = 1 / np.maximum(np.abs(jacobian).max(axis=1), 1e-3)
        varies = (abs(model.matrix) @ abs(self._slopes(np.ones(len(start))))).toarray()[:, free].any(axis=1)
        equal = _independent(jacobian * weights[:, None], np.flatnonzero(varies & (model.row_lower == model.row_upper)))
        above, below = (
            np.flatnonzero(varies & np.isfinite(side) & (model.row_lower != model.row_upper))
            for side in (model.row_lower, model.row_upper)
        )

        def constraint(kind: str, rows: Array, signs: Array, sides: Array) -> dict[str, object]:
            factors = signs * weights[rows]
            return {
                "type": kind,
                "fun": lambda z: factors * ((model.matrix @ model.term_values(point(z)))[rows] - sides),
                "jac": lambda z: factors[:, None] * self._jacobian(point(z))[rows] * unit,
            }

        signs, sides = (
            np.repeat([1.0, -1.0], [len(above), len(below)]),
            np.append(model.row_lower[above], model.row_upper[below]),
        )
        constraints = [constraint("eq", equal, np.ones(len(equal)), model.row_lower[equal])] * bool(len(equal))
        constraints += [constraint("ineq", np.append(above, below), signs, sides)] * bool(len(sides))
        try:
            found = minimize(
                lambda z: cost @ model.term_values(point(z)),
                start[free] / unit,
                jac=lambda z: (cost @ self._slopes(point(z)))[free] * unit,
                method="SLSQP",
                bounds=Bounds(model.lower[free] / unit, model.upper[free] / unit),
                constraints=constraints,
                options={"maxiter": 150, "ftol": 1e-12},
            )
        except _Stopped:
            return start[free]
        return found.x * unit

    def multistart(self, tries: int, seed: int, clock: Clock) -> Array | None:
        """The best local optimum from the middle of the box and from random points in it."""
        model, random = self._model, np.random.default_rng(seed)
        near_zero = np.clip(0.0, model.lower, model.upper)
        low, high = (
            np.where(np.isfinite(model.lower), model.lower, near_zero - 10),
            np.where(np.isfinite(model.upper), model.upper, near_zero + 10),
        )
        starts = [(low + high) / 2, *(random.uniform(low, np.maximum(low, high)) for _ in range(tries - 1))]
        found = [point for start in starts if (point := self.polish(start, clock)) is not None]
        return min(found, key=lambda point: model.sign * model.value(point), default=None)


def _independent(jacobian: Array, rows: Array) -> Array:
    """SLSQP stops at equalities that repeat each other."""
    from scipy.linalg import qr

    if not len(rows) or not np.isfinite(jacobian[rows]).all():
        return rows[: jacobian.shape[1]]
    triangle, order = qr(jacobian[rows].T, mode="r", pivoting=True)
    return np.sort(rows[order[: int((np.abs(np.diag(triangle)) > 1e-9).sum())]])
