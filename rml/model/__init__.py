"""Polynomial models as arrays."""

from rml.model.functions import Function
from rml.model.model import Indicator, Model, Origin, Semi, Sense, Sos
from rml.model.monomials import Array, Monomial, Monomials

__all__ = ["Array", "Function", "Indicator", "Model", "Monomial", "Monomials", "Origin", "Semi", "Sense", "Sos"]
