"""An objective c·exp(z) + d has its optimum where z has, and solvers do far better with z alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rml.model.functions import Function
from rml.model.model import Model
from rml.model.monomials import Array


@dataclass(frozen=True, eq=False)
class Exponent:
    model: Model
    """It has the same variables, and ±z as its objective. The exponential's own variable is fixed."""
    _function: Function
    _factor: float
    _constant: float

    def objective_at(self, value: float) -> float:
        """The given model's, from this one's."""
        exponent = math.copysign(1.0, self._factor) * value
        return self._factor * (math.exp(exponent) if exponent < 700 else math.inf) + self._constant

    def gap_for(self, relative_gap: float) -> float:
        """An absolute gap on z that is enough. A constant that may cancel the rest calls for a smaller one."""
        return math.log1p(relative_gap) * (0.9 if self._factor * self._constant >= 0 else 1e-3)

    def forward(self, x: Array) -> Array:
        return np.where(np.arange(len(x)) == self._function.result, 0.0, x)

    def backward(self, x: Array) -> Array:
        return np.where(np.arange(len(x)) == self._function.result, self._function.value(x[self._function.argument]), x)


def exponent_of(model: Model) -> Exponent | None:
    """Of an opened model, if the exponential stands nowhere else. Its bounds become those of z."""
    used = np.flatnonzero(model.objective)
    function = next((f for f in model.functions if f.kind == "exp" and [f.result] == used.tolist()), None)
    if function is None or model.defined:
        return None
    t, z, others = function.result, function.argument, tuple(f for f in model.functions if f is not function)
    rest = replace(model, functions=others)
    if (rest.in_rows | rest.in_products | rest.irreplaceable | rest.integer)[t] or not model.upper[t] > 0:
        return None
    lower, upper, objective = model.lower.copy(), model.upper.copy(), np.zeros_like(model.objective)
    least, most = function.preimage((lower[t], upper[t]), (lower[z], upper[z]))
    lower[z], upper[z], objective[z] = max(lower[z], least), min(upper[z], most), np.sign(model.objective[t])
    lower[t] = upper[t] = 0.0
    inner = replace(rest, lower=lower, upper=upper, objective=objective, constant=0.0)
    return Exponent(inner, function, float(model.objective[t]), model.constant)
