"""Taylor expansions against exact fractions, and the search on them against SCIP and enumeration."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings

from rml.model.shift import piece_count
from rml.search.boxes.expansions import Expansions
from rml.search.boxes.search import Search
from rml.search.boxes.taylor import TaylorBounds
from tests import hard_numbers
from tests.support import near, pip, random_spec, seeds


def exact_lines(model, x):
    """The objective, and by how much each side is missed."""
    terms = [math.prod(x[j] for j in monomial) for monomial in model.terms]
    objective, *rows = (
        sum(Fraction(value) * term for value, term in zip(line, terms, strict=True))
        for line in (model.objective, *model.matrix.toarray())
    )
    above = [row - Fraction(side) for row, side in zip(rows, model.row_upper, strict=True) if math.isfinite(side)]
    below = [Fraction(side) - row for row, side in zip(rows, model.row_lower, strict=True) if math.isfinite(side)]
    return [int(model.sign) * (objective + Fraction(model.constant)), *above, *below]


def last_step(model, cutoff, most=400):
    return list(islice(Search(model, TaylorBounds(model), cutoff).steps(), most))[-1]


def test_an_expansion_has_the_binomial_coefficients():
    model = pip("x x x y", rest="Bounds\n x <= 9\n y <= 9")
    expansions = Expansions(model)
    found = expansions.on(np.array([[2.0, 5.0]]), np.array([[0.5, 3.0]]))[0, 0]
    by_exponents = {tuple(exponents): value for exponents, value in zip(expansions.exponents, found, strict=True)}
    cube, line = [8, 6, 1.5, 0.125], [5, 3]
    expected = {(i, k): a * b for i, a in enumerate(cube) for k, b in enumerate(line)}
    assert by_exponents == pytest.approx(expected | {(0, 2): 0})
    assert piece_count(model.terms) == pytest.approx(2 + 2 + 8)


def test_the_bound_of_a_sum_of_parabolas_is_its_minimum():
    model = pip("x x - x - y y + y + z z z z", rest="Bounds\n x <= 9\n y <= 9\n z <= 9")
    expansions = Expansions(model)
    least = expansions.least(expansions.on(np.zeros((1, 3)), np.full((1, 3), 2.0)))
    assert least.value[0, 0] == pytest.approx(-0.25 - 6)


@given(seeds)
def test_no_point_of_a_box_is_below_its_bound_in_exact_fractions(seed):
    """Far from 0 and in a tiny box, rounding is all that keeps a bound from the truth."""
    random, model = np.random.default_rng(seed), random_spec(seed, ("continuous",), degree=6, rows=3).model()
    expansions, count = Expansions(model), model.num_variables
    centre = random.normal(size=count) * 10.0 ** random.integers(-3, 7, count)
    radius = np.abs(centre) * 10.0 ** random.choice([-17, -12, -3, 0])
    lines = expansions.on(centre[None], radius[None])[0]
    weights = np.vstack([np.eye(len(lines)), random.random(len(lines))])
    least = expansions.least(sums := weights @ lines)
    low, high = expansions.spans(sums, least)
    for s in (*random.uniform(-1, 1, (4, count)), *random.choice([-1.0, 1.0], (4, count))):
        x = [Fraction(c) + Fraction(r) * Fraction(t) for c, r, t in zip(centre, radius, s, strict=True)]
        truth = exact_lines(model, x)
        for k, own in enumerate(weights):
            value = sum(Fraction(weight) * line for weight, line in zip(own, truth, strict=True))
            assert Fraction(least.value[k]) <= value
            assert value > 0 or ((low[k] <= s) & (s <= high[k])).all()


@settings(max_examples=25)
@given(seeds)
def test_the_search_proves_a_cutoff_below_the_optimum_and_none_above_it(seed):
    spec = random_spec(seed, degree=5, terms=7, rows=3)
    model = spec.model()
    optimum = model.sign * spec.optimum()
    margin = 1e-3 * max(1, abs(optimum))
    assert last_step(model, optimum - margin).bound == optimum - margin
    assert last_step(model, optimum + margin, most=12).bound <= optimum + margin / 10


@given(seeds)
def test_no_bound_passes_the_optimum_at_everyday_magnitudes(seed):
    case, _ = hard_numbers.drawn(seed)
    if case.function is None and (optimum := case.optimum()) is not None:
        model = case.model()
        least = model.sign * optimum
        for cutoff in (math.inf, least + 1e-3 * abs(least) + 1e-3):
            assert last_step(model, cutoff, most=10).bound <= least + 1e-15 * abs(least)


def test_multipliers_close_a_gap_along_an_equation_in_few_steps():
    """Each line alone leaves an error of first order, and so thousands of boxes around the optimum."""
    bounds = "Bounds\n" + "".join(f" 0.1 <= {name} <= 3\n" for name in "abcd")
    model = pip("a + b + c + d", "a b c d = 1", bounds)
    assert last_step(model, 3.9996, most=40).bound == 3.9996


def test_a_box_that_narrowing_leaves_as_one_point_is_examined_again():
    model = pip("x y z - 3 x x", "x y + z >= 13", "Bounds\n x <= 4\n y <= 3\n z <= 1\nGeneral\n x y z")
    assert last_step(model, math.inf).bound == near(12 - 48, 1e-9)


def test_an_infeasible_model_has_no_box_left():
    model = pip("x", "x x + y y <= 1\n x y >= 0.51", "Bounds\n -5 <= x <= 5\n -5 <= y <= 5")
    assert last_step(model, math.inf).bound == math.inf


def test_an_objective_that_rounding_makes_constant_cuts_nothing_off():
    model = pip("x + 1e18", "x y >= 3.9", "Bounds\n x <= 2\n y <= 2")
    assert last_step(model, math.inf, most=5).bound <= 1e18
