"""Messages speak of what the user wrote."""

import pytest

import rml
from tests.support import pip

BOX = "Bounds\n 1 <= x <= 4\n 0 <= y <= 2\n"


@pytest.mark.parametrize(
    ("objective", "rest", "said"),
    [
        ("y / (2 x - 2)", "", r"\(2 x - 2\) can come near 0"),
        ("y exp(x + z)", " z >= 0\n", "z has no upper bound"),
    ],
)
def test_a_missing_bound_is_traced_to_its_cause(objective, rest, said):
    with pytest.raises(rml.InputError, match=said) as refusal:
        rml.bound(pip(objective, rest=BOX + rest))
    assert "sum#" not in str(refusal.value) and "inverse" not in str(refusal.value)


@pytest.mark.parametrize(("objective", "said"), [("x^y", "variable exponent"), ("cosh(x) y", "cosh")])
def test_a_refusal_names_the_function_that_was_written(objective, said, tmp_path):
    with pytest.raises(rml.InputError, match=f"{said} has no exact rewriting"):
        rml.linearize(pip(objective, rest=BOX)).write(tmp_path / "m.lp")


def test_highs_takes_a_power_whose_exponent_is_a_small_integer():
    model = pip("8 * 0.6^n + 0.9^(2 k + 1) + n + 0.1 k", rest="Bounds\n n <= 6\n k <= 9\nGenerals\n n k")
    best = min(8 * 0.6**n + 0.9 ** (2 * k + 1) + n + 0.1 * k for n in range(7) for k in range(10))
    assert rml.solve(model, solver="highs", form="milp").objective == pytest.approx(best)
