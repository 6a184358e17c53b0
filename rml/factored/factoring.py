"""Long products that were multiplied out, found again by their coefficients.

In c·Π(x + r) the term with all variables has the coefficient c, and the term that lacks one has c·r. So the longest
term of a row names the only product that it can come from. That product is taken out if half of its terms then vanish.

One r may be false, where another product has a part in its term. Half of the terms and that one still vanish, but the
others may grow huge and cancel. So unless more vanish, the product must also leave less behind than it takes.
"""

import math
from itertools import combinations

import numpy as np

from rml.base import numerics
from rml.factored.restating import LONG
from rml.model import Model, Monomial
from rml.model.atoms import Rendering, with_atoms, without_atoms
from rml.model.canonical import entries, with_terms
from rml.model.expressions import Expressions
from rml.model.polynomial import Polynomial
from rml.presolve.reduction import Reduction

_SHORTEST = 3
"""Once a row has a long product, shorter ones are taken out of it too."""


def refactored(model: Model) -> Reduction | None:
    rows, terms, _ = entries(model)
    is_binary = model.terms.count(~model.binary[model.terms.factors] | model.terms.repeats) == 0
    is_large = np.bincount(rows + 1)[rows + 1] >= 2**LONG - 1
    candidates = np.unique(rows[(is_binary & (model.terms.degrees >= LONG))[terms] & is_large]).tolist()
    if not candidates:
        return None
    plain, rendering = without_atoms(model) if model.defined else (model, Rendering({}, []))
    (rows, terms, values), expressions = entries(plain), Expressions()
    expressions.atoms += rendering.atoms
    is_binary = (plain.terms.count(~plain.binary[plain.terms.factors] | plain.terms.repeats) == 0)[terms]
    sums, is_taken, count = dict(rendering.rows), np.zeros(len(rows), bool), 0
    for row in candidates:
        own = np.flatnonzero(is_binary & (rows == row))
        left = dict(zip(plain.terms.take(terms[own]), values[own].tolist(), strict=True))
        if products := _taken_out(left):
            for c, roots in products:
                factors = (expressions.whole(_factor(j, r)) for j, r in roots.items())
                left[tuple(sorted(factors))] = c * math.prod(_unit(r) for r in roots.values())
            sums[row], is_taken[own], count = sums.get(row, {}) | left, True, count + len(products)
    if not count:
        return None
    rest = with_terms(plain, rows[~is_taken], plain.terms.take(terms[~is_taken]), values[~is_taken])
    factored = with_atoms(rest, Rendering(sums, expressions.atoms))
    return Reduction(factored, count)


def _unit(r: float) -> float:
    """The value of x + r that is larger in size."""
    return max(r, 1 + r, key=abs)


def _factor(j: int, r: float) -> Polynomial:
    """x + r, with 1 as its largest value. Equal factors of two products differ by rounding, which is taken off."""
    return {m: float(f"{c / _unit(r):.13g}") for m, c in (((j,), 1.0), ((), r)) if c}


def _taken_out(left: Polynomial) -> list[tuple[float, dict[int, float]]]:
    """Each product's c, and its r by variable. They are subtracted from the polynomial."""
    products, sizes = list[tuple[float, dict[int, float]]](), {monomial: abs(c) for monomial, c in left.items()}
    for top in sorted(left, key=len, reverse=True):
        if top not in left or len(top) < (_SHORTEST if products else LONG):
            continue
        roots = {j: left.get(_without(top, j), 0.0) / left[top] for j in top}
        roots = {j: -1.0 if math.isclose(r, -1, rel_tol=numerics.TYPED) else r for j, r in roots.items()}
        decays = sum(r > 0 or r < -1 for r in roots.values())
        if decays < (2 if products else LONG) or any(-1 < r < 0 for r in roots.values()):
            continue
        if 2 ** sum(map(bool, roots.values())) > 2 * len(left) + 2 or not _fits_next_degree(left, top, roots):
            continue
        expansion = _expansion(c := left[top], roots)
        rests = {monomial: left.get(monomial, 0.0) - value for monomial, value in expansion.items()}
        is_gone = {m: abs(rest) <= len(top) * numerics.TYPED * sizes.get(m, 0.0) for m, rest in rests.items()}
        past_half = sum(is_gone.values()) - len(expansion) / 2
        shrinks = sum(abs(rest) - abs(left.get(m, 0.0)) for m, rest in rests.items() if m) < 0
        if past_half > 1 or (past_half >= 0 and shrinks):
            products.append((c, roots))
            left |= rests
            for monomial in filter(is_gone.__getitem__, expansion):
                del left[monomial]
    return products


def _without(monomial: Monomial, *factors: int) -> Monomial:
    return tuple(j for j in monomial if j not in factors)


def _fits_next_degree(left: Polynomial, top: Monomial, roots: dict[int, float]) -> bool:
    """A quick test, which spares most other polynomials the expansion."""
    pairs = combinations([j for j in top if roots[j]], 2)
    expected = ((left.get(_without(top, a, b), 0.0), left[top] * roots[a] * roots[b]) for a, b in pairs)
    return len(top) <= _SHORTEST or any(math.isclose(found, value, rel_tol=1e-8) for found, value in expected)


def _expansion(c: float, roots: dict[int, float]) -> Polynomial:
    terms: Polynomial = {(): c}
    for j, r in roots.items():
        terms = {(*m, j): value for m, value in terms.items()} | {m: r * value for m, value in terms.items() if r}
    return terms
