"""A model with definitions, as its user sees it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from rml.model.definitions import completed
from rml.model.model import Model
from rml.model.monomials import Array, Monomials


@dataclass(frozen=True, eq=False, repr=False)
class Stated(Model):
    """It lists the user's own variables and rows only. The terms are in its `core`, which every job starts from."""

    _core: Model = field(kw_only=True)

    @property
    def core(self) -> Model:
        return self._core

    @property
    def degree(self) -> int:
        return self._core.degree

    def value(self, x: Array) -> float:
        return self._core.value(completed(self._core, x))


def stated(core: Model) -> Model:
    if not core.defined:
        return core
    n, m = core.num_own, core.num_own_rows
    domains = core.names[:n], core.lower[:n], core.upper[:n], core.integer[:n]
    objective = Monomials.of([]), np.zeros(n), 0.0, core.sense
    rows = csr_array((m, n)), core.row_lower[:m], core.row_upper[:m], core.row_names[:m]
    return Stated(*domains, *objective, *rows, core.sos, core.indicators, core.semis, core.origin, _core=core)
