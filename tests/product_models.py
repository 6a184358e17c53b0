"""Seeded models with long products of probabilities, in the objective and in rows, in three spellings."""

import itertools
import math
import tempfile
import warnings
from dataclasses import dataclass

import numpy as np

import rml
from tests.support import solve_file


@dataclass
class Products:
    """A factor is a constant and a slope for each of its variables, or ("power", base) or ("table", a, b) of n."""

    sense: str
    count: int
    objective: list
    rows: list
    """Each has terms, linear coefficients and two sides. A term is a coefficient and its factors."""
    spelling: str = "written"
    has_integer: bool = False

    def value(self, terms, x, product=math.prod):
        def of(factor):
            if factor[0] == "power":
                return factor[1] ** x[-1]
            if factor[0] == "table":
                return factor[1] + factor[2] * x[-1] * x[-1]
            if factor[0] == "unless":
                return 1 - product([of(own) for own in factor[1]])
            return factor[0] + sum(slope * x[j] for j, slope in factor[1].items())

        return sum(c * product([of(factor) for factor in factors]) for c, factors in terms)

    def optimum(self, slack):
        values = []
        for x in itertools.product(*[(0, 1)] * self.count, *[range(4)] * self.has_integer):
            activities = ((self.value(t, x) + np.dot(a, x[: self.count]), low, high) for t, a, low, high in self.rows)
            if all(low - slack <= activity <= high + slack for activity, low, high in activities):
                values.append(self.value(self.objective, x))
        return (min if self.sense == "min" else max)(values, default=None)

    def model(self):
        builder, numbers = rml.ModelBuilder(), itertools.count()
        x = [builder.binary(f"x{j}") for j in range(self.count)]
        x += [builder.integer("n", 0, 3)] if self.has_integer else []

        def chain(factors):
            partial = 1.0
            for factor in factors:
                before, partial = partial, builder.continuous(f"q{next(numbers)}", -math.inf, math.inf)
                builder.add(partial == before * factor)
            return partial

        product = chain if self.spelling == "chain" else math.prod
        (builder.minimize if self.sense == "min" else builder.maximize)(self.value(self.objective, x, product))
        for terms, linear, low, high in self.rows:
            total = self.value(terms, x, product) + sum(float(a) * own for a, own in zip(linear, x, strict=False))
            builder.add_range(low, total, high)
        return builder.build().flat if self.spelling == "expanded" else builder.build()


def drawn_with_products(seed):
    random = np.random.default_rng(seed)
    count, has_integer, has_choice = int(random.integers(6, 10)), random.random() < 0.2, random.random() < 0.3

    def probability():
        return float(
            random.choice([0, 1, 1.2, -0.5, random.integers(1, 100) / 100], p=[0.03, 0.07, 0.005, 0.02, 0.875])
        )

    def factors(least=2):
        chosen = random.choice(count, random.integers(least, min(count, 8) + 1), replace=False).tolist()
        own = [(1.0, {j: -p}) if random.random() < 0.85 else (1 - p, {j: p}) for j in chosen for p in [probability()]]
        own += [(1.0, {j: -probability() for j in range(3)})] if has_choice and random.random() < 0.5 else []
        of_integer = [("power", float(random.choice([0.3, 0.9, 1.5]))), ("table", float(random.choice([0, 0.1])), 0.1)]
        return own + ([of_integer[random.integers(2)]] if has_integer else [])

    def lone():
        sums = [(0.0, {j: probability() + 0.6 for j in random.choice(count, 3).tolist()}) for _ in range(4)]
        stages = [("unless", factors()[: 6 - k]) for k in range(3)]
        return [factors(5), factors(5), sums, stages][random.integers(4)]

    def terms(number, signs):
        if number == 1:
            return [(float(random.choice(signs) * random.integers(1, 9)), lone())]
        return [(float(random.choice(signs) * random.integers(1, 99)), factors(2 if k else 5)) for k in range(number)]

    case = Products(str(random.choice(["min", "max"])), count, [], [], has_integer=has_integer)
    inside = [int(random.random() < 0.5 and (j > 1 or not has_choice)) for j in range(count)] + [1] * has_integer
    case.objective = terms(int(random.choice([1, 1, 3, 6])), [[1], [-1], [1, -1]][random.integers(3)])
    weights = random.integers(1, 9, count)
    case.rows.append(([], weights, -math.inf, float(weights @ inside[:count] + random.integers(5))))
    case.rows += [([], np.arange(count) < 3, float(random.integers(2) * inside[2]), 1.0)] if has_choice else []
    for _ in range(random.integers(3)):
        own = terms(int(random.choice([1, 1, 2])), [1, -1])
        side = case.value(own, inside)
        room = abs(side) * float(random.choice([0.013, 0.3])) + float(random.choice([0, 0, 0.0013]))
        sides = [(-math.inf, side + room), (side - room, math.inf), (side - room, side + room)][random.integers(3)]
        case.rows.append((own, np.zeros(count), *sides))
    case.spelling = str(random.choice(["written", "written", "chain", "expanded"]))
    return case, random


def product_trial(seed, reader=solve_file):
    """A solve, a bound or an export, judged by enumeration to a relative 1e-4."""
    case, random = drawn_with_products(seed)
    optima, command = [case.optimum(slack) for slack in (1e-12, 1e-5)], str(random.choice(["solve", "bound", "export"]))
    options = {"threads": 1, "solver": str(random.choice(["auto", "auto", "highs"]))}
    options |= {"strategy": str(random.choice(["greedy", "minlin", "seq"]))} if random.random() < 0.15 else {}
    sign, size = 1 if case.sense == "min" else -1, sum(abs(c) for c, _ in case.objective)

    def beats(value, other, absolute=1e-9):
        return sign * (other - value) > 1.01e-4 * abs(other) + absolute * size

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rml.RmlWarning)
        try:
            if command == "export":
                kind = "nl" if options["solver"] == "auto" and random.random() < 0.7 else "lp"
                if not rml.linearize(case.model(), **options).write(path := f"{folder}/m.{kind}").exact:
                    return command, options, "inexact"
                value = reader("scip" if options["solver"] == "auto" else "highs", path, seconds=20)
                is_off = beats(value, optima[1], 1e-5) or beats(optima[0], value, 1e-5)  # a solver's own tolerance
                return command, options, f"wrong: {value}, not {optima[0]}" if is_off else "right"
            result = getattr(rml, command)(case.model(), time_limit=5, **options)
        except rml.InputError:
            return command, options, "refused"
    if result.status in ("infeasible", "unbounded") or (result.bound is not None and beats(optima[0], result.bound)):
        return command, options, f"wrong: {result.status} with the bound {result.bound}, not {optima[0]}"
    if result.objective is not None and beats(result.objective, optima[1]):
        return command, options, f"wrong: the point's {result.objective} beats {optima[1]}"
    return command, options, "right" if result.status == "optimal" else "unproved"
