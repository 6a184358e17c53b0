"""For a binary, x² is x."""

from rml.model import Model
from rml.model.canonical import entries, with_terms
from rml.presolve.reduction import Keep, Reduction


def binary_powers(model: Model, keep: Keep) -> Reduction | None:
    idle = model.terms.repeats & model.binary[model.terms.factors]
    if not idle.any():
        return None
    rows, terms, coefficients = entries(model)
    reduced = with_terms(model, rows, model.terms.keep_factors(~idle).take(terms), coefficients)
    return Reduction(reduced, int((model.terms.count(idle) > 0).sum()))
