"""Geometric programs, which are convex in the logarithms u of their variables (Duffin, Peterson and Zener).

A posynomial is a sum of monomials with positive coefficients and any real exponents. Each row says that one is at most
a monomial, and so after a division that Σ exp(a·u + b) <= 1. An equation must be between two monomials. The objective
is a posynomial to minimise or a monomial to maximise, and becomes such a row too. Each exponential lies above its
tangents, so an LP with more and more of those bounds the model, whether or not its variables have bounds.

A variable that may be 0 must only ever make a row easier by being small. Its points at 0 are then limits of others.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.model import Array, Function, Model, Monomial
from rml.model.definitions import definitions
from rml.model.extension import Extension
from rml.model.memo import per_model
from rml.model.rows import Rows

Powers = tuple[tuple[int, float], ...]
"""Variables in rising order, each with its exponent."""
Signomial = dict[Powers, float]
_MOST_TERMS = 5000
_FIRST_TANGENTS = (0.0, -1.0, -3.0)


class _NotGeometric(Exception):
    pass


def _times(a: Signomial, b: Signomial) -> Signomial:
    if len(a) * len(b) > _MOST_TERMS:
        raise _NotGeometric
    total: Signomial = {}
    for left, p in a.items():
        for right, q in b.items():
            exponents = dict(left) | {j: e + dict(left).get(j, 0.0) for j, e in right}
            powers = tuple(sorted((j, e) for j, e in exponents.items() if e))
            total[powers] = total.get(powers, 0.0) + p * q
    return total


def _power(value: Signomial, exponent: float) -> Signomial:
    if len(value) != 1 or (c := next(iter(value.values()))) <= 0:
        raise _NotGeometric
    return {tuple((j, e * exponent) for j, e in next(iter(value))): math.exp(min(exponent * math.log(c), 700))}


@dataclass(frozen=True, eq=False)
class Geometric:
    """The LP's columns are the logarithms, then that of the objective, and then one above each exponential."""

    program: Model
    exponents: csr_array
    offsets: Array
    _model: Model
    _constant: float

    def point(self, x: Array) -> Array:
        """In the model's own variables."""
        return np.exp(x[: self._model.num_own].clip(-700, 700))

    def bound(self, value: float) -> float:
        """On the model's objective, from one on the LP."""
        size = math.exp(min(self._direction * value, 700))
        return self._constant + self._direction * self._model.sign * size

    @property
    def _direction(self) -> float:
        """1 for a posynomial that is minimised, and -1 for a monomial that is maximised."""
        return float(self.program.objective[self._model.num_own])

    def tangents(self, at: Array) -> Rows:
        """One for each exponential, at these values of its argument."""
        heights, matrix, count = np.exp(at), self.exponents, len(at)
        owners = np.repeat(np.arange(count), np.diff(matrix.indptr))
        columns = np.append(matrix.indices, matrix.shape[1] + np.arange(count))
        values = np.append(-heights[owners] * matrix.data, np.ones(count))
        return Rows.sparse(
            count, np.append(owners, np.arange(count)), columns, values, heights * (1 + self.offsets - at), np.inf
        )


class Tangents:
    """The separator."""

    def __init__(self, geometric: Geometric) -> None:
        self._geometric, self.notes = geometric, list[str]()

    def separate(self, x: Array, clock: Clock) -> Rows:
        matrix = self._geometric.exponents
        return self._geometric.tangents((matrix @ x[: matrix.shape[1]] + self._geometric.offsets).clip(-16, 0))


class _Side(NamedTuple):
    """Says that `small` is at most `large`."""

    small: Signomial
    large: Signomial


@per_model
def geometric_program(model: Model) -> Geometric | None:
    """Of a model as it was written, if it is one."""
    own = slice(model.num_own)
    if model.is_linear or model.has_logic or model.integer.any() or model.matrix.nnz > _MOST_TERMS:
        return None
    if (model.lower[own] < 0).any() or (model.upper[own] <= 0).any() or len(model.products) > _MOST_TERMS:
        return None
    try:
        return _in_logarithms(model, *_sides(model))
    except _NotGeometric:
        return None


def _sides(model: Model) -> tuple[list[_Side], float, float]:
    """The rows, with the objective's last; the objective's direction; and its constant."""
    values: list[Signomial] = [{((j, 1.0),): 1.0} for j in range(model.num_own)]

    def total(terms: list[tuple[Monomial, float]]) -> Signomial:
        result: Signomial = {}
        for monomial, c in terms:
            term: Signomial = {(): c}
            for j in monomial:
                term = _times(term, values[j])
            result |= {powers: result.get(powers, 0.0) + value for powers, value in term.items()}
        return {powers: c for powers, c in result.items() if c}

    for _, definition in definitions(model):
        if isinstance(definition, Function) and definition.kind != "power":
            raise _NotGeometric
        values.append(
            _power(values[definition.argument], definition.exponent)
            if isinstance(definition, Function)
            else total(definition)
        )
    sides = []
    for i in range(model.num_own_rows):
        terms = list(zip(model.terms.take(model.row(i)[0]), model.row(i)[1].tolist(), strict=True))
        for sign, limit in ((1.0, model.row_upper[i]), (-1.0, model.row_lower[i])):
            if math.isfinite(limit):
                sides.append(_split({powers: sign * c for powers, c in total([*terms, ((), -limit)]).items()}))
    used = np.flatnonzero(model.objective)
    objective = total(list(zip(model.terms.take(used), (model.sign * model.objective[used]).tolist(), strict=True)))
    constant = model.constant + model.sign * objective.pop((), 0.0)
    level: Signomial = {((model.num_own, 1.0),): 1.0}
    rising, falling = _split(objective)
    if bool(rising) == bool(falling):
        raise _NotGeometric
    sides.append(_Side(rising, level) if rising else _Side(level, falling))
    return [side for side in sides if side.small], 1.0 if rising else -1.0, constant


def _split(value: Signomial) -> _Side:
    return _Side({p: c for p, c in value.items() if c > 0}, {p: -c for p, c in value.items() if c < 0})


def _in_logarithms(model: Model, sides: list[_Side], direction: float, constant: float) -> Geometric:
    n = model.num_own
    _require_positive_divisors(model, sides)
    rows = [_times(side.small, _power(side.large, -1.0)) for side in sides]
    terms = [term for row in rows for term in row.items()]
    if len(terms) > _MOST_TERMS or not all(0 < c < math.inf for _, c in terms):
        raise _NotGeometric
    entries = [(k, j, e) for k, (powers, _) in enumerate(terms) for j, e in powers]
    owners, columns, values = np.array(entries, float).reshape(-1, 3).T
    exponents = csr_array((values, (owners.astype(int), columns.astype(int))), (len(terms), n + 1))
    offsets, row_of = np.log([c for _, c in terms]), np.repeat(np.arange(len(rows)), list(map(len, rows)))
    lp = Extension()
    with np.errstate(divide="ignore"):
        lp.add_columns(model.names[:n], np.log(model.lower[:n]), np.log(model.upper[:n]))
    lp.add_columns(["objective"], -np.inf, np.inf, cost=direction)
    above = lp.add_numbered("term", len(terms))
    lp.add_rows("sum", Rows.sparse(len(rows), row_of, above, 1.0, -np.inf, 1.0))
    half_done = Geometric(lp.build(), exponents, offsets, model, constant)
    for at in _FIRST_TANGENTS:
        lp.add_rows("tangent", half_done.tangents(np.full(len(terms), at)))
    return Geometric(lp.build(), exponents, offsets, model, constant)


def _require_positive_divisors(model: Model, sides: list[_Side]) -> None:
    """A row is divided by its larger side. That is positive if a term of its smaller side is.

    So is a monomial that is maximised, where it matters, and a variable with a negative exponent.
    """
    positive = {*np.flatnonzero(model.lower[: model.num_own] > 0).tolist(), model.num_own}
    positive |= {j for side in sides for part in side for powers in part for j, e in powers if e < 0}
    while waiting := [side for side in sides if any(j not in positive for p in side.large for j, _ in p)]:
        shown = [side for side in waiting if any(all(j in positive for j, _ in powers) for powers in side.small)]
        if not shown or any(len(side.large) != 1 for side in shown):
            raise _NotGeometric
        positive |= {j for side in shown for powers in side.large for j, _ in powers}
