import pytest

import rml
from rml.factored.geometric import geometric_program


def box():
    builder = rml.ModelBuilder()
    return builder, *(builder.continuous(name) for name in "xyz")


def test_the_largest_box_is_proved_without_bounds():
    builder, x, y, z = box()
    builder.add(2 * x * y + 2 * x * z + 2 * y * z <= 54)
    builder.maximize(x * y * z + 3)
    result = rml.solve(builder, methods="geometric")
    assert (result.status, result.proved_by) == ("optimal", "rml")
    assert result.objective <= 30 + 1e-6 <= result.bound + 2e-6


def test_the_gravel_box_of_duffin_peterson_and_zener_costs_100():
    builder, x, y, z = box()
    builder.minimize(40 / (x * y * z) + 40 * y * z + 20 * x * z + 10 * x * y)
    result = rml.solve(builder, methods="geometric")
    assert result.status == "optimal" and result.bound <= 100 <= result.objective + 1e-6


def test_roots_and_an_equation_between_monomials_are_allowed():
    builder, x, y, z = box()
    builder.add([x * y == 4 * z, z >= 4])
    builder.minimize(x**0.5 + y**0.5)
    assert rml.solve(builder, methods="geometric").objective == pytest.approx(4, rel=1e-4)


def test_a_divisor_that_may_be_zero_rules_it_out():
    """At x = 0 the first row leaves y free."""
    builder, x, y, z = box()
    builder.add([x * y <= 0.5 * x, y + z <= 4])
    builder.maximize(y * z)
    assert geometric_program(builder.build().core) is None


def test_a_sum_on_the_larger_side_rules_it_out():
    builder, x, y, z = box()
    builder.add(x + y >= 1)
    builder.minimize(x * y * z + z)
    assert geometric_program(builder.build().core) is None
