"""A rough solution of an LP with bounded variables, by the primal-dual hybrid gradient method.

A step is x⁺ = clip(x - τ(c - Aᵀy)) and y⁺ = v + σ·clip(-v/σ, sides) with v = y - σA(2x⁺ - x), where τ and σ are the
diagonal steps of Pock and Chambolle. The iterate is reflected and pulled back towards an anchor, which restarts move
(Lu and Yang, Restarted Halpern PDHG for linear programming). Any y gives a bound, so a search can stop as soon as that
passes its cutoff, or as soon as it plainly never will.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rml.base.compiled import Loop
from rml.model import Array
from rml.model.intervals import Interval

_STEPS = 40
"""Between two looks at the bound, each of which costs about one more."""
_MOST_STEPS = 4000
_ENOUGH = 0.25
"""It stops short of the cutoff once its own gap is this share of what the bound lacks."""
_ROUGHEST = 0.002
"""The largest gap at which it stops, as a share of the sizes in the cost."""
_ENTRY_WORK = 3e-9
"""Nominal seconds for a nonzero in a step."""


class _Lp(NamedTuple):
    start: Array
    columns: Array
    values: Array
    cost: Array
    sides: Interval
    bounds: Interval


class _Pair(NamedTuple):
    """Of a primal and a dual vector."""

    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Iterate:
    x: Array
    y: Array
    balance: float
    """The dual step over the primal one, for a cost of length 1."""
    decided: bool = False
    """The first-order method ended here, before its last step."""
    work: float = 0.0


def improved(
    cost: Array, matrix: csr_array, sides: Interval, bounds: Interval, start: Iterate, cutoff: float
) -> Iterate:
    """Its multipliers are those of the best bound that it met."""
    sizes, length = abs(matrix), float(np.linalg.norm(cost)) or 1.0
    tau, sigma = (0.99 / np.maximum(sizes.sum(axis=axis), 1e-12) for axis in (0, 1))
    lp = _Lp(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, cost, sides, bounds)
    x, y, balance = start.x.clip(*bounds), start.y.copy(), start.balance
    anchor, stepped = _Pair(x.copy(), y.copy()), _Pair(x.copy(), y.copy())
    best, best_y, since, first, decided = -np.inf, y.copy(), 0, np.inf, False
    for steps in range(_STEPS, _MOST_STEPS + 1, _STEPS):
        weight = balance * length
        bound, reached, moved = _advance(lp, _Pair(tau / weight, sigma * weight), _Pair(x, y), anchor, stepped, since)
        if bound > best:
            best, best_y = bound, stepped[1].copy()
        if decided := best >= cutoff or reached - best < min(_ENOUGH * (cutoff - best), _ROUGHEST * np.abs(cost).sum()):
            break
        since, first = since + _STEPS, first if since else moved
        if moved < 0.04 * first or since >= 0.36 * steps:
            primal, dual = (
                np.linalg.norm((new - old) / np.sqrt(step))
                for new, old, step in zip(stepped, anchor, (tau, sigma), strict=True)
            )
            if primal > 0 and dual > 0:
                balance = float(np.sqrt(balance * np.clip(dual / primal / length, 0.01 * balance, 100 * balance)))
            x[:] = anchor[0][:] = stepped[0]
            y[:] = anchor[1][:] = stepped[1]
            since = 0
    return Iterate(stepped[0], best_y, balance, decided, _ENTRY_WORK * steps * (matrix.nnz + 2 * len(y) + 1000))


@Loop
def _advance(
    lp: _Lp, lengths: _Pair, iterate: _Pair, anchor: _Pair, stepped: _Pair, since: int
) -> tuple[float, float, float]:
    """The last step's bound, its cost with its violations priced in, and its squared length."""
    start, columns, values, cost, (floors, ceilings), (lower, upper) = lp
    (tau, sigma), (x, y), (anchor_x, anchor_y), (new_x, new_y) = lengths, iterate, anchor, stepped
    reduced, ahead, moved = np.empty(len(x)), np.empty(len(x)), 0.0
    for j in range(len(x)):
        reduced[j] = cost[j]
    for i in range(len(y)):
        for k in range(start[i], start[i + 1]):
            reduced[columns[k]] -= y[i] * values[k]
    for step in range(_STEPS):
        pull, moved = 1 / (since + step + 2), 0.0
        for j in range(len(x)):
            new_x[j] = min(max(x[j] - tau[j] * reduced[j], lower[j]), upper[j])
            ahead[j], reduced[j] = 2 * new_x[j] - x[j], cost[j]
            moved += (new_x[j] - x[j]) ** 2 / tau[j]
            x[j] = ahead[j] + pull * (anchor_x[j] - ahead[j])
        for i in range(len(y)):
            activity = 0.0
            for k in range(start[i], start[i + 1]):
                activity += values[k] * ahead[columns[k]]
            new = max(y[i] + sigma[i] * (floors[i] - activity), 0) + min(y[i] + sigma[i] * (ceilings[i] - activity), 0)
            if step == _STEPS - 1:
                moved += (new - y[i]) ** 2 / sigma[i]
            new_y[i] = new
            y[i] = multiplier = (1 - pull) * (2 * new - y[i]) + pull * anchor_y[i]
            if multiplier:
                for k in range(start[i], start[i + 1]):
                    reduced[columns[k]] -= multiplier * values[k]
    bound = reached = 0.0
    for j in range(len(x)):
        reduced[j] = cost[j]
        reached += cost[j] * new_x[j]
    for i in range(len(y)):
        if new_y[i]:
            side, activity = floors[i] if new_y[i] > 0 else ceilings[i], 0.0
            for k in range(start[i], start[i + 1]):
                reduced[columns[k]] -= new_y[i] * values[k]
                activity += values[k] * new_x[columns[k]]
            bound += new_y[i] * side
            reached += max(new_y[i] * (side - activity), 0)
    for j in range(len(x)):
        bound += reduced[j] * (lower[j] if reduced[j] > 0 else upper[j])
    return bound, reached, moved
