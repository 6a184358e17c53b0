"""Numbers at which solvers' tolerances fail."""

import math
import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog
from scipy.sparse import csr_array

import rml
from rml import solvers
from rml.base import numerics
from rml.model.certificates import proves_infeasible, safe_bound
from rml.model.verify import is_feasible
from rml.presolve import presolve
from rml.race.board import Board
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from rml.search.boxes.intervals import IntervalBounds
from rml.search.boxes.search import Search
from tests import hard_numbers
from tests.cut_models import drawn_cut
from tests.support import SHARED, SOLVERS, near, pip, random_spec, seeds, shared_rows, solve_file
from tests.tiny_models import near_an_edge, with_tiny_box, with_tiny_objective

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_no_wrong_answer_at_everyday_magnitudes(first):
    verdicts = {seed: hard_numbers.trial(seed)[2] for seed in range(first, first + 50)}
    others = {
        seed: verdict for seed, verdict in verdicts.items() if verdict not in ("right", "inexact", "solver misses")
    }
    assert set(others.values()) <= {"unproved", "refused"} and len(others) <= 2, others


def test_the_trial_notices_a_wrong_answer(monkeypatch):
    honest = rml.solve

    def boastful(model, **options):
        result = honest(model, **options)
        return (
            result
            if result.bound is None
            else replace(result, bound=result.bound + model.sign * (1 + abs(result.bound)) / 100)
        )

    monkeypatch.setattr(rml, "solve", boastful)
    assert any(hard_numbers.trial(seed)[2].startswith("wrong") for seed in range(6))


@pytest.mark.parametrize(
    "row", [*shared_rows("faults/expected.csv"), *shared_rows("faults/expected_scale.csv")], ids=lambda row: row["file"]
)
def test_the_public_faults(row):
    command, *flags = row["command"].split()
    options = {
        flag[2:]: float(value) if flag == "--gap" else value
        for flag, value in zip(flags, [*flags[1:], ""], strict=False)
        if flag[2:] in ("solver", "gap", "strategy", "form", "strengthen")
    }
    try:
        result = getattr(rml, command)(
            SHARED / "faults" / row["file"],
            **options,
            tighten="--tighten" in flags,
            presolve="--no-presolve" not in flags,
        )
    except rml.InputError as error:
        assert "refused" in row["right"] and row["file"] in str(error)
        return
    assert result.status == ("infeasible" if row["right"] == "infeasible" else "optimal")
    if "gap" in options:
        assert result.bound <= float(row["right"]) <= result.objective
    elif result.status == "optimal":
        assert (result.bound if command == "bound" else result.objective) == near(float(row["right"].split()[0]))


@given(seeds)
def test_any_multipliers_give_a_bound_and_the_best_give_the_optimum(seed):
    random = np.random.default_rng(seed)
    matrix, cost = random.normal(size=(4, 5)) * 10.0 ** random.integers(-3, 4, 5), random.normal(size=5)
    upper, box = np.abs(matrix).sum(axis=1) / 3, (np.full(5, -1.0), np.full(5, 2.0))
    solved, sides = linprog(cost, matrix, upper, bounds=(-1, 2)), (np.full(4, -np.inf), upper)
    assert safe_bound(cost, csr_array(matrix), sides, box, solved.ineqlin.marginals) == near(solved.fun, 1e-7)
    y = np.minimum(random.normal(size=4) * 1e6, 0)
    reduced = [
        Fraction(c) - sum(Fraction(a) * Fraction(m) for a, m in zip(column, y, strict=True))
        for c, column in zip(cost, matrix.T, strict=True)
    ]
    exact = sum(Fraction(m) * Fraction(b) for m, b in zip(y, upper, strict=True)) + sum(min(-r, 2 * r) for r in reduced)
    assert safe_bound(cost, csr_array(matrix), sides, box, y) <= exact <= solved.fun + 1e-9


def test_a_free_variable_needs_its_multiplier_exact_and_a_ray_must_prove_something():
    matrix, free = csr_array([[3.0, -1.0]]), (np.array([-np.inf, 1.0]), np.array([np.inf, 2.0]))
    sides = np.zeros(1), np.full(1, np.inf)
    assert safe_bound(np.array([1.0, 0]), matrix, sides, free, np.array([0.333333])) == near(1 / 3, 1e-12)
    assert safe_bound(np.array([-1.0, 0]), matrix, sides, free, np.array([0.333333])) == -math.inf
    assert not proves_infeasible(matrix, sides, free, np.ones(1))
    assert proves_infeasible(matrix, sides, (np.array([-5.0, 1.0]), np.array([0.3, 2.0])), -np.ones(1))


@given(seeds)
def test_bisection_closes_in_on_the_optimum_from_below(seed):
    spec = random_spec(seed, variables=3)
    model = spec.model()
    optimum = model.sign * spec.optimum()
    search = Search(model, IntervalBounds(model), optimum + 0.01)
    bounds = [step.bound for step, _ in zip(search.steps(), range(25), strict=False)]
    assert max(bounds) <= optimum + 1e-5 and bounds[-1] >= optimum - 0.05 * max(1, abs(optimum))


def test_points_on_integer_data_are_checked_in_integers():
    box = "Bounds\n a free\n b free\nGenerals\n a b"
    assert not is_feasible(pip("a", "a b = 6000001", box), np.array([2000.0, 3000]))
    model = pip("a", "a^2 - b^2 = 2000000002", box)  # floats give 2000000000 or 2000000128 there
    assert not is_feasible(model, np.array([1e9 + 1, 1e9]))
    assert is_feasible(pip("a", "a^2 - b^2 = 2000000001", box), np.array([1e9 + 1, 1e9]))


@pytest.mark.parametrize(
    ("number", "least", "solver"),
    [(7 * 211 * 1009, 1227, "gurobi"), (7 * 211 * 1009, 1227, "scip"), (1009 * 1013, None, "scip")],
)
def test_a_large_product_of_integers(number, least, solver):
    model = pip("a + b + c", f"a b c = {number}", "Bounds\n a >= 2\n b >= 2\n c >= 2\nGenerals\n a b c")
    result = rml.solve(model, solver=solver)
    assert (result.status, result.objective) == ("optimal" if least else "infeasible", least)


def test_presolve_keeps_a_point_that_meets_a_row_exactly():
    model = pip("u", "3 u^3 <= 81000000000", "Bounds\n 3000 <= u <= 90000")
    assert not presolve(model).infeasible and rml.solve(model).objective == 3000
    flat = pip("u", "(1 + exp(-u))^2 <= 4\n w - exp(-u) = 1", "Bounds\n 36 <= u <= 50")
    assert rml.solve(flat).objective == near(36)


@pytest.mark.parametrize("options", [{"strategy": "greedy"}, {"form": "milp"}, {"strengthen": "tree-hull"}])
def test_no_form_has_a_coefficient_that_a_solver_drops(options):
    model = pip(
        "a^3 b + a b^2", "a b <= 16100000", "Bounds\n 4000 <= a <= 4015\n 4000 <= b <= 4015\nGenerals\n a b", "Maximize"
    )
    assert np.abs(rml.linearize(model, **options).program.matrix.data).min() > numerics.DROPPED
    best = max(a**3 * b + a * b * b for a in range(4000, 4016) for b in range(4000, 4016) if a * b <= 16100000)
    assert rml.solve(model, **options).objective == best


def test_a_big_m_stays_a_product_or_is_called_inexact(tmp_path):
    model = pip("70 p + 90 q + u + v", "p u + q v + p q u >= 3", "Bounds\n u <= 5e7\n v <= 5e7\nBinaries\n p q")
    report = rml.linearize(model).write(tmp_path / "m.lp")
    assert (report.form, report.exact, solve_file("scip", tmp_path / "m.lp")) == ("miqcp", True, near(73))
    with pytest.warns(rml.RmlWarning, match="big-M"):
        assert not rml.linearize(model, form="milp").exact


def test_an_unconfirmed_infeasible_is_unproved(monkeypatch, no_workers):
    honest = solvers.solve

    def hasty(name, model, settings, hints=None):
        return solvers.Outcome("infeasible") if settings.presolve else replace(honest(name, model, settings), x=None)

    monkeypatch.setattr(solvers, "solve", hasty)
    terms = " + ".join(f"x{k} x{k + 1}" for k in range(14))
    assert rml.solve(pip("x0", f"{terms} >= 3e6"), form="miqcp").status == "unproved"


def test_gurobis_bound_is_its_own():
    random = np.random.default_rng(3)
    terms = {(i, j): float(random.integers(-9, 10)) for i in range(9) for j in range(i, 9)}
    model = rml.from_dict(terms, [(dict.fromkeys(range(9), 1), "<=", 3)], bounds=(-1, 1))
    rough = rml.solve(model, solver="gurobi", form="miqcp", strengthen="none", gap=0.9)
    assert rough.bound <= rml.solve(model).objective + 1e-6 and rough.bound < rough.objective
    convex = rml.solve(pip("u^2 + v^2 - u v", "u + v >= 2"), solver="gurobi")
    assert (convex.status, convex.bound) == ("optimal", near(1))


def test_a_bound_survives_huge_magnitudes():
    box = "Bounds\n 0.01 <= a <= 1e6\n b <= 1e6\n c <= 1e6\n d <= 1e6"
    assert rml.bound(pip("- a^2 b c d - 0.001 d", "a^2 b - 3 d <= 20\n a c >= 5", box)).bound <= -2.9e18
    assert rml.bound(pip("a b c", "- 0.01 a^2 b^3 >= 7", box)).status == "infeasible"


def test_bounds_that_rows_imply_only_together_are_found(tmp_path):
    free = "Bounds\n u free\n v free\n"
    assert rml.solve(pip("u - v", "u^2 + 6 u + v^2 <= 9", free), solver="highs").objective == near(-9, 1e-3)
    diamond = pip("p u", "u + v <= 6\n u - v <= 4\n - u + v <= 3\n u + v >= -2", f"{free}Binaries\n p", "Maximize")
    rml.linearize(diamond, solver="highs").write(tmp_path / "m.lp")
    assert solve_file("highs", tmp_path / "m.lp") == near(5)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("u + 3 p\nst\n i: p = 1 -> u <= 2\nBounds\n u <= 6\nBinaries\n p", 6),
        ("u + 2 v\nst\n u + v <= 9\nBounds\n u <= 7\n v <= 3\nSOS\n s: S1 :: u:1 v:2", 7),
        ("n\nst\n 2 n <= 11\nBounds\n 3 <= n <= 9\nGenerals\n n\nSemis\n n", 5),
        ("[ 2 u * v ] / 2\nst\n u + v <= 6", 9),
    ],
)
def test_each_solver_reads_its_export_and_postsolve_reads_its_solution(text, optimum, kind, tmp_path):
    (tmp_path / "m.lp").write_text(f"Max\n {text}\nEnd\n")
    for solver in SOLVERS[optimum == 9 :]:
        rml.linearize(tmp_path / "m.lp", solver=solver).write(out := tmp_path / f"out.{kind}")
        assert solve_file(solver, out, tmp_path / "out.sol") == near(optimum)
        assert rml.postsolve(f"{out}.rml.json", tmp_path / "out.sol").objective == near(optimum)


def test_a_process_may_solve_from_many_threads():
    model, found, leave = pip("- a b c", "a + b + c <= 3"), [], threading.Event()

    def request(done):
        found.append(model.value(solvers.solve("scip", model, solvers.Settings(gap=0.05)).x))
        done.set()
        leave.wait()

    for _ in range(70):
        threading.Thread(target=request, args=(done := threading.Event(),), daemon=True).start()
        assert done.wait(60)
    leave.set()
    assert found == [near(-1, 0.05)] * 70


@pytest.mark.parametrize("seed", [105041, 105383, 105622])
def test_a_row_of_functions_of_integers_gets_no_relative_tolerance(seed):
    assert hard_numbers.trial(seed)[2] == "right"


def test_presolve_takes_no_rounding_of_a_huge_side_for_a_conflict():
    case = hard_numbers.drawn(116621)[0]
    assert not presolve(case.model().core).infeasible
    assert rml.solve(case.model(), time_limit=10, threads=1).objective == near(case.optimum())


def test_the_best_vertex_must_meet_the_rows_without_a_solvers_tolerance():
    case = hard_numbers.drawn(218678)[0]
    assert rml.solve(case.model(), time_limit=10, threads=1).objective == near(case.optimum())


@pytest.mark.parametrize("violation", [2e-9, 5e-11])
def test_a_tiny_violation_that_large_terms_magnify_does_not_beat_the_optimum(violation):
    rows = "y - a*b = 0\n z - y*w = 0"
    model = pip("50 z - a", rows, "Bounds\n -1 <= y <= 1\n w <= 800000\n z free\nBinaries\n a b")
    point = {"a": 1, "b": 0, "y": -violation, "w": 8e5, "z": -8e5 * violation}
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        board = Board(job)
        assert board.offer(np.array([point[name] for name in job.model.names]))
    assert board.value == pytest.approx(-1, abs=1e-5)


def test_a_tiny_violation_that_a_chain_of_modest_rows_magnifies_does_not_beat_the_optimum():
    model = pip("- 90 z + a", "x - a*b = 0\n y - 90 x = 0\n z - 90 y = 0\n b = 0", "Bounds\n z <= 1\nBinaries\n a b")
    point = {"a": 0, "b": 0, "x": 5e-9, "y": 90 * 5e-9, "z": 90**2 * 5e-9}
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        board = Board(job)
        assert board.offer(np.array([point[name] for name in job.model.names]))
    assert board.value == pytest.approx(0, abs=1e-5)


def test_a_large_cost_magnifies_a_violation_on_a_tightened_box_too():
    assert hard_numbers.trial(1304987, drawn_cut)[2] == "right"


@pytest.mark.parametrize(("side", "is_taken"), [(3e11, False), (3e11 + 9e3, True), (3e11 + 12e3, True)])
def test_a_huge_side_does_not_excuse_a_miss_of_thousands(side, is_taken):
    """The row is 3e11 + 9000 at this point, and repair can only raise it."""
    bounds = "Bounds\n 1000 <= x <= 1001\n 1000 <= n <= 1001\n 3 <= k <= 4\nGenerals\n n k"
    model, point = pip("x + k", f"300 x*n^2 + 3 x*k = {side:.0f}", bounds), {"x": 1e3, "n": 1e3, "k": 3}
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        assert Board(job).offer(np.array([point[name] for name in job.model.names])) == is_taken


@pytest.mark.parametrize(("side", "is_taken"), [(200000, False), (200000 - 0.01, True)])
def test_a_large_rows_allowance_admits_no_integers_that_the_rows_rule_out(side, is_taken):
    """With n = 2, the first row asks for x >= 5, and the second then reaches 199999.99 at most."""
    rows = f"n*x >= 10\n 100000 n - 0.001 n*x >= {side}"
    model, point = pip("n + x", rows, "Bounds\n x <= 20\n n <= 4\nGenerals\n n"), {"n": 2, "x": 5}
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        assert Board(job).offer(np.array([point[name] for name in job.model.names], float)) == is_taken


@pytest.mark.parametrize(("side", "is_taken"), [(1600000000, False), (1600000000.08, True)])
def test_a_huge_row_admits_no_integers_with_which_the_box_misses_it_by_little(side, is_taken):
    """With n = 8 and m = 2, the row is at least 1600000000.08."""
    bounds = "Bounds\n 1000 <= x <= 1001\n n <= 9\n 1 <= m <= 2\nGenerals\n n m"
    model, point = pip("x - n - m", f"200000 n*x + 0.02 m^2 <= {side}", bounds), {"n": 8, "m": 2, "x": 1000}
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        assert Board(job).offer(np.array([point[name] for name in job.model.names], float)) == is_taken


def test_a_solvers_nearly_whole_integer_does_not_beat_the_optimum():
    assert hard_numbers.trial(4601415, with_tiny_objective)[2] == "right"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_milps_bound_does_not_count_where_the_solver_drops_a_term(solver):
    case = near_an_edge(4701914)[0]
    result = rml.bound(case.model(), solver=solver, strategy="minlin", partitions=2, tighten=True, threads=1)
    assert result.bound <= case.optimum()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_milps_bound_allows_for_the_nodes_that_the_solver_prunes(solver):
    case = with_tiny_box(4704917)[0]
    assert rml.bound(case.model(), solver=solver, partitions=2, threads=1).bound >= case.optimum()


def test_a_solvers_zero_on_tiny_terms_holds_only_to_the_absolute_gap():
    case = with_tiny_box(4704872)[0]
    result = rml.solve(case.model(), strategy="greedy", strengthen="multilinear", presolve=False, threads=1)
    assert result.bound >= case.optimum()
    assert hard_numbers.verdict_on(case, result).startswith("right")


def test_a_point_that_misses_a_huge_side_only_as_written_is_repaired():
    builder = rml.ModelBuilder()
    x, y = builder.continuous("x", 1, 10), builder.continuous("y", 1, 10)
    builder.minimize(x + y)
    builder.add(1e9 * x / y == 2e9)
    with started(builder.build(), None, {"presolve": False}, Purpose.SOLVE) as job:
        board, slack = Board(job), 1e3 * (job.model.row_upper == 2e9)
        lenient = replace(job.model, row_upper=job.model.row_upper + slack)
        assert board.offer(np.array([4 + 1e-6, 2, 0]), replace(job.presolved, model=lenient))
    assert board.point.x[0] / board.point.x[1] == pytest.approx(2, abs=1e-10)


def test_a_model_that_misses_a_huge_side_by_thousands_is_infeasible():
    assert hard_numbers.trial(1115674)[2] == "right"


@pytest.mark.parametrize("seed", [400784, 407130, 408681, 414374, 416221])
def test_an_export_on_which_a_solver_errs_still_has_the_optimum(seed):
    assert hard_numbers.trial(seed)[2] in ("right", "solver misses")


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize(("cost", "is_exact"), [(3e3, True), (3e9, False)])
def test_an_export_with_a_coefficient_that_solvers_call_infinite_is_not_exact(tmp_path, cost, is_exact):
    model = pip(f"{cost} x*y + z*x*y", rest="Bounds\n 999990 <= x <= 999993\n 999990 <= y <= 999994\n -1 <= z <= 1")
    report = rml.linearize(model, form="miqcp", presolve=False).write(tmp_path / "m.lp")
    assert report.exact == is_exact != any("infinite" in note for note in report.notes)
    if not is_exact:
        with pytest.raises(rml.InputError, match="m.pip:2: the objective gets a coefficient past 1e20"):
            rml.linearize(model, strategy="greedy", presolve=False)
