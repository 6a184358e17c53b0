"""Between the atoms of expressions and the defined variables of a model."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rml.model.canonical import OBJECTIVE, entries, with_terms
from rml.model.definitions import definitions
from rml.model.expressions import Atom
from rml.model.functions import Function
from rml.model.model import Model
from rml.model.monomials import Monomial, Monomials
from rml.model.names import Namer
from rml.model.polynomial import Polynomial


@dataclass(frozen=True)
class Rendering:
    """The terms of each row that hold atoms, or did before they were multiplied out; and the atoms."""

    rows: Mapping[int, Polynomial]
    atoms: Sequence[Atom]

    def first_uses(self) -> dict[int, int]:
        """The atoms that the rows need, each with the first row that does."""
        users: dict[int, int] = {}
        for row, value in self.rows.items():
            users |= dict.fromkeys(reached(value, self.atoms, users), row)
        return dict(sorted(users.items(), reverse=True))


def reached(value: Polynomial, atoms: Sequence[Atom], known: Collection[int]) -> list[int]:
    """The atoms that an expression needs beyond the known ones, each after those that it needs itself."""
    found: set[int] = set()
    waiting = [j for monomial in value for j in monomial if j < 0]
    while waiting:
        if (j := waiting.pop()) < 0 and j not in found and j not in known:
            found.add(j)
            atom = atoms[-1 - j]
            waiting += [atom.argument] if isinstance(atom, Function) else [k for m in atom for k in m if k < 0]
    return sorted(found, reverse=True)


def with_atoms(plain: Model, rendering: Rendering) -> Model:
    """The model plus the rendering's terms, with a defined variable for each atom that they need."""
    if not rendering.rows:
        return plain
    uses = {j: plain.row_names[row] if row != OBJECTIVE else "" for j, row in rendering.first_uses().items()}
    index = {j: plain.num_variables + k for k, j in enumerate(uses)}
    names, row_names, rows, lines = (
        list(plain.names),
        list(plain.row_names),
        dict(rendering.rows),
        {**plain.origin.lines},
    )
    namer, functions = Namer([*names, *row_names] if uses else ()), []
    for j, row_name in uses.items():
        if isinstance(atom := rendering.atoms[-1 - j], Function):
            argument = index.get(atom.argument, atom.argument)
            functions.append(replace(atom, result=index[j], argument=argument, row=row_name))
            names.append(namer.fresh(_function_name(atom, names[argument], len(functions))))
        else:
            names.append(namer.fresh(f"sum#{len(row_names) - plain.num_rows + 1}"))
            rows[len(row_names)] = atom | {(j,): -1.0}
            lines |= {names[-1]: lines[row_name]} if row_name in lines else {}
            row_names.append(names[-1])
    zeros = np.zeros(len(row_names) - plain.num_rows)
    frame = replace(
        plain,
        names=names,
        lower=np.append(plain.lower, np.full(len(uses), -math.inf)),
        upper=np.append(plain.upper, np.full(len(uses), math.inf)),
        integer=np.append(plain.integer, np.zeros(len(uses), bool)),
        matrix=csr_array((len(row_names), len(names))),
        row_lower=np.append(plain.row_lower, zeros),
        row_upper=np.append(plain.row_upper, zeros),
        row_names=row_names,
        origin=replace(plain.origin, lines=lines),
        functions=tuple(functions),
        defined=len(uses),
    )
    owners, terms, values = entries(plain)
    added = [(row, monomial, c) for row, value in rows.items() for monomial, c in value.items() if c]
    monomials = Monomials.of([sorted(index.get(j, j) for j in monomial) for _, monomial, _ in added])
    with np.errstate(over="ignore", invalid="ignore"):
        return with_terms(
            frame,
            np.append(owners, np.array([row for row, _, _ in added], int)),
            Monomials.concatenate([plain.terms.take(terms), monomials]),
            np.append(values, [c for _, _, c in added]),
        )


def without_atoms(model: Model) -> tuple[Model, Rendering]:
    """The inverse of `with_atoms`."""
    own, count = model.num_own, model.num_own_rows

    def renamed(monomial: Monomial) -> Monomial:
        return tuple(sorted(j if j < own else own - 1 - j for j in monomial))

    atoms: list[Atom] = [
        replace(own_definition, argument=renamed((own_definition.argument,))[0])
        if isinstance(own_definition, Function)
        else {renamed(monomial): c for monomial, c in own_definition}
        for _, own_definition in definitions(model)
    ]
    owners, terms, values = entries(stated := model.with_rows(np.arange(model.num_rows) < count))
    has_atoms = (model.terms.count(model.terms.factors >= own) > 0)[terms]
    rows: dict[int, Polynomial] = {}
    for row, monomial, c in zip(
        owners[has_atoms].tolist(), model.terms.take(terms[has_atoms]), values[has_atoms].tolist(), strict=True
    ):
        rows.setdefault(row, {})[renamed(monomial)] = c
    number = {name: i for i, name in enumerate(stated.row_names)} if model.functions else {}
    for function in model.functions:  # one whose terms have cancelled still restricts its argument
        rows.setdefault(number.get(function.row, OBJECTIVE), {}).setdefault(renamed((function.result,)), 0.0)
    frame = replace(
        stated,
        **{name: getattr(model, name)[:own] for name in ("names", "lower", "upper", "integer")},
        matrix=csr_array((count, own)),
        functions=(),
        defined=0,
    )
    plain = with_terms(frame, owners[~has_atoms], model.terms.take(terms[~has_atoms]), values[~has_atoms])
    return plain, Rendering(dict(sorted(rows.items())), atoms)


def _function_name(function: Function, argument: str, number: int) -> str:
    stem = "inverse" if function.is_reciprocal else function.label
    second = {"power": f",{function.exponent:g}", "min": ",0", "max": ",0"}.get(stem, "")
    return f"{stem}({argument}{second})" if len(argument) <= 40 else f"{stem}#{number}"


def value_of(terms: Polynomial, atoms: Sequence[Atom], variable: Callable[[int], Any]) -> Any:
    """An expression at a point. Without functions, the point may also be one of a solver's own variables."""
    known: dict[int, Any] = {}

    def factor(j: int) -> Any:
        return known[j] if j < 0 else variable(j)

    def total(value: Polynomial) -> Any:
        addends = [math.prod(map(factor, monomial), start=c) for monomial, c in value.items()]
        return math.fsum(addends) if all(isinstance(own, float) for own in addends) else sum(addends)

    for j in reached(terms, atoms, ()):
        if not isinstance(atom := atoms[-1 - j], Function):
            known[j] = total(atom)
        elif isinstance(argument := factor(atom.argument), float):
            known[j] = float(atom.value(argument))
        else:
            raise KeyError(f"the expression holds {atom.label}. Look its argument up, and apply the solver's function.")
    return total(terms)
