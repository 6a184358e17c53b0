import numpy as np
import pytest
from hypothesis import given, settings

import rml
from rml.formats import parse
from rml.model.definitions import completed, natural_ranges
from rml.reformulate.lookup import expression_value
from tests.support import near, seeds, solve_file


@pytest.mark.parametrize(
    ("definition", "span"),
    [
        ("MIN ( u , v )", (0, 8)),
        ("MIN ( v , u , 5 )", (0, 5)),
        ("MIN ( u , v , w )", (0, 6)),
        ("MAX ( w , u )", (3, 8)),
        ("MAX ( v , u , w , 2.5 )", (3, np.inf)),
    ],
)
def test_a_minimum_or_maximum_has_its_bounds_in_gurobis_export(definition, span, tmp_path):
    bounds = "Bounds\n 2 <= u <= 8\n 3 <= w <= 6\n z free"
    text = f"Min\n u + v + w - z + [ 2 z * p ] / 2\nst\n{bounds}\nGeneral Constraints\n z = {definition}\nEnd"
    model = parse(text, ".lp", "m.lp")
    rml.linearize(model, solver="gurobi").write(tmp_path / "m.lp")
    written = rml.read(tmp_path / "m.lp")
    assert (written.lower[j := written.names.index("z")], written.upper[j]) == span
    assert solve_file("gurobi", tmp_path / "m.lp", seconds=20) == near(5 if "MIN" in definition else 2)


@settings(max_examples=100)
@given(seeds)
def test_the_ranges_of_nested_extremes_hold_every_value(seed):
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    lows = random.uniform(-50, 50, 3)
    pool = [builder.continuous(f"v{k}", low, low + 30) for k, low in enumerate(lows)]

    def mixed():
        return sum(random.choice([1, 1, -1, 2.5]) * pool[k] for k in random.choice(len(pool), random.integers(1, 3)))

    for _ in range(4):
        pool.append(random.choice([rml.min, rml.max])(mixed(), mixed() + random.integers(-9, 9)))
    builder.add(builder.continuous("z", None, None) == (value := mixed() + pool[-1]))
    model = builder.build().core
    lower, upper, _ = natural_ranges(model)
    for point in lows + 30 * random.uniform(-0.3, 1.3, (30, 3)).clip(0, 1):
        x = completed(
            model, np.append(point, expression_value(value, dict(zip(model.names, point, strict=False)).get, {}))
        )
        assert (lower - 1e-9 <= x).all() and (x <= upper + 1e-9).all()


def test_a_minimum_of_thousands_is_bounded_too():
    builder = rml.ModelBuilder()
    builder.add(builder.continuous("z", None, None) == rml.min(builder.continuous(f"v{k}", k + 1) for k in range(3000)))
    assert natural_ranges(builder.build().core)[0][0] == 1
