"""A model as expressions, to which a reduction adds variables, rows and atoms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rml.model import Array, Function, Model
from rml.model.atoms import Rendering, with_atoms, without_atoms
from rml.model.canonical import OBJECTIVE, without_unused_products
from rml.model.definitions import completed
from rml.model.expressions import Atom
from rml.model.functions import Kind
from rml.model.names import extended_names
from rml.model.polynomial import Polynomial
from rml.model.rewriting import with_rows
from rml.presolve.undo import Addition

Filler = Callable[[list[float]], float]
"""A new variable's value, from those of the variables before it."""


def value_of(polynomial: Polynomial, x: list[float]) -> float:
    return sum(math.prod([x[j] for j in monomial], start=c) for monomial, c in polynomial.items())


def equal_to(polynomial: Polynomial) -> Filler:
    return partial(value_of, polynomial)


class Workbench:
    """Each row is that of `plain` plus its entry in `rows`. Atom k has the index -1 - k."""

    def __init__(self, model: Model) -> None:
        self.plain, rendering = without_atoms(model) if model.defined else (model, Rendering({}, []))
        self.rows, self.atoms = dict(rendering.rows), list(rendering.atoms)
        self._columns: list[tuple[str, float, float, bool]] = []
        self._fillers: list[Filler] = []
        self._added: list[tuple[str, Polynomial, float, float]] = []
        self._cleared: list[int] = []

    def variable(self, stem: str, low: float, high: float, filler: Filler, whole: bool = False) -> int:
        self._columns.append((f"{stem}#{len(self._columns) + 1}", low, high, whole))
        self._fillers.append(filler)
        return self.plain.num_variables + len(self._columns) - 1

    def row(self, stem: str, terms: Polynomial, lower: float = -math.inf, upper: float = math.inf) -> None:
        self._added.append((f"{stem}{len(self._added) + 1}", terms, lower, upper))

    def clear(self, row: int) -> None:
        """Take all terms out of the objective, or drop a row."""
        self.rows[row] = {monomial: 0.0 for monomial, c in self.rows.get(row, {}).items() if not c}
        if row == OBJECTIVE:
            self.plain = replace(self.plain, objective=np.zeros_like(self.plain.objective))
        else:
            self._cleared.append(row)

    def atom(self, atom: Atom) -> int:
        self.atoms.append(atom)
        return -len(self.atoms)

    def call(self, kind: Kind, argument: Polynomial | int) -> int:
        j = argument if isinstance(argument, int) else self.atom(argument)
        return self.atom(Function(kind, -1 - len(self.atoms), j))

    def build(self) -> Model:
        plain, first = self.plain, self.plain.num_rows
        names, lower, upper, whole = zip(*self._columns, strict=True) if self._columns else [()] * 4
        widened = replace(
            plain,
            names=extended_names(plain.names, list(names)),
            lower=np.append(plain.lower, lower),
            upper=np.append(plain.upper, upper),
            integer=np.append(plain.integer, np.array(whole, bool)),
        )
        frame = with_rows(widened, [(name, {}, low, high) for name, _, low, high in self._added])
        rows = self.rows | {first + k: terms for k, (_, terms, _, _) in enumerate(self._added)}
        model = with_atoms(frame, Rendering(rows, self.atoms))
        return without_unused_products(model.with_rows(~np.isin(np.arange(model.num_rows), self._cleared)))

    def step_to(self, model: Model) -> Addition:
        """For the model that was built."""
        n = self.plain.num_variables
        return Addition(np.arange(n), np.zeros(n), np.ones(n), _Filling(model, n, tuple(self._fillers)))


@dataclass(frozen=True, eq=False)
class _Filling:
    model: Model
    given: int
    fillers: tuple[Filler, ...]

    def __call__(self, x: Array) -> Array:
        values = x[: self.given].tolist()
        for fill in self.fillers:
            values.append(fill(values))
        return completed(self.model, np.array(values, float))
