"""Sums of squares, against exact fractions, enumeration, SCIP and known values."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given

import rml
from rml.base.clock import Clock
from rml.base.errors import NumericalError
from rml.presolve import presolve
from rml.relax.squares.certificate import Certifier, box_within, matrix_of
from rml.relax.squares.equations import solved_equations
from rml.relax.squares.ladder import Rung, best_step, ladder, steps
from rml.relax.squares.moments import relaxation
from rml.solvers import conic
from tests.support import SHARED, evaluate, near, needs_shared, pip, random_spec, seeds, solve_file

CAMEL = "4 x^2 - 2.1 x^4 + 0.333333333333333 x^6 + x y - 4 y^2 + 4 y^4"
CAMEL_OPTIMUM = -1.0316284535
BOX, FREE = "Bounds\n -3 <= x <= 3\n -2 <= y <= 2\n", "Bounds\n x free\n y free\n"
RUNGS = [Rung(0), Rung(4), Rung(5, with_rows=True)]


def solved(model, rung, solver=conic.interior_point):
    problem = rung.problem(model)
    plan = rung.plan(problem)
    certifier = Certifier(built := relaxation(problem, plan.build()))
    iterates = [
        iterate for iterate, _ in zip(solver(plan.shape).iterates(certifier.program, Clock()), range(30), strict=False)
    ]
    return built, certifier, iterates[-1]


def exactly(array):
    return np.vectorize(Fraction, [object])(array)


def is_semidefinite(matrix):
    while len(matrix):
        if matrix[0, 0] < 0 or (matrix[0, 0] == 0 and matrix[0].any()):
            return False
        matrix = matrix[1:, 1:] - (np.outer(matrix[0, 1:], matrix[0, 1:]) / matrix[0, 0] if matrix[0, 0] else 0)
    return True


def exact_objective(model, problem):
    """Its coefficients on the unit box, multiplied out without rml."""
    total = {(): Fraction(model.constant)}
    for monomial, coefficient in zip(model.terms, model.objective, strict=True):
        for picks in product((False, True), repeat=len(monomial)):
            kept = tuple(j for j, pick in zip(monomial, picks, strict=True) if pick)
            parts = (
                Fraction((problem.radius if pick else problem.centre)[j])
                for j, pick in zip(monomial, picks, strict=True)
            )
            total[kept] = total.get(kept, 0) + math.prod(parts, start=Fraction(coefficient))
    return {monomial: value / Fraction(problem.scale) for monomial, value in total.items()}


@pytest.mark.parametrize("solver", [conic.interior_point, conic.first_order])
@pytest.mark.parametrize("bounds", ["Bounds\n -1.3 <= x <= 2.9\n 0.1 <= y <= 1.7\n", BOX])
def test_a_certificate_holds_in_exact_fractions(solver, bounds):
    model = pip(CAMEL, rest=bounds)
    built, certifier, iterate = solved(model, Rung(6), solver)
    certificate, program = certifier.certified(iterate.weights), built.program
    assert certificate.bound == near(CAMEL_OPTIMUM, 1e-3)
    objective = exact_objective(model, built.problem)
    rest = [objective.get(m, 0) for m in built.monomials] - exactly(certificate.weights) @ exactly(
        built.lines[1:].toarray()
    )
    least = rest[0] - sum(map(abs, rest[1:]))
    assert (certificate.weights[program.zeros : program.scalars] >= 0).all()
    for number, (size, span) in enumerate(program.spans()):
        matrix = exactly(matrix_of(certificate.weights[span], size))
        if number < len(certificate.floors):
            shift, value = map(Fraction, certificate.floors[number][2:])
            matrix += np.diag([-value, *[shift] * (size - 1)])
            least += value - shift * (size - 1)
        assert is_semidefinite(matrix)
    assert Fraction(certificate.bound) <= least * Fraction(built.problem.scale)


@pytest.mark.parametrize("bounds", [BOX, FREE])
@pytest.mark.parametrize("noise", [1e-10, 1e-6, 1e-2, 10.0])
def test_a_spoiled_dual_point_gives_a_weaker_bound_and_never_a_false_one(bounds, noise):
    model = pip("x^4 + y^4 + x^2 y^2 - 4 x^2 + x y - y", rest=bounds)
    grid = np.meshgrid(*[np.linspace(-2, 2, 2001)] * 2)
    optimum = (lambda x, y: x**4 + y**4 + x * x * y * y - 4 * x * x + x * y - y)(*grid).min()
    _, certifier, iterate = solved(model, Rung(4))
    assert certifier.certified(iterate.weights).bound == near(optimum)
    random = np.random.default_rng(0)
    for _ in range(20):
        weights = iterate.weights * (1 + noise * random.normal()) + noise * random.normal(size=len(iterate.weights))
        assert certifier.certified(weights).bound <= optimum
    assert certifier.certified(iterate.weights * np.nan).bound == -math.inf


@given(seeds)
def test_no_bound_passes_a_feasible_point_and_no_box_cuts_one_off(seed):
    spec = random_spec(seed)
    model, rung = spec.model(), RUNGS[seed % 3]
    if not len(model.products):
        return
    step = next(steps(model, rung, Clock()))
    for point in spec.points(seed):
        value, x = model.sign * evaluate(spec.objective, point), np.array([point[name] for name in model.names])
        low, high = box_within(step.relaxation, step.certificate, value)
        assert step.bound <= value + 1e-8
        assert (low - 1e-7 <= x).all() and (x <= high + 1e-7).all()


@given(seeds)
def test_the_method_alone_is_never_wrong(seed):
    spec = random_spec(seed, variables=3)
    result, optimum, sign = (
        rml.solve(spec.model(), methods="squares", threads=1),
        spec.optimum(),
        spec.model().sign,
    )
    assert not any(method.error for method in result.methods)
    assert result.bound is None or sign * result.bound <= sign * optimum + 1e-5 * max(1, abs(optimum))
    assert result.status != "optimal" or result.objective == near(optimum, 2e-4)


def test_the_five_cycles_cut_has_the_bound_of_goemans_and_williamson():
    edges = " + ".join(f"x{k} + x{(k + 1) % 5} - 2 x{k} x{(k + 1) % 5}" for k in range(5))
    model = pip(edges, rest="Binaries\n x0 x1 x2 x3 x4", sense="Maximize")
    first, second = (rml.bound(model, strengthen="squares", order=order).bound for order in (1, 2))
    assert 4 <= first <= (25 + 5 * math.sqrt(5)) / 8 + 1e-6 and second == near(4)


def test_free_variables_get_a_bound_by_perturbation_or_none():
    banana = pip("x^4 - 2 x^2 y + 1.1 y^2 + x^2 - 2 x", rest=FREE)
    assert rml.bound(banana, strengthen="squares").bound == near(rml.solve(banana).objective, 1e-3)
    unbounded = rml.bound(pip("x^4 - 2 x^2 y + 0.999 y^2", rest=FREE), strengthen="squares")
    assert (unbounded.status, unbounded.bound) == ("unproved", None)


def test_an_empty_feasible_set_is_proved_empty():
    model = pip("x y", "a: x^2 + y^2 - 2 x y <= 0.1\n b: x - y >= 1", BOX)
    assert rml.bound(model, strengthen="squares").status == "infeasible"


@given(seeds)
def test_solving_the_equations_keeps_every_value_and_row(seed):
    random = np.random.default_rng(seed)
    a, b, c, d = random.uniform(0.5, 9, 4).round(2)
    rows = f"e: {a} x + {b} y - {c} z = {d}\n twice: {2 * a} x + {2 * b} y - {2 * c} z = {2 * d}\n r: x y z + z^2 <= 50"
    model = pip(f"x^3 y - {d} y z^2 + z", rows, "Bounds\n -9 <= x <= 9\n -9 <= y <= 9\n -9 <= z <= 9")
    smaller = solved_equations(model)
    x = smaller.backward(kept := random.uniform(-1, 1, 2))
    assert (model.matrix @ model.term_values(x))[0] == near(d, 1e-12)
    assert model.value(x) - 1e-5 <= smaller.model.value(kept) <= model.value(x)
    room = (own.row_upper - own.matrix @ own.term_values(at) for own, at in ((model, x), (smaller.model, kept)))
    assert next(room)[2] == near(next(room)[0], 1e-6)


def test_the_rows_of_an_export_give_an_lp_the_bound_and_keep_the_optimum(tmp_path):
    model = pip(CAMEL, "r: x + 2 y >= -1", BOX)
    exact, relaxed = (rml.linearize(model, strengthen="squares", form=form) for form in ("auto", "relaxation"))
    assert exact.exact and 0 < exact.report.rows_added["squares"] < 8
    for solver, formulation in (("scip", exact), ("highs", relaxed)):
        formulation.write(tmp_path / "m.lp")
        assert solve_file(solver, tmp_path / "m.lp") == near(CAMEL_OPTIMUM, 1e-3)
    assert len(exact.forward({"x": 0.5, "y": 0.5})) == exact.program.num_variables


def test_compare_has_a_line_for_squares():
    table = rml.compare(pip(CAMEL, rest=BOX), time_limit=20).set_index("strategy")
    assert table.bound["full"] < -10 and table.bound["squares"] == near(CAMEL_OPTIMUM, 1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strengthen": "squares", "order": 1}, "Give --order 2"),
        ({"strengthen": "squares", "order": ["6"]}, r"blocks of up to 230,230 monomials.*lower --order"),
        ({"strengthen": "squares", "order": 0}, "Give 1 or more"),
        ({"order": 2}, "together with --strengthen squares"),
    ],
)
def test_an_order_that_cannot_be_used_is_refused(options, message):
    names = [f"x{k}" for k in range(20)]
    terms = " + ".join(f"{a}^2 {b}" for a in names for b in names)
    with pytest.raises(rml.InputError, match=message):
        rml.bound(pip(terms, rest="Bounds\n" + "".join(f" -1 <= {name} <= 1\n" for name in names)), **options)


def test_a_conic_solver_that_returns_nan_costs_its_method_only(monkeypatch):
    def broken(program, step, clock):
        yield conic.Iterate(program.cost * np.nan, program.offset * np.nan)

    for name in ("clarabel", "scs"):
        monkeypatch.setattr(f"rml.solvers.{name}.iterates", broken)
    monkeypatch.setattr("rml.methods.squares.estimate", lambda job: rml.race.protocol.Estimate(""))
    with pytest.raises(NumericalError, match="returned NaN"):
        next(steps(pip(CAMEL, rest=BOX), Rung(6), Clock()))
    result = rml.solve(pip(CAMEL, rest=BOX), methods="squares,boxes")
    assert result.objective == near(CAMEL_OPTIMUM) and result.status == "optimal"
    assert "returned NaN" in next(method.error for method in result.methods if method.name == "squares")


def test_a_slack_variable_costs_the_squares_nothing():
    objective, box = "x^4 - 3 x^2 y + y^4 - x*y", "Bounds\n -2 <= x <= 2\n -2 <= y <= 2\n"
    plain, slack = (
        solved_equations(pip(objective, row, box + rest)).model
        for row, rest in (("r: -1 <= x^2 - y <= 0.5", ""), ("r: x^2 - y + 2 s = 0.5", " s <= 0.75"))
    )
    assert (slack.row_lower, slack.row_upper) == (near(plain.row_lower, 1e-12), near(plain.row_upper, 1e-12))
    assert slack.matrix.nnz == 2 and slack.row_lower <= -1 and slack.row_upper >= 0.5


def test_an_odd_degree_sees_that_a_switched_square_is_not_negative():
    model = pip("b*x^2 - 2 b*x*y + b*y^2 + b", rest=BOX + "Binaries\n b\n")
    *_, step = steps(model, Rung(3), Clock())
    assert -1e-5 < step.bound <= 0


def test_the_climb_ends_at_a_bound_that_meets_one_of_two_mirrored_optima():
    model = pip(CAMEL, rest=BOX)
    rung, step = best_step(model, None, 1e-4, Clock())
    assert rung == ladder(model, 5.0)[0][0] and step.bound == near(CAMEL_OPTIMUM, 1e-4)
    assert step.spread.max() > 0.1 and step.meets_a_point(model, 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_relaxation_with_fractional_integers_is_branched_on(seed):
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    x = [builder.integer(f"x{j}", -3, 3) for j in range(5)]
    weights, centre = random.integers(-3, 4, (6, 5)).tolist(), random.uniform(-2, 2, 5).round(2).tolist()

    def objective(x):
        offsets = [own - at for own, at in zip(x, centre, strict=True)]
        mixed = [sum(weight * own for weight, own in zip(row, offsets, strict=True)) for row in weights]
        return 1 + sum(own**2 for own in mixed) + sum(own**4 for own in offsets)

    builder.minimize(objective(x))
    result = rml.solve(builder, methods="squares", threads=1, time_limit=60)
    optimum = objective(np.array(list(product(range(-3, 4), repeat=5))).T).min()
    assert result.status == "optimal" and result.objective == near(optimum, 2e-4) and result.bound <= optimum + 1e-6


@needs_shared
def test_an_optimum_far_below_the_coefficients_is_bounded_to_six_digits():
    """MATPOWER's optimum of the IEEE 14-bus case, whose first relaxation is exact."""
    model = presolve(rml.read(SHARED / "real/polynomial/poema_case14.nl")).model
    *_, step = steps(solved_equations(model).model, Rung(0), Clock())
    assert 8081.52 < step.bound < 8081.53


def test_scs_goes_on_when_it_only_guesses_that_there_is_no_point(monkeypatch):
    monkeypatch.setattr("rml.solvers.scs._STRETCH", 10)
    monkeypatch.setattr("rml.solvers.conic.cheapest", conic.first_order)
    builder = rml.ModelBuilder()
    x = [builder.continuous(f"x{k}", 0, 1) for k in range(5)]
    builder.minimize(sum((k - 2) * x[k] * x[k - 1] * x[k - 2] + x[k] ** 4 for k in range(5)))
    builder.add([sum(v * v for v in x) >= 2.6, sum(x) <= 2])  # but each square is at most its variable
    model = builder.build()
    assert any(step.bound == math.inf for step in steps(model, Rung(4, with_rows=True), Clock(60)))
