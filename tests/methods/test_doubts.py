"""A solver's false claims, played back from a script."""

import numpy as np
import pytest

import rml
from rml import solvers
from rml.base.choices import Status
from rml.model.definitions import completed
from rml.solvers import Outcome
from tests.support import pip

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
def test_gurobi_must_repeat_its_optimum_on_huge_numbers(claims, status, monkeypatch):
    builder, waiting = rml.ModelBuilder(), list(claims)
    x, y = builder.continuous("x", 1, 1e6), builder.continuous("y", 1, 1e6)
    builder.minimize(x * y + rml.log(x))

    def solve(name, model, *rest):
        point = completed(model, np.append([1.0, waiting.pop(0)], np.zeros(model.num_variables - 2)))
        return Outcome(Status.OPTIMAL, point, point[1])

    monkeypatch.setattr(solvers, "solve", solve)
    monkeypatch.setattr("rml.methods.interval_search.estimate", lambda job: None)
    monkeypatch.setattr("rml.search.polish.Polisher.polish", lambda *_: None)
    result = rml.solve(builder, solver="gurobi", **NAMED)
    assert (result.status, result.objective, waiting) == (status, claims[-1], [])
