"""Each long product in the form that suits the way in which it is pushed.

Pushed down, a product of links is the exponential of a linear form, which is convex. Pushed up, or for a solver without
functions, it is a chain. Alone in a row or in the objective, it is a sum of logarithms.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.clock import Clock
from rml.base.errors import SolverError
from rml.cuts.loop import cut_loop
from rml.factored import planes
from rml.factored.chains import Chains, Grouping, shared_orders
from rml.factored.links import Factors, Product, count_of, product_of, weighted
from rml.factored.lone import Base, Lone, keep_alive, keep_under
from rml.factored.workbench import Workbench, equal_to, value_of
from rml.model import Array, Function, Model, Monomial, Monomials
from rml.model.atoms import Rendering
from rml.model.canonical import OBJECTIVE
from rml.model.convexity import directions
from rml.model.definitions import completed, natural_ranges
from rml.model.polynomial import Polynomial, add_into, scale, variable
from rml.model.verify import is_feasible, snapped
from rml.presolve.reduction import Keep, Reduction
from rml.solvers.records import FOR_LINEAR

LONG = 5
"""Factors. A model whose products all have fewer is multiplied out, which gives at most 16 terms for each."""
_LONG_IF_SUMS = 3
"""The same for a lone product of longer sums."""
_LARGEST_SCALE = 100.0
"""A chain runs from 1 down, and its scale multiplies a solver's errors."""
_MOST_PLANED = 30_000
"""Links. With more, planes would multiply the size of a model that is large already."""
_CUT_ROUNDS, _CUT_SECONDS, _POINT_NODES = 30, 10.0, 200
EXPONENTIALS, CHAINS, LOGARITHMS, KEPT_POSITIVE = "exponentials", "chains", "sums of logarithms", "positive factors"


class Wishes(NamedTuple):
    takes_functions: bool
    wants_tangents: bool
    """The functions will only be relaxed, so their tangents should be rows."""
    group: Grouping


def may_have_long_products(model: Model) -> bool:
    """A look at the degrees alone."""
    products, n = model.products, model.num_variables
    if model.defined and (products.count(products.factors >= model.num_own) >= _LONG_IF_SUMS).any():
        return True
    alone = model.matrix.indices[model.matrix.indptr[:-1][np.diff(model.matrix.indptr) == 1]]
    alone = np.append(alone, used if len(used := np.flatnonzero(model.objective)) == 1 else used[:0])
    return bool((products.count(~model.binary[products.factors])[alone[alone >= n] - n] >= LONG).any())


class Restating:
    def __init__(self, model: Model, wishes: Wishes, clock: Clock, keep: Keep) -> None:
        self._model, self._wishes, self._clock, self._keep = model, wishes, clock, keep
        self._bench = bench = Workbench(model)
        self._factors, self._chains = Factors(bench), Chains(bench)
        self._waiting: list[tuple[Polynomial, float, Product, tuple[int, ...]]] = []
        """The sums that have yet to get a chain: each with its coefficient, the product and the sides."""
        self._floored: list[tuple[Polynomial, Product, bool]] = []
        """What stands for a product over its scale and gets planes from below; and whether plain tangents too."""
        self._exponentials: dict[Monomial, Polynomial] = {}
        self.counts, self.losses = Counter[str](), Counter[str]()
        self._last: tuple[float, Polynomial] | None = None
        """The objective's coefficient and exponent, which become the last of all atoms."""

    def run(self) -> Reduction | None:
        bench, senses = self._bench, directions(self._bench.plain)
        lones = {row: lone for row, term in self._lone_terms() if (lone := self._lone(*term))}
        has_long = any(
            self._is_long(m) for own in (*bench.rows.values(), *bench.atoms) if isinstance(own, dict) for m in own
        )
        if not (has_long or any(lone.bases for lone in lones.values())):
            return None
        done = {row for row, lone in lones.items() if row != OBJECTIVE and self._state_row(row, lone)}
        if OBJECTIVE in lones and self._wishes.takes_functions and self._state_objective(lones[OBJECTIVE]):
            done.add(OBJECTIVE)
        for row, terms in bench.rows.items():
            needed = {m: c for m, c in terms.items() if c or not all(map(self._factors.is_always_defined, m))}
            bench.rows[row] = needed if row in done else self._restated(needed, int(senses[row]))
        if self._wishes.takes_functions:
            self._restate_within_sums()
        if not self.counts:
            return None
        model = self._finished()
        return Reduction(model, self.counts.total(), (bench.step_to(model),))

    def _product(self, monomial: Monomial) -> Product | None:
        factors = [self._factors.of(j) for j in monomial]
        product = None if None in factors else product_of(filter(None, factors))
        return product if product and 0 < product.scale < math.inf else None

    def _is_long(self, monomial: Monomial) -> bool:
        factors = (self._factors.of(j) for j in monomial) if len(monomial) >= LONG else ()
        return sum(bool(factor and factor.decays) for factor in factors) >= LONG

    def _span(self, j: int) -> tuple[float, float]:
        lower, upper, _ = natural_ranges(self._model)
        at = j if j >= 0 else self._model.num_own - 1 - j
        return float(lower[at]), float(upper[at])

    def _restated(self, terms: Polynomial, sense: int) -> Polynomial:
        """`sense` is 1 if a smaller sum is never worse, -1 if a larger one is not, and else 0."""
        total: Polynomial = {}
        for monomial, c in terms.items():
            product = self._product(monomial) if c and len(monomial) > 1 else None
            if product is None or len(product.decays) < 2:
                add_into(total, self._exactly(monomial) if c else {monomial: 0.0}, c)
            elif self._wishes.takes_functions and sense * c > 0 and product.scale <= numerics.RELIABLE_MAGNITUDE:
                add_into(total, self._from_below(monomial, product), c)
            elif product.scale <= _LARGEST_SCALE:
                self.counts[CHAINS] += 1
                sides = (-1, 1) if not sense else (-1,) if sense * c > 0 else (1,)
                self._waiting.append((total, c, product, sides))
            else:
                add_into(total, self._exactly(monomial), c)
        return total

    def _exactly(self, monomial: Monomial) -> Polynomial:
        """The term with its links as one exponential, if it has many and no factor that can be negative."""
        if not (self._wishes.takes_functions and self._is_long(monomial)):
            return {monomial: 1.0}
        others = [j for j in monomial if self._factors.of(j) is None]
        product = self._product(tuple(j for j in monomial if j not in others))
        if not product or product.scale > numerics.RELIABLE_MAGNITUDE or any(self._span(j)[0] < 0 for j in others):
            return {monomial: 1.0}
        self.counts[EXPONENTIALS] += 1
        alive = [self._bench.atom(add_into(switch.times(-1.0), {(): 1.0})) for switch in product.killers]
        return {tuple(sorted([*others, *alive, self._bench.call("exp", product.logarithm())])): 1.0}

    def _restate_within_sums(self) -> None:
        """An atom may rest only on earlier ones, so each that changes is made anew, and so are those that use it."""
        bench, anew = self._bench, dict[int, int]()

        def renamed(terms: Polynomial) -> Polynomial:
            return {tuple(sorted(anew.get(j, j) for j in monomial)): c for monomial, c in terms.items()}

        for j in Rendering(bench.rows, bench.atoms).first_uses():
            if isinstance(atom := bench.atoms[-1 - j], Function):
                anew |= {j: bench.atom(replace(atom, argument=anew[atom.argument]))} if atom.argument in anew else {}
            elif any(self._is_long(monomial) or not anew.keys().isdisjoint(monomial) for monomial in atom):
                total: Polynomial = {}
                for monomial, c in atom.items():
                    add_into(total, self._exactly(monomial), c)
                anew[j] = bench.atom(renamed(total))
        for terms in bench.rows.values() if anew else ():
            changed = renamed(terms)
            terms.clear()
            terms |= changed

    def _from_below(self, monomial: Monomial, product: Product) -> Polynomial:
        """Something that is at least the product, and can equal it."""
        if monomial not in self._exponentials:
            bench = self._bench
            self.counts[EXPONENTIALS] += 1
            # With the planes on the exponential itself, which an equation holds, SCIP has proved wrong optima.
            value: Polynomial = {(bench.variable("product", 0.0, product.scale, partial(_value, product)),): 1.0}
            floor = count_of(product.killers, -product.scale) | {(bench.call("exp", product.logarithm()),): 1.0}
            bench.row("exp", add_into(floor, value, -1.0), upper=0.0)
            if product.scale <= _LARGEST_SCALE:
                self._floored.append((scale(value, 1 / product.scale), product, self._wishes.wants_tangents))
            self._exponentials[monomial] = value
        return self._exponentials[monomial]

    def _lone_terms(self) -> list[tuple[int, tuple[Monomial, float]]]:
        plain, found = self._bench.plain, []
        sizes = np.append(np.diff(plain.matrix.indptr), np.count_nonzero(plain.objective))
        for row in (*np.flatnonzero(sizes[:-1] <= 1).tolist(), *[OBJECTIVE] * bool(sizes[-1] <= 1)):
            used = np.flatnonzero(plain.objective) if row == OBJECTIVE else plain.row(row)[0]
            values = plain.objective[used] if row == OBJECTIVE else plain.row(row)[1]
            terms = [*zip(plain.terms.take(used), values.tolist(), strict=True), *self._bench.rows.get(row, {}).items()]
            if len(terms := [(monomial, c) for monomial, c in terms if c]) == 1 and len(terms[0][0]) > 1:
                found.append((row, terms[0]))
        return found

    def _lone(self, monomial: Monomial, coefficient: float) -> Lone | None:
        others = Counter(j for j in monomial if self._factors.of(j) is None)
        links, bases = self._product(tuple(j for j in monomial if j not in others)), list[Base]()
        if links is None or not others:
            return Lone(coefficient, links, []) if links and len(links.decays) > 1 else None
        if not self._wishes.takes_functions or (len(others) < LONG and sum(j < 0 for j in others) < _LONG_IF_SUMS):
            return None
        for j, count in others.items():
            atom, exponent = self._bench.atoms[-1 - j] if j < 0 else None, float(count)
            if isinstance(atom, Function) and atom.kind == "power" and atom.exponent > 0:
                j, exponent = atom.argument, count * atom.exponent
            if (base := self._base(j, exponent)) is None:
                return None
            bases.append(base)
        return Lone(coefficient, links, bases)

    def _base(self, j: int, exponent: float) -> Base | None:
        """A linear sum, or a number less a product of links."""
        terms, (low, high), plain = (
            self._bench.atoms[-1 - j] if j < 0 else variable(j),
            self._span(j),
            self._bench.plain,
        )
        if not isinstance(terms, dict) or not high > 0:
            return None
        varying = {monomial: c for monomial, c in terms.items() if monomial and c}
        if all(len(monomial) == 1 and monomial[0] >= 0 for monomial in varying):
            is_counting = all(c > 0 and plain.integer[k] and plain.lower[k] >= 0 for (k,), c in varying.items())
            least = min(varying.values()) if is_counting and not terms.get(()) else low
            return Base(terms, exponent, high, max(low, least), terms) if low >= 0 else None
        (monomial, c), *more = varying.items()
        if more or c > 0 or not (product := self._product(monomial)) or not product.links:
            return None
        if (start := terms.get((), 0.0) + c * product.scale) < 0:
            return None
        least = start or -c * product.scale * (1 - max(product.links.values())) * (1 - 1e-9)
        return Base(terms, exponent, high, least, {(): 1.0} if start else count_of(product.links))

    def _state_row(self, row: int, lone: Lone) -> bool:
        bench, plain = self._bench, self._bench.plain
        low, high = sorted((plain.row_lower[row] / lone.coefficient, plain.row_upper[row] / lone.coefficient))
        if lone.bases:
            if high < math.inf or low <= 0 or (logarithm := self._logarithm(lone, lone.floors(low))) is None:
                return False
        elif high < 0 or low > high:
            return False
        else:
            keep_under(bench, lone.links, float(high))
            logarithm = lone.links.logarithm()
        if low > 0:
            keep_alive(bench, lone.links)
            bench.row("log", logarithm, lower=math.log(low))
        bench.clear(row)
        self.counts[LOGARITHMS] += 1
        return True

    def _state_objective(self, lone: Lone) -> bool:
        """It stays the exponential of the sum, so that a solver's log speaks of the user's number."""
        bench, is_pushed_up, floors = self._bench, self._model.sign * lone.coefficient < 0, list[float]()
        if lone.bases or lone.links.killers:
            if not is_pushed_up or Keep.POINTS in self._keep or (x := self._living_point(lone)) is None:
                return False
            floors = self._floors_beside(lone, x)
        if (logarithm := self._logarithm(lone, floors)) is None:
            return False
        keep_alive(bench, lone.links)
        bench.clear(OBJECTIVE)
        self._last = lone.coefficient, logarithm
        self.counts[LOGARITHMS] += 1
        self.losses[KEPT_POSITIVE] += len(lone.bases) + len(lone.links.killers)
        return True

    def _logarithm(self, lone: Lone, floors: list[float]) -> Polynomial | None:
        """Each base gets a variable under it, so that no logarithm ever sees less than its floor."""
        bench, total = self._bench, lone.links.logarithm()
        if not all(numerics.FEASIBLE <= floor <= base.most for floor, base in zip(floors, lone.bases, strict=True)):
            return None
        for base, floor in zip(lone.bases, floors, strict=True):
            products = {monomial: self._product(monomial) for monomial in base.terms if monomial and monomial[0] < 0}
            own = bench.variable("factor", floor, base.most, partial(_value_of_base, base.terms, products))
            row = self._restated(base.terms, -1)
            row[own,] = -1.0
            bench.row("factor", row, lower=0.0)
            total[bench.call("log", own),] = base.exponent
        return total

    def _living_point(self, lone: Lone) -> Array | None:
        """A feasible point at which no factor is 0, with the least of them as large as a short search finds it."""
        search = Workbench(_linear_part(self._bench.build()))
        share = search.variable("share", 0.0, 1.0, equal_to({}))
        search.clear(OBJECTIVE)
        search.rows[OBJECTIVE] = {(share,): -search.plain.sign}
        keep_alive(search, lone.links)
        for base in lone.bases:
            assert base.sign_of_life
            wanted = base.least_positive if base.sign_of_life is base.terms else 1.0
            needed: Polynomial = {(): -wanted} if wanted else {(share,): -min(base.most, 1.0)}
            search.row("life", add_into(needed, base.sign_of_life), lower=0.0)
        settings = solvers.Settings(self._clock.share(0.2), gap=0.5, threads=1, node_limit=_POINT_NODES)
        with suppress(SolverError):
            if (x := solvers.solve(FOR_LINEAR.name, search.build(), settings).x) is not None:
                model = self._model
                x = completed(model, snapped(model, np.append(x[: model.num_own], np.zeros(model.defined))))
                is_alive = (model.value(x) - model.constant) / lone.coefficient > 0
                return x if is_alive and is_feasible(model, x, numerics.CLEAN) else None
        return None

    def _floors_beside(self, lone: Lone, x: Array) -> list[float]:
        model, plain = self._model, self._bench.plain
        floors = lone.floors(float(model.objective @ model.term_values(x)) / lone.coefficient)
        has_other_terms = (plain.matrix.indices >= plain.num_variables).any() or self._bench.rows.keys() - {OBJECTIVE}
        if model.integer.any() or model.has_logic or has_other_terms:
            return floors
        total = sum(base.exponent for base in lone.bases)
        fair = (value_of(base.terms, x.tolist()) * base.exponent / total * (1 - 1e-6) for base in lone.bases)
        return list(map(max, floors, fair))

    def _finished(self) -> Model:
        """With the chains and the planes."""
        bench, chains, capped = self._bench, self._chains, list[planes.Capped]()
        links = [chains.in_binaries(product.links) for _, _, product, _ in self._waiting]
        orders = shared_orders(links, self._wishes.group)
        for (total, c, product, sides), own, order in zip(self._waiting, links, orders, strict=True):
            end = chains.end_of(order, sides)
            add_into(total, {(end,): c * product.scale})
            self._floored += [({(end,): 1.0}, product, True)] if -1 in sides else []
            capped += [planes.Capped(end, own)] if 1 in sides else []
        is_small = sum(len(product.links) for _, product, _ in self._floored) <= _MOST_PLANED
        for value, product, wants_tangents in self._floored:
            under = list(planes.lifted_tangents(product)) if is_small else []
            if wants_tangents:
                exponent = weighted(product.decays.items())
                z = bench.variable("exponent", 0.0, math.inf, equal_to(dict(exponent)))
                bench.row("exponent", exponent | {(z,): -1.0}, 0.0, 0.0)
                under += planes.tangents(product, z)
            for plane in under:
                bench.row("tangent", add_into(plane, value, -1.0), upper=0.0)
        if self._last:
            bench.rows[OBJECTIVE][bench.call("exp", self._last[1]),] = self._last[0]
        if capped and sum(len(own.links) for own in capped) <= _MOST_PLANED:
            self._add_facets(capped)
        return bench.build()

    def _add_facets(self, capped: list[planes.Capped]) -> None:
        program, clock = _linear_part(self._bench.build()), self._clock.share(0.1, unlimited=_CUT_SECONDS)
        separators = {"facet": planes.Facets(capped)}
        with suppress(SolverError):
            loop = cut_loop(program, separators, FOR_LINEAR.name, clock, max_rows=_MOST_PLANED, max_rounds=_CUT_ROUNDS)
            rows = loop.rows["facet"]
            for k, own in enumerate(np.split(np.arange(len(rows.columns)), rows.start[1:-1]) if len(rows) else ()):
                terms = zip(rows.columns[own].tolist(), rows.values[own].tolist(), strict=True)
                self._bench.row("facet", {(j,): c for j, c in terms}, upper=float(rows.upper[k]))


def _linear_part(model: Model) -> Model:
    """Its own variables, with the rows and the part of the objective that are linear in those."""
    n = model.num_own
    is_linear = np.bincount(model.entry_rows, model.matrix.indices >= n, model.num_rows) == 0
    linear = model.with_rows(is_linear)
    own = {name: getattr(model, name)[:n] for name in ("names", "lower", "upper", "integer", "objective")}
    return replace(linear, **own, products=Monomials.of([]), matrix=linear.matrix[:, :n], functions=(), defined=0)


def _value(product: Product, x: list[float]) -> float:
    powers = (ratio ** value_of(switch.times(1.0), x) for switch, ratio in product.links.items())
    return math.prod(powers, start=product.scale)


def _value_of_base(terms: Polynomial, products: dict[Monomial, Product | None], x: list[float]) -> float:
    return sum(
        c * _value(product, x) if (product := products.get(monomial)) else value_of({monomial: c}, x)
        for monomial, c in terms.items()
    )
