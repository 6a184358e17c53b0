"""Seeded models whose factors stand in rows. At their default sizes Gurobi's bundled licence admits them."""

import math
from collections.abc import Callable
from itertools import combinations, product

import numpy as np
from numpy.random import Generator

import rml


def _choices(builder: rml.ModelBuilder, count: int, size: int) -> list[list]:
    x = [[builder.binary(f"x{i}_{a}") for a in range(size)] for i in range(count)]
    for own in x:
        builder.add(sum(own) == 1)
    return x


def labels(builder: rml.ModelBuilder, random: Generator, count: int = 7, size: int = 3, tables: int = 9) -> None:
    """Each of some triples of choices has a table of costs."""
    x, total = _choices(builder, count, size), []
    for _ in range(tables):
        first = int(random.integers(count))
        chosen = (first + random.choice(min(count, 7), 3, replace=False)) % count
        total += [int(random.integers(1, 100)) * a * b * c for a, b, c in product(*(x[i] for i in chosen))]
    builder.minimize(sum(total))


def assignment(builder: rml.ModelBuilder, random: Generator, size: int = 7) -> None:
    x, places = _choices(builder, size, size), random.integers(0, 20, (size, 2))
    for line in zip(*x, strict=True):
        builder.add(sum(line) == 1)
    flows = {pair: int(random.integers(1, 10)) for pair in combinations(range(size), 2)}
    lengths = {(a, b): int(np.abs(places[a] - places[b]).sum()) for a, b in product(range(size), repeat=2)}
    builder.minimize(sum(f * d * x[i][a] * x[j][b] for (i, j), f in flows.items() for (a, b), d in lengths.items()))


def hubs(builder: rml.ModelBuilder, random: Generator, size: int = 7) -> None:
    x, places = _choices(builder, size, size), random.uniform(0, 100, (size, 2))
    far = np.linalg.norm(places[:, None] - places, axis=2).round().tolist()
    builder.add(sum(x[k][k] for k in range(size)) == 3)
    for i, k in product(range(size), repeat=2):
        if i != k:
            builder.add(x[i][k] <= x[k][k])
    flows = {pair: int(random.integers(1, 20)) for pair in combinations(range(size), 2)}
    routes = product(flows, product(range(size), repeat=2))
    builder.minimize(
        sum(flows[i, j] * (far[i][k] + far[k][m] / 2 + far[m][j]) * x[i][k] * x[j][m] for (i, j), (k, m) in routes)
    )


def _hyperedges(builder: rml.ModelBuilder, random: Generator, size: int, count: int) -> list:
    x = [builder.binary(f"x{j}") for j in range(size)]
    edges = (random.choice(size, random.integers(2, 4), replace=False) for _ in range(count))
    builder.maximize(sum(int(random.integers(1, 100)) * math.prod(x[j] for j in edge) for edge in edges))
    return x


def knapsack(builder: rml.ModelBuilder, random: Generator) -> None:
    x, weights = _hyperedges(builder, random, 24, 330), random.integers(1, 50, 24).tolist()
    builder.add(sum(w * own for w, own in zip(weights, x, strict=True)) <= sum(weights) // 3)


def densest(builder: rml.ModelBuilder, random: Generator) -> None:
    builder.add(sum(_hyperedges(builder, random, 24, 200)) <= 7)


def mixture(builder: rml.ModelBuilder, random: Generator, size: int = 7) -> None:
    x = [builder.continuous(f"x{j}", 0, 1) for j in range(size)]
    builder.add(sum(x) == 1)
    blends = (blend for degree in (1, 2, 3) for blend in combinations(x, degree))
    builder.maximize(sum(round(random.normal(0, 5 ** len(own)), 2) * math.prod(own) for own in blends))


def sensors(builder: rml.ModelBuilder, random: Generator, size: int = 30, targets: int = 30, reach: int = 8) -> None:
    """The weighted chance that targets go unseen."""
    x = [builder.binary(f"x{j}") for j in range(size)]
    builder.add(sum(x) <= size // 5)

    def unseen() -> object:
        chances = random.uniform(0.05, 0.8, reach).round(2).tolist()
        return math.prod(1 - p * x[j] for p, j in zip(chances, random.choice(size, reach, replace=False), strict=True))

    builder.minimize(sum(int(random.integers(1, 100)) * unseen() for _ in range(targets)))


KINDS: dict[str, Callable] = {own.__name__: own for own in (labels, assignment, hubs, knapsack, densest, mixture)}


def made(kind: str, seed: int, **sizes: int) -> rml.Model:
    (KINDS | {"sensors": sensors})[kind](builder := rml.ModelBuilder(), np.random.default_rng(seed), **sizes)
    return builder.build()
