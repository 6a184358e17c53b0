"""A model's first-order approximation at a point, as a MILP whose solution suggests values for the integers.

Linear rows stay as they are. A nonlinear row g becomes g(p) + ∇g(p)(x - p), with slacks that the objective penalises,
since for a nonconvex g this is no relaxation. The functions' envelopes are, and hold at every point.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.model import Array, Model, Monomials
from rml.model.calculus import Smooth
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.relax.envelopes import envelope_rows

_PENALTY = 1e3
"""For a slack, beside an objective and rows that are scaled to a largest coefficient of 1."""


class Linearization:
    def __init__(self, model: Model) -> None:
        self._model, self._smooth, n = model, Smooth(model), model.num_variables
        curved = np.bincount(model.entry_rows[model.matrix.indices >= n], minlength=model.num_rows) > 0
        self._curved = np.flatnonzero(np.append(curved, np.ones(len(model.functions), bool)))
        linear = model.with_rows(~curved)
        self._base = replace(
            linear,
            products=Monomials.of([]),
            objective=np.zeros(n),
            matrix=linear.matrix[:, :n],
            functions=(),
            sense="min",
        )
        self._envelopes = envelope_rows(model)
        self._excluded: list[Rows] = []

    def exclude(self, x: Array) -> None:
        """Rule out this setting of the binaries, if they are all the integers."""
        model = self._model
        if len(binaries := np.flatnonzero(model.binary)) == model.integer.sum():
            ones = x[binaries] > 0.5
            self._excluded.append(Rows.dense(binaries, np.where(ones, -1.0, 1.0), lower=1.0 - ones.sum()))

    def at(self, x: Array) -> Model:
        model, smooth, curved = self._model, self._smooth, self._curved
        with np.errstate(all="ignore"):
            cost = np.nan_to_num(model.sign * model.objective @ smooth.slopes(x), posinf=0, neginf=0)
            jacobian = csr_array(smooth.jacobian(x)[curved])
            shift = jacobian @ x - smooth.activity(x)[curved]
        rows = Rows(
            jacobian.indptr, jacobian.indices, jacobian.data, smooth.lower[curved] + shift, smooth.upper[curved] + shift
        )
        largest = np.zeros(len(rows))
        np.maximum.at(largest, rows.owners, np.abs(rows.values))
        usable = np.flatnonzero(np.isfinite(shift) & (largest > 1e-9) & (largest < 1e12))
        rows = rows.take(usable).times(1 / largest[usable])
        # A tangent says nothing far from its point.
        reach = np.where(model.in_products | model.in_functions, 10 * (1 + np.abs(x)), np.inf)
        lower, upper = np.maximum(model.lower, np.floor(x - reach)), np.minimum(model.upper, np.ceil(x + reach))
        milp = Extension(
            replace(self._base, lower=lower, upper=upper, objective=cost / max(np.abs(cost).max(), 1e-300))
        )
        count = len(rows)
        slacks = milp.add_numbered("slack", 2 * count, np.inf, cost=_PENALTY)
        milp.add_rows(
            "tangent",
            Rows.sparse(
                count,
                np.concatenate([rows.owners, np.tile(np.arange(count), 2)]),
                np.append(rows.columns, slacks),
                np.append(np.where(np.abs(rows.values) < 1e-9, 0.0, rows.values), np.repeat([1.0, -1.0], count)),
                rows.lower,
                rows.upper,
            ),
        )
        milp.add_rows("function", self._envelopes)
        milp.add_rows("excluded", Rows.concatenate(self._excluded))
        return milp.build()
