"""Polynomial models as arrays."""

from rml.model.model import Indicator, Model, Origin, Semi, Sos
from rml.model.monomials import Array, Monomial, Monomials

__all__ = ["Array", "Indicator", "Model", "Monomial", "Monomials", "Origin", "Semi", "Sos"]
