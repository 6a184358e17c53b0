"""Seeded small models whose products are cut as modellers cut them, some with a near miss, and their exact optima.

The optimum comes from trying every setting of the integers, and from Fourier-Motzkin elimination in fractions on what
is left. Nothing here shares code with rml.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from rml.formats import parse

INF = math.inf
WAYS = ("pairs", "fortet", "chain", "summed", "ranged", "one-sided", "or", "big-m", "indicators")


class NotLinear(Exception):
    """A near miss has left a product of continuous variables."""


@dataclass
class Row:
    terms: dict
    lower: float
    upper: float
    switch: tuple | None = None
    """An indicator's binary and value."""


@dataclass
class Cut:
    sense: str
    bounds: dict = field(default_factory=dict)
    integer: set = field(default_factory=set)
    objective: dict = field(default_factory=dict)
    rows: list = field(default_factory=list)
    is_relative: bool = False

    @staticmethod
    def of(model):
        def terms(columns, values):
            return {tuple(model.names[j] for j in model.terms[t]): c for t, c in zip(columns, values, strict=True) if c}

        rows = [Row(terms(*model.row(i)), model.row_lower[i], model.row_upper[i]) for i in range(model.num_rows)]
        rows += [
            Row(terms(r.variables, r.coefficients), r.lower, r.upper, (model.names[r.switch], r.value))
            for r in model.indicators
        ]
        return Cut(
            model.sense,
            dict(zip(model.names, zip(model.lower, model.upper, strict=True), strict=True)),
            {name for name, whole in zip(model.names, model.integer, strict=True) if whole},
            terms(range(len(model.objective)), model.objective) | {(): model.constant},
            rows,
        )

    def model(self):
        def text(terms):
            return " ".join(f"{float(c):+} {' * '.join(monomial)}" for monomial, c in terms.items())

        lines = [f"{self.sense}imize", text({(name,): 0 for name in self.bounds} | self.objective), "subject to"]
        for row in self.rows:
            start = "r{}: " + (f"{row.switch[0]} = {row.switch[1]} -> " if row.switch else "")
            if row.lower == row.upper:
                bodies = [f"{text(row.terms)} = {row.lower}"]
            elif row.lower > -INF and row.upper < INF and not row.switch:
                bodies = [f"{row.lower} <= {text(row.terms)} <= {row.upper}"]
            else:
                sides = (">=", row.lower), ("<=", row.upper)
                bodies = [f"{text(row.terms)} {sign} {side}" for sign, side in sides if math.isfinite(side)]
            lines += [start.format(len(lines) + k) + body for k, body in enumerate(bodies)]
        lines += ["bounds", *(f" {low} <= {name} <= {high}" for name, (low, high) in self.bounds.items())]
        return parse("\n".join([*lines, "generals", *(f" {name}" for name in sorted(self.integer)), "end"]), ".lp", "")

    def optimum(self, slack=0):
        """None if infeasible, and infinite if unbounded. The slack loosens the inequalities."""
        sign = 1 if self.sense == "min" else -1
        rows = [(row.switch, *sides) for row in self.rows for sides in _sides(row.terms, row.lower, row.upper, slack)]
        rows += [(None, *sides) for name, span in self.bounds.items() for sides in _sides({(name,): 1}, *span, 0)]
        cost = {monomial: sign * Fraction(c) for monomial, c in self.objective.items()}
        least = self._least(cost, rows, [name for name in self.bounds if name in self.integer])
        return None if least is None else sign * float(least)

    def _least(self, cost, rows, waiting):
        if not waiting:
            return _continuous_least(cost, [row[1:] for row in rows])
        name, values = waiting[0], []
        low, high = self.bounds[name]
        for value in range(math.ceil(low), math.floor(high) + 1):
            number, left = {(): Fraction(value)}, []
            for switch, terms, is_equation in rows:
                if switch and switch[0] == name and switch[1] != value:
                    continue
                switch, terms = None if switch and switch[0] == name else switch, _put(terms, name, number)
                if not switch and set(terms) <= {()}:
                    if terms.get((), 0) > 0 or (is_equation and terms):
                        break
                else:
                    left.append((switch, terms, is_equation))
            else:
                values.append(self._least(_put(cost, name, number), left, waiting[1:]))
        return min((value for value in values if value is not None), default=None)


def _sides(terms, lower, upper, slack):
    """Polynomials that are at most 0, or are 0."""
    exact = {monomial: Fraction(c) for monomial, c in terms.items() if c}
    for sign, side in ((1, upper), (-1, lower))[: 1 if lower == upper else 2]:
        if math.isfinite(side):
            room = Fraction(slack * (1 + 1e-6 * abs(side))) * (lower != upper)
            yield _sum({m: sign * c for m, c in exact.items()}, {(): -sign * Fraction(side) - room}), lower == upper


def _sum(a, b, factor=1):
    total = a | {monomial: a.get(monomial, 0) + factor * c for monomial, c in b.items()}
    return {monomial: c for monomial, c in total.items() if c}


def _put(terms, name, value):
    while holding := [monomial for monomial in terms if name in monomial]:
        terms, rest = dict(terms), list(holding[0])
        rest.remove(name)
        factor = terms.pop(holding[0])
        terms = _sum(terms, {tuple(sorted([*rest, *m])): c for m, c in value.items()}, factor)
    return terms


def _continuous_least(cost, rows):
    for k, (terms, is_equation) in enumerate(rows):
        if is_equation and (names := [m[0] for m in terms if len(m) == 1]) and max(map(len, terms)) == 1:
            value = {m: -c / terms[names[0],] for m, c in terms.items() if m != (names[0],)}
            others = [(_put(own, names[0], value), kind) for own, kind in rows[:k] + rows[k + 1 :]]
            return _continuous_least(_put(cost, names[0], value), others)
    system = [terms for terms, _ in rows] + [_sum({}, terms, -1) for terms, is_equation in rows if is_equation]
    system.append(_sum(cost, {("cost",): Fraction(-1)}))
    if any(len(monomial) > 1 for terms in system for monomial in terms):
        raise NotLinear
    while columns := sorted({m for terms in system for m in terms} - {(), ("cost",)}):
        column = min(columns, key=lambda m: sum(m in terms for terms in system))
        above, below = ([terms for terms in system if sign * terms.get(column, 0) > 0] for sign in (1, -1))
        system = [terms for terms in system if column not in terms]
        system = _tightest(system + [_sum(a, b, -a[column] / b[column]) for a in above for b in below])
    if any(terms.get((), 0) > 0 for terms in system if ("cost",) not in terms):
        return None
    return max((-terms.get((), 0) / terms["cost",] for terms in system if ("cost",) in terms), default=-INF)


def _tightest(system):
    constants = {}
    for terms in system:
        scale = max((abs(c) for m, c in terms.items() if m), default=1)
        key = frozenset((m, c / scale) for m, c in terms.items() if m)
        constants[key] = max(constants.get(key, -INF), terms.get((), 0) / scale)
    return [_sum(dict(key), {(): constant}) for key, constant in constants.items()]


class _Cutter:
    def __init__(self, random, ways):
        self.random, self.ways, self.case = random, ways, Cut(str(random.choice(["min", "max"])))
        self.binaries = [self.variable(0, 1, True) for _ in range(3 + (random.random() < 0.15))]
        low = float(random.choice([0, 0, 0, 0.5, -50, 1000]))
        self.real = self.variable(low, low + float(random.choice([0.25, 1, 20, 1e3, 1e5])), False)

    @cached_property
    def whole(self):
        low = float(self.random.choice([0, 0, -3, 1, 40]))
        return self.variable(low, low + 2, True)

    def variable(self, low, high, whole):
        self.case.bounds[name := f"v{len(self.case.bounds)}"] = float(low), float(high)
        self.case.integer |= {name} if whole else set()
        return name

    def row(self, parts, lower=-INF, upper=INF, switch=None):
        """The parts are coefficients with polynomials."""
        terms = {}
        for c, polynomial in parts:
            terms = _sum(terms, polynomial, c)
        constant, scale = terms.pop((), 0), float(self.random.choice([1, 1, -1, 3, -0.5, 64]))
        sides = sorted(scale * (side - constant) for side in (lower, upper))
        self.case.rows.append(Row(_sum({}, terms, scale), *sides, switch))

    def literal(self, name):
        return {(name,): 1} if self.random.random() < 0.75 else {(): 1, (name,): -1}

    def product(self, pushed):
        """A helper for a random product. One side will do if it is `pushed` one way only: 1 is up, and -1 down."""
        way, random = str(self.random.choice(self.ways)), self.random
        names = [str(name) for name in random.choice(self.binaries, random.integers(2, 4), replace=False)]
        if way == "pairs":
            return self.pairs([*names[:2], *random.choice([self.whole, self.real], 1)])
        factors = [self.literal(name) for name in names]
        if way in ("big-m", "indicators"):
            return self.switched(names[0], way, pushed * (random.random() < 0.3))
        if way == "chain":
            factors = [self.gate(factors[:2], "fortet", pushed * (random.random() < 0.3)), *factors[2:]]
        return self.gate(factors, way, pushed * (way == "one-sided")) if len(factors) > 1 else factors[0]

    def pairs(self, names):
        part, random = str(names[0]), self.random
        for name in map(str, names[1:]):
            terms = {tuple(sorted([part, part if random.random() < 0.2 else name])): float(random.choice([1, 1, -2]))}
            terms |= {(self.binaries[0], self.whole): 3.0, (): 1.0} if random.random() < 0.2 else {}
            part = self.variable(*[(-INF, INF), (-1e6, 1e6), (0, INF)][random.choice(3, p=[0.6, 0.3, 0.1])], False)
            self.row([(1, {(part,): 1}), (-1, terms)], 0, 0)
        return {(part,): 1}

    def gate(self, factors, way, pushed):
        k, whole = len(factors), way in ("summed", "ranged") or self.random.random() < 0.4
        name = self.variable(0, 1 if whole or way == "or" or self.random.random() < 0.6 else INF, whole)
        z = {(): 1, (name,): -1} if way == "or" else {(name,): 1}
        if way == "ranged":
            self.row([(-k, z), *((1, factor) for factor in factors)], 0, k - 1)
            return z
        for group in () if pushed < 0 else [factors] if way == "summed" else [[factor] for factor in factors]:
            self.row([(len(group), z), *((-1, factor) for factor in group)], upper=0)
        if pushed <= 0:
            self.row([(-1, z), *((1, factor) for factor in factors)], upper=k - 1)
        return {(name,): 1}

    def switched(self, switch, way, pushed):
        low, high = self.case.bounds[self.real]
        span = [(min(low, 0), max(high, 0)), (0 if low >= 0 else -INF, INF)][self.random.integers(2)]
        z, x, on = {(self.variable(*span, False),): 1}, {(self.real,): 1}, int(self.random.random() < 0.75)
        b = {(switch,): 1} if on else {(): 1, (switch,): -1}
        if way == "indicators":
            sides = -INF if pushed > 0 else 0, INF if pushed < 0 else 0
            self.row([(1, z), (-1, x)], *sides, (switch, on))
            self.row([(1, z)], *sides, (switch, 1 - on))
            return z
        for sign, near, far in ((1, low, high), (-1, high, low)):
            if pushed != -sign:
                self.row([(sign, z), (-sign * far, b)], upper=0)
                self.row([(sign, z), (-sign, x), (-sign * near, b)], upper=-sign * near)
        return z

    def coefficient(self):
        size = 10.0 ** self.random.integers(-4, 6) if self.random.random() < 0.3 else 1.0
        return float(self.random.choice([-7, -3, -2, -1, 1, 2, 2.5, 5]) * size)

    def fill(self):
        case, random, sign = self.case, self.random, 1 if self.case.sense == "min" else -1
        case.objective = {(name,): self.coefficient() for name in case.bounds if random.random() < 0.7}
        for _ in range(random.integers(1, 4)):
            c = self.coefficient()
            case.objective = _sum(case.objective, self.product(-1 if sign * c > 0 else 1), c)
        if random.random() < 0.5:
            c, own = float(random.choice([-2, -1, 1, 3])), {(str(random.choice(self.binaries)),): 1}
            self.row([(c, self.product(-1 if c > 0 else 1)), (-1, own)], upper=float(random.choice([0, 0, 0.5, 2])))
        if random.random() < 0.15:
            t = {(self.variable(-INF, INF, False),): 1.0}
            case.rows.append(Row(_sum(case.objective | {(): 0}, t, -1), 0.0, 0.0))
            case.objective = t

    def miss(self):
        """Change one coefficient, side, bound or type; or let a further row pull at a variable."""
        case, random = self.case, self.random
        row, name = case.rows[random.integers(len(case.rows))], str(random.choice(list(case.bounds)))
        (low, high), step = case.bounds[name], float(random.choice([-1, -0.5, 0.5, 1, 2]))
        is_switch = any(other.switch and other.switch[0] == name for other in case.rows)
        match random.integers(6):
            case 0 if row.terms:
                row.terms[list(row.terms)[random.integers(len(row.terms))]] *= float(random.choice([-1, 0.5, 0.75, 2]))
            case 1:
                row.lower, row.upper = row.lower + step, row.upper + step
            case 2:
                row.lower, row.upper = (-INF, row.upper) if step < 0 else (row.lower, INF)
            case 3 if not is_switch:
                case.bounds[name] = (low + step, high) if random.random() < 0.5 else (low, high + step)
            case 4 if not is_switch and high - low <= 3:
                case.integer ^= {name}
            case _:
                self.row(
                    [(step, {(name,): 1}), (-1, {(self.binaries[0],): 1})], upper=float(random.choice([-0.5, 0, 1]))
                )


def drawn_cut(seed, ways=WAYS, misses=0.6):
    """A model with a finite optimum or none, and the generator for further draws."""
    random = np.random.default_rng(seed)
    while True:
        (cutter := _Cutter(random, ways)).fill()
        if random.random() < misses:
            cutter.miss()
        case = cutter.case
        case.rows = [case.rows[k] for k in random.permutation(len(case.rows)) if case.rows[k].terms]
        case.bounds = {str(name): case.bounds[name] for name in random.permutation(list(case.bounds))}
        try:
            if case.optimum() not in (INF, -INF):
                return case, random
        except NotLinear:
            continue
