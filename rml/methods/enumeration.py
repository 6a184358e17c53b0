"""Enumeration in vector lanes, for a model of a few dozen binaries without rows."""

from functools import partial

from rml.base import compiled
from rml.base.parallel import Crew
from rml.model import Model
from rml.model.memo import per_model
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate
from rml.reformulate.job import Job
from rml.search.discrete.enumeration import MOST_SPINS, Enumeration
from rml.search.discrete.spins import is_discrete, spins_of

_REASON = "It has few enough binaries for rml to try every setting, many at once in vector lanes."


@per_model
def _plan(model: Model) -> Enumeration | None:
    if model.num_rows or model.num_variables > MOST_SPINS or not is_discrete(model):
        return None
    return Enumeration(spins) if 0 < (spins := spins_of(model)).count <= MOST_SPINS else None


def estimate(job: Job) -> Estimate | None:
    if not job.races or not compiled.is_switched_on() or (plan := _plan(job.model)) is None:
        return None
    return Estimate(_REASON, cost=plan.blocks * plan.block_work, isolated=True, loading=compiled.LOAD_SECONDS)


def run(job: Job, board: Board, budget: Budget) -> None:
    plan, spins = _plan(job.model), spins_of(job.model)
    assert plan
    board.give_reason(_REASON)
    first, least = 0, spins.cutoff(board.value, 0.0)
    crew = Crew(budget.threads)
    while first < plan.blocks:
        crew.threads = budget.threads
        blocks = range(first, first := min(first + plan.stride * crew.threads, plan.blocks))
        shares = [blocks[k :: crew.threads] for k in range(crew.threads)]
        least, bits = min(crew.map(partial(plan.best_in, cutoff=least), shares), key=lambda found: found[0])
        board.offer(None if bits is None else spins.point(bits))
        budget.spend(len(blocks) * plan.block_work / crew.threads)
    board.raise_bound(job.model.sign * spins.bound_from(least, board.value))
