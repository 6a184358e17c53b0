"""rml without CasADi and without SCS."""

import sys

import pytest

import rml
from rml.solvers import conic
from tests.support import near, pip

pytestmark = pytest.mark.usefixtures("uninstalled")


@pytest.fixture
def uninstalled(monkeypatch):
    for package in ("casadi", "scs"):
        monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setattr("rml.race.worker._has_an_interpreter", bool)
    monkeypatch.setattr("rml.race.worker._idle", [])


@pytest.mark.parametrize(("kinds", "best"), [("", 343 / 27), ("Generals\n x", 12.5)])
def test_the_local_search_goes_by_slsqp(kinds, best):
    model = pip("x y z", "x + y + z = 7", f"Bounds\n 1 <= x <= 5\n y <= 5\n z <= 5\n{kinds}", "Maximize")
    assert rml.solve(model, methods="local search", threads=1).objective == near(best)


def test_clarabel_takes_what_scs_would_have(monkeypatch):
    monkeypatch.setattr(conic, "_WORTH_PRECISION", 0)
    model = pip("x^4 + y^4 - 4 x y", rest="Bounds\n -2 <= x <= 2\n -2 <= y <= 2")
    assert rml.bound(model, strengthen="squares").bound == near(-2, 1e-3)
