"""Conic programs, and the one protocol of their solvers. rml takes only points from them, never their word."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple, Protocol, cast

import numpy as np
from scipy.sparse import csc_array, csr_array

from rml.base import machine
from rml.base.clock import Clock
from rml.base.errors import NumericalError, SolverError
from rml.model import Array

_INTERIOR_STEPS, _FIRST_ORDER_STEPS = 25, 800
"""What each kind of solver mostly needs."""
_WORTH_PRECISION = 2.0
"""Clarabel may cost this many times as much, since its steps hardly depend on the numbers."""


class Shape(NamedTuple):
    """All that the cost of a program depends on, so that it can be counted before the program is built."""

    columns: float
    scalars: float
    blocks: Array
    """The sizes of the semidefinite blocks."""
    nonzeros: float
    groups: Array
    """The numbers of entries in blocks that share their columns. Clarabel's factors are dense over each group."""

    @property
    def entries(self) -> Array:
        return self.blocks * (self.blocks + 1.0) / 2


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·y + y·curvature·y / 2, where the entries of matrix @ y + offset are, in this order:

    `zeros` zeros, `signs` numbers that are not negative, vectors (t, v) with |v| <= t, and the upper triangles of
    semidefinite matrices, line by line.
    """

    cost: Array
    matrix: csr_array
    offset: Array
    zeros: int
    signs: int
    cones: tuple[int, ...] = ()
    blocks: tuple[int, ...] = ()
    curvature: csc_array | None = None

    @property
    def scalars(self) -> int:
        return self.zeros + self.signs + sum(self.cones)

    def spans(self) -> Iterator[tuple[int, slice]]:
        """Each block's size and entries."""
        end = self.scalars
        for size in self.blocks:
            yield size, slice(end, end := end + size * (size + 1) // 2)

    def norms(self) -> Array:
        """Solvers want each entry off a diagonal times √2, so that sums of products are those of the matrices."""
        off_diagonal = [np.not_equal(*np.triu_indices(size)) for size in self.blocks]
        return np.where(np.concatenate([np.zeros(self.scalars, bool), *off_diagonal]), np.sqrt(2), 1.0)


class Iterate(NamedTuple):
    y: Array
    weights: Array
    """One multiplier for each entry. Off a diagonal it is twice the dual matrix's entry."""
    is_ray: bool = False
    """The solver offers the weights as a proof that there is no y."""


class ConicSolver(Protocol):
    def iterates(self, program: Program, step: float, clock: Clock) -> Iterator[Iterate]:
        """Ever better points, until it has converged or the clock has expired. Each step spends its work there."""


class Choice(NamedTuple):
    name: str
    step: float
    """The work of one."""
    steps: int
    bytes: float

    @property
    def work(self) -> float:
        return self.step * self.steps

    @property
    def fits(self) -> bool:
        return self.bytes <= machine.memory_budget()

    def iterates(self, program: Program, clock: Clock) -> Iterator[Iterate]:
        try:
            solver = cast(ConicSolver, import_module(f"rml.solvers.{self.name}"))
        except ImportError as error:
            raise SolverError(f"{self.name} cannot be loaded: {error}. Run: pip install {self.name}") from None
        for iterate in solver.iterates(program, self.step, clock):
            if not np.isfinite(iterate.weights).all():
                raise NumericalError(f"{self.name} returned NaN. Rescale the model, or tighten its bounds.")
            yield iterate


def interior_point(shape: Shape) -> Choice:
    linear, groups = shape.columns + shape.scalars + shape.entries.sum(), shape.groups
    step = 1e-4 + 1.5e-6 * linear + 1e-7 * shape.nonzeros + 4e-8 * (shape.entries**2).sum() + 8e-12 * (groups**3).sum()
    size = 200 * (linear + shape.nonzeros) + 80 * (shape.entries**2).sum() + 16 * (groups**2).sum()
    return Choice("clarabel", float(step), _INTERIOR_STEPS, float(size))


def first_order(shape: Shape) -> Choice:
    """A step is an eigendecomposition of each block, and a solve with fixed factors."""
    blocks, linear = shape.blocks, shape.columns + shape.scalars + shape.entries.sum()
    step = 1e-5 + 4e-8 * linear + 4e-9 * shape.nonzeros + 4e-8 * (blocks**2).sum() + 3e-10 * (blocks**3).sum()
    fill = min(shape.columns, shape.entries.max(initial=0.0)) ** 2
    return Choice("scs", float(step), _FIRST_ORDER_STEPS, float(300 * (linear + shape.nonzeros) + 8 * fill))


def cheapest(shape: Shape) -> Choice:
    """SCS copes with a few large blocks that share their columns, and crawls along a chain of many small ones."""
    precise, rough = interior_point(shape), first_order(shape)
    rough = rough._replace(steps=int(rough.steps * np.sqrt(max(len(shape.groups), 1))))
    is_worth_it = precise.fits and precise.work <= _WORTH_PRECISION * rough.work
    return precise if is_worth_it or not find_spec(rough.name) else rough
