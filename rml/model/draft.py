"""A model under construction, in flat buffers. Readers and the operator API both fill one."""

import math
from array import array
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.base import limits
from rml.base.errors import InputError, warn
from rml.model.cancellation import drowns
from rml.model.canonical import OBJECTIVE, with_terms
from rml.model.definitions import natural_ranges, opened
from rml.model.expansion import Rendering, in_full, where_it_pays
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
        self.has_lazy_rows = False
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

    def term(self, row: int, factors: list[int] | tuple[int, ...], coefficient: float) -> None:
        self._rows.append(row)
        self._degrees.append(len(factors))
        self._factors.extend(factors)
        self._coefficients.append(coefficient)

    def add(self, row: int, polynomial: Polynomial, factor: float = 1.0) -> None:
        for monomial, coefficient in polynomial.items():
            if monomial and monomial[0] < 0:
                terms = self._with_atoms.setdefault(row, {})
                terms[monomial] = terms.get(monomial, 0.0) + factor * coefficient
            elif coefficient:
                self.term(row, monomial, factor * coefficient)

    def build(self) -> Model:
        """A polynomial is multiplied out in full, if that is affordable and costs no accuracy. Else its sums stay."""
        if self.user_cuts:
            line = self.row_lines[self.user_cuts[0]]
            warn(f"{self.path}:{line}: user cuts are read as ordinary rows, so they must cut off no solution.")
        written = Rendering(self._with_atoms, self.expressions.atoms)
        atoms = [written.atoms[-1 - j] for j in written.first_uses()]
        if not atoms:
            return self._assembled(written)
        lower, upper, integer, _ = self._domains()
        binaries = set(np.flatnonzero(integer & (lower >= 0) & (upper <= 1)).tolist())
        core = None if any(isinstance(atom, Function) for atom in atoms) else in_full(written, binaries)
        if core is None:
            flat = {*self._flat_terms(), *(m for atom in atoms if isinstance(atom, dict) for m in atom)}
            core = where_it_pays(written, binaries, flat)
        model = self._assembled(core)
        differs = core.rows != written.rows or core.atoms != written.atoms
        differs &= self.switches.keys().isdisjoint(written.rows)  # an indicator row is linear only once multiplied out
        if not differs:
            return stated(model)
        whole = self._assembled(written)
        return stated(whole if drowns(opened(model), opened(whole)) else replace(model, written=whole))

    def _flat_terms(self) -> Monomials:
        return Monomials(offsets(np.array(self._degrees)), np.array(self._factors, np.int32)).sorted()

    def _assembled(self, rendering: Rendering) -> Model:
        """The model with a defined variable for each atom that the rendering's rows need."""
        own, row_names = len(self.index), distinct_names(self.row_names, "R")
        lines = dict(zip(["", *row_names], [self.objective_line, *self.row_lines], strict=True))
        uses = {j: row_names[row] if row != OBJECTIVE else "" for j, row in rendering.first_uses().items()}
        index, names, rows = {j: own + k for k, j in enumerate(uses)}, list(self.index), dict(rendering.rows)
        namer, functions = Namer([*names, *row_names] if uses else ()), []
        for j, row_name in uses.items():
            if isinstance(atom := rendering.atoms[-1 - j], Function):
                argument = index.get(atom.argument, atom.argument)
                functions.append(replace(atom, result=index[j], argument=argument, row=row_name))
                names.append(namer.fresh(_function_name(atom, names[argument], len(functions))))
            else:
                names.append(namer.fresh(f"sum#{len(row_names) - len(self.row_names) + 1}"))
                rows[len(row_names)], lines[names[-1]] = atom | {(j,): -1.0}, lines[row_name]
                row_names.append(names[-1])
        lower, upper, integer, semis = self._domains()
        zeros = [0.0] * (len(row_names) - len(self.row_names))
        empty = Model(
            names=names,
            lower=np.append(lower, np.full(len(uses), -np.inf)),
            upper=np.append(upper, np.full(len(uses), np.inf)),
            integer=np.append(integer, np.zeros(len(uses), bool)),
            products=Monomials.of([]),
            objective=np.zeros(len(names)),
            constant=0.0,
            sense=self.sense,
            matrix=csr_array((len(row_names), len(names))),
            row_lower=_with_infinities(self.row_lower + zeros),
            row_upper=_with_infinities(self.row_upper + zeros),
            row_names=row_names,
            sos=tuple(self.sos),
            semis=semis,
            origin=Origin(
                self.path, {name: line for name, line in lines.items() if line}, self.initial, self.has_lazy_rows
            ),
            functions=tuple(functions),
            defined=len(uses),
        )
        terms = [(row, monomial, c) for row, value in rows.items() for monomial, c in value.items() if c]
        monomials = self._flat_terms()
        if terms:
            added = Monomials.of([sorted(index.get(j, j) for j in monomial) for _, monomial, _ in terms])
            monomials = Monomials.concatenate([monomials, added])
        owners = np.append(np.array(self._rows), np.array([row for row, _, _ in terms], np.int32))
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.append(np.array(self._coefficients), [c for _, _, c in terms])
            model = with_terms(empty, owners, monomials, values, keep_zeros=True)
        _check_numbers(model)
        _check_huge_sides(model, self.row_lower, self.row_upper)
        _check_bases(model, {index[j] for j in self.expressions.bases if j in index})
        return self._split_off_indicators(model)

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
            if (terms >= model.num_own).any():
                raise InputError(f"{place}: an indicator row must be linear. Give its product a variable and a row.")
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


def _function_name(function: Function, argument: str, number: int) -> str:
    stem = "inverse" if function.is_reciprocal else function.label
    second = {"power": f",{function.exponent:g}", "min": ",0", "max": ",0"}.get(stem, "")
    return f"{stem}({argument}{second})" if len(argument) <= 40 else f"{stem}#{number}"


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
