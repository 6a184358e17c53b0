"""The cut loop: solve the LP, add what the separators find, and in the end keep only the rows that hold the bound."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.cuts.separator import Separator
from rml.model import Array, Model
from rml.model.rows import Rows
from rml.relax.lp import RelaxationLp
from rml.relax.scaling import without_negligible
from rml.solvers import LpSolution

log = logging.getLogger("rml")

_VIOLATED = 1e-6
_IDLE_ROUNDS = 4
"""A cut that has been slack for this many rounds leaves the LP."""


@dataclass(frozen=True)
class Round:
    """The bound after a round, and the rows that each family added in it. Round 0 has no cuts yet."""

    number: int
    bound: float
    added: dict[str, int]
    seconds: float


@dataclass
class LoopResult:
    last: LpSolution
    """The last solve that ended optimal, or else the first."""
    rounds: list[Round] = field(default_factory=list)
    rows: dict[str, Rows] = field(default_factory=dict)
    finished: bool = False
    """No separator had more to offer."""


class _Cuts:
    """The cuts in the LP, which follow the program's own rows."""

    def __init__(self, lp: RelaxationLp) -> None:
        self._lp, self._first = lp, lp.num_rows
        self.rows, self.family, self.idle = Rows.concatenate([]), np.empty(0, int), np.empty(0, int)
        self.prices = np.empty(0)

    def add(self, rows: Rows, family: Array) -> None:
        self._lp.add_rows(rows)
        self.rows = Rows.concatenate([self.rows, rows])
        self.family, self.idle = np.append(self.family, family), np.append(self.idle, np.zeros(len(rows), int))
        self.prices = np.append(self.prices, np.zeros(len(rows)))

    def age(self, solution: LpSolution) -> None:
        assert solution.x is not None and solution.duals is not None
        self.idle = np.where(self._lp.violations(self.rows, solution.x) < -_VIOLATED, self.idle + 1, 0)
        self.prices = np.abs(solution.duals[self._first :])

    def drop(self, marked: Array) -> None:
        if marked.any():
            self._lp.delete_rows(self._first + np.flatnonzero(marked))
            self.rows = self.rows.take(np.flatnonzero(~marked))
            self.family, self.idle, self.prices = self.family[~marked], self.idle[~marked], self.prices[~marked]


def cut_loop(
    program: Model,
    separators: Mapping[str, Separator],
    solver: str,
    clock: Clock,
    *,
    max_rows: int,
    max_rounds: int,
    keep_slack: bool = False,
    least_price: float = 0.0,
) -> LoopResult:
    """A cut whose multiplier is under `least_price` at the end is not kept."""
    lp, families = RelaxationLp(program, solver), list(separators)
    cuts, result = _Cuts(lp), LoopResult(lp.solve(clock))
    solution, added = result.last, dict[str, int]()
    while solution.x is not None:
        improved = solution.value > result.last.value + 1e-9 * abs(solution.value)
        result.last = solution
        result.rounds.append(Round(len(result.rounds), program.sign * solution.value, added, clock.elapsed))
        log.info(
            "cut round %d: bound %.8g%s",
            len(result.rounds) - 1,
            result.rounds[-1].bound,
            "".join(f", {n} {f}" for f, n in added.items()),
        )
        cuts.age(solution)
        if not keep_slack and (improved or len(cuts.rows) >= max_rows):  # dropping rows on a plateau could cycle
            cuts.drop(cuts.idle >= (1 if len(cuts.rows) >= max_rows else _IDLE_ROUNDS))
        if len(result.rounds) > max_rounds or clock.expired or len(cuts.rows) >= max_rows:
            break

        found = [
            without_negligible(separator.separate(solution.x, clock), program.lower, program.upper)
            for separator in separators.values()
        ]
        rows, family = Rows.concatenate(found), np.repeat(np.arange(len(found)), [len(block) for block in found])
        violations = lp.violations(rows, solution.x)
        taken = np.sort(
            np.argsort(-violations, kind="stable")[: min((violations > _VIOLATED).sum(), max_rows - len(cuts.rows))]
        )
        if not len(taken):
            result.finished = not clock.expired
            break
        cuts.add(rows.take(taken), family[taken])
        added = {families[k]: int(count) for k, count in enumerate(np.bincount(family[taken])) if count}
        solution = lp.solve(clock)
    if solution.status == Status.INFEASIBLE:
        result.last, result.finished = solution, True
    elif not keep_slack:
        cuts.drop((cuts.idle > 0) | (cuts.prices < least_price))
    result.rows = {name: cuts.rows.take(np.flatnonzero(cuts.family == k)) for k, name in enumerate(families)}
    return result
