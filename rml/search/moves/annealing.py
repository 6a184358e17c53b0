"""Simulated annealing on a model's integers, in runs that get longer and longer.

In a run the share of the worse moves that are kept falls from about a third to almost none. That needs no knowledge of
the objective's scale. Runs set out by turns from where the last one ended, hot, and from the best point, mild.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Function, Model
from rml.model.functions import Kind
from rml.search.moves import walk as loop
from rml.search.moves.network import KINDS, network_of

_VISIT_WORK = 4e-9
_PIECE = 0.02
"""The most work between two looks at the clock."""
_STAGES = 16
_HOT, _MILD, _COLD = 0.2, 0.02, 0.0005
"""Shares of the worse moves."""
_GROWTH = 1.4
_PLAIN_SLOWDOWN = 150
_QUICK_WORK, _QUICK_RUNS = 0.3, 4
"""The most for a good point at short notice."""


class Step(NamedTuple):
    x: Array | None
    """The best feasible point of this run: at its end, and now and then before."""
    work: float
    ends_run: bool


def applies(model: Model) -> bool:
    return not model.is_linear and network_of(model) is not None


def good_point(model: Model, seed: int, clock: Clock, sweeps: int = 300) -> Array | None:
    """The best feasible point of a few short runs, if the search applies and meets one."""
    if not applies(model):
        return None
    search, best = Annealing(model, seed), np.inf
    planned, runs = min(sweeps * search.sweep_work, _QUICK_WORK), 0
    search.expect(planned)
    for x, work, ends_run in search.steps(planned / sum(_GROWTH**k for k in range(_QUICK_RUNS))):
        if x is not None and (value := model.sign * model.value(x)) < best:
            search.best, best = x, value
        clock.spend(work)
        if (runs := runs + ends_run) == _QUICK_RUNS or clock.expired:
            break
    return search.best


class Annealing:
    def __init__(self, model: Model, seed: int) -> None:
        network = network_of(model)
        assert network
        self._model, self._network, self._random = model, network, np.random.default_rng(seed)
        lines = network.terms
        self._lines = csr_array((lines.values, lines.members, lines.start), (len(network.constants), len(model.terms)))
        self.sweep_work = _VISIT_WORK * (20 * len(network.movable) + 2 * len(model.terms.factors) + 4 * self._lines.nnz)
        """About that of one move for each integer."""
        self._walk: Callable[..., None] = loop.walk
        self._weights, self._temperature = self._first_weights()
        self.best: Array | None = None
        """Mild runs set out from it. Its owner may set it."""

    def expect(self, work: float) -> None:
        """Say that it will get no more work than this, so that it may do without its compiled loop."""
        self._walk = loop.walk.for_work(_PLAIN_SLOWDOWN * work)

    def steps(self, first: float = 0.0) -> Iterator[Step]:
        """Without end. The first run has this much work, or else two moves for each integer."""
        network, length = self._network, max(first, 2 * self.sweep_work)
        x = np.clip(0.0, network.lower, network.upper) if self.best is None else self.best
        while True:
            is_hot = self.best is None or self._random.random() < 0.6
            state = self._state_at(x if is_hot or self.best is None else self.best)
            stages = max(_STAGES, int(length / _PIECE)) if length > _STAGES * self.sweep_work else 2
            for k, share in enumerate(np.geomspace(_HOT if is_hot and stages > 2 else _MILD, _COLD, stages).tolist()):
                visits = int(length / stages / _VISIT_WORK)
                self._walk(network, state, share, visits)
                work, is_last = _VISIT_WORK * (state.counts[loop.VISITS] + len(x)) + 2e-5, k == stages - 1
                is_told = is_last or self.best is None or (k + 1) % _STAGES == 0
                is_new = is_told and state.numbers[loop.OBJECTIVE_AT_BEST] < np.inf
                yield Step(
                    self._completed(state.best) if is_new else None, work + is_last * (self.sweep_work + 1e-3), is_last
                )
            x, length, self._temperature = state.x, _GROWTH * length, state.numbers[loop.TEMPERATURE]
            self._weights = np.sqrt(state.weights * self._first_weights()[0])

    def _first_weights(self) -> tuple[Array, float]:
        """To miss a row by a typical coefficient costs half of what an integer is typically worth."""
        network, rows = self._network, len(self._network.floors)
        sizes = abs(self._lines[:rows])
        worth = float((sizes[[0]] @ self._model.terms.degrees)[0]) / len(network.movable) or 1.0
        return 0.5 * worth * np.diff(sizes.indptr).clip(1) / sizes.sum(axis=1).clip(1e-100), 0.1 * worth

    def _completed(self, given: Array) -> Array:
        """With the variables that the integers determine."""
        network, x, first = self._network, given.copy(), len(self._network.floors)
        for level in np.split(np.arange(len(network.levels)), np.flatnonzero(np.diff(network.levels)) + 1):
            lines = self._lines[first + level]
            used, position = np.unique(lines.indices, return_inverse=True)
            terms = self._model.terms.take(used).values(x)[position] * lines.data
            sums = np.bincount(np.repeat(np.arange(len(level)), np.diff(lines.indptr)), terms, len(level))
            x[network.results[level]] = sums + network.constants[first + level]
            for k in level[network.kinds[level] > 0].tolist():
                function = Function(cast(Kind, KINDS[network.kinds[k]]), 0, 0, network.exponents[k])
                x[network.results[k]] = np.nan_to_num(function.value(x[network.results[k]]), posinf=0, neginf=0)
        return x

    def _state_at(self, start: Array) -> loop.State:
        network, terms, x = self._network, self._model.terms, self._completed(start)
        rows, n = len(network.floors), len(x)
        zeros, partial = terms.count(x[terms.factors] == 0).astype(np.int32), terms.values(np.where(x == 0, 1.0, x))
        sums = self._lines @ np.where(zeros, 0.0, partial) + network.constants
        tolerances = numerics.CLEAN / 10 * (1 + 1e-3 * abs(self._lines[:rows]).sum(axis=1))
        misses = np.maximum(network.floors - sums[:rows], sums[:rows] - network.ceilings)
        misses = np.where(misses > tolerances, misses, 0.0)
        broken, counts = np.argsort(misses == 0, kind="stable"), np.zeros(7, np.int64)
        counts[loop.BROKEN], counts[loop.SEED] = np.count_nonzero(misses), self._random.integers(1, 2**31 - 1)
        numbers = np.array([np.inf if misses.any() else sums[0], self._temperature, self._weights @ misses, 0.0])
        row_state = misses, self._weights.copy(), tolerances, broken, np.argsort(broken)
        saving = x.copy(), np.zeros(n, np.int64), np.zeros(n, bool)
        count, levels = len(network.results), len(network.level_starts)
        moving = np.zeros(8 * loop.LONGEST, int), np.zeros(loop.LONGEST, int), np.zeros(loop.LONGEST), np.full(n, -1)
        following = np.zeros(count, np.int64), np.zeros(levels, np.int64), np.zeros(count, bool)
        slopes = self._slopes(x, zeros)
        return loop.State(x, zeros, partial, sums, slopes, *row_state, *saving, numbers, counts, *moving, *following)

    def _slopes(self, x: Array, zeros: Array) -> Array:
        model, terms = self._model, self._model.terms
        has_curved_rows = (model.matrix.indices >= model.num_variables).any() or len(self._network.results)
        if has_curved_rows or not model.binary.all() or terms.repeats.any():
            return np.empty(0)
        is_decisive = zeros[terms.owners] + x[terms.factors] == 1
        return np.bincount(terms.factors, is_decisive * model.sign * model.objective[terms.owners], len(x))
