"""Models on which a solver proves a wrong optimum, and false claims played back from a script."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import rml
from rml import solvers
from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.formats import parse
from rml.model.definitions import completed, opened
from rml.race.board import Board
from rml.race.doubt import drop_undoubted_claims
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.search.local.settings import feasible_settings
from rml.solvers import Outcome
from tests.product_models import drawn_with_products
from tests.support import SHARED, near, needs_shared, pip

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")
ALONE = {"methods": "as written", "threads": 1, "time_limit": 60}


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "least"),
    [
        ("(log(u) + 40)^2 + v", "", "u <= 2\n 1 <= v <= 2", 1),
        ("(log(u - v) + 26)^2 + v", "", "u <= 3\n 1 <= v <= 2", 1),
        ("t", "r: t - (log(u) + 35)^2 >= 2", "u <= 1\n t free", 2),
        ("(1e-11 / u - 4)^2 - v", "r: u + v <= 1", "1e-13 <= u <= 1", -1),
        ("(3 u - 7 v)^2 - 1e-11 v^2", "", "u free\n v free", -1e3),
    ],
)
def test_no_bound_passes_a_point_that_the_solver_does_not_see(objective, rows, bounds, least, solver):
    result = rml.solve(pip(objective, rows, f"Bounds\n {bounds}"), solver=solver, **ALONE | {"time_limit": 4})
    assert result.bound is None or result.bound <= least + 1e-3


def lie_first(monkeypatch, x, status=Status.OPTIMAL):
    """The first solve claims that x is optimal, and the others are honest."""
    honest, lies = solvers.solve, [x]

    def solve(name, model, *rest):
        if not lies:
            return honest(name, model, *rest)
        point = completed(model, np.array(lies.pop(), float))
        return Outcome(status, point, model.value(point)) if status == Status.OPTIMAL else Outcome(status)

    monkeypatch.setattr(solvers, "solve", solve)


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_local_optimum_falls_and_a_second_opinion_proves_the_global_one(threads, monkeypatch):
    lie_first(monkeypatch, [1, 1])
    model = pip(
        "u^2 v^2 - 2 u v + 3 u^4 - 6 u^2 + u^3 - 3 u",
        "r: u + v <= 9",
        "Bounds\n -2 <= u <= 1\n -4 <= v <= 4",
        "Maximize",
    )
    result = rml.solve(model, **ALONE | {"threads": threads})
    assert (result.status, result.objective, result.proved_by) == ("optimal", near(102), "scip")
    assert [method.name for method in result.methods] == ["as written", "second opinion", "doubt"]
    assert any("disproves" in note for note in result.notes)


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("status", [Status.OPTIMAL, Status.INFEASIBLE])
def test_a_claim_on_an_sos_beside_an_indicator_is_checked_by_another_solve(status, monkeypatch):
    lie_first(monkeypatch, [0, 1, 0], status)
    rest = "Bounds\n u <= 3\n v <= 1\nBinaries\n on\nSOS\n S1 :: u:1 v:2\nEnd"
    text = f"Max\n 4 u + v + on\nst\n i: on = 0 -> u <= 0\n{rest}"
    result = rml.solve(parse(text, ".lp", "m.lp"), solver="gurobi", presolve=False, threads=1)
    assert (result.status, result.objective) == ("optimal", 13)


def test_the_report_says_whose_proof_it_is():
    model = pip("u v w - u", "r: u + v + w >= 2", "Bounds\n u <= 2\n v <= 2\n w <= 2")
    assert rml.solve(model, **ALONE).proved_by == "scip"
    assert rml.solve(model, methods="Taylor search").proved_by == "rml"
    assert rml.solve(model, time_limit=0).proved_by is None


def test_tight_rows_leave_all_their_settings():
    model = opened(
        pip("a b c", "one: a + b + c = 1\n few: 2 a + 3 b + n <= 3", "Bounds\n n <= 4\nBinaries\n a b c\nGenerals\n n")
    )
    expected = {
        x for x in product((0, 1), (0, 1), (0, 1), range(5)) if sum(x[:3]) == 1 and 2 * x[0] + 3 * x[1] + x[3] <= 3
    }
    assert {*map(tuple, feasible_settings(model, np.random.default_rng(0))[1].T)} == expected


@pytest.mark.usefixtures("no_workers")
def test_a_poor_choice_of_spare_parts_falls(monkeypatch):
    builder, failures, costs = rml.ModelBuilder(), [0.3, 0.22, 0.41, 0.35], [3.1, 4.7, 2.2, 2.9]
    counts = [[builder.binary(f"has{k}_{n}") for n in range(1, 5)] for k in range(4)]
    works = [builder.continuous(f"works{k}", 0, 1) for k in range(4)]
    for own, failure, chance in zip(counts, failures, works, strict=True):
        builder.add([sum(own) == 1, chance == sum((1 - failure**n) * has for n, has in enumerate(own, 1))])
    builder.add(
        sum(cost * n * has for own, cost in zip(counts, costs, strict=True) for n, has in enumerate(own, 1)) <= 30
    )
    builder.maximize(math.prod(works))
    lie_first(monkeypatch, [*[0, 1, 0, 0] * 4, *(1 - failure**2 for failure in failures)])
    best = max(np.prod(1 - np.power(failures, n)) for n in product(range(1, 5), repeat=4) if np.dot(costs, n) <= 30)
    assert rml.solve(builder, **ALONE).objective == near(best, 1e-6)


@needs_shared
def test_the_public_reliability_model():
    assert rml.solve(SHARED / "faults/redundancy.pip", threads=1).objective == near(0.969804, 1e-5)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize("distance", ["log(u) + 27", "3e-13 w - 1"])
def test_an_edge_is_seen_behind_equations_and_indicators(distance, solver):
    rows = f"inverse: w - 1 / u = 0\n d: s - ({distance}) = 0\n square: q - s^2 = 0\n on: b = 1 -> p - q = 0"
    text = f"Minimize\n p + q - 5 b\nSubject To\n {rows}\nBounds\n u <= 1\n s free\nBinaries\n b\nEnd\n"
    result = rml.solve(parse(text, ".lp", "m.lp"), solver=solver, **ALONE | {"time_limit": 4})
    assert result.bound is None or result.bound <= -5 + 1e-3


def test_a_bound_that_a_dropped_coefficient_voids_is_explained():
    rows = "r: x y + 1e-10 z >= 2\n s: z - 1e8 x y <= 0"
    model = parse(f"Minimize\n x + y\nSubject To\n {rows}\nBounds\n x <= 3\n y <= 3\nEnd\n", ".pip", "m.pip")
    result = rml.solve(model, methods="as written", presolve=False, threads=1)
    assert result.status == "unproved"
    assert any("solvers drop a coefficient" in note for note in result.notes)


def test_a_claim_on_tiny_terms_falls_if_the_time_is_up_before_it_is_doubted():
    model = pip("x y z", "x + y + z <= 0.003", sense="Maximize").core
    board = Board(job := Job.of(model, Options(), Clock(), Purpose.SOLVE))
    board.offer(np.zeros(3))
    board.raise_bound(0.0, "scip")
    drop_undoubted_claims(job, board, [])
    assert not board.closed()


@pytest.mark.usefixtures("no_workers")
def test_a_false_proof_on_the_chains_of_long_products_falls(monkeypatch):
    case, honest = drawn_with_products(4201860)[0], solvers.solve

    def blind_to_the_first_variable(name, model, *rest):
        return honest(name, replace(model, upper=np.append(0.0, model.upper[1:])), *rest)

    monkeypatch.setattr(solvers, "solve", blind_to_the_first_variable)
    result = rml.solve(case.model(), solver="highs", methods="reduced costs", threads=1)
    assert result.objective == near(case.optimum(1e-9))
    assert any("disproves" in note for note in result.notes)
