"""A product of two members of one choice is 0."""

import numpy as np

from rml.model import Model
from rml.model.canonical import entries, with_terms
from rml.model.choices import choices_of
from rml.presolve.reduction import Keep, Reduction


def exclusive_products(model: Model, keep: Keep) -> Reduction | None:
    if not model.binary[model.in_products].any() or not len(choices := choices_of(model)):
        return None
    is_zero = np.append(np.zeros(model.num_variables, bool), choices.are_zero(model.products))
    if not is_zero.any():
        return None
    rows, terms, coefficients = entries(model)
    kept = ~is_zero[terms]
    return Reduction(
        with_terms(model, rows[kept], model.terms.take(terms[kept]), coefficients[kept]), int(is_zero.sum())
    )
