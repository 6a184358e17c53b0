"""A model under construction, in flat buffers. Readers and the operator API both fill one."""

import math
from array import array
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rml.base import limits
from rml.base.clock import BATCH, check_time
from rml.base.errors import InputError, warn
from rml.model.atoms import Rendering, reached, with_atoms
from rml.model.canonical import OBJECTIVE, with_terms
from rml.model.definitions import natural_ranges
from rml.model.expressions import Expressions
from rml.model.functions import Function
from rml.model.model import Indicator, Model, Origin, Semi, Sense, Sos
from rml.model.monomials import Array, Monomials, offsets
from rml.model.names import Namer, distinct_names
from rml.model.polynomial import Polynomial
from rml.model.stated import stated


def sides(relation: str, value: float) -> tuple[float, float]:
    """The lower and upper side of a row whose relation is "<=", ">=" or "="."""
    return (-math.inf if relation == "<=" else value), (math.inf if relation == ">=" else value)


class Draft:
    def __init__(self, path: str = "") -> None:
        self.path = path
        self.sense: Sense = "min"
        self.index: dict[str, int] = {}
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: set[int] = set()
        self.binary: set[int] = set()
        self.semi: set[int] = set()
        self.sos: list[Sos] = []
        self.row_names: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.switches: dict[int, tuple[int, int]] = {}
        """The rows that are indicator rows, each with its binary and the value that switches it on."""
        self.initial: dict[str, float] = {}
        self.has_lazy_rows = self.has_ands = False
        self.user_cuts: list[int] = []
        """Rows that the file says its other rows imply."""
        self.objective_line = 0
        self.row_lines: list[int] = []
        self.expressions = Expressions()
        self._with_atoms: dict[int, Polynomial] = {}
        self._rows, self._degrees, self._factors = array("i"), array("i"), array("i")
        self._coefficients = array("d")

    def variable(self, name: str) -> int:
        """The index of a variable, which is new with bounds [0, inf) if its name is."""
        index = self.index.get(name)
        if index is None:
            index = self.index[name] = len(self.lower)
            self.lower.append(0.0)
            self.upper.append(math.inf)
        return index

    def declare(self, name: str, lower: float, upper: float, integer: bool = False) -> int:
        if name in self.index:
            raise InputError(f'two variables are named "{name}". Give each its own name.')
        index = self.variable(name)
        self.lower[index], self.upper[index] = lower, upper
        if integer:
            self.integer.add(index)
        return index

    def row(self, name: str, lower: float = -math.inf, upper: float = math.inf, line: int = 0) -> int:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.row_lines.append(line)
        return len(self.row_names) - 1

    def rows(self, names: list[str], lower: Array, upper: Array) -> int:
        """Returns the index of the first."""
        self.row_names += names
        self.row_lower += lower.tolist()
        self.row_upper += upper.tolist()
        self.row_lines += [0] * len(names)
        return len(self.row_names) - len(names)

    def terms(self, rows: Array, monomials: Monomials, coefficients: Array) -> None:
        buffers: list[array[Any]] = [self._rows, self._degrees, self._factors, self._coefficients]
        for buffer, values in zip(buffers, (rows, monomials.degrees, monomials.factors, coefficients), strict=True):
            buffer.frombytes(values.astype(buffer.typecode).tobytes())

    def term(self, row: int, factors: list[int] | tuple[int, ...], coefficient: float) -> None:
        self._rows.append(row)
        self._degrees.append(len(factors))
        self._factors.extend(factors)
        self._coefficients.append(coefficient)
        if not len(self._rows) % BATCH:
            check_time()

    def add(self, row: int, polynomial: Polynomial, factor: float = 1.0) -> None:
        for monomial, coefficient in polynomial.items():
            if monomial and monomial[0] < 0:
                terms = self._with_atoms.setdefault(row, {})
                terms[monomial] = terms.get(monomial, 0.0) + factor * coefficient
            elif coefficient:
                self.term(row, monomial, factor * coefficient)

    def build(self) -> Model:
        """The model as it was written."""
        if self.user_cuts:
            line = self.row_lines[self.user_cuts[0]]
            warn(f"{self.path}:{line}: user cuts are read as ordinary rows, so they must cut off no solution.")
        self._name_switched_products()
        rendering = Rendering(self._with_atoms, self.expressions.atoms)
        model = with_atoms(self._without_atoms(), rendering)
        _check_numbers(model)
        _check_huge_sides(model, self.row_lower, self.row_upper)
        if bases := self.expressions.bases:
            _check_bases(model, {k for k, j in enumerate(rendering.first_uses(), model.num_own) if j in bases})
        return stated(self._split_off_indicators(model))

    def _name_switched_products(self) -> None:
        """Solvers take only linear indicator rows, so the rest of one becomes a variable with a row of its own."""
        if not self.switches:
            return
        owners, is_product = np.array(self._rows), np.array(self._degrees) > 1
        curved = sorted(self.switches.keys() & {*owners[is_product].tolist(), *self._with_atoms})
        namer, moved_to = Namer(self.index if curved else ()), np.arange(len(self.row_names) + 1)
        moved_to[OBJECTIVE] = OBJECTIVE
        for row in curved:
            self._refuse_domains(row)
            name = namer.fresh(f"value({self.row_names[row] or row + 1})")
            value, own = self.declare(name, -math.inf, math.inf), self.row(name, 0.0, 0.0, self.row_lines[row])
            moved_to[row], self._with_atoms[own] = own, self._with_atoms.pop(row, {})
            self.term(row, [value], 1.0)
            self.term(own, [value], -1.0)
        self._with_atoms = {row: terms for row, terms in self._with_atoms.items() if terms}
        self._rows[: len(owners)] = array("i", np.where(is_product, moved_to[owners], owners).tolist())

    def _refuse_domains(self, row: int) -> None:
        atoms = self.expressions.atoms
        for atom in (atoms[-1 - j] for j in reached(self._with_atoms.get(row, {}), atoms, ())):
            if isinstance(atom, Function) and atom.kind in ("log", "power"):
                name = self.row_names[row]
                raise InputError(
                    f"{Origin(self.path, {name: self.row_lines[row]}).place(name)}: the domain of {atom.label} may or "
                    "may not hold where this indicator is off. Give the function a variable and a row."
                )

    def _without_atoms(self) -> Model:
        row_names = distinct_names(self.row_names, "R")
        numbered = zip(["", *row_names], [self.objective_line, *self.row_lines], strict=True)
        lines, (lower, upper, integer, semis) = {name: line for name, line in numbered if line}, self._domains()
        empty = Model(
            names=list(self.index),
            lower=lower,
            upper=upper,
            integer=integer,
            products=Monomials.of([]),
            objective=np.zeros(len(lower)),
            constant=0.0,
            sense=self.sense,
            matrix=csr_array((len(row_names), len(lower))),
            row_lower=_with_infinities(self.row_lower),
            row_upper=_with_infinities(self.row_upper),
            row_names=row_names,
            sos=tuple(self.sos),
            semis=semis,
            origin=Origin(self.path, lines, self.initial, self.has_lazy_rows, self.has_ands),
        )
        monomials = Monomials(offsets(np.array(self._degrees)), np.array(self._factors, np.int32)).sorted()
        with np.errstate(over="ignore", invalid="ignore"):
            return with_terms(empty, np.array(self._rows), monomials, np.array(self._coefficients), keep_zeros=True)

    def _domains(self) -> tuple[Array, Array, Array, tuple[Semi, ...]]:
        lower, upper = _with_infinities(self.lower), _with_infinities(self.upper)
        integer = np.zeros(len(lower), bool)
        integer[list(self.integer | self.binary)] = True
        binary = list(self.binary | {switch for switch, _ in self.switches.values() if integer[switch]})
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-9) + 0.0, np.floor(upper[integer] + 1e-9)
        semis = tuple(
            Semi(j, float(lower[j]), float(upper[j])) for j in sorted(self.semi) if not lower[j] <= 0 <= upper[j]
        )
        for semi in semis:
            empty = semi.lower > semi.upper
            lower[semi.variable], upper[semi.variable] = (0, 0) if empty else (min(semi.lower, 0), max(semi.upper, 0))
        return lower, upper, integer, tuple(semi for semi in semis if semi.lower <= semi.upper)

    def _split_off_indicators(self, model: Model) -> Model:
        if not self.switches:
            return model
        indicators = []
        for row, (switch, value) in self.switches.items():
            terms, coefficients = model.row(row)
            place = model.origin.place(model.row_names[row])
            if not model.binary[switch]:
                raise InputError(f"{place}: its switch {model.names[switch]} is not binary. Declare it binary.")
            # Where the row holds, its switch has this value. COPT misreads a row that still names it.
            own, others = value * float(coefficients[terms == switch].sum()), terms != switch
            row_sides = float(model.row_lower[row]) - own, float(model.row_upper[row]) - own
            linear = tuple(terms[others].tolist()), tuple(coefficients[others].tolist())
            indicators.append(Indicator(model.row_names[row], switch, value, *linear, *row_sides))
        ordinary = ~np.isin(np.arange(model.num_rows), list(self.switches))
        return replace(model.with_rows(ordinary), indicators=tuple(indicators))


def _with_infinities(bounds: list[float]) -> Array:
    values = np.array(bounds, float)
    return np.where(np.abs(values) >= limits.INFINITE_BOUND, np.copysign(np.inf, values), values)


def _check_bases(model: Model, logarithms: set[int]) -> None:
    """a^b is exp(b · log a) only for a positive a, and the other points must not be lost in silence."""
    if logarithms:
        others = tuple(replace(f, kind="exp") if f.result in logarithms else f for f in model.functions)
        lower = natural_ranges(replace(model, functions=others))[0]
        for function in model.functions:
            if function.result in logarithms and not lower[function.argument] > 0:
                raise InputError(
                    f"{model.origin.place(function.row)}: a power with a variable exponent needs a positive base, "
                    f"and {model.names[function.argument]} can be 0 or less. Give it a positive lower bound."
                )


def _check_huge_sides(model: Model, lower: list[float], upper: list[float]) -> None:
    """A side of 1e20 means none, but not in a row whose coefficients are nearly as large."""
    sides = np.abs(np.array([lower, upper], float).reshape(2, -1))
    least = np.where(sides >= limits.INFINITE_BOUND, sides, np.inf).min(axis=0)
    for row in np.flatnonzero(np.isfinite(least)).tolist():
        if np.abs(model.row(row)[1]).sum() * 1e5 >= least[row]:
            raise InputError(
                f"{model.origin.place(model.row_names[row])}: its side of {least[row]:g} counts as infinite in every "
                "solver, yet its terms can reach it. Divide the row by a large number."
            )


def _check_numbers(model: Model) -> None:
    cure = "Correct the number, or rescale the model."
    if not (np.isfinite(model.objective).all() and math.isfinite(model.constant)):
        raise InputError(f"{model.origin.place()} has a coefficient that is not a finite number. {cure}")
    broken = ~(model.row_lower < np.inf) | ~(model.row_upper > -np.inf)
    broken[model.entry_rows[~np.isfinite(model.matrix.data)]] = True
    if broken.any():
        place = model.origin.place(model.row_names[int(broken.argmax())])
        raise InputError(f"{place} has a coefficient or a side that is not a finite number. {cure}")
    broken = ~(model.lower < np.inf) | ~(model.upper > -np.inf)
    if broken.any():
        name = model.names[int(broken.argmax())]
        raise InputError(f"{model.origin.prefix}the bounds of {name} admit no finite value. {cure}")
