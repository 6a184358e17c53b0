"""A QUBO's minimum is the model's, and each of its minimisers is an optimum."""

import math
from dataclasses import replace
from itertools import product

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings

import rml
from tests.support import SOLVERS, evaluate, near, pip, random_spec, run, seeds, solve_file


def whole_spec(seed, **shape):
    spec = random_spec(seed, **shape)
    rows = [({m: 2 * c for m, c in terms.items()}, 2 * low, 2 * high) for terms, low, high in spec.rows]
    return replace(spec, rows=rows)


def check_by_enumeration(spec, **options):
    form = rml.linearize(spec.model(), form="qubo", **options)
    program = form.program
    assume(program.num_variables <= 16)
    assert program.num_rows == 0 and program.binary.all() and program.degree <= 2 and form.exact
    points = np.array(list(product((0.0, 1.0), repeat=program.num_variables))).reshape(2**program.num_variables, -1)
    terms = zip(program.terms, program.objective, strict=True)
    values = sum((c * points[:, list(m)].prod(axis=1) for m, c in terms), np.full(len(points), program.constant))
    best = values.min() if spec.sense == "min" else values.max()
    assert best == near(spec.optimum(), 1e-9)
    for point in points[np.abs(values - best) < 1e-9][:40]:
        back = form.postsolve(dict(zip(program.names, point, strict=True))).solution
        assert spec.is_feasible(back) and evaluate(spec.objective, back) == near(best, 1e-9)
    start = form.forward(back)
    assert program.value(np.array([start[name] for name in program.names])) == near(best, 1e-9)


@given(seeds)
def test_binary_polynomials(seed):
    check_by_enumeration(whole_spec(seed, kinds=("binary",), variables=7, terms=9, degree=5, rows=0, powers=False))


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"strategy": "seq", "presolve": False}], ids=str)
@settings(max_examples=40)
@given(seed=seeds)
def test_integers_and_rows(options, seed):
    check_by_enumeration(whole_spec(seed, kinds=("binary", "binary", "integer"), variables=4, degree=3), **options)


KNAPSACK = (
    "- 5 a b c + 3 a b d - 2 n c + n",
    "cap: 2 a + 3 b + n <= 6",
    "Bounds\n n <= 3\nBinary\n a b c d\nGeneral\n n",
)


@pytest.mark.parametrize(("solver", "suffix"), [(s, x) for s in SOLVERS[1:] for x in ("lp", "mps")])
def test_solvers_read_the_file(solver, suffix, tmp_path):
    rml.linearize(pip(*KNAPSACK), form="qubo").write(path := tmp_path / f"q.{suffix}")
    assert solve_file(solver, path, tmp_path / "q.sol") == near(-6)
    assert rml.postsolve(f"{path}.rml.json", tmp_path / "q.sol").objective == -6


def test_dimod_samples_map_back():
    form = rml.linearize(pip(*KNAPSACK), form="qubo")
    samples = dimod.ExactSolver().sample(form.to_dimod())
    assert samples.first.energy == near(-6)
    assert form.postsolve(samples).objective == form.postsolve(samples.first.sample).objective == -6


def test_the_qbsolv_file_has_the_same_minimisers(tmp_path):
    rml.write(pip(*KNAPSACK), tmp_path / "m.pip")
    assert run("linearize", "m.pip", "-o", "m.qubo", cwd=tmp_path).returncode == 0
    header, *lines = [line.split() for line in (tmp_path / "m.qubo").read_text().splitlines() if line[0] != "c"]
    entries = {(int(i), int(j)): float(value) for i, j, value in lines}
    assert header[:2] == ["p", "qubo"] and all(i <= j < int(header[3]) for i, j in entries)
    assert [sum(i == j for i, j in entries), sum(i < j for i, j in entries)] == list(map(int, header[4:]))
    sample = dimod.ExactSolver().sample_qubo(entries).first.sample
    assert rml.postsolve(tmp_path / "m.qubo.rml.json", sample).objective == -6


@pytest.mark.parametrize("degree", [3, 4])
def test_it_has_no_more_variables_than_dimods(degree):
    model = rml.generate("mult", variables=12, degree=degree, monomials=30, binary=True)
    terms = {m: c for m, c in zip(model.terms, model.objective, strict=True) if c}
    theirs = dimod.make_quadratic(terms, math.fsum(map(abs, terms.values())), "BINARY")
    assert rml.linearize(model, form="qubo", presolve=False).program.num_variables <= theirs.num_variables


@pytest.mark.parametrize(
    ("rows", "rest", "message"),
    [
        ("odd: 0.5 a + b + c <= 1.7", "Binary\n a b c", '"odd".*whole coefficients'),
        ("r: a + b + c <= 2", "Bounds\n c <= 1\nBinary\n a b", "c is continuous"),
        ("r: a + b - c <= 1", "Binary\n a b\nGeneral\n c", "c lacks a bound"),
    ],
)
def test_refusals_name_the_cause(rows, rest, message):
    with pytest.raises(rml.InputError, match=message):
        rml.linearize(pip("a b c - a - b", rows, rest), form="qubo", presolve=False)


def test_a_long_product_of_spins():
    polynomial = dimod.BinaryPolynomial({tuple(range(9)): 2, (0, 1): -1, (4,): 0.5}, "SPIN")
    qubo = rml.linearize(rml.from_dimod(polynomial), form="qubo", strategy="greedy")
    best = dimod.ExactPolySolver().sample_poly(polynomial).first
    values = qubo.forward({**best.sample, **{f"up({k})": (s + 1) / 2 for k, s in best.sample.items()}})
    assert qubo.program.num_rows == 0 and qubo.program.degree == 2
    assert qubo.program.value(np.array([values[name] for name in qubo.program.names])) == near(best.energy)
