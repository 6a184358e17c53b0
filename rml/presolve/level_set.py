"""Bounds that hold wherever the objective is at least as good as a known value.

They keep the optimum, and can bound factors that no row bounds. Each mixed monomial is bounded below by powers of its
variables (|x^a · y^b| <= (a · |x|^d + b · |y|^d) / d for d = a + b), which leaves a sum of one-variable polynomials.
A positive definite quadratic part is better taken whole: (x - c)ᵀQ(x - c) <= r gives |x_j - c_j| <= sqrt(r · Q⁻¹_jj).
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from rml.model import Array, Model, intervals
from rml.model.names import Namer
from rml.presolve.implied_bounds import accepted_bounds, implied_bounds

_MOST_VARIABLES = 2_000
_MOST_ROWS = 200
"""Each takes a propagation over the whole model."""
_LARGEST_ELLIPSOID = 500
"""Variables. Its eigenvalues then take a twentieth of a second."""
_HIGHEST_DEGREE = 20
"""Above it, the roots of a polynomial are too inexact to bound anything."""
_SHRUNK = 0.7
"""The share of their ranges that the factors have kept, as a geometric mean. McCormick's error has then halved."""


def with_cutoff(model: Model, value: float) -> Model:
    """The model with a row that keeps the objective at least as good as `value`, give or take the tolerances."""
    room = model.sign * (value - model.constant) + 1e-6 * max(1.0, abs(value))
    return model.with_row(Namer(model.row_names).fresh("cutoff"), model.sign * model.objective, -np.inf, room)


def level_set_bounds(model: Model, value: float) -> Model:
    """The model with the bounds of its points that are at least as good as `value`. May raise Infeasible."""
    cut = with_cutoff(model, value)
    if model.num_variables <= _MOST_VARIABLES and model.degree <= _HIGHEST_DEGREE:
        lower, upper = accepted_bounds(model, *_separable_bounds(model, float(cut.row_upper[-1])))
        cut = replace(cut, lower=lower, upper=upper)
        lower, upper = accepted_bounds(cut, *_ellipsoid_bounds(model, float(cut.row_upper[-1])))
        cut = replace(cut, lower=lower, upper=upper)
    reduction = implied_bounds(cut)
    cut = reduction.model if reduction else cut
    return replace(model, lower=cut.lower, upper=cut.upper)


def bounds_of_single_rows(model: Model) -> Model:
    """Each curved row on unbounded factors, taken as an objective with its side as the known value."""
    loose = model.terms.count(~model.bounded[model.terms.factors]) * (model.terms.degrees > 1) > 0
    for i in np.unique(model.entry_rows[loose[model.matrix.indices]])[:_MOST_ROWS].tolist():
        for sense, side in (("min", model.row_upper[i]), ("max", model.row_lower[i])):
            if np.isfinite(side):
                row = replace(model, objective=model.matrix[[i]].toarray().ravel(), constant=0.0, sense=sense)  # type: ignore[arg-type]
                bounded = level_set_bounds(row, side)
                model = replace(model, lower=bounded.lower, upper=bounded.upper)
    return model


def _ellipsoid_bounds(model: Model, room: float) -> tuple[Array, Array]:
    cost, n = model.sign * model.objective, model.num_variables
    quadratic = np.flatnonzero((model.terms.degrees == 2) & (cost != 0))
    variables, pairs = np.unique(model.terms.take(quadratic).factors, return_inverse=True)
    others = np.ones(len(cost), bool)
    others[quadratic], others[variables] = False, False
    room -= intervals.scaled(model.term_bounds(), cost)[0][others].sum()
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    if 1 < len(variables) <= _LARGEST_ELLIPSOID and np.isfinite(room):
        form = np.zeros((len(variables), len(variables)))
        form[pairs[::2], pairs[1::2]] = cost[quadratic] / 2
        curvatures, axes = np.linalg.eigh(form + form.T)
        if curvatures[0] > 1e-9 * curvatures[-1] > 0:  # so that rounding stays far within the 1% below
            inverse = axes / curvatures @ axes.T
            centre = -inverse @ cost[variables] / 2
            depth = -cost[variables] @ centre / 2
            reach = 1.01 * np.sqrt((max(room + depth, 0) + 1e-5 * depth) * np.diag(inverse)) + 1e-6
            lower[variables], upper[variables] = centre - reach, centre + reach
    return lower, upper


def _separable_bounds(model: Model, room: float) -> tuple[Array, Array]:
    # Per variable, one polynomial in |x| for x >= 0 and one for x <= 0.
    halves: dict[int, Array] = defaultdict(lambda: np.zeros((2, model.degree + 1)))
    least = intervals.scaled(model.term_bounds(), model.sign * model.objective)[0]
    for term in np.flatnonzero(model.objective).tolist():
        monomial, coefficient = model.terms[term], model.sign * model.objective[term]
        if monomial[0] == monomial[-1]:
            halves[monomial[0]][:, len(monomial)] += coefficient * np.array([1, (-1) ** len(monomial)])
        elif least[term] > -np.inf:
            room -= least[term]
        else:
            free = [j for j in monomial if not model.bounded[j]]
            reach = np.prod([max(-model.lower[j], model.upper[j]) for j in monomial if model.bounded[j]])
            for j in free:
                halves[j][:, len(free)] -= abs(coefficient) * reach / len(free)

    def spans(j: int) -> list[tuple[float, Array, float, float]]:
        both = [
            (1.0, halves[j][0], max(model.lower[j], 0), model.upper[j]),
            (-1.0, halves[j][1], max(-model.upper[j], 0), -model.lower[j]),
        ]
        return [(sign, polynomial.polytrim(curve), a, b) for sign, curve, a, b in both if a <= b]

    minima = {j: min(_minimum(*span[1:]) for span in spans(j)) for j in halves}
    lower, upper = model.lower.copy(), model.upper.copy()
    spare = room - sum(minima.values())
    if np.isfinite(spare):
        for j, minimum in minima.items():
            for sign, curve, _, _ in spans(j):
                if len(curve) > 1 and curve[-1] > 0:
                    level = polynomial.polysub(curve, [minimum + max(spare, 0) * (1 + 1e-6) + 1e-6])
                    last = 1.01 * _nearly_real(polynomial.polyroots(level)).max(initial=0.0) + 1e-6
                    lower[j], upper[j] = (
                        (lower[j], min(upper[j], last)) if sign > 0 else (max(lower[j], -last), upper[j])
                    )
    return lower, upper


def _nearly_real(roots: Array) -> Array:
    """Rounding turns a multiple root into a complex cluster, so the test is generous: a spare point does no harm."""
    return roots.real[np.abs(roots.imag) <= 0.2 * np.abs(roots) + 1e-3]


def _minimum(curve: Array, start: float, end: float) -> float:
    if np.isinf(end) and len(curve) > 1 and curve[-1] < 0:
        return -np.inf
    turns = _nearly_real(polynomial.polyroots(polynomial.polyder(curve))) if len(curve) > 2 else np.empty(0)
    points = np.clip(np.append(turns, [start, end if np.isfinite(end) else start]), start, end)
    least = float(polynomial.polyval(points, curve).min())
    return least - 1e-7 * abs(least)


def has_shrunk(old: Model, new: Model) -> bool:
    """Whether the box has shrunk enough for a relaxation to be built again."""
    factors = (old.in_products | old.in_functions) & (old.lower < old.upper)
    if (new.bounded & ~old.bounded)[factors].any():
        return True
    factors &= old.bounded
    kept = (new.upper - new.lower)[factors] / (old.upper - old.lower)[factors]
    return bool(factors.any() and np.log(kept.clip(1e-3)).mean() < np.log(_SHRUNK))
