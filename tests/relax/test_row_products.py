import itertools
import math

import numpy as np
import pytest

import rml
from rml.base.clock import Clock
from rml.relax.large_lp import is_large, rough_solution
from rml.relax.lp import RelaxationLp
from rml.relax.row_products import Limits, row_products
from tests.choice_models import choice_trial, drawn_with_choices
from tests.support import solve_file

ROWS = {"strengthen": "row-products"}


def labels_on_a_path(nodes, labels, seed=0):
    """Cubic costs on each three neighbours. Dynamic programming gives the optimum, and on a path the LP is exact."""
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    x = [[builder.binary(f"x{i}_{a}") for a in range(labels)] for i in range(nodes)]
    costs = random.integers(1, 100, (nodes - 2, labels, labels, labels))
    builder.minimize(sum(int(c) * x[i][a] * x[i + 1][b] * x[i + 2][d] for (i, a, b, d), c in np.ndenumerate(costs)))
    for own in x:
        builder.add(sum(own) == 1)
    best = np.zeros((labels, labels))
    for table in costs:
        best = (best[:, :, None] + table).min(axis=0)
    return builder.build(), best.min()


def assignment(n, seed=0):
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    flow, distance = (np.triu(random.integers(1, 10, (n, n)), 1) for _ in range(2))
    distance = distance + distance.T
    x = [[builder.binary(f"x{i}_{a}") for a in range(n)] for i in range(n)]
    costs = np.einsum("ij,ab->iajb", flow, distance)
    builder.minimize(sum(int(c) * x[i][a] * x[j][b] for (i, a, j, b), c in np.ndenumerate(costs) if c))
    for line in (*x, *zip(*x, strict=True)):
        builder.add(sum(line) == 1)
    return builder.build(), min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(n)))


def game(sizes, seed):
    """The players' regrets, whose least sum is 0 at an equilibrium."""
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    p = [[builder.continuous(f"p{i}_{a}", 0, 1) for a in range(size)] for i, size in enumerate(sizes)]
    regrets = []
    for i, own in enumerate(p):
        payoffs, best = random.uniform(-5, 9, sizes), builder.continuous(f"v{i}", -math.inf, math.inf)
        builder.add(sum(own) == 1)
        for a, share in enumerate(own):
            cells = ((at, u) for at, u in np.ndenumerate(payoffs) if at[i] == a)
            payoff = sum(float(u) * math.prod(p[j][b] for j, b in enumerate(at) if j != i) for at, u in cells)
            builder.add(payoff <= best)
            regrets.append(-share * payoff)
        regrets.append(best)
    builder.minimize(sum(regrets))
    return builder.build()


@pytest.mark.parametrize("seed", range(60))
def test_every_row_holds_at_every_feasible_point(seed):
    case, random = drawn_with_choices(seed)
    model = case.model().core
    made = row_products(model, Limits(200_000, 50_000))
    values = [
        range(int(a), int(b) + 1) if n in case.integer else (a, (2 * a + b) / 3, b) for n, (a, b) in case.bounds.items()
    ]
    for x in map(np.array, itertools.product(*values)):
        activity = model.matrix @ model.term_values(x)
        if ((model.row_lower <= activity) & (activity <= model.row_upper)).all():
            assert made.rows.violations(made.monomials.values(x)).max(initial=0) < 1e-7


@pytest.mark.parametrize("seed", [*range(70), 4300901])
def test_the_random_trial_finds_nothing_wrong(seed):
    assert choice_trial(seed)[2] in ("right", "no row to multiply")


@pytest.mark.parametrize("strategy", ["seq", "greedy", "signed", "minlin", "full"])
def test_full_equations_give_the_optimum_of_a_path_with_any_strategy(strategy):
    model, optimum = labels_on_a_path(6, 3)
    assert rml.bound(model, strategy=strategy).bound < optimum / 2
    assert rml.bound(model, strategy=strategy, **ROWS).bound == pytest.approx(optimum)


@pytest.mark.parametrize("solver", ["scip", "highs", "gurobi"])
def test_the_default_export_of_choices_has_no_mccormick_rows(tmp_path, solver):
    model, optimum = labels_on_a_path(6, 3)
    report = rml.linearize(model, solver=solver).write(tmp_path / "m.lp")
    assert set(report.rows_added) == {"row-products"}
    assert solve_file(solver, tmp_path / "m.lp") == pytest.approx(optimum)


def test_an_assignment_takes_the_rows_although_it_is_quadratic(tmp_path):
    model, optimum = assignment(5)
    report = rml.linearize(model).write(tmp_path / "m.mps")
    assert (report.form, report.strengthen) == ("milp", ("row-products",))
    assert solve_file("highs", tmp_path / "m.mps") == pytest.approx(optimum)
    assert rml.bound(model, strengthen="none").bound < 0.1 * optimum < 0.9 * optimum < rml.bound(model).bound


def test_a_partition_passes_through_since_a_little_of_everything_survives_the_rows():
    random, builder = np.random.default_rng(0), rml.ModelBuilder()
    x = [[builder.binary(f"x{i}_{a}") for a in range(3)] for i in range(9)]
    weights = {pair: int(random.integers(1, 9)) for pair in itertools.combinations(range(9), 2)}
    builder.minimize(sum(w * x[i][a] * x[j][a] for (i, j), w in weights.items() for a in range(3)))
    for own in x:
        builder.add(sum(own) == 1)
    assert "passes through" in rml.linearize(builder).report.reason


@pytest.mark.parametrize("sizes", [(2, 2, 2), (3, 2, 4)])
def test_polynomial_rows_give_the_bound_of_a_game(sizes):
    assert rml.bound(game(sizes, 1), strengthen="term-hull").bound < -0.1
    assert rml.bound(game(sizes, 1)).bound == pytest.approx(0, abs=1e-6)


def test_a_balance_multiplies_factors_of_either_sign():
    builder = rml.ModelBuilder()
    x, y, z = (builder.continuous(name, -3, 5) for name in "xyz")
    w = builder.continuous("w", -2, 4)
    builder.add(x + 2 * y - z == 1)
    builder.minimize(w * x + 2 * w * y - w * z)
    assert rml.bound(builder, strengthen="none").bound < -10
    assert rml.bound(builder, **ROWS).bound == pytest.approx(-2)


def test_past_its_budget_it_says_what_it_left_out(tmp_path):
    model, optimum = labels_on_a_path(6, 3)
    report = rml.linearize(model, max_cuts=120, **ROWS).write(tmp_path / "m.lp")
    assert 0 < report.rows_added["row-products"] <= 120
    assert any("left out" in note and "--max-cuts" in note for note in report.notes)
    assert solve_file("scip", tmp_path / "m.lp") == pytest.approx(optimum)


def test_the_first_order_bound_is_safe_and_near_that_of_the_simplex_method():
    program = rml.linearize(labels_on_a_path(24, 5)[0]).program
    assert is_large(program, "highs")
    exact = RelaxationLp(program, "highs").solve(Clock()).value
    assert exact * (1 - 1e-3) < rough_solution(program, "highs", Clock()).value <= exact + 1e-9


@pytest.mark.parametrize("make", [lambda: labels_on_a_path(24, 5), lambda: assignment(7)])
def test_reduced_costs_alone_prove_the_optimum(make):
    model, optimum = make()
    result = rml.solve(model, methods="reduced costs", threads=1)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_with_hints_the_export_is_the_small_model_that_is_left(tmp_path):
    model, optimum = assignment(7, seed=2)
    plain, hinted = rml.linearize(model), rml.linearize(model, hints=True, methods="reduced costs", threads=1)
    assert hinted.write(tmp_path / "m.lp").variables < 0.8 * plain.report.variables
    assert solve_file("scip", tmp_path / "m.lp", tmp_path / "m.sol") == pytest.approx(optimum)
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.sol").objective == optimum


def test_a_live_model_keeps_each_column_at_its_product():
    model, _ = labels_on_a_path(4, 3)
    live, variables = rml.linearize(model).to_scip()
    live.hideOutput()
    live.addCons(variables["x0_1*x1_2*x2_0"] >= 1)
    live.optimize()
    assert [variables.solution()[name] for name in ("x0_1", "x1_2", "x2_0")] == [1, 1, 1]


def test_compare_shows_the_rows_beside_the_strategies():
    model, optimum = assignment(4)
    bounds = rml.compare(model).set_index("strategy")["bound"]
    assert bounds["full"] < bounds["seq+row-products"] <= optimum + 1e-6


def test_gurobi_keeps_its_own_cuts_on_continuous_products():
    builder, random = rml.ModelBuilder(), np.random.default_rng(0)
    x = builder.continuous("x", 0, 1, 12)
    builder.add(x.sum() == 1)
    builder.maximize(x @ np.triu(random.uniform(0.9, 1, (12, 12)), 1) @ x)
    taken = {solver: rml.linearize(builder, solver=solver).report.strengthen for solver in ("scip", "gurobi")}
    assert taken == {"scip": ("row-products",), "gurobi": ()}
