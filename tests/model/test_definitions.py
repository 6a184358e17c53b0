import math
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings

import rml
from rml.base import limits
from rml.base.clock import Clock
from rml.model import Function
from rml.model.calculus import Smooth
from rml.model.definitions import completed, opened
from rml.model.verify import is_feasible
from rml.presolve import presolve
from rml.presolve.implied_bounds import implied_bounds
from rml.presolve.reduction import Infeasible
from rml.relax.envelopes import envelope_rows
from tests import expressions
from tests.support import near, pip, seeds

NAMES = ["x", "y", "z"]
FUNCTIONS = [Function(kind, 1, 0) for kind in ("exp", "log", "sin", "cos", "tanh", "abs", "min", "max")]
FUNCTIONS += [Function("power", 1, 0, exponent) for exponent in (-1, -0.5, 0.5, 1 / 3, 2.5)]
ENDS = [-math.inf, -1e6, -7.0, -1.0, -1e-9, 0.0, 1e-9, 0.3, math.pi / 2, 2.0, 800.0, 1e6, math.inf]


def implied_bounds_of(model):
    try:
        return reduction.model if (reduction := implied_bounds(model)) else model
    except Infeasible:
        return None


def drawn(seed):
    """A tree, a box with ends at poles, and points of it with the tree's value or None."""
    random = np.random.default_rng(seed)
    tree = expressions.random_tree(random, NAMES, 4)
    bounds = {
        name: tuple(sorted(random.choice([-2, -0.5, 0, 0, 1, 3], 2) + [0, 1e-3 * random.integers(2)])) for name in NAMES
    }
    inside = [{name: float(random.uniform(*span)) for name, span in bounds.items()} for _ in range(6)]
    corners = [{name: float(random.choice(span)) for name, span in bounds.items()} for _ in range(4)]
    try:
        model = expressions.built(tree, bounds)
    except rml.InputError:  # the tree cancels to a constant without a value
        assume(False)
    return tree, model, [(np.array(list(p.values())), expressions.value(tree, p)) for p in inside], corners


@given(seeds)
@settings(max_examples=150)
def test_values_and_domains_agree_with_plain_evaluation(seed):
    _, model, points, _ = drawn(seed)
    for x, expected in points:
        for form in (model.core, model.flat):
            if expected is None:
                assert not is_feasible(form, x) or np.abs(completed(form, x)).max() > 1e15
            elif np.abs(completed(form, x)).max() < 1e6:
                assert is_feasible(form, x)
                assert form.value(completed(form, x)) == near(expected, 1e-6)


@given(seeds)
@settings(max_examples=150)
def test_intervals_and_envelopes_hold_every_point(seed):
    _, model, points, corners = drawn(seed)
    natural = opened(model.core)
    propagated = implied_bounds_of(natural)
    for x in [x for x, _ in points] + [np.array(list(corner.values())) for corner in corners]:
        full = completed(model.core, x)
        if np.isfinite(full).all() and all(full[f.argument] >= 0 for f in natural.functions if f.needs_nonnegative):
            assert propagated is not None
            for box in (natural, propagated):
                slack = 1e-9 * (1 + np.abs(full))
                assert ((box.lower <= full + slack) & (full - slack <= box.upper)).all()
                assert (envelope_rows(box).violations(full) <= 1e-7 * (1 + np.abs(full).max())).all()


@pytest.mark.parametrize(
    "function",
    FUNCTIONS,
    ids=lambda function: f"{function.kind}{function.exponent:.2}" if function.exponent % 1 else function.label,
)
def test_intervals_hold_at_poles_and_at_the_edges_of_domains(function):
    for low in ENDS[:-1]:
        for high in (end for end in ENDS[1:] if end >= low):
            inside = np.array([a for a in [*ENDS[1:-1], *np.linspace(-8, 8, 161)] if low <= a <= high])
            values = function.value(inside)
            inside, values = inside[np.isfinite(values)], values[np.isfinite(values)]
            image = function.image(low, high)
            assert image is not None or not len(values)
            for a, value in zip(inside, values, strict=True):
                assert image[0] <= value <= image[1]
                least, most = function.preimage((value, value), (low, high))
                assert least <= a <= most


def test_intervals_are_tight_beside_a_pole():
    reciprocal = FUNCTIONS[8]
    assert reciprocal.image(0, 2) == (near(0.5, 1e-12), math.inf)
    assert reciprocal.image(-2, 0) == (-math.inf, near(-0.5, 1e-12))
    assert reciprocal.image(0, 0) is None and FUNCTIONS[1].image(-1, 0) is None


@given(seeds)
def test_derivatives_agree_with_differences(seed):
    _, model, points, _ = drawn(seed)
    smooth, x = Smooth(opened(model.core)), completed(model.core, points[0][0])
    assume(np.isfinite(x).all() and np.abs(x).min() > 0.01 and np.abs(x).max() < 50)
    differences = [(smooth.activity(x + step) - smooth.activity(x - step)) / 2e-7 for step in 1e-7 * np.eye(len(x))]
    assert smooth.jacobian(x).toarray() == near(np.array(differences).T, 1e-3)


def test_equal_subexpressions_become_one_and_stay_out_of_sight():
    model = pip("x exp(x + y) + exp(y + x) / y", "c: 2 / y + exp(x + y) <= 9")
    assert (model.names, model.row_names, model.num_variables, model.num_rows) == (["x", "y"], ["c"], 2, 1)
    assert rml.inspect(model).definitions == {"exp": 1, "division": 1, "sum": 1}


def test_a_polynomial_is_multiplied_out_and_kept_as_written():
    model = pip("(x + y)^2 z")
    assert sorted(map(model.flat.describe, model.flat.products)) == ["x * y * z", "x^2 * z", "y^2 * z"]
    assert [model.core.describe(product) for product in model.core.products] == ["z * sum#1^2"]


def test_all_rows_share_one_budget_and_the_clock_ends_an_expansion(monkeypatch):
    def model(rows):
        sums = (" + ".join(f"x{r}_{k}" for k in range(9)) for r in range(rows))
        return pip("x0_0", "\n".join(f"({total})^7 <= 1" for total in sums))

    monkeypatch.setattr(limits, "EXPANSION_TERMS", 100_000)
    assert (len(model(1).flat.products), len(model(9).flat.products)) == (math.comb(15, 7), 9)
    monkeypatch.setattr(limits, "EXPANSION_TERMS", 10**9)
    assert len(presolve(model(9), Clock(0)).model.products) == 9


def test_the_solver_alone_needs_no_expansion(monkeypatch):
    model = pip("(x + y)^2 (x - 2 y + 1)", rest="Bounds\n x <= 1\n y <= 2")
    monkeypatch.setattr("rml.model.expansion._multiplied_out", None)
    assert rml.solve(model, methods="as written").objective == near(-18)


def test_sums_are_multiplied_out_over_binaries_or_where_terms_are_shared():
    def sums(objective, rest=""):
        return rml.inspect(pip(f"exp(w) + {objective}", rest=rest)).definitions.get("sum", 0)

    assert sums("(a + b) (c + d)") == 2
    assert sums("(a + b) (c + d)", "Binaries\n a b c d") == 0
    assert sums("(a + b) (c + d) + a c + b d") == 0


def test_a_term_that_cancels_keeps_its_domain():
    for objective in ("x + log(x - 2) - log(x - 2)", "x + 0 sqrt(x - 2)", "x + sqrt(x - 2)^0 - 1"):
        assert rml.solve(pip(objective, rest="Bounds\n x <= 5")).objective == near(2)


def test_an_unused_expression_of_a_builder_restricts_nothing():
    builder = rml.ModelBuilder()
    x = builder.continuous("x", -3, 3)
    assert repr(2 * rml.log(x + 1)) == "+2 log((+1 x +1))"
    builder.minimize(x)
    assert rml.solve(builder).objective == -3
    assert (rml.sqrt(9), rml.max([1, 4, 2])) == (3, 4)


@pytest.mark.parametrize(("opening", "step"), [("sin(", math.sin), ("1 - 0.5 x (", lambda a: 1 - 0.5 * 0.75 * a)])
def test_the_depth_limit_needs_no_recursion(opening, step, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPRESSION_DEPTH", 10 * sys.getrecursionlimit())
    depth, expected = limits.EXPRESSION_DEPTH - 2, 0.75
    model = pip(f"{opening * depth}x{')' * depth}", rest="Bounds\n 0.5 <= x <= 1")
    for _ in range(depth):
        expected = step(expected)
    assert model.value(np.array([0.75])) == near(expected, 1e-9)
    rml.write(model, tmp_path / "deep.nl")
    assert (tmp_path / "deep.nl").read_text().count("\n") > depth


def test_a_model_with_functions_says_so():
    model = pip("exp(x) + y")
    assert (model.is_linear, model.is_polynomial, len(model.functions), model.names) == (False, False, 1, ["x", "y"])


def test_a_product_of_many_sums_of_binaries_stays_whole_and_is_solved():
    builder, kept = rml.ModelBuilder(), np.random.default_rng(0).uniform(0.5, 0.95, 16)
    x = [builder.binary(f"x{k}") for k in range(16)]
    builder.minimize(math.prod(1 - (1 - share) * own for share, own in zip(kept.tolist(), x, strict=True)))
    builder.add(sum(x) <= 2)
    model = builder.build()
    assert len(model.flat.products) < 100
    assert rml.solve(model, threads=1, time_limit=60).objective == near(np.sort(kept)[:2].prod())
