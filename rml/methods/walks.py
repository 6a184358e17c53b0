"""Long compiled tabu walks, for a model without rows that nothing quicker has settled."""

from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.spins import is_discrete, spins_of
from rml.search.tabu import Tabu

_OPENING = 0.06
"""Enough for the optimum of a sparse model, which a solver then only has to prove."""
_WALK, _LONGEST = 100, 20_000
"""Flips for each spin before a walk starts afresh, and at most."""
_PATIENCE = 1000
"""Walks without a better point. The public autocorr models give their last gain within that."""
_FEWEST, _MOST_VARIABLES = 32, 5_000
"""Fewer are enumerated at once. Each flip looks at every spin."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if (
        not job.races
        or model.num_rows
        or not _FEWEST < model.num_variables <= _MOST_VARIABLES
        or not is_discrete(model)
    ):
        return None
    return Estimate("Long tabu walks seek a better point.", opening=_OPENING, share=2.0, proves=False)


def run(job: Job, board: Board, budget: Budget) -> None:
    spins = spins_of(job.model)
    tabu, fruitless = Tabu(spins.terms, spins.count, job.options.seed), 0
    steps = min(_WALK * spins.count, _LONGEST)
    while fruitless < _PATIENCE:
        bits = tabu.walk(spins.coefficients[0], steps)
        better = spins.values(bits)[0] < spins.cutoff(board.value, 0.0) and board.offer(spins.point(bits))
        fruitless = 0 if better else fruitless + 1
        budget.spend(steps * tabu.step_work + 2e-4)
