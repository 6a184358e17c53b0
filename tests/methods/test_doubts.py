"""A solver's false claims, played back from a script."""

import numpy as np
import pytest

import rml
from rml import solvers
from rml.base.vocabulary import Status
from rml.model.definitions import completed
from rml.solvers import Outcome
from tests.support import SHARED, needs_shared, pip

pytestmark = pytest.mark.usefixtures("no_workers")
NAMED = {"form": "miqcp", "strategy": "greedy", "presolve": False, "threads": 1}


@pytest.mark.parametrize(
    ("objective", "status"), [("x^4 - x^3 y + y^4", "unproved"), ("x^4 - 3 x^3 y + y^4", "unbounded")]
)
def test_unbounded_needs_a_point_far_down(objective, status, monkeypatch):
    true_solve = solvers.solve

    def solve(name, model, *rest):
        return Outcome(Status.UNBOUNDED) if model.objective.any() else true_solve(name, model, *rest)

    monkeypatch.setattr(solvers, "solve", solve)
    assert rml.solve(pip(objective, rest="Bounds\n x free\n y free\n"), solver="gurobi", **NAMED).status == status


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize(("claims", "status"), [((3.0, 3.0), "optimal"), ((3.0, 2.0), "unproved")])
@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_a_solver_must_repeat_its_optimum_on_huge_pairs(solver, claims, status, monkeypatch):
    builder, waiting = rml.ModelBuilder(), list(claims)
    x, y = builder.continuous("x", 1, 1e6), builder.continuous("y", 1, 1e6)
    builder.minimize(x * y + rml.log(x))

    def solve(name, model, *rest):
        point = completed(model, np.append([1.0, waiting.pop(0)], np.zeros(model.num_variables - 2)))
        return Outcome(Status.OPTIMAL, point, point[1])

    monkeypatch.setattr(solvers, "solve", solve)
    monkeypatch.setattr("rml.methods.interval_search.estimate", lambda job: None)
    monkeypatch.setattr("rml.search.local.polish.Polisher.polish", lambda *_: None)
    monkeypatch.setattr("rml.race.doubt.is_doubtful", lambda job: False)
    monkeypatch.setattr("rml.race.doubt._OPINIONS", 0)
    result = rml.solve(builder, solver=solver, **NAMED)
    assert (result.status, result.objective, waiting) == (status, claims[-1], [])


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize(("least", "is_raced"), [(0.1, True), (1e-6, False)])
def test_the_race_makes_no_pairs_of_a_quotient_near_its_pole(least, is_raced):
    model = pip("x^2 y / b^2 - x*y", rest=f"Bounds\n 1 <= x <= 50\n -1 <= y <= 2\n {least} <= b <= 1\n")
    assert bool(rml.solve(model, methods="pairs", threads=1).methods) == is_raced


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize(
    ("least", "solver", "is_doubted"), [(0.1, "gurobi", False), (1e-6, "gurobi", True), (1e-6, "scip", False)]
)
def test_an_export_says_where_its_solver_has_proved_wrong_optima(tmp_path, least, solver, is_doubted):
    model = pip("x^2 y / b^2 - x*y", rest=f"Bounds\n 1 <= x <= 50\n -1 <= y <= 2\n {least} <= b <= 1\n")
    report = rml.linearize(model, solver=solver).write(tmp_path / ("m.lp" if solver == "gurobi" else "m.nl"))
    assert any("wrong optima" in note for note in report.notes) == is_doubted


@needs_shared
@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
def test_no_recipe_proves_a_wrong_optimum_of_a_hull_reformulation():
    result = rml.solve(SHARED / "real/rational/clay0303h.nl", skip_methods="as written", time_limit=4)
    assert result.bound <= 26669.14


def test_an_infeasible_that_nothing_confirms_is_said_in_a_note(monkeypatch):
    answers = [Outcome(Status.INFEASIBLE), Outcome(Status.TIME_LIMIT)]
    monkeypatch.setattr(solvers, "solve", lambda *_: answers.pop(0))
    model = pip("x y", "r: 1e-4 x^2 y - y^3 >= 7", "Bounds\n -3 <= x <= 3\n -1.5 <= y <= 2\n")
    result = rml.solve(model, solver="gurobi", methods="recipe", **NAMED)
    assert result.status == "unproved" and any("gurobi says that the model is infeasible" in n for n in result.notes)
