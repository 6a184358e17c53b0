"""Small boxes far from the origin, where a polynomial is a small difference of very large terms."""

import math
from itertools import product

import pytest
import sympy

import rml

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")


def bowl(u, v, w):
    return u * u * v * v + u * u + v * v + w * w + 1


def saddle(u, v, w):
    return u * v * w + 2 * u * v - w


def around(shape, centre, multiplied_out):
    """The model, and its optimum."""
    x, centres = sympy.symbols("u v w"), [centre, centre - 17, centre + 4]
    box = [(at - 0.6, at + 1.7) for at in centres]
    objective = shape(*(own - at for own, at in zip(x, centres, strict=True)))
    model = rml.from_sympy(
        sympy.expand(objective) if multiplied_out else objective, bounds=dict(zip(x, box, strict=True))
    )
    corners = product(*((low - at, high - at) for (low, high), at in zip(box, centres, strict=True)))
    return model, 1 if shape is bowl else min(shape(*corner) for corner in corners)


@pytest.mark.parametrize("methods", [None, "boxes", "Taylor search", "squares"])
@pytest.mark.parametrize(("shape", "centre"), [(bowl, 3000), (saddle, 90_000)])
def test_no_method_passes_the_optimum_of_a_polynomial_that_was_multiplied_out(shape, centre, methods):
    model, best = around(shape, centre, multiplied_out=True)
    result = rml.solve(model, methods=methods, threads=1, time_limit=1)
    assert (result.bound or -math.inf) <= best + 1e-9 <= (result.objective or math.inf) + 2e-9
    assert rml.bound(model).bound <= best + 1e-9


@pytest.mark.parametrize(("shape", "centre"), [(bowl, 3000.3), (saddle, 90_000.7)])
def test_sums_stay_whole_where_multiplying_out_would_drown_them(shape, centre):
    model, best = around(shape, centre, multiplied_out=False)
    result = rml.solve(model, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-4))
