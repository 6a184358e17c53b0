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
    """It has ±z as its objective, and lacks the exponential's variable."""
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
        return x[:-1]

    def backward(self, x: Array) -> Array:
        return np.append(x, self._function.value(x[self._function.argument]))


def exponent_of(model: Model) -> Exponent | None:
    """If the exponential is the model's last variable and stands nowhere else. Its bounds become those of z."""
    t = model.num_variables - 1
    function = next((f for f in model.functions if f.kind == "exp" and f.result == t), None)
    if function is None or np.flatnonzero(model.objective).tolist() != [t]:
        return None
    rest, z = replace(model, functions=tuple(f for f in model.functions if f is not function)), function.argument
    if (rest.in_rows | rest.in_products | rest.irreplaceable | rest.integer)[t] or not model.upper[t] > 0:
        return None
    lower, upper, objective = model.lower[:t].copy(), model.upper[:t].copy(), np.zeros(len(model.objective) - 1)
    least, most = function.preimage((model.lower[t], model.upper[t]), (lower[z], upper[z]))
    lower[z], upper[z], objective[z] = max(lower[z], least), min(upper[z], most), np.sign(model.objective[t])
    inner = replace(rest, names=model.names[:t], lower=lower, upper=upper, integer=model.integer[:t], constant=0.0)
    matrix = model.matrix[:, np.delete(np.arange(len(model.objective)), t)]
    inner = replace(inner, objective=objective, matrix=matrix, defined=max(model.defined - 1, 0))
    return Exponent(inner, function, float(model.objective[t]), model.constant)
