"""The gap is relative however small the objective is, and absolute only where that is all but 0."""

import math

import gurobipy
import pytest

import rml
from tests.hard_numbers import options_for, trial
from tests.support import near, pip, run
from tests.tiny_models import TINY

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")


def says_absolute(result):
    return any("--abs-gap" in note for note in result.notes)


@pytest.mark.parametrize("is_equation", [False, True])
@pytest.mark.parametrize(("count", "factor"), [(5, 1), (11, 1), (11, 1e12)])
def test_a_product_of_small_shares(count, factor, is_equation):
    builder = rml.ModelBuilder()
    shares = [builder.continuous(f"s{k}", 0, 1) for k in range(count)]
    total = sum((k + 1) * share for k, share in enumerate(shares))
    builder.add(total == 0.3 if is_equation else total <= 0.3)
    builder.maximize(factor * math.prod(shares))
    result, best = rml.solve(builder, threads=1, time_limit=3), factor * (0.3 / count) ** count / math.factorial(count)
    assert result.bound >= best * (1 - 1e-9)
    assert result.status != "optimal" or result.objective >= best * (1 - 1e-4)


@pytest.mark.parametrize("solver", ["auto", "gurobi"])
@pytest.mark.parametrize("offset", [1e-2, 1e-4])
def test_a_small_optimum_of_ordinary_terms_is_proved_to_the_relative_gap(offset, solver):
    model = pip(f"(u v - 1)^2 + (u - 2)^2 + {offset}", rest="Bounds\n u <= 3\n v <= 3")
    result = rml.solve(model, solver=solver, threads=1)
    assert result.status == "optimal" and not says_absolute(result)
    assert result.bound <= offset * (1 + 1e-9) and result.objective - result.bound <= 1.001e-4 * result.objective


@pytest.mark.parametrize("factor", [1, 1e-9])
def test_an_optimum_of_zero_is_proved_by_an_absolute_gap_that_follows_the_range(factor):
    model = pip(f"{factor} u^4 - {2 * factor} u^2 v + {factor} v^2", "r: u + v >= 1", "Bounds\n u <= 2\n v <= 1.7")
    result = rml.solve(model, methods="squares", threads=1)
    assert result.status == "optimal" and says_absolute(result)
    assert result.objective - result.bound <= 1.001e-6 * min(1, 16 * factor)


def test_the_users_absolute_gap_ends_a_run_and_is_named():
    result = rml.solve(
        rml.generate("autocorr", variables=30, window=15), abs_gap=1e12, methods="annealing, pairs", threads=1
    )
    assert result.status == "optimal" and says_absolute(result) and result.objective - result.bound > 1
    assert "--abs-gap is -1" in run("solve", "m.lp", "--abs-gap", -1).stderr


WELL = pip("u v w - 2 u", "r: u + v + w >= 2", "Bounds\n -1 <= u <= 2\n -1 <= v <= 2\n -1 <= w <= 2")
"""Its optimum is -8."""


@pytest.mark.parametrize("options", [{"methods": "as written"}, {"strategy": "seq", "mip_solver": "gurobi"}, {}])
@pytest.mark.parametrize("factor", [1, 1e-7])
def test_a_cutoff_in_the_environment_proves_nothing_beyond_itself(factor, options):
    model = pip(
        f"{factor} u v w - {2 * factor} u", "r: u + v + w >= 2", "Bounds\n -1 <= u <= 2\n -1 <= v <= 2\n -1 <= w <= 2"
    )
    with gurobipy.Env(params={"OutputFlag": 0, "Cutoff": -20 * factor}) as env:
        result = rml.solve(model, env=env, **options)
    assert result.status in ("time_limit", "optimal") and (result.bound or -math.inf) <= -8 * factor * (1 - 1e-9)


def test_the_environments_settings_hold_unless_an_option_overrides_them(monkeypatch):
    seen = []

    class Watched(gurobipy.Model):
        def optimize(self, *arguments):
            seen.append((self.Params.MIPGap, self.Params.Seed, self.Params.MIPFocus, self.Params.TimeLimit <= 500))
            super().optimize(*arguments)

    monkeypatch.setattr(gurobipy, "Model", Watched)
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0.2, "Seed": 5, "MIPFocus": 2, "TimeLimit": 500}) as env:
        assert rml.solve(WELL, env=env, methods="as written").objective == near(-8, 0.2)
        rml.solve(WELL, env=env, methods="as written", gap=0.01, time_limit=900)
    assert (seen[0], seen[-1]) == ((0.2, 5, 2, True), (0.01, 5, 2, False))


@pytest.mark.parametrize("seed", range(30))
def test_tiny_models_get_no_wrong_answer(seed):
    def briefly(command, random):
        return options_for(command, random) | {"time_limit": 1}

    assert not trial(seed, TINY[seed % len(TINY)], briefly)[2].startswith("wrong")


def test_a_bound_is_not_rounded_to_zero_past_a_tiny_optimum():
    names = [f"s{k}" for k in range(11)]
    model = pip(" ".join(names), " + ".join(names) + " <= 0.011", sense="Maximize")
    assert rml.bound(model, solver="scip").bound >= 0.001**11


def test_tidying_a_point_does_not_round_a_tiny_optimum_away():
    result = rml.solve(pip("- a b c", "", "Bounds\n a <= 2e-5\n b <= 3e-5\n c <= 1e-6"))
    assert result.objective == pytest.approx(-6e-16, rel=1e-9, abs=0)


def test_a_piecewise_bound_allows_for_costs_that_the_solver_does_not_see():
    model = pip("2e-13 a b c - a d - b d", "", "Bounds\n a <= 1\n b <= 1\n c <= 1\n d <= 1", "Maximize")
    assert 2e-13 <= rml.bound(model, partitions=2).bound < 1e-11
