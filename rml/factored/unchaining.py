"""Long products that the modeller has split into a chain, or has given a variable of their own.

A continuous variable is a helper if an equation, or McCormick's rows with a binary, define it from integers and earlier
helpers. Where all terms of its value hold the same factors, as in q' = q - p·q·x, those are taken out. So the last
helper of a chain is the whole product, and nothing is ever multiplied out. A variable that only carries the objective
is a helper too, whatever its row holds.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple, cast

import numpy as np

from rml.base import limits, numerics
from rml.factored.restating import LONG
from rml.model import Array, Function, Model, Monomial, intervals
from rml.model.atoms import Rendering, reached, with_atoms, without_atoms
from rml.model.canonical import entries, with_terms
from rml.model.definitions import opened
from rml.model.expressions import Expressions
from rml.model.intervals import sum_range
from rml.model.polynomial import Polynomial, add_into
from rml.model.rewriting import with_rows
from rml.presolve.products.helper import SWITCHED
from rml.presolve.products.sides import Sides
from rml.presolve.products.switches import switched_products
from rml.presolve.reduction import Reduction
from rml.presolve.substitute import remove
from rml.presolve.undo import Helpers, Substitution, Undo


class _Rule(NamedTuple):
    """Rows that say `terms` = 0, which may define one of the variables."""

    terms: Polynomial
    sides: tuple[int, ...]
    """Numbered as in `Sides`."""
    variable: int | None = None
    """If it can define only this one."""


def unchained(model: Model) -> Reduction | None:
    is_open = ~model.integer & ~model.irreplaceable & (np.arange(model.num_variables) < model.num_own)
    carriers = _carriers(model, is_open) if _has_long_terms(model) else {}
    if not carriers and not _may_have_chains(model, is_open):
        return None
    switched, model = switched_products(Sides.of(model), model.binary, np.zeros(model.num_variables, bool))
    plain, rendering = without_atoms(model) if model.defined else (model, Rendering({}, []))
    rules = [
        _Rule(own.polynomial | {(own.variable,): -1.0}, tuple(own.sides), own.variable)
        for own in switched
        if own.kind == SWITCHED and max(own.sides) < 2 * plain.num_rows
    ]
    for i in sorted({*np.flatnonzero(plain.row_lower == plain.row_upper).tolist(), *carriers}):
        side = plain.row_lower[i] if np.isfinite(plain.row_lower[i]) else plain.row_upper[i]
        terms = dict(zip(plain.terms.take(plain.row(i)[0]), plain.row(i)[1].tolist(), strict=True))
        rules.append(_Rule(terms | rendering.rows.get(i, {}) | {(): -float(side)}, (2 * i, 2 * i + 1), carriers.get(i)))
    unchaining = _Unchaining(plain, rendering)
    unchaining.take(rules, is_open, set(carriers.values()))
    return unchaining.reduction(model.num_variables) if unchaining.is_worthwhile() else None


def _has_long_terms(model: Model) -> bool:
    return model.degree >= LONG or (model.degree > 2 and model.defined > 2)


def _may_have_chains(model: Model, is_open: Array) -> bool:
    """Some equation has a single continuous variable to begin with, and enough have at most three."""
    terms, is_equation = model.terms, model.row_lower == model.row_upper
    uses = np.bincount(model.entry_rows, terms.count(is_open[terms.factors])[model.matrix.indices], model.num_rows)
    has_start = (is_equation & (uses == 1)).any() or (is_open & (model.lower == model.upper)).any()
    is_long = _has_long_terms(model) or (is_equation & (uses >= 1) & (uses <= 3)).sum() >= LONG - 1
    return bool(model.integer.any() and has_start and is_long)


def _carriers(model: Model, is_open: Array) -> dict[int, int]:
    """By row, a variable that stands only there and in the objective, which pushes it against the row's one side."""
    n, matrix, found = model.num_variables, model.matrix, dict[int, int]()
    is_alone = is_open & ~model.in_products & (np.bincount(matrix.indices, minlength=n)[:n] == 1)
    for at in np.flatnonzero(np.isin(matrix.indices, np.flatnonzero(is_alone & (model.objective[:n] != 0)))).tolist():
        row, t = int(np.searchsorted(matrix.indptr, at, "right") - 1), int(matrix.indices[at])
        low, high, is_pushed_down = model.row_lower[row], model.row_upper[row], model.sign * model.objective[t] > 0
        held, free = (low, high) if is_pushed_down == (matrix.data[at] > 0) else (high, low)
        if low == high or (np.isfinite(held) and np.isinf(free) and _never_stops_first(model, row, t, held)):
            found |= {row: t} if row < model.num_own_rows and (model.row(row)[0] >= n).any() else {}
    return found


def _never_stops_first(model: Model, row: int, t: int, side: float) -> bool:
    """The bound towards which the objective pushes the variable lies beyond all that the row can ask."""
    terms, values = model.row(row)
    slope, lower, upper = values[terms == t][0], *opened(model).term_bounds()
    low, high = intervals.total(
        intervals.scaled((lower[terms], upper[terms]), np.where(terms == t, 0, -values / slope))
    )
    if model.sign * model.objective[t] > 0:
        return bool(side / slope + low >= model.lower[t] - numerics.ROUNDING)
    return bool(side / slope + high <= model.upper[t] + numerics.ROUNDING)


class _Unchaining:
    def __init__(self, plain: Model, rendering: Rendering) -> None:
        self._plain, self._given, self._expressions = plain, rendering, Expressions()
        self._values: dict[int, Polynomial] = {}
        """Of the helpers and of the given atoms, each as a single term over the new atoms."""
        self._spans: Any = dict(enumerate(zip(plain.lower.tolist(), plain.upper.tolist(), strict=True)))
        self.definitions: dict[int, Polynomial] = {}
        """The helpers and the atoms that they need, in order, over the given variables and atoms."""
        self._dropped: list[int] = []

    def take(self, rules: list[_Rule], is_open: Array, carriers: set[int]) -> None:
        plain, atoms = self._plain, self._given.atoms
        unknown, waiting_for = list[set[int]](), defaultdict[int, list[int]](list)
        for j in np.flatnonzero(is_open[: plain.num_variables] & (plain.lower == plain.upper)).tolist():
            self._define(j, {(): float(plain.lower[j])})
        for k, rule in enumerate(rules):
            parts = [rule.terms, *(atoms[-1 - j] for j in reached(rule.terms, atoms, ()))]
            sums = [part for part in parts if isinstance(part, dict)]
            variables = {j for part in sums for monomial in part for j in monomial if j >= 0 and not plain.integer[j]}
            variables -= self._values.keys()
            if rule.variable in carriers:  # it takes any inputs, once those that are helpers are known
                variables = {rule.variable}
            is_plain = len(sums) == len(parts)  # a map file can undo sums, but no functions
            unknown.append(variables if is_plain else set())
            for j in unknown[k]:
                waiting_for[j].append(k)
        last = [k for k, rule in enumerate(rules) if rule.variable in carriers]
        ready = [k for k, own in enumerate(unknown) if len(own) == 1 and rules[k].variable not in carriers]
        while ready or last:
            k = ready.pop() if ready else last.pop()
            if len(unknown[k]) == 1 and is_open[y := min(unknown[k])] and self._defines(rules[k], y):
                for other in waiting_for[y]:
                    unknown[other].discard(y)
                    ready += [other] * (len(unknown[other]) == 1 and rules[other].variable not in carriers)

    def _defines(self, rule: _Rule, y: int) -> bool:
        others, atoms = {m: c for m, c in rule.terms.items() if m != (y,)}, self._given.atoms
        parts = [others, *(atoms[-1 - j] for j in reached(others, atoms, ()))]
        is_elsewhere = any(y in monomial for part in parts if isinstance(part, dict) for monomial in part)
        if is_elsewhere or rule.variable not in (None, y) or not (slope := rule.terms.get((y,))):
            return False
        degree = max(sum(len(next(iter(self._values.get(j, {(j,): 1})))) for j in monomial) for monomial in others)
        if degree >= limits.DEGREE:
            return False
        for j in reached(others, atoms, self.definitions):
            self.definitions[j] = cast(Polynomial, atoms[-1 - j])
        self._define(y, {monomial: -c / slope for monomial, c in others.items() if c})
        self._dropped += rule.sides
        return True

    def _define(self, y: int, value: Polynomial) -> None:
        self.definitions[y], self._values[y] = value, self._as_one_term(self._translated(value))

    def _translated(self, value: Polynomial) -> Polynomial:
        atoms, expressions = self._given.atoms, self._expressions
        for j in reached(value, atoms, self._values):
            if isinstance(atom := atoms[-1 - j], Function):
                argument = expressions.whole(self._values.get(atom.argument, {(atom.argument,): 1.0}))
                expressions.atoms.append(replace(atom, argument=argument))
                self._values[j] = {(-len(expressions.atoms),): 1.0}
            else:
                self._values[j] = self._as_one_term(self._flat(atom))
        return self._flat(value)

    def _flat(self, value: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for monomial, c in value.items():
            terms = [next(iter(self._values.get(j, {(j,): 1.0}).items())) for j in monomial]
            factors = tuple(sorted(j for own, _ in terms for j in own))
            add_into(total, {factors: math.prod([own for _, own in terms], start=c)})
        return total

    def _unwrapped(self, value: Polynomial) -> Polynomial:
        """A sum that stands alone as a term is written out, so that its products show which way they are pushed."""
        total, waiting = dict[Monomial, float](), list(value.items())
        for monomial, c in waiting:
            if (
                len(monomial) == 1
                and monomial[0] < 0
                and isinstance(atom := self._expressions.atoms[-1 - monomial[0]], dict)
            ):
                waiting += [(own, c * factor) for own, factor in atom.items()]
            else:
                add_into(total, {monomial: c})
        return total

    def _as_one_term(self, value: Polynomial) -> Polynomial:
        if len(value) <= 1:
            return value or {(): 0.0}
        common = reduce(Counter.__and__, map(Counter, value))
        if max(map(len, value)) > common.total() + 1:  # a sum of products keeps each of them whole
            common.clear()
        rest = {tuple(sorted((Counter(monomial) - common).elements())): c for monomial, c in value.items()}
        j = self._expressions.whole(rest)
        if all(k in self._spans for monomial in rest for k in monomial):
            self._spans[j] = sum_range(list(rest.items()), self._spans)
        return {tuple(sorted([*common.elements(), j])): 1.0}

    def is_worthwhile(self) -> bool:
        """Not if a row is a polynomial in helpers, as a network's reliability is: each term would repeat links."""
        plain, (rows, terms, _) = self._plain, entries(self._plain)
        is_helper = np.isin(np.arange(plain.num_variables), list(self.definitions))
        among_helpers = rows[plain.terms.count(is_helper[plain.terms.factors])[terms] > 1]
        return bool(self.definitions) and len(np.unique(among_helpers)) == len(among_helpers)

    def reduction(self, width: int) -> Reduction:
        """`width` counts the given model's variables, the defined ones too."""
        plain, n = self._plain, self._plain.num_variables
        helpers = [j for j in self.definitions if j >= 0]
        is_helper, (rows, terms, values) = np.isin(np.arange(n), helpers), entries(plain)
        sides = np.column_stack([plain.row_upper, -plain.row_lower]).ravel()
        sides[self._dropped] = np.inf
        is_kept = np.append(np.isfinite(sides).reshape(-1, 2).any(axis=1), True)
        is_touched = (plain.terms.count(is_helper[plain.terms.factors]) > 0)[terms]
        sums = defaultdict[int, Polynomial](dict, {i: dict(own) for i, own in self._given.rows.items() if is_kept[i]})
        at = np.flatnonzero(is_touched & is_kept[rows])
        for i, monomial, c in zip(rows[at].tolist(), plain.terms.take(terms[at]), values[at].tolist(), strict=True):
            sums[i][monomial] = c
        sums |= {i: self._unwrapped(self._translated(own)) for i, own in sums.items()}
        limited = [j for j in helpers if not self._keeps_its_bounds(j)]
        sums |= {plain.num_rows + k: self._values[j] for k, j in enumerate(limited)}
        rest = replace(plain, row_upper=sides[::2], row_lower=0.0 - sides[1::2])
        rest = with_terms(rest, rows[~is_touched], plain.terms.take(terms[~is_touched]), values[~is_touched])
        rest = with_rows(rest, [(f"bounds({plain.names[j]})", {}, plain.lower[j], plain.upper[j]) for j in limited])
        model = with_atoms(rest, Rendering(sums, self._expressions.atoms))
        model = model.with_rows(np.append(is_kept[:-1], np.ones(model.num_rows - plain.num_rows, bool)))
        model = remove(model, np.pad(is_helper, (0, model.defined)), np.zeros(model.num_variables))[0]
        source = np.pad(np.where(is_helper, -1, np.cumsum(~is_helper) - 1), (0, width - n), constant_values=-1)
        return Reduction(
            model, len(helpers), (*self._undoing(), Substitution(source, np.zeros(width), 1.0 * (source >= 0)))
        )

    def _keeps_its_bounds(self, j: int) -> bool:
        ((monomial, c),), (lower, upper) = self._values[j].items(), self._spans[j]
        low, high = sum_range([(monomial, c)], self._spans)
        return bool(low >= lower - numerics.ROUNDING and high <= upper + numerics.ROUNDING)

    def _undoing(self) -> list[Undo]:
        """A step for each level of the definitions, the last level first."""
        n, depths, levels = self._plain.num_variables, dict[int, int](), defaultdict[int, dict[int, Polynomial]](dict)

        def index(j: int) -> int:
            return j if j >= 0 else n - 1 - j

        for y, value in self.definitions.items():
            depths[y] = 1 + max((depths.get(j, 0) for monomial in value for j in monomial), default=0)
            levels[depths[y]][index(y)] = {tuple(sorted(map(index, monomial))): c for monomial, c in value.items()}
        return [Helpers.of(levels[depth]) for depth in sorted(levels, reverse=True)]
