"""What the commands return. `as_dict` gives the object that `--json` prints."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from rml.base.errors import InputError
from rml.base.vocabulary import Form, Status, Word
from rml.cuts.loop import Round
from rml.model.model import html_table
from rml.reformulate.lookup import elements_of, expression_value, name_of

if TYPE_CHECKING:
    import pandas


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN, so those become null."""
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, Word):
        return str(value)
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return (float(value) + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value


@dataclass(frozen=True, kw_only=True)
class Displayed:
    def as_dict(self) -> dict[str, Any]:
        """The attributes as plain values that JSON can hold."""
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self) if item.compare}

    def _repr_html_(self) -> str:
        facts = self.as_dict()
        scalars = {
            key: value for key, value in facts.items() if not isinstance(value, dict | list) and value not in (None, "")
        }
        shown = {key: f"{value:.8g}" if isinstance(value, float) else value for key, value in scalars.items()}
        return html_table(type(self).__name__, shown) + (
            html_table("solution", facts["solution"]) if facts.get("solution") else ""
        )


@dataclass(frozen=True, kw_only=True)
class Report(Displayed):
    """How a model was reformulated."""

    strategy: str = "none"
    """The strategy that split the products."""
    size: int = 0
    """The number of triples, and of longer nodes."""
    size_lower_bound: int | None = None
    """It is proved that no triple set is smaller."""
    form: Form = Form.NATIVE
    """What the solver gets: milp, miqcp, qubo, relaxation, or native for products that stay whole."""
    exact: bool = True
    """The result has the model's optimum. If not, it is a relaxation."""
    variables: int = 0
    """The number of variables in the reformulated model."""
    constraints: int = 0
    """The number of its rows."""
    seconds: float = 0.0
    """The time that the call took."""
    grouping: str | None = None
    """The patterns that you named, if any."""
    strengthen: tuple[str, ...] = ()
    """The families of hulls, cuts and rows that were added."""
    grouping_bound: float | None = None
    """Best bound only: the LP bound of the chosen set."""
    grouping_bound_proved: bool = False
    """Best bound only: no set within the budget has a better bound."""
    bound_as_written: float | None = None
    """The root LP bound of the model as written. Only an automatic export of a small model has it."""
    bound_as_exported: float | None = None
    """The root LP bound of that export."""
    presolve: dict[str, int] = field(default_factory=dict)
    """How much each step of presolve did."""
    rows_added: dict[str, int] = field(default_factory=dict)
    """How many rows each family of hulls or cuts added."""
    rounds: tuple[Round, ...] = ()
    """The bound after each round of cuts."""
    reason: str = ""
    """Why rml chose as it did."""
    options: str | None = None
    """After a probe: the flags that make this formulation again without one. They are empty for the default."""
    notes: tuple[str, ...] = ()
    """What rml left out, or what you should know."""
    hint_files: tuple[str, ...] = ()
    """The further files of an export with hints."""
    command: str = ""
    """Of an export with hints: the solver's command line that loads them."""

    def _noted(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a solve at one moment. What is not known yet is None."""

    seconds: float
    """The time since the solve began."""
    objective: float | None
    """The value of the best checked point."""
    bound: float | None
    """No feasible point is better than this."""
    gap: float | None
    """The relative distance between the two."""
    method: str
    """The one that holds the best bound, or else the best point."""


class Values:
    """Values by the user's own variables."""

    solution: Any

    def __getitem__(self, variable: Any) -> Any:
        """The value of a variable or an expression of the builder, gurobipy, PySCIPOpt, Pyomo or SymPy.

        A name or a dimod label stands for its variable. A list, tuple, array or dictionary of them gives one of
        values. An indexed variable gives a dictionary, and a slice gives a list.
        """
        if self.solution is None:
            raise InputError("the result holds no solution. Check its status.")
        if isinstance(variable, str) and variable in self.solution:
            return self.solution[variable]
        if type(variable).__name__ == "IndexedComponent_slice":  # Pyomo's, which claims every attribute
            return [self._member(item) for item in variable]
        if (elements := elements_of(variable)) is not None:
            return np.array([self[item] for item in elements.flat], float).reshape(elements.shape)[()]
        if isinstance(variable, slice):
            return list(self.solution.values())[variable]
        if isinstance(variable, list):
            return [self[item] for item in variable]
        if isinstance(variable, tuple) and str(variable) not in self.solution:  # else it is a dimod label
            return tuple(self[item] for item in variable)
        if isinstance(variable, Mapping) or (hasattr(variable, "is_indexed") and variable.is_indexed()):
            return {key: self._member(item) for key, item in variable.items()}
        if (value := expression_value(variable, self.__getitem__, self.solution)) is not None:
            return value
        if (name := name_of(variable, self._names)) in self.solution:
            return self.solution[name]
        if getattr(variable, "fixed", False):  # Pyomo's fixed variables count as constants
            return variable.value
        raise KeyError(f'"{name}" is no variable of the model, or is in none of its rows')

    def _member(self, item: Any) -> Any:
        """A member of a Pyomo variable that no row uses keeps its own value, as it does under Pyomo's solvers."""
        is_unused = hasattr(item, "is_variable_type") and item.is_variable_type() and item.name not in self.solution
        return item.value if is_unused and not item.is_indexed() else self[item]

    __iter__: ClassVar[None] = None

    @cached_property
    def _names(self) -> list[str]:
        return list(self.solution)

    def to_frame(self) -> "pandas.DataFrame":
        """The solution as a table, with the variables' names as its index and the column `value`."""
        import pandas

        return pandas.Series(self.solution or {}, dtype=float).rename_axis("variable").to_frame("value")


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """What one method did in a solve."""

    name: str
    """The method's name, as `methods` takes it."""
    seconds: float
    """The time of its turns."""
    points: int
    """How often it improved the best point."""
    bounds: int
    """How often it improved the bound."""
    boxes: int
    """How often it tightened the variables' bounds."""
    best_point: bool
    """It found the final point."""
    best_bound: bool
    """It proved the final bound."""
    error: str = ""
    """Why it failed, if it did."""


@dataclass(frozen=True, kw_only=True)
class Result(Report, Values):
    """The outcome of `solve` or `bound`, in the model's own sense, units and names. It is also a Report."""

    status: Status
    """optimal, time_limit, interrupted, infeasible, unbounded or unproved."""
    objective: float | None = None
    """The value of the best checked point, if there is one."""
    bound: float | None = None
    """No feasible point is better than this."""
    solution: dict[str, float] | None = None
    """That point, by variable name."""
    max_violation: float | None = None
    """Its largest absolute violation of a row or a bound."""
    solver: str = ""
    """Who gave the bound: a solver, or rml itself."""
    proved_by: str | None = None
    """Whose proof the status rests on: "rml", or the solver whose word it is. It is None without a proof."""
    tightened_bounds: dict[str, tuple[float, float]] | None = None
    """Refinement only: bounds that hold for every solution at least as good as the one found."""
    methods: tuple[Contribution, ...] = ()
    """The Contribution of each method that ran."""
    progress: tuple[Progress, ...] = field(default=(), repr=False, compare=False)
    """The objective and the bound over time. They differ from run to run, so `as_dict` leaves them out."""

    @staticmethod
    def _unread(seconds: float) -> "Result":
        return Result(status=Status.TIME_LIMIT, seconds=seconds, reason="The time ran out before the model was read.")

    @staticmethod
    def of(report: Report, **outcome: Any) -> "Result":
        return Result(**{item.name: getattr(report, item.name) for item in fields(Report)} | outcome)


@dataclass(frozen=True, kw_only=True)
class Solution(Displayed, Values):
    """A point in the original variables, with its objective and violation recomputed on the original model."""

    objective: float
    """The objective's value at the point."""
    max_violation: float
    """The point's largest absolute violation of a row or a bound."""
    feasible: bool
    """The point meets every row and bound, within the tolerances."""
    solution: dict[str, float]
    """The values by variable name."""
