"""Best bound: the triple set of at most a given size whose McCormick relaxation is strongest."""

import logging
import math
from dataclasses import replace

import numpy as np

from rml import solvers
from rml.base.choices import Status
from rml.base.errors import InputError
from rml.grouping.bounds import SubsetLp
from rml.grouping.exchange import exchange
from rml.grouping.flows import add_flows
from rml.grouping.full import full, full_size_estimate
from rml.grouping.request import Request
from rml.grouping.subsets import positions_in, subset, triples_by_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.relax.lifted import require_bounds
from rml.solvers import Hints, Settings

log = logging.getLogger("rml")

_MOST_CANDIDATES = 400_000
_PROVABLE = 1500
"""Candidate triples. Beyond this the MIP rarely finishes, so the search gets nearly all the time."""


def best_bound(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """A set within the budget whose bound is no worse than that of `start`, which sets the default budget."""
    require_bounds(model, "choose another --strategy")
    budget = len(start) if request.max_size is None else request.max_size
    if budget < len(start):
        raise _too_small(model, budget, start)
    if not len(start):
        return start
    every = full(model, request) if full_size_estimate(model) <= _MOST_CANDIDATES else start
    lp, chosen = SubsetLp(model, every, request.solver), positions_in(every, start)
    derived = every is not start and _derivation_holds(model)
    provable = derived and len(every) <= _PROVABLE
    if budget >= len(every):
        chosen = np.arange(len(every))
    clock, moves = request.clock.share(0.3 if provable else 0.97), (8 if provable else 150) * len(start)
    chosen, value, ceiling = exchange(
        lp, every, every.sets.find(model.products), chosen, budget, moves, clock, request.seed
    )
    tolerance = 1e-6 * max(1.0, abs(value))
    ceiling = ceiling if every is not start else math.inf
    if derived and math.isfinite(value) and value < ceiling - tolerance and request.clock.remaining > 0.3:
        log.info("best bound: the search reached %.6g; Full has %.6g", model.sign * value, model.sign * ceiling)
        found, limit = _solve_mip(
            model, every, chosen, budget, ceiling, replace(request, clock=request.clock.share(0.97))
        )
        checked = lp.solve(found, request.clock)
        if checked.status == Status.OPTIMAL and checked.value > value:
            chosen, value = found, checked.value
        ceiling = min(ceiling, limit)
    known = math.isfinite(value)
    return replace(
        subset(every, chosen),
        size_lower_bound=start.size_lower_bound,
        bound=float(model.sign * value) if known else None,
        bound_proved_best=known and bool(value >= ceiling - tolerance),
    )


def _too_small(model: Model, budget: int, smallest: TripleSet) -> InputError:
    if smallest.size_lower_bound == len(smallest):
        cause = f"is below the minimum of {len(smallest)} triples"
    elif budget < (smallest.size_lower_bound or 0):
        cause = f"is below the minimum, which lies between {smallest.size_lower_bound} and {len(smallest)} triples"
    else:
        cause = f"is below the smallest set found in the time given, of {len(smallest)} triples"
    return InputError(
        f"{model.origin.prefix}a budget of {budget} {cause}. Raise --max-size to {len(smallest)} or more."
    )


def _derivation_holds(model: Model) -> bool:
    """The MIP's big-M values are derived for a multilinear objective on the unit box, without rows."""
    factors = model.in_products
    unit_box = (model.lower[factors] == 0).all() and (model.upper[factors] == 1).all()
    return bool(unit_box and not model.num_rows and not model.products.repeats.any())


def _big_m(every: TripleSet, beta: Array) -> tuple[float, Array]:
    """Bounds on the duals: one for each λ³ and μ, and one per triple and part for λ¹ and λ²."""
    eta, of_set = float(-np.minimum(beta, 0).sum()), np.zeros(len(beta))
    for head, makers in enumerate(triples_by_head(every)):
        of_set[head] = eta + beta[head] + of_set[every.triples[makers.start : makers.stop, :2]].sum()
    return eta, of_set[every.triples[:, :2]]


def _solve_mip(
    model: Model, every: TripleSet, start: Array, budget: int, ceiling: float, request: Request
) -> tuple[Array, float]:
    """Maximise the dual of the inner LP over all proper subsets.

    Returns a subset, and a limit on any subset's bound.
    """
    triples, count, sets = every.triples, len(every), len(every.sets)
    term = model.terms.find(every.sets)
    cost = model.sign * model.objective
    beta = np.where(term >= 0, cost[term], 0.0)
    idle = np.flatnonzero(~model.in_products & (cost[: model.num_variables] != 0))
    constant = (
        model.sign * model.constant + np.minimum(cost[idle] * model.lower[idle], cost[idle] * model.upper[idle]).sum()
    )
    scale = solvers.cost_scale(beta)
    beta = beta * scale
    eta, big_m = _big_m(every, beta)

    mip = Extension()
    flows = add_flows(mip, every, model, cost=0.0)
    limits = np.column_stack([big_m, np.full(count, eta)])
    duals = mip.add_numbered("lambda", 3 * count, limits.ravel(), cost=np.tile([0, 0, 1], count)).reshape(-1, 3)
    mu = mip.add_numbered("mu", sets, eta, cost=1.0)
    # Each dual's coefficients in the rows of a triple's left part, right part and head.
    signs = np.array([[-1, 0, 1], [0, -1, 1], [1, 1, -1]])
    rows = np.append(np.repeat(triples, 3, axis=0), np.arange(sets))
    columns, values = (
        np.append(np.repeat(duals.ravel(), 3), mu),
        np.append(np.tile(signs.ravel(), count), np.ones(sets)),
    )
    mip.add_rows("dual", Rows.sparse(sets, rows, columns, values, -beta, np.inf))
    switched = np.column_stack([duals.ravel(), np.repeat(flows.switches, 3)])
    mip.add_rows("switch", Rows.dense(switched, np.column_stack([np.ones(3 * count), -limits.ravel()]), upper=0.0))
    mip.add_rows("budget", Rows.dense(flows.switches, 1.0, upper=budget))
    by_head = triples_by_head(every)
    for t, (left, right, _) in enumerate(triples.tolist()):
        for makers in filter(None, (by_head[left], by_head[right])):
            mip.add_rows("proper", Rows.dense(flows.switches[[t, *makers]], [-1] + [1] * len(makers), lower=0.0))

    program, point = mip.build(), np.zeros(mip.size)
    flows.fill(point, start)
    settings = Settings(request.clock, gap=1e-7, threads=request.threads, seed=request.seed)
    fixed = np.arange(mip.size) < duals[0, 0]
    inner = replace(
        program,
        lower=np.where(fixed, point, 0),
        upper=np.where(fixed, point, program.upper),
        integer=np.zeros(mip.size, bool),
    )
    complete = solvers.solve(request.solver, inner, settings).x
    outcome = solvers.solve(request.solver, program, settings, Hints(start=complete))
    limit = ceiling if outcome.bound is None else constant - outcome.bound / scale
    return (start if outcome.x is None else flows.chosen(outcome.x)), limit
