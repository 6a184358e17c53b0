import sys
from itertools import combinations, permutations

import networkx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import linprog

import rml
from rml.base.clock import Clock
from rml.cuts.multilinear import Multilinear
from rml.cuts.partition import MultilinearOptions, decompose, nodes_of
from rml.cuts.running_intersection import RunningIntersection
from rml.cuts.simplex import envelope
from rml.model.rows import Rows
from rml.relax.lifted import Lifted
from tests.support import SOLVERS, near, pip, seeds, solve_file


def largest_violation(z, edges, flowers_only):
    """Over all centres, neighbour sets, orderings and nodes w, straight from the definition."""
    best = 0.0
    for centre in edges:
        neighbours = [edge for edge in edges if edge != centre and len(edge & centre) >= 2]
        for order in (order for size in range(1, len(centre)) for order in permutations(neighbours, size)):
            parts = [edge & centre for edge in order]
            shared = [part & frozenset().union(*parts[:k]) for k, part in enumerate(parts)]
            if any(a <= b for a, b in permutations(parts, 2)) or (flowers_only and any(shared)):
                continue
            if all(not own or any(own <= part for part in parts[:k]) for k, own in enumerate(shared)):
                alone = centre.difference(*parts)
                left = (
                    sum(z[edge] for edge in order)
                    + sum(z[v] for v in alone)
                    - sum(min(z[w] for w in own) for own in shared if own)
                )
                best = max(best, left - z[centre] - (len(alone) + sum(not own for own in shared) - 1))
    return best


@given(seeds, st.booleans())
def test_separation_finds_the_largest_violation(seed, flowers_only):
    random = np.random.default_rng(seed)
    terms = {tuple(sorted(random.choice(6, random.integers(2, 6), replace=False).tolist())): 1.0 for _ in range(8)}
    upper = {name: float(random.choice([1, 2, 0.5])) for name in sorted({name for term in terms for name in term})}
    model = rml.from_dict(terms, bounds={name: (0, high) for name, high in upper.items()})
    lifted = Lifted(model)
    z = random.random(lifted.size) ** 0.4 * np.where(random.random(lifted.size) < 0.15, 0.1, 1)
    keyed = {
        (monomial[0] if len(monomial) == 1 else frozenset(monomial)): z[column]
        for monomial, column in lifted.index.items()
    }
    cuts = RunningIntersection(lifted, flowers_only).separate(z * lifted.upper, Clock())
    expected = largest_violation(keyed, [frozenset(monomial) for monomial in model.products], flowers_only)
    assert cuts.violations(z * lifted.upper).max(initial=0) == near(expected, 1e-9)


def test_the_report_says_what_happens_to_negative_bounds():
    model = pip("a b c - a b d + b c e", rest="Bounds\n -2 <= a <= -1\n b <= 1\n c <= 1\n d <= 1\n -1 <= e <= 1")
    notes = " ".join(rml.bound(model, strengthen="running-intersection", presolve=False).notes)
    assert "left out the products of 1 factors that can be negative or positive (e)" in notes
    assert "handled 1 factors with negative bounds" in notes


@given(seeds, st.integers(1, 9))
def test_the_tailored_simplex_equals_highs(seed, n):
    random = np.random.default_rng(seed)
    values = random.normal(size=2**n).round(seed % 3)
    x = random.choice([0, 0.5, 1, 1 / 3], n) if seed % 2 else random.random(n)
    vertices = np.arange(2**n)[:, None] >> np.arange(n) & 1
    expected = linprog(values, A_eq=np.vstack([vertices.T, np.ones(2**n)]), b_eq=[*x, 1]).fun
    value, slopes, intercept = envelope(values, x)
    assert value == near(expected, 1e-6)
    assert (vertices @ slopes + intercept <= values + 1e-12).all()
    assert envelope(values, x, stop_at=expected + 1e-6) is None


EXAMPLE_1 = [
    (1, 2, 4),
    (1, 3),
    (2, 3),
    (3, 4),
    (3, 4, 5),
    (5, 6),
    (5, 6, 7),
    (5, 7),
    (4, 9),
    (7, 10),
    (8, 9, 10),
    (9, 10),
]


def test_the_papers_example_decomposes_as_the_paper_shows():
    assert set(decompose(EXAMPLE_1, MultilinearOptions(n_max=6))) == {
        ((1, 2, 4), (1, 3), (2, 3), (3, 4)),
        ((5, 6), (5, 6, 7), (5, 7)),
        ((8, 9, 10), (9, 10)),
        ((3, 4), (3, 4, 5), (4, 9), (5, 7), (7, 10), (9, 10)),
    }


@given(seeds)
def test_functions_are_small_biconnected_and_hold_all_their_terms(seed):
    terms = list(rml.generate("mult", variables=18, monomials=50, seed=seed).products)
    functions = decompose(terms, MultilinearOptions(n_max=8), seed)
    assert len({term for function in functions for term in function}) >= 0.75 * len(terms)
    for function in functions:
        nodes = set(nodes_of(function))
        assert len(nodes) <= 8
        assert networkx.is_biconnected(networkx.Graph(pair for term in function for pair in combinations(term, 2)))
        assert set(function) == {term for term in terms if nodes.issuperset(term)}


def test_over_long_terms_are_split_validly():
    names, random = [f"x{k}" for k in range(7)], np.random.default_rng(0)
    lifted = Lifted(rml.from_dict({tuple(names): 1.0, tuple(names[1:]): -2.0}, bounds=dict.fromkeys(names, (-0.5, 2))))
    separator = Multilinear(lifted, MultilinearOptions(n_min=3, n_max=3))
    cuts = Rows.concatenate(
        [separator.separate(random.uniform(lifted.lower, lifted.upper), Clock()) for _ in range(20)]
    )
    assert len(cuts) >= 20
    assert np.diff(cuts.start).max() <= 4
    assert all(cuts.violations(lifted.forward(x)).max() <= 1e-9 for x in random.choice([-0.5, 2, 0.7], (300, 7)))


@pytest.mark.parametrize("family", ["flower", "running-intersection", "multilinear", "term-hull"])
def test_cuts_close_the_gap_round_by_round_and_stay_in_the_export(family, tmp_path):
    model = rml.generate("mult", variables=12, monomials=45, seed=2)
    result, optimum = rml.bound(model, strategy="seq", strengthen=family), rml.solve(model).objective
    bounds = [step.bound for step in result.rounds]
    assert all(a <= b + 1e-6 for a, b in zip(bounds, bounds[1:], strict=False))
    assert bounds[0] + 0.3 * (optimum - bounds[0]) < result.bound <= optimum + 1e-6
    assert set(result.rounds[1].added) == {family}
    rml.linearize(model, strategy="seq", strengthen=family, form="relaxation").write(tmp_path / "m.lp")
    assert solve_file("scip", tmp_path / "m.lp") == near(result.bound)


@pytest.mark.parametrize("solver", SOLVERS)
def test_slack_rows_and_unused_columns_are_dropped_and_the_bound_stays(solver):
    model = rml.generate("mult", variables=30, degree=4, monomials=50, seed=1)
    pruned, whole = (
        rml.bound(model, strategy="greedy", strengthen="term-hull", keep_slack=keep, mip_solver=solver)
        for keep in (False, True)
    )
    assert pruned.bound == near(whole.bound, 1e-6)
    assert pruned.rows_added["term-hull"] < whole.rows_added["term-hull"]
    assert pruned.variables <= whole.variables


def test_budgets_hold():
    model = rml.generate("vision", height=5, width=5)
    assert sum(rml.bound(model, strategy="seq", strengthen="flower", max_cuts=10).rounds[1].added.values()) == 10
    limited = rml.bound(model, strategy="seq", strengthen="running-intersection", cut_rounds=1)
    assert len(limited.rounds) == 2
    assert "budget" in limited.notes[0]


def test_graphs_are_parted_without_metis(monkeypatch):
    model = rml.generate("mult", variables=24, degree=3, monomials=90, seed=2)
    plain, with_metis = (rml.bound(model, strategy="seq", strengthen=s).bound for s in ("none", "multilinear"))
    monkeypatch.setitem(sys.modules, "pymetis", None)
    without = rml.bound(model, strategy="seq", strengthen="multilinear").bound
    assert plain + 0.7 * (with_metis - plain) < without <= rml.solve(model).objective + 1e-6
