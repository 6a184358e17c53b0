import numpy as np
import pytest

import rml
from rml.model.verify import is_feasible, max_violation
from tests.support import FIXTURES


def test_operators_expand_products_of_sums():
    builder = rml.ModelBuilder()
    x, y = builder.continuous("x", -1, 2), builder.integer("y", 0, 3)
    shared = x + y
    builder.maximize(np.float64(2) * (shared + shared + 1) ** 2 * x / 4 - (3 - y))
    builder.add(x * y <= 2 + x, "cap")
    model = builder.build()
    assert model.value(np.array([1.5, 2])) == 2 * 8**2 * 1.5 / 4 - 1
    assert (model.sense, model.degree, model.row_names) == ("max", 3, ["cap"])
    assert max_violation(model, np.array([2.0, 3])) == 2


def test_a_long_sum_neither_recurses_nor_copies():
    builder = rml.ModelBuilder()
    x = [builder.binary(f"x{k}") for k in range(30_000)]
    builder.minimize(sum(a * b for a, b in zip(x, x[1:], strict=False)))
    assert len(builder.build().products) == 29_999


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda b, x: x / 0, "divides by zero"),
        (lambda b, x: (-2) ** x, "Make the base positive"),
        (lambda b, x: max(x, 1), "rml.max"),
        (lambda b, x: b.add(0 <= x <= 1), "add_range"),
        (lambda b, x: b.binary("x"), "own"),
        (lambda b, x: x + rml.ModelBuilder().binary("y"), "two builders"),
        (lambda b, x: (b.minimize(float("nan") * x), b.build()), "not a finite number"),
    ],
)
def test_misuse_is_named(misuse, message):
    builder = rml.ModelBuilder()
    with pytest.raises(rml.InputError, match=message):
        misuse(builder, builder.continuous("x"))


@pytest.mark.parametrize(
    ("change", "violation"), [({}, 0), ({"on": 1}, 1), ({"w": 0.5}, 0.5), ({"s": 0.75}, 0.25), ({"on": 0.25}, 0.25)]
)
def test_logical_parts_are_checked(change, violation):
    model = rml.read(FIXTURES / "logic.lp")
    point = {"on": 0, "x": 2, "y": 2, "u": 2, "v": 2, "w": 0, "s": 1} | change
    x = np.array([point[name] for name in model.names], float)
    assert max_violation(model, x) == violation
    assert is_feasible(model, x) == (violation == 0)


def test_an_assignment_in_another_librarys_style_is_an_error():
    builder = rml.ModelBuilder()
    n = builder.integer("n", 0, 9)
    for target, attribute in ((n, "lb"), (n, "Start"), (2 * n, "name"), (builder, "objective"), (builder, "sense")):
        with pytest.raises(AttributeError, match=attribute):
            setattr(target, attribute, 1)
