"""A model's rows and indicators as inequalities a·x <= b, and what they say about moving one variable.

A literal is a variable or its complement: 2j stands for x_j, and 2j + 1 for 1 - x_j. A side locks a literal if raising
that literal can break it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from rml.model import Array, Model
from rml.model.monomials import offsets


def indicator_matrix(model: Model) -> csr_array:
    parts = model.indicators
    entries = (
        np.array([c for part in parts for c in part.coefficients], float),
        np.array([j for part in parts for j in part.variables], int),
        offsets(np.array([len(part.variables) for part in parts], int)),
    )
    return csr_array(entries, (len(parts), len(model.objective)))


@dataclass(frozen=True, eq=False)
class Sides:
    """Side 2i is the upper one of row i, and 2i + 1 its lower one. The indicators follow the rows.

    An infinite side has no entries.
    """

    model: Model
    matrix: csr_array
    limit: Array
    switch: Array
    """An indicator's binary, or -1."""
    value: Array
    """The value of that binary at which the side holds."""

    @staticmethod
    def of(model: Model) -> "Sides":
        parts = model.indicators
        rows = vstack([model.matrix, indicator_matrix(model)], format="csr")
        upper = np.append(model.row_upper, [part.upper for part in parts])
        lower = np.append(model.row_lower, [part.lower for part in parts])
        limit = np.column_stack([upper, -lower]).ravel()
        signs = np.tile([1.0, -1.0], len(upper)) * np.isfinite(limit)
        matrix = csr_array(diags_array(signs) @ rows[np.arange(len(limit)) // 2]) if len(limit) else rows
        matrix.eliminate_zeros()
        switch = np.array([-1] * model.num_rows + [part.switch for part in parts], int)
        value = np.array([0] * model.num_rows + [part.value for part in parts], int)
        return Sides(model, matrix, limit, switch.repeat(2), value.repeat(2))

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.matrix.indptr)

    @cached_property
    def owners(self) -> Array:
        """For each entry, its side."""
        return np.repeat(np.arange(len(self.limit)), self.lengths)

    @cached_property
    def literals(self) -> Array:
        """For each entry, the literal that it locks."""
        return 2 * self.matrix.indices.astype(np.int64) + (self.matrix.data < 0)

    def sum(self, by_entry: Array) -> Array:
        return np.bincount(self.owners, by_entry, len(self.limit))

    @cached_property
    def may_define(self) -> Array:
        """Marks the linear sides that the modeller wrote."""
        own = (np.arange(len(self.limit)) < 2 * self.model.num_own_rows) | (self.switch >= 0)
        return np.asarray(own & (self.lengths > 0) & (self.sum(self.matrix.indices >= self.model.num_variables) == 0))

    @cached_property
    def _pull(self) -> tuple[Array, Array]:
        """The variables' costs, and the sides that only pass the objective on to a variable of its own."""
        model, passing = self.model, np.zeros(len(self.limit), bool)
        cost = model.sign * model.objective
        if len(used := np.flatnonzero(cost)) == 1 and (t := used[0]) < model.num_own:
            at = np.flatnonzero(self.matrix.indices == t)
            sides, slopes = self.owners[at], self.matrix.data[at] * cost[t]
            in_one_equation = len(at) == 2 and sides[0] ^ 1 == sides[1] and not self.limit[sides].sum()
            gaining = model.lower[t] if cost[t] > 0 else model.upper[t]
            if (
                in_one_equation
                and np.isinf(gaining)
                and not (model.integer | model.in_products | model.irreplaceable)[t]
            ):
                passing[sides[slopes > 0]] = self.switch[sides[0]] < 0
        return cost[: model.num_variables], passing

    @cached_property
    def locking(self) -> Array:
        """Marks the entries that lock their literal. In min t with t = f(x), only t >= f(x) does."""
        return np.asarray(~self._pull[1][self.owners])

    @cached_property
    def locks(self) -> Array:
        """By literal, how many sides lock it."""
        count = 2 * self.model.num_variables
        return np.bincount(self.literals[self.locking], minlength=count)[:count]

    @cached_property
    def may_rise(self) -> Array:
        """Marks the literals that something gains from raising, and that nothing but their locks holds back."""
        model, cost = self.model, self._pull[0]
        held = model.in_products | self.barred
        held[self.switch[self.switch >= 0]] = True
        cost = np.column_stack([cost, -cost]).ravel()
        wanted = (cost < 0) | (self.locks[np.arange(len(cost)) ^ 1] > 0)
        return np.asarray((cost <= 0) & wanted & ~held.repeat(2))

    @cached_property
    def barred(self) -> Array:
        """Marks the variables that must stay whatever their rows say: those of functions, SOS and the like."""
        model = self.model
        return replace(model, indicators=()).irreplaceable | (np.arange(model.num_variables) >= model.num_own)

    def without(self, dropped: Array) -> Model:
        """The model without these sides."""
        model, limit = self.model, self.limit.copy()
        limit[dropped] = np.inf
        upper, lower, rows = limit[::2], 0.0 - limit[1::2], model.num_rows
        spans = zip(model.indicators, lower[rows:].tolist(), upper[rows:].tolist(), strict=True)
        left = tuple(replace(part, lower=a, upper=b) for part, a, b in spans if a > -np.inf or b < np.inf)
        loosened = replace(model, row_lower=lower[:rows], row_upper=upper[:rows], indicators=left)
        return loosened.with_rows((np.isfinite(lower) | np.isfinite(upper))[:rows])
