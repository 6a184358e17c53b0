"""The values and ranges of a model's defined variables, from those of its own.

A model as it was stated lists its defined variables last, each after those that it needs. A function has its entry in
`functions`; every other one is a sum w, and the model's last rows state those in the same order, as sum - w = 0.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.model import intervals
from rml.model.extremes import Extremes
from rml.model.functions import EVERYTHING, Function, Span
from rml.model.intervals import sum_range
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Array, Monomial

Sum = list[tuple[Monomial, float]]
_LONGEST_ROW = 20
"""Terms of a row that may say z = min(a, b). Each is tried for z, which takes time quadratic in their number."""


def definitions(model: Model) -> Iterator[tuple[int, Function | Sum]]:
    """Each defined variable with its function or its terms."""
    return enumerate(_listed(model) if model.defined else (), model.num_own)


@per_model
def _listed(model: Model) -> list[Function | Sum]:
    functions = {function.result: function for function in model.functions}
    rows, monomials = iter(range(model.num_own_rows, model.num_rows)), list(model.terms)

    def terms(j: int, row: int) -> Sum:
        pairs = zip(*(part.tolist() for part in model.row(row)), strict=True)
        constant = -float(model.row_lower[row])
        return [(monomials[term], value) for term, value in pairs if term != j] + [((), constant)] * bool(constant)

    return [functions.get(j) or terms(j, next(rows)) for j in range(model.num_own, model.num_variables)]


def completed(model: Model, x: Array) -> Array:
    """A point's own variables, followed by the values that they give the defined ones: NaN outside a domain."""
    if not model.defined:
        return x[: model.num_variables]
    values = x[: model.num_own].tolist()
    for _, definition in definitions(model):
        if isinstance(definition, Function):
            argument = values[definition.argument]
            at_edge = definition.needs_nonnegative and -numerics.DOMAIN_EDGE <= argument < 0
            values.append(float(definition.value(0.0 if at_edge else argument)))
        else:
            values.append(sum(math.prod([values[j] for j in monomial], start=c) for monomial, c in definition))
    return np.array(values, float)


@per_model
def natural_ranges(model: Model) -> tuple[Array, Array, Array]:
    """Bounds for all variables by interval arithmetic within the functions' domains, and which ones are whole.

    The bounds of a function's argument cross if it is never in the domain.
    """
    own = model.num_own
    spans = list(zip(model.lower[:own].tolist(), model.upper[:own].tolist(), strict=True))
    whole, in_logic = model.integer[:own].tolist(), model.in_logic
    has_extremes = any(function.kind in ("min", "max") for function in model.functions)
    extremes = Extremes(lambda terms: sum_range(list(terms.items()), spans))
    for _, definition in definitions(model):
        if isinstance(definition, Function):
            j = definition.argument
            if definition.kind in ("min", "max") and j >= own and isinstance(terms := _listed(model)[j - own], list):
                extremes.add(definition, dict(terms))
            inside = definition.domain(*spans[j], whole[j])
            if not in_logic[j] or inside is None:
                spans[j] = inside or (1.0, 0.0)
            span, is_whole = definition.image(*spans[j]), whole[j] and definition.kind in ("abs", "min", "max")
        else:
            is_whole = all(c.is_integer() and all(whole[j] for j in monomial) for monomial, c in definition)
            span = sum_range(definition, spans)
            span = _meet(span, extremes.range_of(dict(definition))) if has_extremes else span
        spans.append(_usable(*(span or EVERYTHING), is_whole))
        whole.append(is_whole)
    for j, terms in _equal_to_extremes(model) if has_extremes and model.defined else ():
        spans[j] = _meet(spans[j], _usable(*extremes.range_of(dict(terms)), whole[j]))
    lower, upper = np.array(spans, float).reshape(-1, 2).T
    return lower.copy(), upper.copy(), np.array(whole, bool)


def _equal_to_extremes(model: Model) -> Iterator[tuple[int, Sum]]:
    """Each variable that a row sets equal to a sum with a hinge in it, as in z = min(x, y); and that sum."""
    hinges = [function.result for function in model.functions if function.kind in ("min", "max")]
    semis = {semi.variable for semi in model.semis}
    for row in np.unique(model.entry_rows[np.isin(model.matrix.indices, hinges)]).tolist():
        terms, values = (part.tolist() for part in model.row(row))
        if row >= model.num_own_rows or model.row_lower[row] != model.row_upper[row] or len(terms) > _LONGEST_ROW:
            continue
        for j, slope in zip(terms, values, strict=True):
            if j < model.num_own and j not in semis and abs(slope) == 1:
                others = [(model.terms[t], -slope * c) for t, c in zip(terms, values, strict=True) if t != j]
                yield j, [*others, ((), slope * float(model.row_lower[row]))]


def _meet(span: Span, other: Span) -> Span:
    """If they have nothing in common, that is for presolve or a solver to find, with its tolerances."""
    low, high = max(span[0], other[0]), min(span[1], other[1])
    return (low, high) if low <= high else span


def _usable(low: float, high: float, whole: bool) -> Span:
    """Solvers take a very large bound for none, or for a reason to fail."""
    far = numerics.LARGEST_DERIVED_BOUND
    low, high = (min(low, far) if low >= -far else -math.inf), (max(high, -far) if high <= far else math.inf)
    return (float(np.ceil(low)) + 0.0, float(np.floor(high))) if whole else (low, high)


def opened(model: Model) -> Model:
    """The model with its defined variables as ordinary ones, which have their natural ranges as bounds."""
    if not model.defined:
        return model
    lower, upper, whole = natural_ranges(model)
    return replace(model, lower=lower, upper=upper, integer=whole, defined=0)


def least_value(model: Model) -> float:
    """A lower bound on `sign` times the objective, by interval arithmetic."""
    ends = intervals.scaled(opened(model).term_bounds(), model.sign * model.objective)[0]
    ends = np.append(ends, model.sign * model.constant)
    with np.errstate(all="ignore"):
        least = float(ends.sum() - numerics.SUMMED * np.abs(ends).sum())
    return least if math.isfinite(least) else -math.inf
