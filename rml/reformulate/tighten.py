"""Optimisation-based bound tightening: each factor's least and greatest value over the LP relaxation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.grouping import choose_triples
from rml.grouping.request import Request
from rml.grouping.triples import TripleSet
from rml.model import Model
from rml.presolve.implied_bounds import accepted_bounds, implied_bounds
from rml.presolve.level_set import level_set_bounds, with_cutoff
from rml.presolve.reduction import Infeasible
from rml.relax.envelopes import envelope_rows
from rml.relax.lifted import Lifted
from rml.relax.lp import RelaxationLp
from rml.relax.mccormick import mccormick
from rml.relax.piecewise import add_piecewise
from rml.relax.term_hull import hull_candidates, hull_sizes

_GRID_POINTS = 5_000
"""In a race. With more, the first LP alone takes seconds, and McCormick's rows must do."""
_NARROWEST = 1e-4
"""Relative to a variable's magnitude. Narrower ranges sink into the solvers' tolerances."""


def mccormick_relaxation(model: Model) -> tuple[Lifted, TripleSet]:
    """Greedy's triples, with whichever McCormick rows their bounds allow."""
    lifted, triples = Lifted(model), choose_triples(model, "greedy", Request())
    lifted.add_rows(
        "mccormick", mccormick(lifted.columns_of(triples.sets)[triples.triples], lifted.lower, lifted.upper)[0]
    )
    lifted.add_rows("function", envelope_rows(model))
    return lifted, triples


def tightening_rounds(model: Model, cutoff: float | None, solver: str, clock: Clock) -> Iterator[Model]:
    """The model with ever tighter bounds that hold for all its points, or for all that are as good as the cutoff.

    It ends when a round gains less than a tenth of any range. May raise Infeasible.
    """
    if cutoff is not None and abs(cutoff) > 1e6 * numerics.RELIABLE_MAGNITUDE:
        cutoff = None
    while True:
        before = model
        if cutoff is not None:
            model = level_set_bounds(model, cutoff)
        elif reduction := implied_bounds(model):
            model = reduction.model
        model = _by_optimisation(model, cutoff, solver, clock)
        model = _not_too_narrow(model, before)
        yield model
        with np.errstate(invalid="ignore"):
            shrunk = (model.upper - model.lower < 0.9 * (before.upper - before.lower)) | (
                np.isinf(before.lower) != np.isinf(model.lower)
            )
        if clock.expired or not (shrunk | (np.isinf(before.upper) != np.isinf(model.upper)))[model.in_products].any():
            return


def _not_too_narrow(model: Model, before: Model) -> Model:
    with np.errstate(invalid="ignore"):
        least = _NARROWEST * np.maximum(np.abs(model.lower), np.abs(model.upper)).clip(min=1e-2)
        lacking = np.where(model.bounded & ~model.integer, np.maximum(least - (model.upper - model.lower), 0) / 2, 0)
    return replace(
        model,
        lower=np.maximum(model.lower - lacking, before.lower),
        upper=np.minimum(model.upper + lacking, before.upper),
    )


def _by_optimisation(model: Model, cutoff: float | None, solver: str, clock: Clock) -> Model:
    if not model.num_rows and cutoff is None:
        return model
    lifted, _ = mccormick_relaxation(model if cutoff is None else with_cutoff(model, cutoff))
    hulls = hull_candidates(lifted)
    if not clock.counts_work or hull_sizes(hulls).sum() <= _GRID_POINTS:
        add_piecewise(lifted, [tuple((j,) for j in monomial) for monomial in hulls], {}, agree=True)
    program = lifted.build()
    clock.spend(0.01 + 1e-4 * len(model.products) + 5e-5 * len(model.functions))
    lp, ends = RelaxationLp(program, solver), np.stack([model.lower, model.upper])
    # A bound that some LP solution already touches cannot move.
    open_ends = np.stack([(model.in_products | model.in_functions) & ~model.in_logic & (model.lower < model.upper)] * 2)
    for side, j in np.argwhere(open_ends):
        if not open_ends[side, j] or clock.expired:
            continue
        direction = 1.0 - 2 * side
        lp.set_cost(direction * (np.arange(program.num_variables) == j))
        solution = lp.solve(clock)
        if solution.status == Status.INFEASIBLE and cutoff is None:
            raise Infeasible
        if solution.x is not None:
            width = model.upper[j] - model.lower[j] if model.bounded[j] else 1.0
            ends[side, j] = direction * (solution.value - 1e-6 * (abs(solution.value) + width))
            open_ends &= np.abs(np.stack([model.lower, model.upper]) - solution.x[: model.num_variables]) > 1e-9
    lower, upper = accepted_bounds(model, *ends)
    return replace(model, lower=lower, upper=upper)
