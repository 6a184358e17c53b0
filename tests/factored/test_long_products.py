import itertools
import math

import numpy as np
import pytest

import rml
from rml.base.clock import Clock
from rml.factored.links import Product, Switch
from rml.factored.planes import Capped, Facets, lifted_tangents, tangents
from rml.factored.workbench import value_of
from rml.model.definitions import natural_ranges
from tests.product_models import drawn_with_products, product_trial
from tests.support import solve_file

CHANCES = [0.3, 0.55, 0.7, 0.2, 0.45, 0.9, 0.1]
COSTS = [3, 5, 6, 2, 4, 9, 1]
POINTS = [x for x in itertools.product((0, 1), repeat=7) if np.dot(COSTS, x) <= 13]


def unseen(x, chances=CHANCES, product=math.prod):
    return product([1 - p * own for p, own in zip(chances, x, strict=False)])


def two_targets(x, product=math.prod):
    return 7 * unseen(x, product=product) + 4 * unseen(x, CHANCES[:1:-1], product)


def with_budget(objective, sense="minimize"):
    builder = rml.ModelBuilder()
    x = [builder.binary(f"x{j}") for j in range(7)]
    builder.add(sum(c * own for c, own in zip(COSTS, x, strict=True)) <= 13)
    getattr(builder, sense)(objective(builder, x))
    return builder


def by_equations(builder, x):
    numbers = itertools.count()

    def chain(factors):
        partial = 1.0
        for factor in factors:
            before, partial = partial, builder.continuous(f"q{next(numbers)}", 0, 1)
            builder.add(partial == before * factor)
        return partial

    return two_targets(x, chain)


def by_linear_rows(builder, x):
    def chain(name, chances):
        q = builder.continuous(f"{name}", 0, 1)
        builder.add(q == 1 - chances[0] * x[0])
        for k, p in enumerate(chances[1:], 1):
            w, after = builder.continuous(f"{name}w{k}", 0, 1), builder.continuous(f"{name}q{k}", 0, 1)
            builder.add([w <= x[k], w <= q, w >= q + x[k] - 1, after == q - p * w])
            q = after
        return q

    return 7 * chain("a", CHANCES) + 4 * chain("b", CHANCES[:1:-1])


def by_a_variable(builder, x):
    builder.add((t := builder.continuous("t")) >= two_targets(x))
    return t


def multiplied_out(builder, x):
    def expanded(chances):
        subsets = (own for size in range(8) for own in itertools.combinations(range(len(chances)), size))
        return sum(math.prod(-chances[j] for j in own) * math.prod(x[j] for j in own) for own in subsets)

    return 7 * expanded(CHANCES) + 4 * expanded(CHANCES[:1:-1])


@pytest.mark.parametrize(
    "spelt", [lambda _, x: two_targets(x), by_equations, by_linear_rows, by_a_variable, multiplied_out]
)
def test_every_way_in_gives_the_exponentials_and_the_optimum(tmp_path, spelt):
    model, optimum = with_budget(spelt), min(map(two_targets, POINTS))
    assert rml.inspect(model).long_products == {"exponentials": 2}
    assert rml.solve(model, threads=1).objective == pytest.approx(optimum)
    rml.linearize(model).write(tmp_path / "m.lp")
    assert solve_file("highs", tmp_path / "m.lp", tmp_path / "m.sol") == pytest.approx(optimum)
    point = rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.sol")
    assert point.feasible and point.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("solver", "kind", "form"),
    [("auto", "nl", "native"), ("gurobi", "lp", "native"), ("scip", "lp", "milp"), ("highs", "mps", "milp")],
)
def test_each_file_gets_the_form_that_it_can_hold(tmp_path, solver, kind, form):
    report = rml.linearize(with_budget(lambda _, x: two_targets(x)), solver=solver).write(
        path := tmp_path / f"m.{kind}"
    )
    assert (report.form, report.exact) == (form, True)
    assert solve_file(solver.replace("auto", "scip"), path) == pytest.approx(min(map(two_targets, POINTS)), rel=1e-4)


def test_the_planes_hold_at_every_vertex_and_the_facet_touches_the_sorted_ones():
    links = {Switch(0.0, 1.0, (j,)): 1 - p for j, p in enumerate([*CHANCES[:6], 1.0])}
    point, product = np.array([0.9, 0.1, 0.5, 0.7, 0.3, 0.2, 0.05, 1.0]), Product(1.0, links)
    facet = Facets([Capped(7, links)]).separate(point, Clock())
    for x in itertools.product((0, 1), repeat=7):
        value, z = unseen(x, [*CHANCES[:6], 1.0]), -math.log(unseen(x[:6]))
        assert all(
            value_of(plane, [*x, z]) <= value + 1e-12 for plane in (*lifted_tangents(product), *tangents(product, 7))
        )
        miss = facet.violations(np.append(x, value))[0]
        assert miss <= 1e-12 and (miss > -1e-12 or list(np.take(x, np.argsort(-point[:7]))) != sorted(x, reverse=True))


def test_a_long_product_within_a_function_is_restated_there():
    model = with_budget(lambda _, x: (two_targets(x) - 1.5) ** 2 + x[0])
    assert rml.inspect(model).long_products == {"exponentials": 2}
    optimum = min((two_targets(x) - 1.5) ** 2 + x[0] for x in POINTS)
    assert rml.solve(model, threads=1).objective == pytest.approx(optimum)


def test_a_product_that_is_pushed_up_is_a_chain():
    def gain(x):
        return two_targets(x) + sum(0.2 * c * own for c, own in zip(COSTS, x, strict=True))

    model, optimum = with_budget(lambda _, x: gain(x), "maximize"), max(map(gain, POINTS))
    assert rml.inspect(model).long_products == {"chains": 2}
    assert rml.solve(model, threads=1).objective == pytest.approx(optimum)
    assert optimum <= rml.bound(model).bound + 1e-9 <= 1.02 * optimum


def test_a_lone_product_in_a_row_becomes_a_linear_row():
    builder = with_budget(lambda _, x: sum(c * own for c, own in zip(COSTS, x, strict=True)))
    x = [builder.binary(f"y{j}") for j in range(7)]
    builder.add(unseen(x) <= 0.1)
    builder.minimize(sum(c * own for c, own in zip(COSTS, x, strict=True)))
    assert rml.linearize(builder, solver="highs").program.num_variables <= 14
    every = itertools.product((0, 1), repeat=7)
    assert rml.solve(builder).objective == min(np.dot(COSTS, x) for x in every if unseen(x) <= 0.1)


@pytest.mark.parametrize("strategy", ["auto", "greedy", "minlin"])
def test_products_that_begin_alike_share_their_links(strategy):
    def nested(_, x):
        return sum(unseen(x[:k]) for k in (5, 6, 7)) + unseen(x[:5]) * (1 - 0.5 * x[6])

    program = rml.linearize(with_budget(nested), solver="highs", strategy=strategy).program
    assert sum(name.startswith("chain") for name in program.names) == 8


def test_a_factor_that_can_be_negative_leaves_its_product_alone():
    chances = [1.3, *CHANCES[1:]]
    model = with_budget(lambda _, x: unseen(x, chances))
    assert not rml.inspect(model).long_products
    assert rml.solve(model, threads=1).objective == pytest.approx(min(unseen(x, chances) for x in POINTS))


def test_redundancy_in_integers_is_concave_and_no_logarithm_sees_zero():
    builder, failures = rml.ModelBuilder(), [0.3, 0.1, 0.45, 0.2, 0.25]
    n = [builder.integer(f"n{j}", 0, 3) for j in range(5)]
    builder.add(sum(n) <= 10)
    builder.maximize(math.prod(1 - q**own for q, own in zip(failures, n, strict=True)))
    settings = (own for own in itertools.product(range(4), repeat=5) if sum(own) <= 10)
    optimum = max(math.prod(1 - q**k for q, k in zip(failures, own, strict=True)) for own in settings)
    program = rml.linearize(builder).program
    assert all(natural_ranges(program)[0][f.argument] > 0 for f in program.functions if f.kind == "log")
    assert rml.inspect(builder).long_products == {"sums of logarithms": 1}
    assert rml.solve(builder, threads=1).objective == pytest.approx(optimum)


@pytest.mark.parametrize(("goods", "optimum"), [(2, 0.0), (4, 2 * 3 * 4)])
def test_welfare_is_zero_if_the_goods_do_not_go_round(goods, optimum):
    builder = rml.ModelBuilder()
    x = [[builder.binary(f"x{i}_{g}") for g in range(goods)] for i in range(3)]
    builder.add([sum(own) == 1 for own in zip(*x, strict=True)])
    builder.maximize(math.prod((i + 1) * sum(own) if i < 2 else 6 * sum(own) for i, own in enumerate(x)))
    result = rml.solve(builder, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_market_in_continuous_shares_is_proved():
    builder = rml.ModelBuilder()
    x = [[builder.continuous(f"x{i}_{g}", 0, 1) for g in range(2)] for i in range(8)]
    builder.add([sum(own) <= 1 for own in zip(*x, strict=True)])
    builder.maximize(math.prod(a + b for a, b in x))
    result = rml.solve(builder, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.25**8, rel=1e-4))
    assert rml.bound(builder).bound < 4 * 0.25**8


@pytest.mark.parametrize("seed", [*range(30), 4200326, 4201381, 4201860, 4401265])
def test_the_random_trial_finds_nothing_wrong(seed):
    assert product_trial(seed)[2] in ("right", "unproved")


def test_a_product_that_was_never_there_brings_no_large_coefficients():
    builder = rml.ModelBuilder()
    x = [builder.binary(f"x{j}") for j in range(7)]
    builder.maximize(unseen(x, [0.3, 0.6, 0.2, 0.04, 0.02, 0.3, 0.06]) + unseen(x, [0.9, 0.8, 0.7, 0.9, 0.8, 0.7]))
    model = builder.build().flat
    assert np.abs(rml.linearize(model).program.objective).max() < 10


def test_the_trial_draws_models_that_are_restated_in_every_way():
    ways = {way for seed in range(30) for way in rml.inspect(drawn_with_products(seed)[0].model()).long_products}
    assert ways == {"exponentials", "chains", "sums of logarithms"}


def test_logarithms_give_way_where_only_the_model_as_written_fits_the_licence(monkeypatch):
    gurobi = pytest.importorskip("rml.solvers.gurobi")
    monkeypatch.setattr(gurobi, "has_free_licence", lambda: True)
    random, builder = np.random.default_rng(0), rml.ModelBuilder()
    x = np.array([builder.binary(f"x{j}") for j in range(100)])
    builder.add(sum(x) <= 2)
    builder.minimize(sum(unseen(random.choice(x, 8, replace=False), random.uniform(0.1, 0.9, 8)) for _ in range(120)))
    model = builder.build()
    fitting = rml.linearize(model, solver="gurobi").report
    assert (fitting.variables, "licence on this machine" in fitting.reason) == (100, True)
    monkeypatch.setattr(gurobi, "has_free_licence", lambda: False)
    assert "exponentials" in rml.linearize(model, solver="gurobi").report.reason
