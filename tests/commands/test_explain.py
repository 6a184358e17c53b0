"""An explanation is infeasible, and is feasible without any one of its members."""

import math
from itertools import count, islice

import numpy as np
import pyscipopt
import pytest

import rml
from tests.support import evaluate, pip, random_spec, run, run_json

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")


def is_feasible(spec, rows, bounds):
    """By SCIP alone, within a wide box where a bound is gone."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    x = {
        name: scip.addVar(name, "I" if name in spec.integer else "C", low, high)
        if (low, high) == (0, 1) and name in spec.integer
        else scip.addVar(
            name,
            "I" if name in spec.integer else "C",
            low if (name, "lower") in bounds else -1e3,
            high if (name, "upper") in bounds else 1e3,
        )
        for name, (low, high) in spec.bounds.items()
    }
    for terms, lower, upper in (spec.rows[k] for k in rows):
        scip.addCons(pyscipopt.ExprCons(pyscipopt.Expr() + evaluate(terms, x), max(lower, -1e20), min(upper, 1e20)))
    scip.optimize()
    return scip.getStatus() != "infeasible"


def infeasible_specs():
    for seed in count():
        spec, random = random_spec(seed, degree=3, rows=0), np.random.default_rng(seed)
        for _ in range(5):
            monomials = (tuple(sorted(map(str, random.choice(list(spec.bounds), k, replace=False)))) for k in (1, 2, 3))
            spec.rows.append(
                ({m: float(random.choice([-2, -1, 1, 3])) for m in monomials}, random.uniform(-3, 2), math.inf)
            )
        if not is_feasible(spec, range(5), {(name, side) for name in spec.bounds for side in ("lower", "upper")}):
            yield spec


@pytest.mark.parametrize("number", range(20))
def test_every_member_is_needed(number):
    spec = next(islice(infeasible_specs(), number, None))
    model = spec.model()
    found = rml.explain(model, threads=1)
    rows = {model.row_names.index(name) for name in found.rows}
    bounds = {(bound["variable"], bound["side"]) for bound in found.bounds}
    assert found.status == "infeasible" and found.irreducible and not is_feasible(spec, rows, bounds)
    assert all(is_feasible(spec, rows - {member}, bounds - {member}) for member in rows | bounds)


CONFLICT = "x", "big: x y z >= 9\n idle: x + w <= 50", "Bounds\n x <= 2\n y <= 2\n z <= 2\n w <= 3"


def test_the_command_names_rows_and_bounds_and_solve_points_to_it(tmp_path):
    rml.write(pip(*CONFLICT), path := tmp_path / "m.pip")
    report = run_json("explain", path)
    assert (report["rows"], report["irreducible"]) == (["big"], True)
    assert {bound["variable"] for bound in report["bounds"] if bound["side"] == "upper"} == {"x", "y", "z"}
    assert "big" in run("explain", path).stdout and "rml explain" in run("solve", path).stdout


def test_a_domain_belongs_to_the_row_that_holds_it():
    found = rml.explain(pip("x", "root: sqrt(x - 3) + y >= 0\n small: x <= 1\n idle: y <= 7", "Bounds\n x free"))
    assert (found.rows, found.bounds, found.irreducible) == (["root", "small"], [], True)


def test_a_feasible_model_is_said_to_be_so():
    found = rml.explain(pip("x", "r: x y z >= 1"))
    assert (found.status, found.rows, found.irreducible) == ("feasible", [], False)


def test_the_time_limit_leaves_the_set_so_far(monkeypatch):
    from rml.commands import solve as commands

    honest, calls = commands.solve_within, count()

    def tiring(model, options, clock):
        result = honest(model, options, clock)
        if next(calls) == 2:
            clock.interrupt()
        return result

    monkeypatch.setattr(commands, "solve_within", tiring)
    found = rml.explain(pip(*CONFLICT))
    assert found.status == "infeasible" and "big" in found.rows and not found.irreducible
