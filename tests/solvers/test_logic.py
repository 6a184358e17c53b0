"""SOS beside indicators, on which SCIP alone proves wrong optima."""

from itertools import product

import numpy as np
import pytest

import rml
from rml.formats import parse
from tests.support import near, solve_file


def drawn(seed):
    """The model, and its optimum by enumeration: every choice leaves a box with whole corners."""
    random = np.random.default_rng(seed)
    gains, tops, order = random.integers(1, 9, 4), random.integers(3, 7, 3), int(random.integers(1, 3))
    limits = [(int(value), int(random.integers(3)), int(random.integers(3))) for value in (0, 1)]
    text = (
        f"Max\n {gains[0]} u0 + {gains[1]} u1 + {gains[2]} u2 + {gains[3]} on\nst\n"
        + "".join(f" i{value}: on = {value} -> u{j} <= {most}\n" for value, j, most in limits)
        + "Bounds\n"
        + "".join(f" u{j} <= {top}\n" for j, top in enumerate(tops))
        + f"Binaries\n on\nSOS\n s: S{order} :: u0:1 u1:2 u2:3\nEnd\n"
    )
    best = max(
        gains @ [*u, on]
        for *u, on in product(*(range(top + 1) for top in tops), (0, 1))
        if u[limits[on][1]] <= limits[on][2] and np.ptp([*np.flatnonzero(u)] or [0]) < order
    )
    return parse(text, ".lp", "m.lp"), best


@pytest.mark.parametrize("seed", [*range(10), 87, 182, 195, 402, 470])  # SCIP 10 is wrong on the last ones
def test_scip_is_right_in_a_solve_and_on_an_export(seed, tmp_path):
    model, best = drawn(seed)
    result = rml.solve(model, threads=1)
    rml.linearize(model, solver="scip").write(tmp_path / "m.lp")
    assert (result.status, result.objective) == ("optimal", near(best))
    assert solve_file("scip", tmp_path / "m.lp", tmp_path / "m.sol") == near(best)
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.sol").feasible
