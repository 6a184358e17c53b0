"""Divisors and logarithms whose argument can come near 0."""

import math

import numpy as np
import pytest

import rml
from rml.model.poles import falls_without_end
from tests.hard_numbers import trial
from tests.pole_models import drawn_with_pole
from tests.support import near, pip

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")
BOX = "Bounds\n 1 <= a <= 4\n 0 <= t <= 2\n 0 <= u <= 3\n"


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize(
    ("objective", "edge"),
    [("u - a^2 / t", "t"), ("a log(t) + t u", "t"), ("t - a / (3 - u)", "u"), ("u - a / sqrt(t)", "t")],
)
def test_a_pole_that_the_objective_follows_makes_it_unbounded(objective, edge, solver):
    result = rml.solve(pip(objective, "r: a + t >= 1.5", BOX), solver=solver, threads=1, time_limit=30)
    assert result.status == "unbounded" and edge in result.reason


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [("t log(t) + a + u", 1 - 1 / math.e), ("a / t + t + u", 2), ("t + u - a log(t)", -0.7726)],
)
def test_a_pole_that_does_not_draw_the_objective_is_harmless(objective, optimum):
    result = rml.solve(pip(objective, rest=BOX), threads=1, methods="as written")
    assert (result.status, result.objective) == ("optimal", near(optimum, 1e-3))


def test_a_pole_behind_a_row_is_never_called_optimal():
    model = pip("a - y", "r: y - a / t - u <= 0\n s: t + u = 1", BOX + " y free\n")
    result = rml.solve(model, threads=1, time_limit=2)
    assert result.status == "unbounded" or any("t is a divisor" in note for note in result.notes)
    assert result.bound is None


def test_an_export_warns_of_the_pole():
    with pytest.warns(rml.RmlWarning, match="t is under a logarithm.*may be unbounded"):
        rml.linearize(pip("a log(t) + u", rest=BOX))


def test_random_models_with_poles_agree_with_calculus():
    verdicts = [trial(seed, drawn_with_pole)[2] for seed in range(12)]
    assert not [verdict for verdict in verdicts if verdict.startswith("wrong")] and verdicts.count("right") >= 9


@pytest.mark.parametrize("least", [1e-9, 1e-13])
def test_a_path_to_a_pole_crosses_no_row_however_small_its_side(least):
    model = pip("log(u + v)", f"r: u + v >= {least}", "Bounds\n -1 <= u <= 1\n v <= 1").core
    assert falls_without_end(model, np.array([0.25, 0.5])) is None
    model = pip("log(u + v)", "r: u + v >= 0", "Bounds\n -1 <= u <= 1\n v <= 1").core
    assert falls_without_end(model, np.array([0.25, 0.5]))
