import itertools

import numpy as np
import pytest
from hypothesis import given

import rml
from rml.model import Monomials
from rml.search.discrete.pieces import shared_out
from rml.search.discrete.spins import quantised, spins_of
from tests.support import seeds


@given(seeds)
def test_shares_add_up_exactly_and_stay_within_their_pieces(seed):
    random = np.random.default_rng(seed)
    drawn = {tuple(sorted(random.choice(9, random.integers(1, 9), replace=False))) for _ in range(12)}
    terms, whole = Monomials.of(sorted(drawn)), random.integers(-(10**6), 10**6, len(drawn)) * (seed % 9 > 0)
    pieces = shared_out(terms, whole, 2**26)
    for spins in random.choice([-1.0, 1.0], (20, 9)):
        assert pieces.whole @ pieces.terms.values(spins) == whole @ terms.values(spins)
    assert all(set(term) <= set(pieces.scopes[k]) for term, k in zip(pieces.terms, pieces.owners, strict=True))


def test_the_pieces_least_values_come_close_to_the_hulls_bound():
    model = rml.generate("mult", variables=11, degree=3, monomials=60, binary=True, seed=3)
    spins = spins_of(model)
    whole, unit, _ = quantised(spins.coefficients[0, 1:], 2**23)
    pieces = shared_out(spins.terms.take(np.arange(1, len(spins.terms))), whole, 2**26)
    settings = map(np.array, itertools.product([-1.0, 1.0], repeat=spins.count))
    least = np.min([np.bincount(pieces.owners, pieces.whole * pieces.terms.values(s)) for s in settings], axis=0).sum()
    hulls = rml.bound(model, strengthen="term-hull", presolve=False).bound
    assert spins.coefficients[0, 0] + unit * least == pytest.approx(hulls, rel=0.03)
