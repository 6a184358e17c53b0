"""Bounded integers as binary digits: x = lower + Σ weight · digit."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.model.canonical import entries, with_terms
from rml.model.model import Model
from rml.model.monomials import Array, Monomials
from rml.model.names import distinct_names


def digit_weights(width: int) -> list[int]:
    """Powers of two, with the last one trimmed so that the settings give exactly the values from 0 to the width."""
    return [min(2**k, width - 2**k + 1) for k in range(width.bit_length())]


def digits_of(value: float, weights: list[int]) -> list[float]:
    """From the last digit down, each is 1 only if the earlier ones cannot make up the rest."""
    digits = [0.0] * len(weights)
    for k in reversed(range(len(weights))):
        digits[k] = float(value > sum(weights[:k])) if value == value else value
        value -= digits[k] * weights[k]
    return digits


def size_in_digits(model: Model) -> float:
    """How many terms the products become, before like terms are collected."""
    sizes: Array = (model.lower != 0) + np.ceil(np.log2((model.upper - model.lower).clip(0) + 1))
    return float(model.products.values(sizes).sum())


def in_digits(model: Model) -> tuple[Model, csr_array]:
    """The model over binaries without powers, and the matrix of the digits' weights. A binary keeps its name."""
    widths = (model.upper - model.lower).astype(int).tolist()
    weights = list(map(digit_weights, widths))
    owners = np.repeat(np.arange(len(widths)), list(map(len, weights)))
    count = len(owners)
    digits = csr_array(
        (np.array([w for own in weights for w in own], float), (owners, np.arange(count))), (len(widths), count)
    )
    if count == len(widths) and model.binary.all() and not model.products.repeats.any():
        return model, digits
    choices: list[list[tuple[frozenset[int], float]]] = [
        [(frozenset(), low)] * bool(low) + [(frozenset([int(digits.indptr[j]) + k]), w) for k, w in enumerate(own)]
        for j, (low, own) in enumerate(zip(model.lower.tolist(), weights, strict=True))
    ]
    rows, monomials, values, listed = list[int](), list[list[int]](), list[float](), list(model.terms)
    for row, term, value in zip(*(part.tolist() for part in entries(model)), strict=True):
        product: dict[frozenset[int], float] = {frozenset(): value}
        for j in listed[term]:
            before, product = product, {}
            for (left, p), (right, q) in ((a, b) for a in before.items() for b in choices[j]):
                product[left | right] = product.get(left | right, 0.0) + p * q
        rows += [row] * len(product)
        monomials += map(sorted, product)
        values += product.values()
    names = [
        name if (low, own) == (0, [1]) else f"digit({name})#{k}"
        for name, low, own in zip(model.names, model.lower.tolist(), weights, strict=True)
        for k in range(len(own))
    ]
    frame = replace(
        model, names=distinct_names(names), lower=np.zeros(count), upper=np.ones(count), integer=np.ones(count, bool)
    )
    return with_terms(frame, np.array(rows, int), Monomials.of(monomials), np.array(values, float)), digits
