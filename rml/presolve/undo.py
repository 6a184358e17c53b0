"""The data that takes a solution back through a presolve step. Map files store it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rml.model import Array, Monomials
from rml.model.polynomial import Polynomial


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


@dataclass(frozen=True, eq=False)
class Helpers:
    """Variables that each equal a polynomial in the others. Variable k has the next `sizes[k]` of the terms."""

    variables: Array
    sizes: Array
    monomials: Monomials
    coefficients: Array

    @staticmethod
    def of(values: Mapping[int, Polynomial]) -> "Helpers":
        return Helpers(
            np.array(list(values), np.int64),
            np.array([len(value) for value in values.values()], np.int64),
            Monomials.of([monomial for value in values.values() for monomial in value]),
            np.array([c for value in values.values() for c in value.values()], float),
        )

    def polynomials(self) -> dict[int, Polynomial]:
        terms = zip(self.monomials, self.coefficients.tolist(), strict=True)
        return {y: dict(islice(terms, size)) for y, size in zip(self.variables.tolist(), self.sizes, strict=True)}

    def backward(self, x: Array) -> Array:
        x, owners = x.copy(), np.repeat(np.arange(len(self.sizes)), self.sizes)
        x[self.variables] = np.bincount(owners, self.coefficients * self.monomials.values(x), len(self.sizes))
        return x

    def forward(self, x: Array) -> Array:
        return x


Undo = Substitution | Definition | Helpers


def backward(steps: tuple[Undo, ...], x: Array) -> Array:
    for step in reversed(steps):
        x = step.backward(x)
    return x


def forward(steps: tuple[Undo, ...], x: Array) -> Array:
    for step in steps:
        x = step.forward(x)
    return x
