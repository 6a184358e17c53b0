"""A model with definitions, as its user sees it."""

from dataclasses import dataclass, field
from functools import cached_property

from rml.model.definitions import completed
from rml.model.expansion import multiplied_out
from rml.model.model import Model
from rml.model.monomials import Array, Monomials


@dataclass(frozen=True, eq=False, repr=False)
class Stated(Model):
    """Its variables and rows are the user's own. Its terms are those of its `core`, which every job starts from."""

    _core: Model = field(kw_only=True)

    @property
    def core(self) -> Model:
        return self._core

    @property
    def flat(self) -> Model:
        return multiplied_out(self._core)

    @property
    def degree(self) -> int:
        """The most factors in one monomial, once the sums are multiplied out."""
        return self.flat.degree

    @cached_property
    def terms(self) -> Monomials:
        return self._core.terms

    def value(self, x: Array) -> float:
        return self._core.value(completed(self._core, x))


def stated(core: Model) -> Model:
    if not core.defined:
        return core
    n, m = core.num_own, core.num_own_rows
    domains = core.names[:n], core.lower[:n], core.upper[:n], core.integer[:n]
    objective = core.products, core.objective, core.constant, core.sense
    rows = core.matrix[:m], core.row_lower[:m], core.row_upper[:m], core.row_names[:m]
    logic = core.sos, core.indicators, core.semis
    return Stated(*domains, *objective, *rows, *logic, origin=core.origin, functions=core.functions, _core=core)
