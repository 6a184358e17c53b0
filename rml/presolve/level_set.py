"""Bounds that hold wherever the objective is at least as good as a known value.

They keep the optimum, and can bound factors that no row bounds. Each mixed monomial is bounded below by powers of its
variables (|x^a · y^b| <= (a · |x|^d + b · |y|^d) / d for d = a + b), which leaves a sum of one-variable polynomials.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from rml.model import Array, Model, intervals
from rml.model.draft import Namer
from rml.presolve.implied_bounds import accepted_bounds, implied_bounds

_MOST_VARIABLES = 2_000
_HIGHEST_DEGREE = 20
"""Above it, the roots of a polynomial are too inexact to bound anything."""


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
    reduction = implied_bounds(cut)
    cut = reduction.model if reduction else cut
    return replace(model, lower=cut.lower, upper=cut.upper)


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
