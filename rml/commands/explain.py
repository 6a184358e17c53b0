"""Why a model is infeasible: an irreducible set of its rows and bounds, by a deletion filter.

It starts from the whole model. A block of members is dropped if the rest is still proved infeasible, and is halved if
not. A single member whose removal leaves a checked feasible point is needed, and stays so as the set shrinks. Rows go
first, while all bounds still help the solver. A function's domain belongs to the rows that hold it. Integrality, a
binary's 0 and 1, and semi-continuity are always kept.
"""

import logging
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from rml.base.clock import Clock
from rml.base.errors import InputError, RmlError, warnings_to
from rml.base.vocabulary import Status
from rml.commands import solve
from rml.model import Function, Model
from rml.model.definitions import definitions
from rml.reformulate.keywords import ExplainKeywords, check_keywords
from rml.reformulate.options import Options
from rml.reformulate.reports import Displayed
from rml.reformulate.starting import Source, as_model

log = logging.getLogger("rml")

_CHECK_SECONDS = 20.0
"""For one subset, when no limit is given. Without its bounds, a nonconvex model can take for ever."""

Member = tuple[str, int]
"""A row, indicator, sos, lower or upper with its index; or the objective, for the domains of its functions."""


@dataclass(frozen=True, kw_only=True)
class Explanation(Displayed):
    """What `explain` returns."""

    status: str
    """infeasible, feasible, or unknown if neither was proved in time."""
    rows: list[str]
    """The names of the rows in the conflict."""
    bounds: list[dict[str, Any]]
    """Each has the keys `variable`, `side` ("lower" or "upper") and `value`."""
    irreducible: bool
    """Without any one of its members, the set is feasible."""
    seconds: float
    """The time that the search took."""


def explain(model: Source, **options: Unpack[ExplainKeywords]) -> Explanation:
    """A set of rows and bounds that is infeasible by itself. At the time limit it is the smallest found so far."""
    check_keywords("explain", options)
    checked = Options.of(**options)
    if checked.form not in ("auto", "milp", "miqcp"):
        raise InputError("explain decides with exact forms. Drop --form.")
    clock = Clock(checked.time_limit)
    with clock.stopping_on_ctrl_c():
        search = _Filter(as_model(model), dict(options), clock)
        status = search.run()
    given, kept = search.model, search.kept if status == "infeasible" else []
    names = {
        "row": given.row_names,
        "objective": ["objective"],
        "indicator": [row.name for row in given.indicators],
        "sos": [sos.name for sos in given.sos],
    }
    return Explanation(
        status=status,
        rows=[names[kind][k] for kind, k in kept if kind in names],
        bounds=[
            {"variable": given.names[j], "side": side, "value": float(getattr(given, side)[j])}
            for side, j in kept
            if side not in names
        ],
        irreducible=status == "infeasible" and search.decided,
        seconds=clock.elapsed,
    )


class _Filter:
    def __init__(self, model: Model, options: dict[str, Any], clock: Clock) -> None:
        self.model, self._options, self._clock, self.decided = model, options, clock, True
        counts = {
            "row": model.num_own_rows,
            "indicator": len(model.indicators),
            "sos": len(model.sos),
            "objective": int(bool(model.functions)),
        }
        fixed = (model.integer & (model.lower == 0) & (model.upper == 1)) | np.isin(
            np.arange(model.num_variables), [s.variable for s in model.semis]
        )
        self._rows = [(kind, k) for kind, count in counts.items() for k in range(count)]
        self._bounds = [
            (side, j)
            for j in np.flatnonzero(~fixed).tolist()
            for side in ("lower", "upper")
            if np.isfinite(getattr(model, side)[j])
        ]
        self.kept: list[Member] = self._rows + self._bounds

    def run(self) -> str:
        if (feasible := self._is_feasible(self.kept, self._clock, first=True)) is not False:
            return "feasible" if feasible else "unknown"
        self._shrink(self._rows)
        used = self._used(self.kept) | (self.model.lower > self.model.upper) | self.model.in_logic
        self.kept = [(kind, k) for kind, k in self.kept if kind not in ("lower", "upper") or used[k]]
        self._shrink([member for member in self.kept if member[0] in ("lower", "upper")])
        return "infeasible"

    def _shrink(self, members: list[Member]) -> None:
        blocks = [members] * bool(members)
        while blocks and not self._clock.expired:
            block = blocks.pop()
            gone = set(block)
            rest = [member for member in self.kept if member not in gone]
            feasible = self._is_feasible(rest, self._clock.share(0.25, unlimited=_CHECK_SECONDS))
            if feasible is False:
                self.kept = rest
                log.info("%d rows and bounds are left", len(rest))
            elif len(block) > 1:
                blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
            else:
                self.decided &= feasible is True
        self.decided &= not blocks

    def _used(self, members: list[Member]) -> np.ndarray:
        """Marks the variables that these rows hold, directly or through a definition."""
        model, used = self.model, np.zeros(self.model.num_variables, bool)
        terms = [model.row(k)[0] for kind, k in members if kind == "row"]
        if ("objective", 0) in members:  # it also stands for the functions whose terms have cancelled
            terms.append(np.flatnonzero(model.objective))
            used[[function.result for function in model.functions if not function.row]] = True
        named = {model.row_names[k] for kind, k in members if kind == "row"}
        used[[function.result for function in model.functions if function.row in named]] = True
        used[model.terms.take(np.concatenate([np.empty(0, int), *terms])).factors] = True
        for j, definition in reversed(list(definitions(model))):
            if used[j]:
                used[
                    [definition.argument] if isinstance(definition, Function) else [k for m, _ in definition for k in m]
                ] = True
        return used

    def _subset(self, members: list[Member]) -> Model:
        model, chosen = self.model, set(members)
        lower, upper, used = model.lower.copy(), model.upper.copy(), self._used(members)
        for side, j in set(self._bounds) - chosen:
            (lower if side == "lower" else upper)[j] = -np.inf if side == "lower" else np.inf
        rows = np.array([("row", i) in chosen or i >= model.num_own_rows for i in range(model.num_rows)], bool)
        return replace(
            model.with_rows(rows),
            lower=lower,
            upper=upper,
            objective=np.zeros_like(model.objective),
            constant=0.0,
            indicators=tuple(row for k, row in enumerate(model.indicators) if ("indicator", k) in chosen),
            sos=tuple(sos for k, sos in enumerate(model.sos) if ("sos", k) in chosen),
            # One that no member holds must restrict nothing, and abs has every argument in its domain.
            functions=tuple(f if used[f.result] else replace(f, kind="abs", exponent=0.0) for f in model.functions),
        )

    def _is_feasible(self, members: list[Member], clock: Clock, first: bool = False) -> bool | None:
        try:
            with warnings_to(lambda _: None):
                result = solve.solve_within(self._subset(members), self._options, clock)
        except RmlError:  # HiGHS, for one, refuses a subset whose factors have lost their bounds
            if first:
                raise
            return None
        return True if result.solution is not None else False if result.status == Status.INFEASIBLE else None
