"""Derivatives of monomials, and of a model's rows."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.model.functions import Function
from rml.model.model import Model
from rml.model.monomials import Array, Monomials, offsets, ranges

_STEEPEST = 1e8
"""It stands for the infinite slope of a root at 0."""


def derivatives(monomials: Monomials) -> tuple[Array, Array, Array, Monomials]:
    """For each monomial and each of its variables: the monomial, the variable, its power, and the other factors.

    The derivative is that power times the other factors.
    """
    dropped = np.flatnonzero(~monomials.repeats)
    owners = monomials.owners[dropped]
    degrees = monomials.degrees[owners]
    positions = ranges(monomials.start[owners], degrees)
    others = Monomials(offsets(degrees - 1), monomials.factors[positions[positions != np.repeat(dropped, degrees)]])
    return owners, monomials.factors[dropped], monomials.powers()[1], others


class Smooth:
    """A model's rows as functions of its variables. Each of its functions is one more row, f(a) - w = 0."""

    def __init__(self, model: Model) -> None:
        self._model, zeros = model, np.zeros(len(model.functions))
        self.lower, self.upper = np.append(model.row_lower, zeros), np.append(model.row_upper, zeros)
        self._owners, self._variables, self._powers, self._others = derivatives(model.terms)
        self._ends = np.array([(function.argument, function.result) for function in model.functions], int).reshape(
            -1, 2
        )
        self._alike: dict[Function, list[int]] = {}
        for k, function in enumerate(model.functions):
            self._alike.setdefault(Function(function.kind, 0, 0, function.exponent), []).append(k)

    def _of_functions(self, method: Callable[[Function, Array], Array], x: Array) -> Array:
        values = np.empty(len(self._ends))
        for function, members in self._alike.items():
            values[members] = method(function, x[self._ends[members, 0]])
        return values

    def activity(self, x: Array) -> Array:
        errors = self._of_functions(Function.value, x) - x[self._ends[:, 1]]
        return np.append(self._model.matrix @ self._model.term_values(x), errors)

    def slopes(self, x: Array) -> csr_array:
        """The derivative of each term by each variable."""
        entries = self._powers * self._others.values(x), (self._owners, self._variables)
        return csr_array(entries, (len(self._model.terms), len(x)))

    def jacobian(self, x: Array) -> csr_array:
        of_rows, count = self._model.matrix @ self.slopes(x), len(self._ends)
        if not count:
            return of_rows
        slopes = np.clip(np.nan_to_num(self._of_functions(Function.slope, x)), -_STEEPEST, _STEEPEST)
        entries = np.column_stack([slopes, -np.ones(count)]).ravel(), self._ends.ravel(), 2 * np.arange(count + 1)
        return vstack([of_rows, csr_array(entries, (count, len(x)))], format="csr")
