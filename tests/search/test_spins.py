"""The searches on binaries, each against plain enumeration in Python's exact numbers."""

import itertools
import math
import os
import platform
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

import rml
from rml.base.clock import Clock
from rml.base.parallel import Crew
from rml.commands import portfolio as table
from rml.methods import all_points as points, bounded_search as descent, enumeration
from rml.race.protocol import Estimate
from rml.search.discrete.descent import Descent
from rml.search.discrete.elimination import minimise, plan_elimination
from rml.search.discrete.enumeration import Enumeration
from rml.search.discrete.spins import spins_of
from rml.search.moves.annealing import good_point
from tests.support import Spec, evaluate, seeds

COEFFICIENTS = {
    "whole": lambda random: float(random.integers(-99, 100)),
    "fractional": lambda random: float(random.uniform(-1, 1) * 10.0 ** random.integers(-3, 3)),
    "near 16 bits": lambda random: float(random.integers(-900, 900)),
    "near 32 bits": lambda random: float(random.integers(-(2**29), 2**29)),
    "huge beside small": lambda random: float(random.choice([2**44, -(2**44), 1, -1, 3, -2])),
}


def drawn(seed, kind, rows):
    random = np.random.default_rng(seed)
    names = [f"v{k}" for k in range(random.integers(2, 12))]
    bounds = {
        name: (-1.0, float(random.integers(1, 4))) if k < seed % 3 else (0.0, 1.0) for k, name in enumerate(names)
    }

    shrink = 2**8 if rows and kind == "huge beside small" else 1  # a float must still sum the rows exactly

    def coefficient():
        value = COEFFICIENTS[kind](random) or 1.0
        return value / shrink if abs(value) > shrink else value

    def polynomial(count):
        sizes = [2, *random.integers(1, 5, count)]
        return {tuple(sorted(map(str, random.choice(names, size)))): coefficient() for size in sizes}

    inside, constraints = {name: float(random.integers(0, 2)) for name in names}, []
    for k in range(rows):
        row = polynomial(6)
        side = evaluate(row, inside) - (seed % 7 == 0) * 50
        exact = kind != "fractional"
        constraints.append((row, side if k == 2 and exact else -math.inf, side if exact else side + 1e-4))
    return Spec(str(random.choice(["min", "max"])), bounds, set(names), polynomial(25), constraints)


def exact_optimum(spec):
    grid = np.array(list(itertools.product(*(range(int(a), int(b) + 1) for a, b in spec.bounds.values()))), object)
    columns = dict(zip(spec.bounds, grid.T, strict=True))

    def values(terms):
        scale = max(Fraction(c).denominator for c in terms.values())
        return evaluate({m: int(Fraction(c) * scale) for m, c in terms.items()}, columns), scale

    feasible = np.ones(len(grid), bool)
    for terms, lower, upper in spec.rows:
        activity, scale = values(terms)
        feasible &= (activity >= lower * scale) & (activity <= upper * scale)
    objective, scale = values(spec.objective)
    return (min if spec.sense == "min" else max)(objective[feasible]) / scale if feasible.any() else None


class Forced:
    def __init__(self, method):
        self.run = method.run

    def estimate(self, job):
        return Estimate("")


def solved_by(method, spec, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "PORTFOLIO", {"only": table.Line(Forced(method), 1.0, None)})
        patch.setattr("rml.search.discrete.bounded._WIDTHS", (3, 5))
        patch.setattr("rml.search.discrete.descent._CUT_DEPTH", 3)
        patch.setattr("rml.search.discrete.descent._ROUND", 400)
        return rml.solve(spec.model(), presolve=False, gap=0, threads=threads)


@pytest.mark.filterwarnings("ignore::rml.RmlWarning")
@pytest.mark.parametrize("kind", COEFFICIENTS)
@pytest.mark.parametrize(("method", "rows"), [(descent, 0), (descent, 3), (enumeration, 0), (points, 3)])
@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_each_search_equals_enumeration(method, rows, kind, seed):
    spec = drawn(seed, kind, rows)
    result, optimum = solved_by(method, spec, 1 + seed % 2), exact_optimum(spec)
    assert not result.methods[0].error
    if optimum is None:
        assert result.status == "infeasible"
    else:
        sign, slack = (1 if spec.sense == "min" else -1), 1e-12 * abs(optimum) * (kind == "fractional")
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-8, abs=1e-6))
        assert sign * (result.bound - optimum) <= slack


def test_symmetries_are_found_from_the_terms():
    model = rml.generate("autocorr", variables=29, window=29)
    plan, spins = Enumeration(spins_of(model)), spins_of(model)
    assert plan.blocks == 2 ** (29 - 2 - 20 - 5)
    constant = sum((29 - lag) ** 2 for lag in range(1, 29))
    value, bits = plan.best_in(range(plan.blocks), math.inf)
    assert value + constant == model.value(spins.point(bits)) + constant == 62  # the published optimal energy


def test_annealing_reaches_the_published_energy():
    model = rml.generate("autocorr", variables=24, window=24)
    constant = sum((24 - lag) ** 2 for lag in range(1, 24))
    assert min(model.value(good_point(model, seed, Clock(), sweeps=10**5)) for seed in range(4)) + constant == 36


def test_elimination_gives_the_same_on_two_threads():
    model = rml.generate("mult", variables=22, degree=4, monomials=250, binary=True, seed=2)
    order, spins = plan_elimination(model, 2**26, 1), spins_of(model)
    least = Enumeration(spins).best_in(range(1), math.inf)[0]
    assert [minimise(model, order, Clock(), threads)[1] for threads in (1, 2)] == [least, least]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
@pytest.mark.parametrize(
    ("processor", "features", "instruction"), [("x86-64", "", "pminsw"), ("haswell", "+avx2", "vpminsw")]
)
def test_the_inner_loop_is_vectorised_with_and_without_avx2(processor, features, instruction, tmp_path):
    if features and "avx2" not in open("/proc/cpuinfo").read():  # noqa: SIM115
        pytest.skip("this processor has no AVX2")
    script = (
        "import math, rml; from rml.search.discrete import enumeration, spins, vectors\n"
        "plan = enumeration.Enumeration(spins.spins_of(rml.generate('autocorr', variables=13, window=13)))\n"
        "print(plan.best_in(range(plan.blocks), math.inf)[0])\n"
        "print(*vectors.sweep._compiled.inspect_asm().values())"
    )
    variables = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features, "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.run([sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True)
    assert float(output.stdout.split()[0]) + sum(k * k for k in range(13)) == 6
    assert output.stdout.count(instruction) >= 31 and ("ymm" in output.stdout) == bool(features)


@pytest.mark.parametrize(("variables", "degree", "monomials"), [(33, 4, 150), (70, 3, 110), (34, 2, 400)])
def test_full_batches_and_long_paths_miss_nothing(variables, degree, monomials):
    """Narrow tables and no start fill the stacks. The second model's path takes three words."""
    model = rml.generate("mult", variables=variables, degree=degree, monomials=monomials, binary=True, seed=4)
    spins, least = spins_of(model), math.inf
    search = Descent(spins, np.zeros(0))
    crew = Crew(2)
    search.use(search.plan(7), crew, float)
    while search.bound < least:
        bits, _ = search.step(least, crew)
        least = least if bits is None else model.value(spins.point(bits))
    if variables > 40:
        assert least == pytest.approx(rml.solve(model, strategy="greedy", form="milp", gap=0).objective)
    else:
        plan = Enumeration(spins)
        assert least == plan.best_in(range(plan.blocks), math.inf)[0]
