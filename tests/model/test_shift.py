import numpy as np
from hypothesis import given

from rml.model import Monomials
from rml.model.shift import pieces_of
from tests.support import near, seeds


@given(seeds)
def test_the_pieces_add_up_to_their_monomials(seed):
    random = np.random.default_rng(seed)
    monomials = Monomials.of([sorted(random.integers(0, 5, degree).tolist()) for degree in random.integers(0, 7, 12)])
    origin, scale, t = random.choice([0, -3, 0.5, 7], 5), random.choice([0, 2, -0.25], 5), random.normal(size=5)
    pieces = pieces_of(monomials, origin != 0, scale != 0)
    weights = pieces.weights(origin, scale)
    assert weights.all()
    assert np.bincount(pieces.source, weights * pieces.divisors.values(t), 12) == near(
        monomials.values(origin + scale * t), 1e-8
    )
