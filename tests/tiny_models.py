"""Seeded models with tiny objectives, tiny terms, or an optimum near a domain's edge, each with its exact optimum.

They are judged to a relative 1e-4, however small the optimum is.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import rml
from tests.hard_numbers import Case, drawn, exactly
from tests.support import evaluate


def with_tiny_objective(seed):
    case, random = drawn(seed)
    factor = 10.0 ** -random.integers(5, 15)
    return replace(case, objective={m: factor * c for m, c in case.objective.items()}, is_relative=True), random


def with_tiny_box(seed):
    """Multilinear and without rows, so a vertex is optimal."""
    random = np.random.default_rng(seed)
    names = [f"v{k}" for k in range(random.integers(3, 7))]
    sizes = 10.0 ** -random.integers(1, 6, len(names))
    bounds = {name: (size * random.choice([0, 0.3, -0.8]), size) for name, size in zip(names, sizes, strict=True)}
    monomials = (sorted(random.choice(names, random.integers(2, len(names) + 1), False)) for _ in range(4))
    objective = {
        tuple(map(str, m)): float(random.choice([-7, -2, 1, 3]) * 10.0 ** random.choice([0, 0, 6])) for m in monomials
    }
    return Case(str(random.choice(["min", "max"])), bounds, [], objective, [], None, is_relative=True), random


@dataclass
class Shares(Case):
    """One monomial is maximised under one budget. By the inequality of means, each factor takes its power's share."""

    def optimum(self, slack=0):
        ((monomial, gain),), ((weights, _, budget),) = self.objective.items(), self.rows
        each = (budget + slack) / len(monomial)
        return gain * math.prod(each * monomial.count(name) / weights[name,] for name in monomial)


def with_shares(seed):
    random = np.random.default_rng(seed)
    names = [f"v{k}" for k in range(random.integers(2, 9))]
    monomial = tuple(sorted([*names, *map(str, random.choice(names, random.integers(3)))]))
    budget, gain = float(random.choice([1, 0.3, 0.02])), float(random.choice([1, 1, 1e6]))
    row = {(name,): float(random.integers(1, 5)) for name in names}, random.choice([-math.inf, budget]), budget
    return Shares("max", dict.fromkeys(names, (0, 1)), [], {monomial: gain}, [row], None, is_relative=True), random


EDGES = {
    "log": lambda c, target, library: (library.log(c) - math.log(target)) ** 2,
    "inverse": lambda c, target, library: (target / c - 1) ** 2,
    "root": lambda c, target, library: (library.sqrt(c) / math.sqrt(target) - 1) ** 2,
}
"""Each is 0 at the target, and grows on both sides of it."""


@dataclass
class NearEdge(Case):
    """A positive multiple of such a function of c, plus a polynomial in integers."""

    shape: str = "log"
    target: float = 1.0

    def model(self):
        builder = rml.ModelBuilder()
        x = {n: (builder.integer if n in self.integer else builder.continuous)(n, *s) for n, s in self.bounds.items()}
        builder.minimize(evaluate(self.objective, x | {"f": EDGES[self.shape](x["c"], self.target, rml)}))
        return builder.build()

    def optimum(self, slack=0):
        least = EDGES[self.shape](max(self.target, self.bounds["c"][0]), self.target, math)
        settings = product(*(range(int(self.bounds[n][0]), int(self.bounds[n][1]) + 1) for n in self.integer))
        return min(
            float(exactly(self.objective, dict(zip(self.integer, s, strict=True)) | {"f": least})) for s in settings
        )


def near_an_edge(seed):
    random = np.random.default_rng(seed)
    bounds = {
        "c": (float(random.choice([0, 0, 1e-14, 1e-10])), float(random.choice([1, 50]))),
        "m": (1, 3),
        "n": (-2, 2),
    }
    objective = {("f",) + ("m",) * random.integers(2): float(random.choice([0.1, 1, 5])), (): 0.37}
    objective |= {monomial: float(random.integers(-3, 4)) for monomial in (("m", "n"), ("n", "n"), ("m",))}
    shape, target = str(random.choice(list(EDGES))), 10 ** random.uniform(-13, -5)
    return NearEdge("min", bounds, ["m", "n"], objective, [], None, True, shape, target), random


TINY = [with_tiny_objective, with_tiny_objective, with_tiny_box, with_shares, near_an_edge]
