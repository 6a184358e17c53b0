"""Seeded models whose continuous variable can reach the edge of a domain, each with its infimum by calculus.

The objective is A · f(c) + B · c + C, where f is 1 / c, log c or c · log c, and A, B and C are polynomials in a few
integers. The rows are linear in c, so each setting of the integers leaves it an interval.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

import rml
from tests.hard_numbers import Case, exactly
from tests.support import evaluate

SHAPES = {
    "inverse": (lambda c, _: 1 / c, math.inf, lambda ratio: math.sqrt(ratio) if ratio > 0 else 0),
    "log": (lambda c, library: library.log(c), -math.inf, lambda ratio: -ratio),
    "entropy": (lambda c, library: c * library.log(c), 0.0, lambda ratio: math.exp(min(-1 - 1 / ratio, 50))),
}
"""The function, its limit at 0, and where A · f + B · c is flat, given A / B."""


@dataclass
class PoleCase(Case):
    shape: str = "inverse"

    def model(self):
        builder = rml.ModelBuilder()
        x = {n: (builder.integer if n in self.integer else builder.continuous)(n, *s) for n, s in self.bounds.items()}
        x["f"] = SHAPES[self.shape][0](x["c"], rml)
        (builder.minimize if self.sense == "min" else builder.maximize)(evaluate(self.objective, x))
        for terms, lower, upper in self.rows:
            builder.add_range(lower, evaluate(terms, x), upper)
        return builder.build()

    def optimum(self, slack=0):
        (function, limit, flat), values = SHAPES[self.shape], []
        for setting in itertools.product(
            *(range(int(self.bounds[n][0]), int(self.bounds[n][1]) + 1) for n in self.integer)
        ):
            point = dict(zip(self.integer, setting, strict=True))
            if not (ends := self._ends(point, "c", slack)) or ends[1] == 0:
                continue
            rest, a, b = (float(exactly(self.objective, point | {"f": f, "c": c})) for f, c in ((0, 0), (1, 0), (0, 1)))
            a, b, (low, high) = a - rest, b - rest, map(float, ends)
            inner = flat(a / b) if a and b else 1 / math.e
            for c in (low, high, min(max(inner, low), high)):
                values.append(rest + b * c + (a * (function(c, math) if c else limit) if a else 0.0))
        return (min if self.sense == "min" else max)(values, default=None)


def drawn_with_pole(seed):
    random = np.random.default_rng(seed)
    names = [f"v{k}" for k in range(random.integers(1, 4))]
    bounds = {name: (low := float(random.choice([0, 0, 1, -2])), low + int(random.integers(1, 4))) for name in names}
    bounds["c"] = float(random.choice([0, 0, 0, 1e-3, 0.5])), float(random.choice([1, 5, 200]))

    def term(*factors):
        monomial = (*factors, *sorted(map(str, random.choice(names, random.integers(0, 3)))))
        return {monomial: float(random.choice([-7, -2, -1, 1, 1, 3, 5]) * 10.0 ** random.choice([0, 0, 0, -3, 2]))}

    rows = []
    for _ in range(random.integers(0, 3)):
        side = float(random.choice([0, 0.5, 2, 10]))
        rows.append((term("c") | term(names[0]), *[(-math.inf, side), (-side, math.inf)][random.integers(2)]))
    objective, sense = term("f") | term("c") | term() | term(), str(random.choice(["min", "max"]))
    return PoleCase(sense, bounds, names, objective, rows, None, False, str(random.choice(list(SHAPES)))), random
