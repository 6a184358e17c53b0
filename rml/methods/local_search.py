"""Local search with Ipopt, from many starts.

With integers, each start gives a local optimum of the continuous relaxation. The integers are then fixed, in turn by
rounding with bound propagation and by a MILP of the model's linearization at that point, and Ipopt runs again. That
MILP is the master problem of outer approximation with elastic rows (Viswanathan and Grossmann).
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from rml import solvers
from rml.base.errors import RmlError
from rml.model import Array, Model
from rml.model.definitions import completed
from rml.model.verify import is_feasible, snapped
from rml.race.board import Board
from rml.race.protocol import Budget, Estimate, Kind
from rml.reformulate.job import Job
from rml.reformulate.structure import structure_of
from rml.relax.linearization import Linearization
from rml.search.local import starts
from rml.search.local.rounding import fixed_at, rounded
from rml.solvers import Settings
from rml.solvers.records import FOR_LINEAR

_MASTER_STEPS = 4
"""Outer approximation gains most in its first few steps."""
_MASTER_NODES = 150
"""To begin with. It wants a point, not a proof."""
_BUILD_WORK = 4e-5
"""For the derivatives of one factor of a product."""
_PATIENCE = 12
"""Starts without a better point, after which it only goes on from the points of others."""


def estimate(job: Job) -> Estimate | None:
    model = job.model
    if not job.races or not job.solver.nonlinear or model.has_logic or structure_of(model).linearizes_well:
        return None
    is_discrete = job.presolved.long_products and job.presolved.original.integer[: job.presolved.original.num_own].all()
    if is_discrete or _BUILD_WORK * len(model.products.factors) > job.seconds / 8:  # building cannot be stopped
        return None
    return Estimate("Ipopt seeks local optima from many starts.", Kind.POINTS, isolated=True)


def run(job: Job, board: Board, budget: Budget) -> None:
    _Search(job, board, budget).run()


class _Search:
    def __init__(self, job: Job, board: Board, budget: Budget) -> None:
        from rml.solvers.ipopt import LocalSolver, build_work

        self._job, self._board, self._budget, self._model = job, board, budget, job.model
        self._random = np.random.default_rng(job.options.seed)
        self._local = LocalSolver(job.model)
        self._discrete = bool((job.model.integer & (job.model.lower < job.model.upper)).any())
        self._linearization = Linearization(job.model) if self._discrete else None
        self._nodes = _MASTER_NODES
        self._tried: set[bytes] = set()
        budget.spend(build_work(job.model))

    def run(self) -> None:
        board, fruitless = self._board, 0
        for number, start in enumerate(self._starts()):
            before = board.value
            weight = 0.0 if board.point is None and number % 3 == 2 else 1.0
            relaxed = self._local.solve(start, self._model.lower, self._model.upper, self._job.clock, weight)
            if not np.isfinite(relaxed.x).all():
                continue
            if self._discrete:
                self._fix_integers(relaxed.x, number, relaxed.converged)
            else:
                board.offer(relaxed.x)
            improved = board.point is not None and before - board.value > board.tolerance()
            fruitless = 0 if improved or board.point is None else fruitless + 1
            if fruitless >= _PATIENCE * (1 + 3 * self._discrete):
                self._budget.rest()
                fruitless = _PATIENCE // 2

    def _starts(self) -> Iterator[Array]:
        """The file's own values, and then the usual starts, with all ones after the first."""
        written, presolved, random = self._job.presolved.original, self._job.presolved, self._random
        if initial := written.origin.initial:
            yield self._consistent(
                np.array([initial.get(name, 0.0) for name in written.names]), np.zeros(self._model.num_variables)
            )
        for number in count():
            x = starts.start(self._board.model, number, random, self._board.x)
            yield self._consistent(presolved.backward(x), x)
            if number == 0:
                yield self._consistent(np.ones(written.num_variables), x)

    def _consistent(self, x: Array, fallback: Array) -> Array:
        """A point of the original model, with its defined variables following from the others."""
        presolved = self._job.presolved
        with np.errstate(all="ignore"):
            start = presolved.forward(completed(presolved.original, snapped(presolved.original, x)))
        return np.where(np.abs(start) < 1e8, start, fallback)

    def _fix_integers(self, relaxed: Array, number: int, is_solved: bool) -> None:
        """Where Ipopt has failed on the relaxation, its last point is a poor guide, and another start is cheaper."""
        if (box := rounded(self._model, relaxed, self._random if number else None, self._job.clock)) is not None:
            self._solve_on(box, relaxed)
        x = relaxed
        for _ in range(_MASTER_STEPS):
            if (whole := self._master(x)) is None:
                return
            box = fixed_at(self._model, whole)
            x = found if (found := self._solve_on(box, whole)) is not None else whole
            if not is_solved and not is_feasible(self._model, x):
                return

    def _solve_on(self, box: Model, start: Array) -> Array | None:
        if (key := box.lower[box.integer].tobytes()) in self._tried:
            return None
        self._tried.add(key)
        found = self._local.solve(start, box.lower, box.upper, self._job.clock).x
        self._board.offer(found)
        return found if np.isfinite(found).all() else None

    def _master(self, x: Array) -> Array | None:
        assert self._linearization
        settings = Settings(self._job.clock, gap=0.01, threads=1, seed=self._job.options.seed, node_limit=self._nodes)
        try:
            found = solvers.solve(FOR_LINEAR.name, self._linearization.at(x), settings).x
        except RmlError:
            return None
        if found is None:
            self._nodes = min(4 * self._nodes, 10**6)
            return None
        self._linearization.exclude(found)
        return found[: self._model.num_variables]
