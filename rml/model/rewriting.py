"""Functions restated exactly as linear and bilinear rows, for the solvers and formats that lack them.

- If the argument a is whole and has few values, or follows such an integer, a binary per value states any function.
- w = 1 / a is w · a = 1, which also rules a = 0 out. w = a^(p/q) is t^q = a and w = t^p, for a new t >= 0.
- |a|, max(a, 0) and min(a, 0) lie on one of two lines. They are on the inner side of both, which is all that is needed
  where the model pushes them outwards. Otherwise a binary picks the line or, without good bounds, the product of the
  distances to the lines is 0.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rml.base import numerics
from rml.base.errors import InputError
from rml.model.canonical import entries, with_terms
from rml.model.functions import SLOPES, Function
from rml.model.model import Model
from rml.model.monomials import Array, Monomials
from rml.model.names import extended_names
from rml.model.polynomial import Polynomial

Filler = tuple[Callable[..., float], tuple[int, ...], tuple[float, ...]]
"""A function, the variables that it takes, and its further arguments. Unlike a closure, it can go to a worker."""
_FEW_VALUES = 256
"""About as many binaries as a solver branches through at no noticeable cost."""
_DEEPEST_ROOT = 20
"""A solver's error in t is q times as large in t^q, and decimal exponents such as 0.85 need q = 20."""


@dataclass(frozen=True, eq=False)
class Rewritten:
    model: Model
    """It has the same first variables, and no functions."""
    fillers: tuple[Filler, ...] = ()
    """Each gives the value of one new variable from those before it."""

    def forward(self, x: Array) -> Array:
        values = np.append(x, np.zeros(len(self.fillers)))
        with np.errstate(all="ignore"):
            for j, (function, variables, numbers) in enumerate(self.fillers, len(x)):
                values[j] = function(*values[list(variables)], *numbers)
        return values


def rewritten(model: Model, lacking: str, way_out: str) -> Rewritten:
    """Of an opened model. A function with no exact rewriting is refused: `lacking` names who does not take it."""
    if not model.functions:
        return Rewritten(model)
    rewriter = _Rewriter(model)
    for function in model.functions:
        if not rewriter.add(function):
            power = f" ^{function.exponent:g}" if function.label == "power" else ""
            raise InputError(
                f"{model.origin.place(function.row)}: {function.stands_for or function.label}{power} has no exact "
                f"rewriting as products, which {lacking} would need.\n{way_out}."
            )
    return rewriter.build()


def with_rows(model: Model, rows: list[tuple[str, Polynomial, float, float]]) -> Model:
    """The model with further rows, each a name, terms and two sides. Its names may list new variables already."""
    old_rows, old_terms, coefficients = entries(model)
    new = [(model.num_rows + k, sorted(m), c) for k, (_, terms, _, _) in enumerate(rows) for m, c in terms.items()]
    n = len(model.objective) - len(model.products)
    table = Monomials.concatenate([Monomials.variables(n), model.products]).take(old_terms)
    frame = replace(
        model,
        row_names=extended_names(model.row_names, [row[0] for row in rows]),
        row_lower=np.append(model.row_lower, [row[2] for row in rows]),
        row_upper=np.append(model.row_upper, [row[3] for row in rows]),
    )
    return with_terms(
        frame,
        np.append(old_rows, np.array([row for row, _, _ in new], int)),
        Monomials.concatenate([table, Monomials.of([monomial for _, monomial, _ in new])]),
        np.append(coefficients, [value for _, _, value in new]),
    )


class _Rewriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._spans = list(zip(model.lower.tolist(), model.upper.tolist(), strict=True))
        self._columns: list[tuple[str, bool, Filler]] = []
        self._rows: list[tuple[str, Polynomial, float, float]] = []
        self._name = ""
        matrix, rows = model.matrix, model.entry_rows
        helps_up, helps_down = model.sign * model.objective < 0, model.sign * model.objective > 0
        for side, sign in ((model.row_lower, 1), (model.row_upper, -1)):
            helps_up[matrix.indices[np.isfinite(side)[rows] & (sign * matrix.data > 0)]] = True
            helps_down[matrix.indices[np.isfinite(side)[rows] & (sign * matrix.data < 0)]] = True
        self._tempted = {1: helps_up, -1: helps_down}
        self._entangled = model.in_products | model.in_logic
        self._entangled[[function.argument for function in model.functions]] = True

    def add(self, function: Function) -> bool:
        self._name, (low, high) = self._model.names[function.result], self._spans[function.argument]
        if function.kind in SLOPES:
            self._hinge(function, low, high)
        elif low >= high or self._has_few_values(function.argument):
            self._table(function, function.argument)
        elif not function.has_pole and not function.needs_nonnegative and (tie := self._tie(function.argument)):
            self._table(function, *tie)
        elif function.is_reciprocal:
            self._row({(function.result, function.argument): 1.0}, 1.0, 1.0)
        elif function.kind == "power":
            fraction = Fraction(function.exponent).limit_denominator(_DEEPEST_ROOT)
            if not math.isclose(fraction, function.exponent, rel_tol=1e-14):
                return False
            self._power(function, fraction, max(low, 0.0), high)
        else:
            return False
        return True

    def _row(self, terms: Polynomial, lower: float = 0.0, upper: float = 0.0) -> None:
        self._rows.append((f"define({self._name})", terms, lower, upper))

    def _column(self, stem: str, low: float, high: float, filler: Filler, whole: bool = False) -> int:
        self._columns.append((f"{stem}({self._name})", whole, filler))
        self._spans.append(
            (min(low, numerics.LARGEST_DERIVED_BOUND), high if high <= numerics.LARGEST_DERIVED_BOUND else math.inf)
        )
        return len(self._spans) - 1

    def _has_few_values(self, j: int) -> bool:
        return bool(self._model.integer[j] and self._spans[j][1] - self._spans[j][0] < _FEW_VALUES)

    def _tie(self, a: int) -> tuple[int, float, float] | None:
        """An integer k with few values, a slope and an offset, if a row says that a = slope · k + offset."""
        model = self._model
        for i in model.entry_rows[model.matrix.indices == a].tolist():
            terms, values = model.row(i)
            if len(terms) == 2 and terms.max() < model.num_variables and model.row_lower[i] == model.row_upper[i]:
                (own, slope), k = values[np.argsort(terms != a)], int(terms[terms != a][0])
                if self._has_few_values(k):
                    return k, -slope / own, model.row_lower[i] / own
        return None

    def _table(self, function: Function, k: int, slope: float = 1.0, offset: float = 0.0) -> None:
        settings = np.arange(self._spans[k][0], max(self._spans[k]) + 0.5)
        table = {
            (self._column("value", 0, 1, (operator.eq, (k,), (at,)), whole=True),): (at, value)
            for at, value in zip(settings.tolist(), function.value(slope * settings + offset).tolist(), strict=True)
            if math.isfinite(value)
        }
        self._row(dict.fromkeys(table, 1.0), 1.0, 1.0)
        for side, j in enumerate((k, function.result)):
            self._row({selector: pair[side] for selector, pair in table.items()} | {(j,): -1.0})

    def _power(self, function: Function, exponent: Fraction, low: float, high: float) -> None:
        a, w, p, q = function.argument, function.result, exponent.numerator, exponent.denominator
        low, high = low ** (1 / q) * (1 - 1e-12), high ** (1 / q) * (1 + 1e-12)
        powers = {1: w if p == 1 else self._column("root", low, high, (operator.pow, (a,), (1 / q,)))}

        def factors(k: int) -> tuple[int, int]:
            return power(k // 2), power(k - k // 2)

        def power(k: int) -> int:
            if k not in powers:
                left, right = factors(k)
                span = (math.prod([end] * k) for end in (low, high))
                powers[k] = self._column(f"root{k}", next(span), next(span), (operator.mul, (left, right), ()))
                self._row({(left, right): 1.0, (powers[k],): -1.0})
            return powers[k]

        self._row({factors(q): 1.0, (a,): -1.0})
        if p > 1:
            self._row({factors(p): 1.0, (w,): -1.0})
        elif p < 0:
            self._row({(w, power(-p)): 1.0}, 1.0, 1.0)

    def _hinge(self, function: Function, low: float, high: float) -> None:
        (left, right), a, w = SLOPES[function.kind], function.argument, function.result
        if low >= 0 or high <= 0:
            self._row({(w,): 1.0, (a,): -(right if low >= 0 else left)})
            return
        inwards = 1 if right > left else -1
        distances: list[Polynomial] = [{(w,): inwards, (a,): -inwards * slope} for slope in (left, right)]
        for distance in distances:
            self._row(distance, 0.0, math.inf)
        own_bound = inwards * self._spans[w][inwards < 0] > 0
        if not (self._tempted[inwards][w] or self._entangled[w] or own_bound):
            return
        if max(-low, high) * abs(right - left) <= numerics.LARGEST_BIG_M:
            positive, gap = (
                (self._column("positive", 0, 1, (operator.ge, (a,), (0.0,)), whole=True),),
                abs(right - left),
            )
            self._row(distances[0] | {positive: -gap * high}, -math.inf, 0.0)
            self._row(distances[1] | {positive: -gap * low}, -math.inf, -gap * low)
        else:
            self._row({(w, w): 1.0, (w, a): -left - right, (a, a): left * right})

    def build(self) -> Rewritten:
        lower, upper = np.array(self._spans, float).T
        widened = replace(
            self._model,
            names=extended_names(self._model.names, [name for name, _, _ in self._columns]),
            lower=lower.copy(),
            upper=upper.copy(),
            integer=np.append(self._model.integer, np.array([whole for _, whole, _ in self._columns], bool)),
            functions=(),
        )
        return Rewritten(with_rows(widened, self._rows), tuple(filler for _, _, filler in self._columns))
