import numpy as np

from rml import solvers
from rml.base.clock import Clock
from rml.search.local.mixed import IntegerFixing
from rml.search.local.optima import local_solver
from tests.support import pip


def masters_from_one_start(radius):
    rows = f"r: x*y - 0.1 a - 0.2 b - 0.3 c - 0.4 d = 1\n s: x^2 + y^2 <= {radius**2}"
    model = pip("x + y + a - b + c - d", rows, "Bounds\n 0 <= x <= 3\n 0 <= y <= 3\nBinaries\n a b c d")
    local, masters = local_solver(model), []

    def solve_milp(milp, nodes):
        masters.append(milp)
        return solvers.solve("highs", milp).x

    relaxed = local.solve(np.full(6, 0.5), model.lower, model.upper, Clock())
    list(IntegerFixing(model, local, solve_milp, Clock()).points(relaxed, None))
    return len(masters)


def test_a_failed_relaxation_is_not_followed_far():
    """Since 2xy <= x² + y², the radius 1 admits no point."""
    assert masters_from_one_start(1) == 1 < masters_from_one_start(3)
