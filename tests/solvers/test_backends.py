"""One suite for all three back ends."""

import os
import signal
import threading
from dataclasses import replace
from itertools import islice, product

import gurobipy
import numpy as np
import pyscipopt
import pytest

import rml
from rml import solvers
from rml.base.clock import Clock
from rml.formats import parse
from rml.model.definitions import completed
from rml.model.rows import Rows
from rml.model.verify import is_feasible
from rml.relax.lp import RelaxationLp
from rml.solvers import Hints, Settings, backend
from rml.solvers.edits import Allowance
from tests.support import FIXTURES, SOLVERS, near, pip, quiet_gurobi

every_solver = pytest.mark.parametrize("solver", SOLVERS)


@pytest.fixture(scope="module")
def hard():
    """A MILP within Gurobi's bundled licence that no solver finishes soon."""
    return rml.linearize(rml.generate("autocorr", variables=24, window=7), strategy="greedy").program


@every_solver
@pytest.mark.parametrize(("kinds", "optimum"), [("", 12.25), ("Generals\n n", 11.5)])
def test_optimum_and_bound_in_the_models_sense(solver, kinds, optimum):
    model = pip("3 n + x + 1.5", "1 <= 2 n + x <= 7.5", f"Bounds\n 0.5 <= x <= 1\n n <= 3.25\n{kinds}", "Maximize")
    outcome = solvers.solve(solver, model)
    assert (outcome.status, model.value(outcome.x), outcome.bound) == ("optimal", near(optimum), near(optimum))


@every_solver
@pytest.mark.parametrize(
    ("rows", "status"),
    [("x + n <= -1", "infeasible"), ("x - n >= 1", "unbounded"), ("2 n - 2 m = 1\n n <= 9", "infeasible")],
)
def test_infeasible_and_unbounded_are_told_apart(solver, rows, status):
    outcome = solvers.solve(solver, pip("- x + 0 n + 0 m", rows, "Generals\n n m"))
    assert (outcome.status, outcome.bound) == (status, None)


@every_solver
def test_logical_parts(solver):
    model = rml.read(FIXTURES / "logic.lp")
    linear = replace(
        model,
        products=model.products.take(np.arange(0)),
        objective=np.array([3.0, 1, 1, 3, 2, 1, -2]),
        matrix=model.matrix[:, :7],
    )
    outcome = solvers.solve(solver, linear)
    assert linear.value(outcome.x) == near(14)
    assert is_feasible(linear, outcome.x)


@every_solver
def test_tiny_and_huge_objectives(solver):
    for scale in (1e-9, 1e12):
        model = pip(
            f"{3 * scale} a + {2 * scale} b + {2 * scale} c", "3 a + 2 b + 2 c <= 4", "Binaries\n a b c", "Maximize"
        )
        assert model.value(solvers.solve(solver, model, Settings(absolute_gap=0)).x) == pytest.approx(
            4 * scale, rel=1e-9, abs=0
        )


@every_solver
def test_time_limit_keeps_the_start(solver, hard):
    outcome = solvers.solve(solver, hard, Settings(Clock(0.5)), Hints(start=np.zeros(hard.num_variables)))
    assert outcome.status == "time_limit"
    assert is_feasible(hard, outcome.x)
    assert outcome.bound is None or outcome.bound < hard.value(outcome.x) <= 0


@every_solver
def test_ctrl_c_ends_the_solve(solver, hard):
    clock, before = Clock(60), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with clock.stopping_on_ctrl_c():
            threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
            assert solvers.solve(solver, hard, Settings(clock)).status == "interrupted"
    finally:
        signal.signal(signal.SIGINT, before)


def test_scip_survives_many_nonlinear_solves_in_one_process():
    model = pip("x^4 - x y + y^2", "x + y >= 0.3", "Bounds\n x <= 1\n y <= 1")
    assert {solvers.solve("scip", model, Settings(gap=0.5)).status for _ in range(80)} == {"optimal"}


@every_solver
def test_the_warm_lp_follows_its_changes(solver):
    lp, clock = solvers.backend(solver).Lp(np.array([-1.0, -2]), np.zeros(2), np.array([4, np.inf])), Clock()
    assert lp.solve(clock).status == "unbounded"
    lp.add_rows(Rows.dense([[0, 1], [0, 1]], [[1, 1], [-1, 1]], [-np.inf, -5], [5, 1]))
    solution = lp.solve(clock)
    assert (solution.value, solution.x.tolist(), np.abs(solution.duals).tolist()) == (
        near(-8),
        near([2, 3]),
        near([1.5, 0.5]),
    )
    lp.set_sides(np.array([0]), np.array([-np.inf]), np.array([np.inf]))
    assert lp.solve(clock).value == near(-14)
    lp.delete_rows(np.array([0]))
    lp.set_bounds(0, 0, 2)
    lp.set_cost(np.array([1.0, -2]))
    assert lp.solve(clock).value == near(-4)
    lp.add_rows(Rows.dense([1], [1.0], lower=9))
    assert lp.solve(clock).status == "infeasible"


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_polynomials(solver):
    model = pip("x^2 y^2 - 2 x y + z", "x y z >= 0.5", "Bounds\n x <= 2\n y <= 2\n z <= 1")
    assert solvers.solve(solver, model, Settings(gap=1e-5)).bound == near(-0.5439, 1e-3)


def test_highs_gets_no_products():
    with pytest.raises(rml.InputError, match="linear models only"):
        rml.solve(pip("x y z", "x + y + z >= 1", "Bounds\n x <= 1\n y <= 1\n z <= 1"), solver="highs", form="miqcp")


def test_highs_invents_no_big_m():
    with pytest.raises(rml.InputError, match="needs bounds on x"):
        rml.solve(pip("- x", "c: b = 1 -> x <= 1", "Binaries\n b"), solver="highs")


def test_gurobis_size_limit_is_explained():
    try:
        status = rml.solve(rml.generate("vision"), solver="gurobi", form="miqcp", strategy="seq", time_limit=3).status
    except rml.SolverError as error:
        assert "829 variables and 729 rows" in str(error)
        assert "scip or highs" in str(error)
    else:
        pytest.skip(f"a full licence admitted the model ({status})")


def test_highs_takes_another_number_of_threads_in_each_solve():
    model = pip("- a - b", "2 a + 3 b <= 7", "Generals\n a b")
    assert [solvers.solve("highs", model, solvers.Settings(threads=k)).bound for k in (2, 1, None, 1)] == [-3] * 4


def test_an_lp_that_pivots_without_end_is_given_up(monkeypatch):
    program = rml.linearize(rml.generate("mult", variables=30, monomials=200, seed=1), form="relaxation").program
    assert RelaxationLp(program, "highs").solve(Clock()).status == "optimal"
    monkeypatch.setattr("rml.solvers.highs._MOST_PIVOTS", 0)
    assert RelaxationLp(program, "highs").solve(Clock()).status == "unproved"


def test_scip_gets_a_polynomial_s_variables_in_the_users_order():
    from rml.solvers import scip_live

    model = pip("t", "t - x^4 + 2 x y - y^2 = 0", "Bounds\n t free\n x <= 1\n y <= 2")
    live, variables = (built := scip_live.live(model, Hints(), Allowance("", None))).model, built.columns
    assert [variable.name for variable in sorted(variables, key=lambda v: v.getIndex())] == ["t", "x", "y"]
    live.hideOutput()
    live.optimize()
    assert live.getObjVal() == near(-0.25, 1e-4)


def test_scip_gets_the_products_of_an_opb_as_ands():
    model = parse("min: -3 a ~b c +2 a -1 ~c ~a ;\n+1 a b +1 ~b c >= 1 ;\n", ".opb", "m.opb").core
    loaded = backend("scip").load(pyscipopt.Model(), model, Hints())
    assert {row.getConshdlrName() for row in loaded.scip.getConss()} == {"linear", "and"}
    assert loaded.scip.checkSol(loaded.solution(completed(model, np.array([1.0, 0, 1]))), original=True)
    values = {x: model.value(completed(model, np.array(x, float))) for x in product((0, 1), repeat=3)}
    best = min(value for x, value in values.items() if is_feasible(model, np.array(x, float)))
    result = rml.solve(model, methods="as written", start={"a": 1, "b": 1, "c": 0})
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize("seed", range(40))
def test_an_opb_with_negations_has_the_optimum_of_its_enumeration(seed):
    random = np.random.default_rng(seed)

    def terms(count):
        literals = (random.choice(["", "~"]) + f"v{j}" for _ in range(99) for j in random.permutation(6))
        values = random.integers(-9, 9, count) * random.choice([1, 1, 0.25, 100])
        return " ".join(f"{value:+} " + " ".join(islice(literals, random.integers(1, 4))) for value in values)

    rows = "".join(
        f"{terms(4)} {relation} {random.integers(-2, 3)} ;\n" for relation in random.choice([">=", "<=", "="], 2)
    )
    model = parse(f"{random.choice(['min', 'max'])}: {terms(7)} +5 ;\n{rows}", ".opb", "m.opb")
    points = (np.array(x, float) for x in product((0, 1), repeat=model.num_variables))
    best = min((model.sign * model.value(x) for x in points if is_feasible(model, x)), default=None)
    outcome = solvers.solve("scip", model.core)
    assert outcome.status == "infeasible" if best is None else model.sign * outcome.bound == near(best, 1e-7)


def test_scip_gets_the_sums_of_a_long_product_as_variables():
    model = pip(" ".join(f"(1 - 0.{k + 10} x{k})" for k in range(40)) + " + (a + b) (c + d)").core
    loaded = backend("scip").load(pyscipopt.Model(), model, Hints())
    assert len(loaded.variables) == 44 + 40


@pytest.mark.parametrize("row", ["y - (1 - a) (2 - b) (1 + c) = 0", "(a - 1) (2 - b) (1 + c) + 3 a b c - y = -4"])
def test_gurobi_gets_a_row_that_defines_a_variable_without_a_further_one(row):
    model = pip("y", row, "Bounds\n y free\n a <= 2\n b <= 1\n c <= 1").core
    with gurobipy.Model(env=quiet_gurobi()) as target:
        backend("gurobi").build(target, model, Hints())
        target.optimize()
        assert (target.NumVars, target.ObjVal) == (4, near(rml.solve(model, solver="scip").objective, 1e-3))


def test_a_cost_under_the_solvers_tolerance_is_scaled_into_sight():
    costs = np.array([2e-10, 2e-13, 2e-17])
    assert costs.min() * solvers.cost_scale(costs) > 1e-5
