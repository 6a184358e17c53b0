"""The one branch-and-bound loop. It owns the frontier, the cutoff, the branching and the bound that is reported.

Values are those of a minimisation. A step has a batch of the open boxes bounded. Those that reach the cutoff
go, and the others are split along the variable that is most to blame. A box that cannot be split is given up, and its
bound stays in the result. So the least of the cutoffs so far, and of all boxes' bounds, holds for the model.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rml.model import Array, Model

_MOST_ENTRIES = 12_000_000
"""In the frontier. Past them the search ends."""
_NARROWEST = 1e-13
"""Relative. A narrower range is not split."""
_ENTRY_WORK = 5e-9


class Boxes(NamedTuple):
    """One line of each array for each box."""

    lower: Array
    upper: Array
    bound: Array
    memory: Array
    """What the bounds keep of a box for its parts, such as multipliers."""

    def take(self, chosen: Array) -> "Boxes":
        return Boxes(*(part[chosen] for part in self))

    def joined(self, *others: "Boxes") -> "Boxes":
        return Boxes(*map(np.concatenate, zip(self, *others, strict=True)))


class Bounded(NamedTuple):
    boxes: Boxes
    """Narrowed, and with their new bounds. One that holds no point below the cutoff may be left out."""
    blame: Array
    """By box and variable. Only a variable with some blame is split."""
    at: Array
    """By box and variable, where to split. NaN says that one of its two ends is best."""
    again: Array
    """Marks the boxes that, unless they are split, go first in the next batch."""
    points: Sequence[Array] = ()
    """They seem feasible and better than the cutoff. The best is first."""
    starts: Sequence[Array] = ()
    """For a local search."""
    work: float = 0.0


class Bounds(Protocol):
    first_memory: Array

    def batch(self, waiting: int) -> tuple[int, int]:
        """How many of the waiting boxes to take: those with the least bounds, and the newest."""

    def bound(self, boxes: Boxes, cutoff: float) -> Bounded: ...


class Step(NamedTuple):
    bound: float
    """It is inf if there is no cutoff, and no box holds a feasible point."""
    points: Sequence[Array]
    starts: Sequence[Array]
    work: float
    is_stuck: bool
    """A box below the cutoff was given up, so only a better point can lead to a proof."""


class Search:
    """Lower `cutoff` to what a point must get below to matter."""

    def __init__(self, model: Model, bounds: Bounds, cutoff: float = math.inf) -> None:
        self._model, self._bounds, self.cutoff = model, bounds, cutoff

    def steps(self) -> Iterator[Step]:
        """Until no box is left, or too many are."""
        model, given_up, cutoff = self._model, math.inf, math.inf
        waiting = Boxes(model.lower[None], model.upper[None], np.full(1, -np.inf), self._bounds.first_memory[None])
        urgent = 0
        while 0 < (entries := sum(part.size for part in waiting)) <= _MOST_ENTRIES:
            cutoff, taken = min(cutoff, self.cutoff), self._next_batch(waiting.bound, urgent)
            if not (is_open := waiting.bound < cutoff)[taken].any():
                waiting, urgent = waiting.take(is_open), 0
                yield Step(min(cutoff, given_up, waiting.bound.min(initial=math.inf)), (), (), 0.0, given_up < cutoff)
                continue
            found = self._bounds.bound(waiting.take(taken & is_open), cutoff)
            alive = found.boxes.bound < cutoff
            parts, is_split = self._split(found, alive)
            again = found.boxes.take(alive & ~is_split & found.again)
            given_up = min(given_up, found.boxes.bound[alive & ~is_split & ~found.again].min(initial=math.inf))
            waiting, urgent = waiting.take(is_open & ~taken).joined(parts, again), len(again.bound)
            least = float(min(cutoff, given_up, waiting.bound.min(initial=math.inf)))
            yield Step(least, found.points, found.starts, found.work + _ENTRY_WORK * entries, given_up < cutoff)

    def _next_batch(self, bounds: Array, urgent: int) -> Array:
        """The urgent boxes stand last. Among equal bounds the newest goes first."""
        least, newest = self._bounds.batch(len(bounds))
        taken = np.arange(len(bounds)) >= len(bounds) - max(newest, urgent)
        taken[len(bounds) - 1 - np.argsort(bounds[::-1], kind="stable")[: max(least - urgent, 0)]] = True
        return taken

    def _split(self, found: Bounded, alive: Array) -> tuple[Boxes, Array]:
        """The parts, and a mark for each box that was split."""
        lower, upper, integer = found.boxes.lower, found.boxes.upper, self._model.integer
        size = np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e300)
        with np.errstate(invalid="ignore"):
            blame = np.where(upper - lower > _NARROWEST * size + 1e-200, found.blame, 0.0)
        is_split = np.asarray(alive & (blame > 0).any(axis=1))
        boxes, at = found.boxes.take(is_split), found.at[is_split]
        chosen = np.arange(len(integer)) == np.nan_to_num(blame[is_split]).argmax(axis=1)[:, None]
        at = np.where(integer, np.minimum(np.floor(at), boxes.upper - 1), at)
        below, above = np.where(np.isnan(at), boxes.lower, at), np.where(np.isnan(at), boxes.upper, at + integer)
        first = boxes._replace(upper=np.where(chosen, below, boxes.upper))
        return first.joined(boxes._replace(lower=np.where(chosen, above, boxes.lower))), is_split
