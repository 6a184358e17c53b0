import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import rml
from rml.base.clock import Clock
from rml.model.verify import is_feasible
from rml.search.moves.annealing import Annealing, applies, good_point
from rml.search.moves.cutset import peeled
from rml.search.moves.growth import WIDEST
from rml.search.moves.narrow import Narrow
from rml.search.moves.ties import tied
from tests.choice_models import drawn_with_choices
from tests.product_models import drawn_with_products
from tests.relax.test_row_products import assignment, labels_on_a_path

POINTS = {"methods": "annealing, regions", "threads": 1, "time_limit": 120}


def reaches(model, value, **options):
    """Whether the searches for points find the value. They prove nothing, so a callback ends the run."""
    sign = model.sign

    def is_there(progress):
        return progress.objective is not None and sign * (progress.objective - value) <= 1e-6 * abs(value)

    return sign * (rml.solve(model, callback=is_there, **POINTS | options).objective - value) <= 1e-6 * abs(value)


def best_of(model, seed=0, runs=22):
    search = Annealing(model.core, seed)
    ends = (step.x for step in search.steps() if step.ends_run)
    points = [x for x in itertools.islice(ends, runs) if x is not None]
    assert all(is_feasible(model.core, x) for x in points)
    return min(map(model.core.value, points), key=lambda value: model.sign * value)


@pytest.mark.parametrize("make", [lambda: assignment(7), lambda: labels_on_a_path(20, 4)])
def test_it_moves_within_choices_and_assignments(make):
    model, optimum = make()
    assert best_of(model) == optimum


@pytest.mark.parametrize("seed", range(25))
def test_it_finds_the_optimum_among_rows_of_every_kind(seed):
    case = next(
        own
        for k in itertools.count(40 * seed)
        if "c" not in (own := drawn_with_choices(k)[0]).bounds and own.optimum() is not None
    )
    assert best_of(case.model()) == pytest.approx(case.optimum())


@pytest.mark.parametrize("seed", range(25))
def test_it_works_on_products_of_sums_and_on_chains_as_they_are_written(seed):
    case, _ = drawn_with_products(seed)
    assert best_of(case.model()) == pytest.approx(case.optimum(1e-12), rel=1e-6, abs=1e-9)


def test_a_free_continuous_variable_is_beyond_it():
    builder = rml.ModelBuilder()
    builder.minimize(builder.binary("b") * builder.continuous("c", -1, 1))
    assert not applies(builder.build())


def test_the_same_seed_gives_the_same_point():
    model = rml.generate("mult", variables=60, monomials=400, binary=True)
    assert np.array_equal(good_point(model, 3, Clock()), good_point(model, 3, Clock()))


def sparse_with_clauses(seed, n):
    random, builder = np.random.default_rng(seed), rml.ModelBuilder()
    x = [builder.binary(f"x{j}") for j in range(n)]
    near = ([x[(j + k) % n] for k in random.choice(4, random.integers(1, 4), replace=False)] for j in range(2 * n))
    builder.minimize(sum(float(random.normal()) * math.prod(own) for own in near))
    for j in range(0, n - 2, 3):
        builder.add(x[j] + x[j + 1] - x[j + 2] <= 1)
    return builder.build()


@pytest.mark.parametrize("seed", range(8))
def test_a_narrow_model_is_one_region_and_is_solved_exactly(seed):
    model = sparse_with_clauses(seed, 10)
    points = (np.array(bits, float) for bits in itertools.product((0, 1), repeat=10))
    optimum = min(model.value(x) for x in points if is_feasible(model, x))
    x = Narrow(model, np.random.default_rng(seed)).polished(np.zeros(10), Clock())
    assert is_feasible(model, x) and model.value(x) == pytest.approx(optimum)


def test_regions_never_make_a_wide_model_worse():
    model = rml.generate("mult", variables=150, degree=3, monomials=300, binary=True)
    search, x = Narrow(model, np.random.default_rng(0)), np.zeros(150)
    for _ in range(20):
        before, x = model.value(x), search.crossed(x, search.polished(search.shaken(x, Clock()), Clock()), Clock())
        assert model.value(x) <= before + 1e-9
    assert model.value(x) < 0


@pytest.mark.parametrize("degree", [0, 2, 5, 30])
def test_a_peeled_part_has_the_scopes_that_its_elimination_needs(degree):
    random = np.random.default_rng(degree)
    joined = random.random((200, 200)) < degree / 400
    joined |= joined.T
    order, scopes, sizes, _ = peeled(csr_array(joined.astype(float)), np.arange(20, 200), random)
    assert len(set(order)) == len(order) > (179 if degree <= 2 else WIDEST) and order.min() >= 20
    left = joined[np.ix_(order, order)]
    for place in reversed(range(len(order))):
        met, scope = np.flatnonzero(left[place, :place]), scopes[place, : sizes[place]]
        assert set(met) <= set(scope) and len(scope) <= WIDEST and (np.diff(np.append(scope, place)) > 0).all()
        left[np.ix_(scope, scope)] = True


def test_a_region_along_chains_may_be_empty():
    model = sparse_with_clauses(0, 4)
    search, x = Narrow(model, np.random.default_rng(0)), np.zeros(4)
    for _ in range(30):
        before, x = model.value(x), search.along_chains(x, Clock())
        assert is_feasible(model, x) and model.value(x) <= before


def test_long_chains_follow_the_variables_that_cause_them():
    """Each of six chains must be switched on by a cause. Any cause serves them all, and the first is the cheapest."""
    builder, length = rml.ModelBuilder(), 40
    causes = [builder.binary(f"cause{j}") for j in range(length)]
    for k in range(6):
        chain = [0, *(builder.binary(f"on{k}_{i}") for i in range(length))]
        for before, after, j in zip(chain, chain[1:], np.random.default_rng(k).permutation(length), strict=False):
            builder.add([after >= before, after <= before + causes[j]])
        builder.add(chain[-1] >= 1)
    builder.minimize(sum((1 + j) * cause for j, cause in enumerate(causes)))
    model = builder.build()
    search, x = Narrow(model, np.random.default_rng(0)), np.ones(model.num_variables)
    for _ in range(60):
        before, x = model.value(x), search.along_chains(x, Clock())
        assert is_feasible(model, x) and model.value(x) <= before
    assert model.value(x) == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_model_of_tied_clusters_holds_each_of_its_points(seed):
    model, random = sparse_with_clauses(seed, 40), np.random.default_rng(seed)
    search = Narrow(model, random)
    points = [search.shaken(np.zeros(40), Clock()) for _ in range(3)]
    small, step = tied(model, search.graph, points)
    assert small.num_variables < 40
    for x in points:
        assert np.array_equal(step.backward(step.forward(x)), x) and is_feasible(small, step.forward(x))
    for y in random.integers(0, 2, (20, small.num_variables)).astype(float):
        assert small.value(y) == pytest.approx(model.value(step.backward(y)))
        assert is_feasible(small, y) == is_feasible(model, step.backward(y))


def test_a_cluster_that_no_region_could_hold_flips_as_a_whole():
    """Neighbours on a torus want to differ. Of its two chequered points, a faint field favours one."""
    builder = rml.ModelBuilder()
    x = np.array([[builder.binary(f"x{i}_{j}") for j in range(30)] for i in range(30)])
    pairs = [*zip(x.flat, np.roll(x, 1, 0).flat, strict=True), *zip(x.flat, np.roll(x, 1, 1).flat, strict=True)]
    builder.minimize(sum(2 * a * b - a - b for a, b in pairs) + 0.01 * x[0, 0])
    model, worse = builder.build(), (np.indices((30, 30)).sum(axis=0).ravel() % 2 == 0).astype(float)
    search = Narrow(model, np.random.default_rng(0))
    assert model.value(search.polished(worse, Clock())) == pytest.approx(-1799.99)
    small, step = tied(model, search.graph, [worse])
    assert sorted(model.value(step.backward(np.array([y]))) for y in (0.0, 1.0)) == pytest.approx([-1800, -1799.99])


def test_switches_are_swapped_until_the_best_assets_are_held():
    """The return is separable and concave, so the five best means take equal shares less a tilt."""
    builder, means = rml.ModelBuilder(), np.random.default_rng(0).permutation(30) / 1000
    w, z = [builder.continuous(f"w{j}", 0, 0.2) for j in range(30)], [builder.binary(f"z{j}") for j in range(30)]
    builder.add([sum(w) == 1, sum(z) <= 5, *(a <= 0.2 * b for a, b in zip(w, z, strict=True))])
    builder.maximize(sum(float(mean) * a - a**4 for mean, a in zip(means, w, strict=True)))
    assert reaches(builder.build(), 0.2 * np.sort(means)[-5:].sum() - 5 * 0.2**4)


def test_sides_of_continuous_products_are_solved_in_turn():
    builder, gains = rml.ModelBuilder(), np.random.default_rng(1).uniform(0, 1, (12, 12))
    x, y = ([builder.continuous(f"{name}{j}", 0, 1) for j in range(12)] for name in "xy")
    builder.add([sum(x) == 1, sum(y) == 1])
    gains += np.linspace(0, 9, 12)[:, None] + np.linspace(0, 9, 12)
    builder.maximize(sum(float(gain) * x[i] * y[j] for (i, j), gain in np.ndenumerate(gains)))
    assert reaches(builder.build(), gains.max(), methods="regions")
