"""Best bound as an anytime method: exchanges of triples first, and then the MIP for the proof."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from rml import solvers
from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.base.vocabulary import Status
from rml.grouping.best_bound import best_bound_mip, obstacle, require_derivation
from rml.grouping.bounds import SubsetLp
from rml.grouping.exchange import exchange
from rml.grouping.full import full, full_size_estimate
from rml.grouping.request import Request
from rml.grouping.subsets import positions_in, subset
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.relax.lifted import require_bounds
from rml.solvers import Hints

log = logging.getLogger("rml")

_MOST_CANDIDATES = 400_000
_PROVABLE = 1500
"""Candidate triples. Beyond this the MIP rarely finishes, so the search gets nearly all the time."""
_LEAST_MIP_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Found:
    """A proper subset of the candidates. Its bounds are those of a minimisation."""

    chosen: Array
    bound: float = -math.inf
    ceiling: float = math.inf
    """No subset within the budget has a better bound."""
    rule: str = "the exchange search"

    @property
    def is_proved(self) -> bool:
        return math.isfinite(self.bound) and self.bound >= self.ceiling - 1e-6 * max(1.0, abs(self.bound))


class BoundSearch:
    """The candidates are Full's triples or, if those are too many, only the start's."""

    def __init__(self, model: Model, start: TripleSet, request: Request) -> None:
        require_bounds(model, "choose another --strategy")
        self.model, self._start, self._request = model, start, request
        self._has_all = full_size_estimate(model) <= _MOST_CANDIDATES
        self.every = full(model, request) if self._has_all else start
        self.lp = SubsetLp(model, self.every, request.solver)
        self.monomials = self.every.sets.find(model.products)
        self.first = positions_in(self.every, start)
        self.has_mip = self._has_all and not obstacle(model)
        self.is_provable = self.has_mip and len(self.every) <= _PROVABLE

    def measured(self, chosen: Array, clock: Clock) -> Found:
        solution = self.lp.solve(chosen, clock)
        return Found(chosen, solution.value if solution.status == Status.OPTIMAL else -math.inf)

    def exchanged(self, chosen: Array, budget: int, moves: int, clock: Clock, enough: float = math.inf) -> Found:
        if budget >= len(self.every):
            chosen = np.arange(len(self.every))
        seed = self._request.seed
        found = Found(*exchange(self.lp, self.every, self.monomials, chosen, budget, moves, clock, seed, enough))
        return found if self._has_all else replace(found, ceiling=math.inf)

    def after_mip(self, found: Found, budget: int, clock: Clock) -> Found:
        """The better of the subset and the MIP's, with the ceiling that the MIP has proved."""
        if not self.has_mip or found.is_proved or not math.isfinite(found.bound):
            return found
        model = self.model
        log.info("best bound: the MIP starts from %.6g", model.sign * found.bound)
        scale = solvers.cost_scale(model.objective)
        scaled = replace(model, objective=model.objective * scale, constant=model.constant * scale)
        mip, flows = best_bound_mip(scaled, self.every, budget)
        program, settings = mip.core, replace(self._request.settings, clock=clock.share(0.97), gap=1e-7)
        if self._request.best_bound_method != "plain":  # whole v make a proper set, whatever u is
            program = replace(program, integer=np.isin(np.arange(program.num_variables), flows.switches))
        start = self._with_duals(program, flows.point(found.chosen), clock)
        outcome = solvers.solve(self._request.solver, program, settings, Hints(start))
        ceiling = found.ceiling if outcome.bound is None else min(found.ceiling, model.sign * outcome.bound / scale)
        if outcome.x is not None:
            theirs = self.measured(np.flatnonzero(outcome.x[flows.switches] > 0.5), clock)
            found = max(found, replace(theirs, rule="the best-bound MIP"), key=lambda own: own.bound)
        return replace(found, ceiling=ceiling)

    def _with_duals(self, program: Model, point: Array, clock: Clock) -> Array | None:
        is_open = np.isnan(point)
        lower, upper = np.where(is_open, program.lower, point), np.where(is_open, program.upper, point)
        inner = replace(program, lower=lower, upper=upper, integer=np.zeros(len(point), bool))
        return solvers.solve(self._request.solver, inner, solvers.Settings(clock, threads=self._request.threads)).x

    def as_set(self, found: Found) -> TripleSet:
        return replace(
            subset(self.every, found.chosen)._after(self._start, found.rule),
            strategy="best-bound",
            size_lower_bound=self._start.size_lower_bound,
            bound=float(self.model.sign * found.bound) if math.isfinite(found.bound) else None,
            bound_proved_best=bool(found.is_proved),
            _products=self.model.products,
        )


def best_bound(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """A set within the budget whose bound is no worse than that of `start`, which sets the default budget."""
    budget, clock = len(start) if request.max_size is None else request.max_size, request.clock
    require_budget(model, budget, start)
    if not len(start):
        return start
    search = BoundSearch(model, start, request)
    if request.best_bound_method == "plain":
        require_derivation(model)
        found = search.measured(search.first, clock)
    else:
        share, moves = (0.3, 8) if search.is_provable else (0.97, 150)
        found = search.exchanged(search.first, budget, moves * len(start), clock.share(share))
    return search.as_set(search.after_mip(found, budget, clock) if clock.remaining > _LEAST_MIP_SECONDS else found)


def require_budget(model: Model, budget: int, smallest: TripleSet) -> None:
    if budget >= len(smallest):
        return
    if smallest.size_lower_bound == len(smallest):
        cause = f"is below the minimum of {len(smallest)} triples"
    elif budget < (smallest.size_lower_bound or 0):
        cause = f"is below the minimum, which lies between {smallest.size_lower_bound} and {len(smallest)} triples"
    else:
        cause = f"is below the smallest set found in the time given, of {len(smallest)} triples"
    raise InputError(f"{model.origin.prefix}a budget of {budget} {cause}. Raise --max-size to {len(smallest)} or more.")
