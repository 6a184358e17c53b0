"""The data that takes a solution back through a presolve step. Map files store it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rml.model import Array, Monomials


@dataclass(frozen=True, eq=False)
class Substitution:
    """Old variable j is `offset[j] + scale[j] * new[source[j]]`, or `offset[j]` where the source is -1."""

    source: Array
    offset: Array
    scale: Array

    def backward(self, x: Array) -> Array:
        return self.offset + self.scale * np.append(x, 0.0)[self.source]

    def forward(self, x: Array) -> Array:
        new = np.empty(self.source.max(initial=-1) + 1)
        kept = self.source >= 0
        new[self.source[kept]] = (x[kept] - self.offset[kept]) / self.scale[kept]
        return new


@dataclass(frozen=True, eq=False)
class Addition(Substitution):
    """New variables follow the old ones. On the way back they are simply dropped."""

    fill: Callable[[Array], Array]

    def forward(self, x: Array) -> Array:
        return self.fill(x)


@dataclass(frozen=True, eq=False)
class Definition:
    """A variable that equals a polynomial in the others."""

    variable: int
    monomials: Monomials
    coefficients: Array

    def backward(self, x: Array) -> Array:
        x = x.copy()
        x[self.variable] = self.coefficients @ self.monomials.values(x)
        return x

    def forward(self, x: Array) -> Array:
        return x


Undo = Substitution | Definition


def backward(steps: tuple[Undo, ...], x: Array) -> Array:
    for step in reversed(steps):
        x = step.backward(x)
    return x


def forward(steps: tuple[Undo, ...], x: Array) -> Array:
    for step in steps:
        x = step.forward(x)
    return x
