"""Polynomials as dictionaries, and dimod's, which are dictionaries too."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

from rml.base.errors import InputError, require_extra
from rml.model import Model, Sense
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft, sides
from rml.model.names import Namer
from rml.model.polynomial import check_degree

Terms = Mapping[Any, float]
Bounds = tuple[float | None, float | None]


class Variables:
    """Declares each variable on first sight, with the domain that the user gave it."""

    def __init__(
        self,
        sense: str,
        bounds: Mapping[Any, Bounds] | Bounds | None,
        integer: Collection[Any] | bool,
        binary: Collection[Any] | bool,
    ) -> None:
        if sense not in ("min", "max"):
            raise InputError(f'the sense is "{sense}". Give "min" or "max".')
        self.draft = Draft()
        self.draft.sense = "max" if sense == "max" else "min"
        self._bounds = {str(label): span for label, span in bounds.items()} if isinstance(bounds, Mapping) else {}
        self._common = (None, None) if bounds is None or isinstance(bounds, Mapping) else bounds
        self._kinds = [
            (kind if isinstance(kind, bool) else set(map(str, kind)), marked)
            for kind, marked in ((integer, self.draft.integer), (binary, self.draft.binary))
        ]
        self._index: dict[Hashable, int] = {}

    def index(self, label: Hashable) -> int:
        if label not in self._index:
            lower, upper = self._bounds.get(str(label), self._common)
            span = -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
            self._index[label] = self.draft.declare(str(label), *span)
            for kind, marked in self._kinds:
                if kind if isinstance(kind, bool) else str(label) in kind:
                    marked.add(self._index[label])
        return self._index[label]

    def build(self) -> Model:
        named = set(self._bounds).union(*(kind for kind, _ in self._kinds if not isinstance(kind, bool)))
        if unknown := named - self.draft.index.keys():
            raise InputError(
                f'"{min(unknown)}" has bounds or a type, but is in no term. Check the name, or leave it out.'
            )
        return self.draft.build()


def _add_terms(variables: Variables, row: int, terms: Terms) -> None:
    for key, coefficient in terms.items():
        labels = sorted(key, key=repr) if isinstance(key, frozenset) else key if isinstance(key, tuple) else (key,)
        check_degree(len(labels))
        variables.draft.term(row, [variables.index(label) for label in labels], float(coefficient))


def from_dict(
    objective: Terms,
    constraints: Iterable[tuple[Terms, str, float]] = (),
    *,
    sense: Sense = "min",
    bounds: Mapping[Any, Bounds] | Bounds | None = None,
    integer: Collection[Any] | bool = False,
    binary: Collection[Any] | bool = False,
) -> Model:
    """A model from terms such as {("x", "y", "y"): 2.0, (): 1.0}, and rows such as (terms, "<=", 4).

    Variables are free and continuous unless `bounds`, `integer` or `binary` say otherwise, by label or for all.
    """
    variables = Variables(sense, bounds, integer, binary)
    _add_terms(variables, OBJECTIVE, objective)
    for terms, relation, side in constraints:
        if relation not in ("<=", ">=", "=", "=="):
            raise InputError(f'a row has the relation "{relation}". Give "<=", ">=" or "==".')
        _add_terms(variables, variables.draft.row("", *sides(relation, side)), terms)
    return variables.build()


def from_dimod(polynomial: Any, *, sense: Sense = "min") -> Model:
    """A dimod BinaryPolynomial, or a binary, general or constrained quadratic model.

    A spin s keeps its name and its values -1 and 1, tied to a new binary up(s).
    """
    dimod, source = require_extra("dimod", "dimod"), polynomial
    quadratic = dimod.BinaryQuadraticModel, dimod.QuadraticModel, dimod.ConstrainedQuadraticModel
    if not isinstance(source, (dimod.BinaryPolynomial, *quadratic)):
        raise InputError(f"a {type(source).__name__} is no dimod BinaryPolynomial or quadratic model.")
    labels = list(source.variables) if isinstance(source, quadratic) else _labels_of(source)
    kinds = {label: source.vartype(label) if callable(source.vartype) else source.vartype for label in labels}
    spans = {dimod.SPIN: (-1, 1), dimod.BINARY: (0, 1)}
    bounds = {k: spans.get(kind) or (source.lower_bound(k), source.upper_bound(k)) for k, kind in kinds.items()}
    variables = Variables(
        sense, bounds, [k for k, kind in kinds.items() if kind in (dimod.BINARY, dimod.INTEGER)], False
    )
    draft, indices = variables.draft, [variables.index(label) for label in labels]
    is_constrained = isinstance(source, dimod.ConstrainedQuadraticModel)
    objective = source.objective if is_constrained else source
    _add_terms(variables, OBJECTIVE, _terms_of(objective) if isinstance(source, quadratic) else source)
    for name, row in source.constraints.items() if is_constrained else ():
        if row.lhs.is_soft():
            raise InputError(f'the constraint "{name}" is soft. Make it hard, or add its penalty to the objective.')
        _add_terms(variables, draft.row(str(name), *sides(row.sense.value, row.rhs)), _terms_of(row.lhs))
    namer = Namer(draft.index)
    for label, index in zip(labels, indices, strict=True):
        if kinds[label] is dimod.SPIN:
            up = draft.declare(namer.fresh(f"up({label})"), 0, 1, integer=True)
            draft.add(draft.row(f"spin({label})", -1, -1), {(index,): 1.0, (up,): -2.0})
    return variables.build()


def _labels_of(polynomial: Terms) -> list[Hashable]:
    return list(dict.fromkeys(label for term in polynomial for label in sorted(term, key=repr)))


def _terms_of(quadratic: Any) -> Terms:
    return {(): quadratic.offset, **{(k,): bias for k, bias in quadratic.linear.items()}, **quadratic.quadratic}
