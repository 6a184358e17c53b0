"""Poles that the objective may run into: a divisor, or a logarithm's argument, that can come arbitrarily near 0.

Solvers keep such an argument a little away from 0, or lose track of it, and then call an unbounded model optimal.
A pole is harmless if intervals show that the objective cannot follow it. For that, what is unbounded is traced from the
pole through functions and rows to the objective. The trace ends at a term such as x · log x or x / (x + y), whose other
factors vanish with the argument.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.model import intervals
from rml.model.canonical import OBJECTIVE, entries
from rml.model.definitions import completed, definitions
from rml.model.functions import Function
from rml.model.intervals import sum_range
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Array
from rml.model.wording import spelt

_STEP = 2.0**-20
"""The length of the path to the edge along which a proof of unboundedness looks, for an edge of size 1."""


@per_model
def open_poles(model: Model) -> list[Function]:
    """Those that the objective may follow without end. The model is an opened one."""
    near = [f for f in model.functions if f.has_pole and model.lower[f.argument] <= 0 <= model.upper[f.argument]]
    near = [f for f in near if not model.integer[f.argument] and not model.bounded[f.result]]
    if not near:
        return []
    rows, terms, values = entries(model)
    low, high = intervals.scaled(tuple(end[terms] for end in model.term_bounds()), values)  # type: ignore[arg-type]
    # A term that grows without end frees the others of its row only if it grows away from a side.
    has_lower = np.append(np.isfinite(model.row_lower), model.sign < 0)[rows]
    has_upper = np.append(np.isfinite(model.row_upper), model.sign > 0)[rows]
    frees = (np.isinf(low) & has_upper) | (np.isinf(high) & has_lower)
    at_pole = np.zeros(model.num_variables, bool)
    at_pole[[f.result for f in near]] = True
    source = np.full(model.num_variables, -1)
    source[at_pole] = np.argsort([f.result for f in near])
    is_wild = ~_tamed(model, near)
    while True:
        carried = np.where(is_wild | ~at_pole[model.terms.factors], source[model.terms.factors], -1)
        of_terms, of_rows = np.full(len(model.terms), -1), np.full(model.num_rows + 1, -1)
        np.maximum.at(of_terms, model.terms.owners, carried)
        if (reached := of_terms[terms[frees & (rows == OBJECTIVE)]]).max(initial=-1) >= 0:
            return [near[k] for k in np.unique(reached[reached >= 0])]
        np.maximum.at(of_rows, rows[frees], of_terms[terms[frees]])
        before, used = source.copy(), model.terms.take(terms)
        np.maximum.at(source, used.factors, of_rows[rows][used.owners])
        for function in model.functions:
            source[function.result] = max(source[function.result], source[function.argument])
        source = np.where(model.bounded | (before >= 0), before, source)
        if (source == before).all():
            return []


def pole_notes(model: Model) -> list[str]:
    return [
        f"{model.origin.place(pole.row)}: {spelt(model, model.names[pole.argument])} is "
        f"{'under a logarithm' if pole.kind == 'log' else 'a divisor'}, and can come arbitrarily near 0. "
        "Until a bound keeps it away, the model may be unbounded"
        for pole in open_poles(model)[:3]
    ]


def _tamed(model: Model, near: list[Function]) -> Array:
    """Marks the entries of the terms' factors that are a pole's result, and that the term's other factors hold down."""
    terms, tamed = model.terms, np.zeros(len(model.terms.factors), bool)
    low, high = model.term_bounds()
    is_away = (model.lower > 0) | (model.upper < 0)
    for function in near:
        small = [Counter([function.argument])]
        small += [Counter([f.result]) for f in model.functions if f.argument == function.argument and f.exponent > 0]
        small = small if function.kind == "log" else small[: function.exponent >= -1]
        for term in _at_most_a_multiple(model, function.argument, low, high) if function.exponent >= -1 else ():
            small.append(Counter(j for j in terms[term] if not is_away[j]))
        for at in np.flatnonzero(terms.factors == function.result).tolist():
            factors = Counter(terms[int(np.searchsorted(terms.start, at, side="right")) - 1])
            times = 1 if function.kind == "log" else factors[function.result]
            tamed[at] = any(part and all(factors[j] >= times * k for j, k in part.items()) for part in small)
    return tamed


def _at_most_a_multiple(model: Model, a: int, low: Array, high: Array) -> list[int]:
    """The terms t with |t| <= K · |a|: a row keeps a sum of terms that are not negative under a multiple of a."""
    found: list[int] = []
    for i in model.entry_rows[model.matrix.indices == a].tolist():
        terms, values = model.row(i)
        for sign, side in ((1, model.row_upper[i]), (-1, -model.row_lower[i])):
            least = intervals.scaled((low[terms], high[terms]), sign * values)[0]
            if side <= 0 and (least[terms != a] >= 0).all():
                found += terms[terms != a].tolist()
    return found


def falls_without_end(model: Model, x: Array) -> Function | None:
    """A pole that makes the model unbounded, as shown by moving one variable of this feasible point to its edge.

    The model is one with definitions. Intervals must show that all along the last stretch every row holds, no term of
    the objective rises without end, and one falls so.
    """
    x, defined = completed(model, x), dict(definitions(model))
    for function in (f for f in model.functions if f.has_pole and not model.has_logic):
        a = function.argument
        while isinstance(definition := defined.get(a), Function) and definition.exponent > 0:  # a root keeps the edge
            a = definition.argument
        slopes = [((a,), 1.0)] if definition is None else [] if isinstance(definition, Function) else definition
        for j, slope in ((m[0], c) for m, c in slopes if len(m) == 1 and m[0] < model.num_own):
            rest = sum(c * np.prod(x[list(m)]) for m, c in slopes if m != (j,))
            edge = -rest / slope
            for end in (edge + side * _STEP * max(abs(edge), 1.0) for side in (1, -1)):
                lower, upper = model.lower.copy(), model.upper.copy()
                lower[: model.num_own] = upper[: model.num_own] = x[: model.num_own]
                lower[j], upper[j] = sorted((edge, end))
                is_inside = model.lower[j] <= lower[j] and upper[j] <= model.upper[j] and not model.integer[j]
                if is_inside and _falls_on(replace(model, lower=lower, upper=upper), function):
                    return function
    return None


def _falls_on(path: Model, pole: Function) -> bool:
    if (box := _ranges_within_the_domains(path)) is None:
        return False
    (lower, upper), a, w = box, pole.argument, pole.result
    if not lower[a] < upper[a] or 0 not in (lower[a], upper[a]):
        return False
    ranges = replace(path, lower=lower, upper=upper).term_bounds()
    spans = intervals.scaled((ranges[0][path.matrix.indices], ranges[1][path.matrix.indices]), path.matrix.data)
    least, most = intervals.sums(spans, path.entry_rows, path.num_rows)
    # No tolerance may let it cross a row such as x - y >= 1e-8. One that the path does not move has its rounding.
    sizes = np.bincount(path.entry_rows, np.abs(spans[0]), path.num_rows)
    rounding = np.where(least == most, 4 * numerics.EPSILON * sizes, 0.0)
    if not ((least + rounding >= path.row_lower) & (most - rounding <= path.row_upper))[: path.num_own_rows].all():
        return False
    cost, terms = path.sign * path.objective, path.terms
    powers = terms.count(terms.factors == w)
    others = terms.keep_factors(terms.factors != w)
    signed = cost * np.where(np.isinf(upper[w]), 1.0, (-1.0) ** powers)
    falls = (powers > 0) & (intervals.scaled(intervals.of_monomials(others, lower, upper), signed)[1] < 0)
    return bool(falls.any() and (intervals.scaled(ranges, cost)[1] < np.inf).all())


def _ranges_within_the_domains(path: Model) -> intervals.Interval | None:
    """Of all variables. None unless every function has a value all along the path, but for its end at the edge."""
    spans = list(zip(path.lower[: path.num_own].tolist(), path.upper[: path.num_own].tolist(), strict=True))
    for _, definition in definitions(path):
        if not isinstance(definition, Function):
            spans.append(sum_range(definition, spans))
            continue
        low, high = spans[definition.argument]
        if (definition.needs_nonnegative and low < 0) or (definition.has_pole and low < 0 < high):
            return None
        if (image := definition.image(low, high)) is None:
            return None
        spans.append(image)
    lower, upper = np.array(spans, float).T
    return lower, upper
