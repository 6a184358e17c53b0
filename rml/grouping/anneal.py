"""Simulated annealing over which tree each monomial uses. The cost is the number of distinct parts in use."""

from typing import NamedTuple

import numpy as np

from rml.base.clock import Clock
from rml.base.compiled import Loop
from rml.grouping.tree_options import Menu
from rml.model import Array

_HOT, _COLD = 0.24, 0.10
_SWEEPS = 12_000
_MOST_ADDED = 63
_OPTION_VISITS = 60_000_000
"""Small problems restart until they have had this much work."""


class _Options(NamedTuple):
    """Monomial m has the options from `start[m]` on. Option o needs the shared `parts` from `begin[o]` on."""

    start: Array
    begin: Array
    parts: Array
    private: Array


class _State(NamedTuple):
    picked: Array
    uses: Array
    """For each part, how many of the picked options need it."""
    best: Array
    weights: Array
    """Room for those of one monomial's options."""


def anneal(menu: Menu, picked: Array, clock: Clock, share: float, seed: int) -> Array:
    """Options, one per monomial, that cost no more than `picked`.

    It takes a share of the time that is left once its loop is loaded, since its first use compiles it.
    """
    random = np.random.default_rng(seed)
    monomials, needs = len(picked), menu.needs
    parts, factors = np.unique(needs.factors, return_inverse=True)
    best, best_cost = picked.copy(), menu.cost(picked)
    picked = picked.copy()
    uses = np.bincount(factors[needs.owners == picked[menu.group[needs.owners]]], minlength=len(parts)).astype(np.int32)
    options = _Options(menu.start, *(own.astype(np.int32) for own in (needs.start, factors, menu.private)))
    state = _State(picked, uses, best, np.empty(int(np.diff(menu.start).max())))
    chunk = max(1, 20_000 // monomials)
    _sweep(options, state, best_cost, np.ones(_MOST_ADDED + 1), np.empty((0, monomials)))
    clock = clock.share(share)
    for _ in range(int(np.clip(_OPTION_VISITS // (_SWEEPS * len(menu.owner)), 1, 4))):
        run, done = clock.share(), 0
        while not run.expired and (progress := run.progress(done / _SWEEPS)) < 1:
            # The last stretch is a quench, which large problems need to shed their thermal excess.
            temperature = _HOT + (_COLD - _HOT) * progress if progress < 0.95 else 0.02
            weight_of = np.exp(-np.arange(_MOST_ADDED + 1) / temperature)
            best_cost = _sweep(options, state, best_cost, weight_of, random.random((chunk, monomials)))
            done += chunk
    return best


@Loop
def _sweep(options: _Options, state: _State, best_cost: int, weight_of: Array, draws: Array) -> int:
    """Let each monomial redraw its option, weighted by the number of parts that it would add."""
    (start, begin, parts, private), (picked, uses, best, weights), cost = options, state, 0
    for count in uses:
        cost += count > 0
    for option in picked:
        cost += private[option]
    for row in draws:
        for m in range(len(picked)):
            cost -= private[picked[m]]
            for k in range(begin[picked[m]], begin[picked[m] + 1]):
                uses[parts[k]] -= 1
                cost -= uses[parts[k]] == 0
            total = 0.0
            for option in range(start[m], start[m + 1]):
                added = private[option]
                for k in range(begin[option], begin[option + 1]):
                    added += uses[parts[k]] == 0
                total += weight_of[added if added < _MOST_ADDED else _MOST_ADDED]
                weights[option - start[m]] = total
            if total > 0:
                picked[m] = start[m]
                while weights[picked[m] - start[m]] < row[m] * total:
                    picked[m] += 1
            cost += private[picked[m]]
            for k in range(begin[picked[m]], begin[picked[m] + 1]):
                cost += uses[parts[k]] == 0
                uses[parts[k]] += 1
        if cost < best_cost:
            best_cost = cost
            for m in range(len(picked)):
                best[m] = picked[m]
    return best_cost
