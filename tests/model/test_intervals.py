import numpy as np
from hypothesis import given, settings, strategies as st

from rml.model import Monomials, intervals

spans = st.lists(
    st.sampled_from([-np.inf, -3.0, -0.5, 0.0, 0.25, 2.0, np.inf]), min_size=2, max_size=2, unique=True
).map(sorted)


@settings(max_examples=150)
@given(spans, spans, st.integers(0, 4), st.integers(1, 5), st.floats(0, 1), st.floats(0, 1))
def test_ranges_hold_every_value_and_are_never_nan(a, b, p, q, s, t):
    x, y = (
        np.clip(low, -9, 9) + share * (np.clip(high, -9, 9) - np.clip(low, -9, 9))
        for (low, high), share in ((a, s), (b, t))
    )
    lower, upper = np.array([a, b]).T
    (low,), (high,) = intervals.of_monomials(Monomials.of([(0,) * p + (1,) * q]), lower, upper)
    assert low - 1e-9 <= x**p * y**q <= high + 1e-9
    product = np.array([x * y**q])
    powers = intervals.quotient((product - 1e-9, product + 1e-9), (lower[:1], upper[:1]))
    (low,), (high,) = intervals.root(powers, np.array([q]), (lower[1:], upper[1:]))
    assert low - 1e-6 <= y <= high + 1e-6


def test_even_powers_do_not_go_negative_and_zero_beats_infinity():
    table = Monomials.of([(0, 0), (0, 0, 0, 0), (0, 0, 0), (1, 2)])
    low, high = intervals.of_monomials(table, np.array([-3, 0, -np.inf]), np.array([2, 0, np.inf]))
    assert (low.tolist(), high.tolist()) == ([0, 0, -27, 0], [9, 81, 8, 0])
