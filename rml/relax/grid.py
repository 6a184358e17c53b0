"""Hulls in vertex form: one multiplier per point of a grid, and every product a weighted mean over the grid.

An axis of degree 1 has its breakpoints as points. For higher powers it also has, inside each interval, the Bézier
control points of the curve (x, x², ...), whose hull contains the curve. On one interval per axis a grid is the convex
hull of its multilinear products; grouping trees, the tree hull and the piecewise relaxations are all made of grids.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from rml.model import Array
from rml.model.rows import Rows
from rml.relax.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Axis:
    column: int
    degree: int
    breakpoints: Array

    @property
    def intervals(self) -> int:
        return len(self.breakpoints) - 1

    @property
    def size(self) -> int:
        return self.intervals * self.degree + 1

    @cached_property
    def powers(self) -> Array:
        """Entry [p, k] is what point k contributes to x^p."""
        point = np.arange(self.size)
        interval = np.minimum(point // self.degree, self.intervals - 1)
        left, right, rights = self.breakpoints[interval], self.breakpoints[interval + 1], point - interval * self.degree
        symmetric = np.zeros((self.degree + 1, self.size))
        symmetric[0] = 1
        for step in range(self.degree):
            symmetric[1:] += symmetric[:-1] * np.where(step < rights, right, left)
        return symmetric / np.array([[float(math.comb(self.degree, p))] for p in range(self.degree + 1)])

    def touching(self) -> tuple[Array, Array]:
        """The first and the last interval that each point lies in."""
        point = np.arange(self.size)
        return np.maximum(point - 1, 0) // self.degree, np.minimum(point // self.degree, self.intervals - 1)

    def interval_of(self, value: float) -> int:
        return int(np.clip(np.searchsorted(self.breakpoints, value) - 1, 0, self.intervals - 1))

    def weights(self, value: float) -> Array:
        """Multipliers that give every power of the value exactly."""
        k = self.interval_of(value)
        left, right = self.breakpoints[k : k + 2]
        t = min(max((value - left) / (right - left), 0.0), 1.0) if right > left else 0.0
        weights = np.zeros(self.size)
        basis = [math.comb(self.degree, i) * t**i * (1 - t) ** (self.degree - i) for i in range(self.degree + 1)]
        weights[k * self.degree : (k + 1) * self.degree + 1] = basis
        return weights


def whole_axis(lifted: Lifted, column: int, degree: int) -> Axis:
    return Axis(column, degree, np.array([lifted.lower[column], lifted.upper[column]]))


@dataclass(frozen=True, eq=False)
class Grid:
    axes: tuple[Axis, ...]
    multipliers: Array
    """Their columns, with one dimension per axis."""
    about: str
    """The term that its rows and columns are named for."""

    def marginals(self, columns: Sequence[int]) -> Array:
        """One line per point of the named axes, holding the multipliers that lie over it."""
        at = [[axis.column for axis in self.axes].index(column) for column in columns]
        points = math.prod(self.axes[k].size for k in at)
        return np.moveaxis(self.multipliers, at, range(len(at))).reshape(points, -1)


def add_grid(
    lifted: Lifted,
    family: str,
    axes: Sequence[Axis],
    outputs: Mapping[int, Sequence[int]],
    *,
    inputs: bool = True,
    about: str = "",
) -> Grid:
    """Tie each output column to the axes' product under its exponents, and with `inputs` the axes' columns too."""
    shape = [axis.size for axis in axes]
    multipliers = lifted.add_numbered(f"weight{about or lifted.size}", math.prod(shape))
    if inputs:
        lifted.add_rows(family, Rows.dense(multipliers, 1.0, 1.0, 1.0), about)
        outputs = {axis.column: [int(axis is other) for other in axes] for axis in axes} | dict(outputs)
    if outputs:
        exponents, values = np.array(list(outputs.values())), np.ones((len(outputs), 1))
        for axis, powers in zip(axes, exponents.T, strict=True):
            values = (values[:, :, None] * axis.powers[powers][:, None, :]).reshape(len(outputs), -1)
        columns = np.column_stack([list(outputs), np.broadcast_to(multipliers, values.shape)])
        lifted.add_rows(family, Rows.dense(columns, np.column_stack([-np.ones(len(outputs)), values]), 0.0, 0.0), about)
    lifted.fillers.append(
        lambda x: x.put(multipliers, reduce(np.multiply.outer, [axis.weights(x[axis.column]) for axis in axes]))
    )
    return Grid(tuple(axes), multipliers.reshape(shape), about)


def add_agreement(lifted: Lifted, family: str, first: Grid, second: Grid, columns: Sequence[int]) -> None:
    """Make two grids agree on the joint marginals of shared axes."""
    ours, theirs = first.marginals(columns), second.marginals(columns)
    signs = np.repeat([1.0, -1.0], [ours.shape[1], theirs.shape[1]])
    lifted.add_rows(family, Rows.dense(np.hstack([ours, theirs]), signs, 0.0, 0.0), first.about + second.about)
