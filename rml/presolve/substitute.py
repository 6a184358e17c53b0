"""Replacing variables by constants or by affine functions of one variable."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.model import Array, Model, Monomials
from rml.model.canonical import entries, with_terms
from rml.model.monomials import offsets, ranges
from rml.model.shift import pieces_of
from rml.presolve.undo import Substitution

SHIFTED_FACTORS = 8
_NEW_TERMS = 2_000_000


def affordable_shifts(model: Model, shifted: Array, longest: int = SHIFTED_FACTORS) -> Array:
    """Those of the variables that can be shifted. A monomial with k shifted factors becomes 2^k terms."""
    products = model.products
    counts = products.count(shifted[products.factors])
    most = longest if (2.0 ** np.minimum(counts, longest) - 1).sum() <= _NEW_TERMS else 0
    allowed = shifted.copy()
    allowed[products.take(np.flatnonzero(counts > most)).factors] = False
    return allowed


def substitute(model: Model, target: Array, offset: Array, scale: Array) -> tuple[Model, Substitution]:
    """Put `offset[j] + scale[j] * x[target[j]]` for variable j, or `offset[j]` where the target is -1.

    The variables that are their own targets stay, with the bounds that they have in `model`.
    """
    kept = np.flatnonzero(target == np.arange(model.num_variables))
    source = np.where(target >= 0, np.searchsorted(kept, target), -1)
    step = Substitution(source, offset, np.where(source >= 0, scale, 0.0))

    origins, monomials, weights = expanded(model.terms, step)
    rows, terms, coefficients = entries(model)
    counts = np.bincount(origins, minlength=len(model.terms))
    picked = ranges(offsets(counts)[terms], counts[terms])
    rows, coefficients = np.repeat(rows, counts[terms]), np.repeat(coefficients, counts[terms]) * weights[picked]

    def moved(variables: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(source[j]) for j in variables)

    smaller = replace(
        model,
        names=[model.names[j] for j in kept],
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
        matrix=csr_array((model.num_rows, len(kept))),
        sos=tuple(replace(sos, variables=moved(sos.variables)) for sos in model.sos),
        indicators=tuple(
            replace(row, switch=int(source[row.switch]), variables=moved(row.variables)) for row in model.indicators
        ),
        functions=tuple(
            replace(function, result=int(source[function.result]), argument=int(source[function.argument]))
            for function in model.functions
        ),
        semis=tuple(replace(semi, variable=int(source[semi.variable])) for semi in model.semis),
    )
    return with_terms(smaller, rows, monomials.take(picked), coefficients), step


def expanded(terms: Monomials, step: Substitution) -> tuple[Array, Monomials, Array]:
    """The terms multiplied out: for each piece its term, its monomial and its weight."""
    pieces = pieces_of(terms, step.offset != 0, step.scale != 0)
    return pieces.source, pieces.divisors.renamed(step.source), pieces.weights(step.offset, step.scale)


def remove(model: Model, removed: Array, values: Array) -> tuple[Model, Substitution]:
    """Fix the marked variables at their values, and drop them."""
    target = np.where(removed, -1, np.arange(model.num_variables))
    return substitute(model, target, np.where(removed, values, 0.0), np.ones(model.num_variables))
