import math
from collections import Counter
from importlib import import_module
from itertools import combinations

import networkx
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linprog

import rml
from tests.support import ROOT, SOLVERS, STRATEGIES, near, pip, random_spec, references, seeds

EXAMPLE = ROOT / "data" / "cubic.pip"


def all_splits(monomial):
    parts = {part for size in range(1, len(monomial)) for part in combinations(monomial, size)}
    return {tuple(sorted((part, tuple(sorted((Counter(monomial) - Counter(part)).elements()))))) for part in parts}


def minimal_sets(monomials):
    """Every proper set with one triple per head and none to spare."""

    def grow(open_heads, chosen):
        heads = {tuple(sorted(a + b)) for a, b in chosen}
        waiting = [m for m in open_heads if len(m) > 1 and m not in heads]
        if not waiting:
            yield chosen
        for split in all_splits(waiting[0]) if waiting else ():
            yield from grow([*waiting[1:], *split], chosen | {split})

    return set(grow(list(monomials), frozenset()))


def unit_box_bound(terms, triples):
    columns = {m: k for k, m in enumerate({*terms, *(p for a, b in triples for p in (a, b, tuple(sorted(a + b))))})}
    rows = np.zeros((3 * len(triples), len(columns)))
    for k, (a, b) in enumerate(triples):
        rows[3 * k : 3 * k + 3, [columns[a], columns[b], columns[tuple(sorted(a + b))]]] = [
            [-1, 0, 1],
            [0, -1, 1],
            [1, 1, -1],
        ]
    return linprog([terms.get(m, 0) for m in columns], rows, [0, 0, 1] * len(triples), bounds=(0, 1)).fun


def random_terms(seed, variables, count, degrees, powers=False):
    random = np.random.default_rng(seed)
    monomials = (
        tuple(sorted(f"x{j}" for j in random.choice(variables, random.choice(degrees), powers))) for _ in range(count)
    )
    return {monomial: float(random.choice([-7, -4, -2, 3, 5, 6])) for monomial in monomials}


def test_the_papers_example():
    seq, shared = (rml.bound(EXAMPLE, strategy=strategy, presolve=False) for strategy in ("seq", "minlin"))
    assert (seq.size, seq.bound, shared.size, shared.bound) == (6, near(-4 / 3), 5, near(-1))
    assert rml.bound(EXAMPLE, strategy="greedy", presolve=False).bound == near(-1)
    assert len(rml.group(EXAMPLE, "seq", order=["x3", "x4"])) == 5


@given(seeds, st.sampled_from(STRATEGIES))
def test_every_strategy_gives_a_proper_set(seed, strategy):
    spec = random_spec(seed, variables=5, terms=6, degree=6 if strategy != "best-bound" else 4)
    pairs = list(rml.group(spec.model(), strategy, time_limit=1))
    heads = {tuple(sorted(a + b)) for a, b in pairs}
    needed = [m for terms in (spec.objective, *(row[0] for row in spec.rows)) for m in terms] + [
        tuple(sorted(p)) for pair in pairs for p in pair
    ]
    assert all(len(monomial) < 2 or monomial in heads for monomial in needed)
    assert strategy in ("full", "best-bound") or len(heads) == len(pairs)


@given(seeds)
def test_greedy_is_the_same_compiled_and_takes_the_busiest_pair_first(seed):
    greedy = import_module("rml.grouping.greedy")

    terms = random_terms(seed, 7, 25, [3, 4, 5], powers=True)
    model = rml.from_dict(terms)
    plain = list(rml.group(model, "greedy"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(greedy, "_PAIR_SECONDS", 1e9)
        assert list(rml.group(model, "greedy")) == plain
    counts = Counter(pair for monomial in terms for pair in set(combinations(monomial, 2)))
    assert max(counts[tuple(sorted(a + b))] for a, b in plain if len(a + b) == 2) == max(counts.values())


@settings(max_examples=settings().max_examples + 15)
@given(seeds, st.booleans(), st.sampled_from([[3], [2, 3], [2, 3, 4], [3, 5]]))
def test_minlin_equals_brute_force(seed, powers, degrees):
    terms = random_terms(seed, 5, {3: 7, 4: 4, 5: 2}[max(degrees)], degrees, powers)
    smallest = min(map(len, minimal_sets(terms)))
    for method in ("search", "plain", *(["fpt"] if max(degrees) == 3 else [])):
        triples = rml.group(rml.from_dict(terms), "minlin", minlin_method=method)
        assert (len(triples), triples.size_lower_bound) == (smallest, smallest)


@settings(max_examples=max(settings().max_examples // 2, 12))
@given(seeds, st.integers(0, 1), st.sampled_from(SOLVERS))
def test_best_bound_equals_brute_force(seed, spare, solver):
    terms = random_terms(seed, 5, 5, [3]) if seed % 2 else random_terms(seed, 5, 2, [3]) | random_terms(seed, 5, 1, [4])
    sets = minimal_sets(terms)
    budget = min(map(len, sets)) + spare
    sets = {chosen for chosen in sets if len(chosen) <= budget}
    for chosen in [chosen for chosen in sets if len(chosen) < budget]:
        have = {tuple(sorted(a + b)) for a, b in chosen}
        sets |= {
            chosen | {s} for head in have for s in all_splits(head) if all(len(part) == 1 or part in have for part in s)
        }
    best = max(unit_box_bound(terms, list(chosen)) for chosen in sets)
    triples = rml.group(rml.from_dict(terms, bounds=(0, 1)), "best-bound", max_size=budget, mip_solver=solver)
    assert len(triples) <= budget
    assert triples.bound_proved_best
    assert [triples.bound, unit_box_bound(terms, [tuple(tuple(sorted(p)) for p in pair) for pair in triples])] == near(
        [best, best]
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_mips_alone_reach_what_the_searches_reach(solver):
    model = rml.generate("mult", variables=10, monomials=24, seed=2)
    searched = rml.group(model, "best-bound")
    start = rml.group(model, "minlin")
    assert searched.bound > rml.bound(model, start, presolve=False).bound + 1
    alone = rml.group(model, "best-bound", start=start, best_bound_method="plain", mip_solver=solver)
    assert (alone.bound, alone.bound_proved_best) == (near(searched.bound), True)
    assert "the best-bound MIP" in set(alone.table()["chosen_by"]) and "the exchange search" not in set(
        alone.table()["chosen_by"]
    )
    assert len(rml.group(model, "minlin", minlin_method="plain", mip_solver=solver)) == len(searched)


@given(seeds)
def test_best_bound_with_rows_and_boxes_reports_its_own_lp_and_loses_nothing(seed):
    model = random_spec(seed, variables=5, terms=6).model()
    start, best, full = (
        rml.bound(model, strategy=name, presolve=False, time_limit=2) for name in ("minlin", "best-bound", "full")
    )
    assert best.size <= start.size
    assert model.sign * start.bound - 1e-6 <= model.sign * best.bound <= model.sign * full.bound + 1e-6
    if best.size:
        assert best.grouping_bound == near(best.bound)
        assert (
            not best.grouping_bound_proved
            or best.bound == near(full.bound)
            or (model.num_rows == 0 and not model.products.repeats.any())
        )


def test_a_budget_below_the_minimum_is_refused():
    with pytest.raises(rml.InputError, match="a budget of 4 is below the minimum of 5 triples. Raise --max-size"):
        rml.group(EXAMPLE, "best-bound", max_size=4)


def test_the_frontier_runs_from_minlin_to_full():
    model = rml.generate("mult", variables=10, monomials=24, seed=2)
    table = rml.frontier(model, points=None)
    assert table["size"].iloc[[0, -1]].tolist() == [len(rml.group(model, name)) for name in ("minlin", "full")]
    assert table["bound"].round(6).is_monotonic_increasing
    assert table["bound"].iloc[-2] == near(rml.bound(model, strategy="full", presolve=False).bound)
    assert (table["size"] <= table["budget"]).all()


def cover_model(edges):
    return rml.from_dict({(f"v{a}", f"v{b}", "hub"): 1 for a, b in edges}, binary=True)


@pytest.mark.parametrize(
    ("graph", "cover"),
    [(networkx.petersen_graph(), 6), (networkx.cycle_graph(9), 5), (networkx.complete_bipartite_graph(3, 7), 3)],
)
def test_vertex_cover_instances_give_the_cover_number(graph, cover):
    model = cover_model(graph.edges)
    kernel = rml.kernel(model)
    assert len(kernel.cover()) == cover
    assert kernel.cover(at_most=cover - 1) is None
    assert len(kernel.cover(at_most=cover)) == cover
    assert [len(rml.group(model, "minlin", minlin_method=m)) for m in ("search", "fpt")] == [
        len(graph.edges) + cover
    ] * 2


def test_greedys_bad_family():
    """Level i has k // i vertices, each joined to i of the k base vertices.

    Greedy takes the levels, about k ln k in all.
    """
    k = 24
    edges = [(f"{i}_{group}", group * i + j) for i in range(2, k + 1) for group in range(k // i) for j in range(i)]
    model = cover_model(edges)
    assert len(rml.group(model, "minlin")) - len(edges) == k
    assert len(rml.group(model, "greedy")) - len(edges) >= 0.55 * k * math.log(k)


def test_the_kernel_says_what_each_rule_removed():
    triangle = "h a b + h b c + h c a"
    kernel = rml.kernel(pip(f"{triangle} + p q + p q r + s t u + v w x + v w y"))
    assert kernel.removed[0] == [("p", "q"), ("p", "q", "r")]
    assert ("s", "t", "u") in kernel.removed[1]
    assert ("a", "b") in kernel.removed[2]
    assert kernel.removed[3][0] == ("v", "w")
    assert networkx.is_isomorphic(kernel.graph, networkx.cycle_graph(6))
    assert (len(kernel.chosen), len(kernel.components)) == (2, 1)
    assert rml.kernel(pip(triangle), budget=1).removed[6]
    with pytest.raises(rml.InputError, match="degree 3"):
        rml.kernel(pip("a b c d"))


def test_powers_take_few_triples_and_long_products_claim_no_proof():
    assert [len(rml.group(pip("x^8"), strategy)) for strategy in ("seq", "greedy", "minlin")] == [3, 3, 3]
    assert (len(rml.group(pip("x^15"), "greedy")), len(rml.group(pip("x^15"), "minlin"))) == (6, 5)
    model = rml.generate("mult", variables=16, degree=10, monomials=12)
    triples = rml.group(model, "minlin", time_limit=3)
    triples.check(model)
    assert triples.size_lower_bound < len(triples) <= len(rml.group(model, "greedy"))


def test_minlin_out_of_time_returns_a_set_and_a_valid_bound():
    model = rml.generate("mult", variables=16, degree=4, monomials=120)
    rushed, longer = (rml.group(model, "minlin", time_limit=limit) for limit in (0, 3))
    rushed.check(model)
    assert rushed.size_lower_bound <= longer.size_lower_bound < len(longer) <= len(rushed)


@pytest.mark.parametrize(("path", "row"), references("mult3", "vision", "autocorr"))
def test_reference_sizes(path, row):
    triples = rml.group(path, "minlin")
    assert len(triples) == triples.size_lower_bound == int(row["best_size"])


@pytest.mark.parametrize(
    ("path", "row"),
    [p for p in references("mult3", "mult4", "vision", "autocorr") if int(p.values[1]["best_size"]) < 900],
)
def test_reference_bounds(path, row):
    assert rml.bound(path, strategy="full", presolve=False).bound == near(float(row["lp_full"]))
    assert rml.bound(path, strengthen="term-hull", presolve=False).bound == near(float(row["lp_term_hull"]))


@given(seeds)
def test_seq_by_prefixes_equals_seq_step_by_step(seed):
    model = rml.generate("mult", variables=9, degree=4, monomials=25, seed=seed)
    terms = {tuple(model.names[j] for j in monomial): 1 for monomial in model.products}
    order = list(np.random.default_rng(seed).permutation(model.names))
    plain, with_a_square = rml.from_dict(terms), rml.from_dict(terms | {("other", "other"): 1})
    order = [name for name in order if name in plain.names]
    assert {*rml.group(plain, "seq", order=order), (("other",), ("other",))} == set(
        rml.group(with_a_square, "seq", order=order)
    )


def papers_greedy(monomials, break_tie):
    """Greedy as the paper states it. A monomial is a set of current factors, each a set of variables."""
    monomials, steps = [{frozenset([name]) for name in monomial} for monomial in monomials], []
    while any(len(factors) > 1 for factors in monomials):
        counts = Counter(frozenset(pair) for factors in monomials for pair in combinations(factors, 2))
        most = max(counts.values())
        pair = break_tie([pair for pair, count in counts.items() if count == most])
        steps.append(pair)
        for factors in monomials:
            if pair <= factors:
                factors -= pair
                factors.add(frozenset.union(*pair))
    return steps


@given(seeds)
def test_greedy_is_a_run_of_the_papers_greedy(seed):
    terms = random_terms(seed, 8, 25, [2, 3, 4, 5])
    table = rml.group(rml.from_dict(terms), "greedy").table()
    step_of = {
        frozenset(frozenset(part.split("*")) for part in (line.left, line.right)): int(line.chosen_by.split()[-1])
        for line in table.itertuples()
    }
    steps = papers_greedy(terms, lambda tied: min(tied, key=lambda pair: step_of.get(pair, math.inf)))
    assert steps == sorted(step_of, key=step_of.get)


def test_the_frontier_takes_budgets_and_a_share_of_fulls_bound():
    model = rml.generate("mult", variables=8, monomials=22, seed=2)
    whole = rml.frontier(model, points=None)
    least, ideal = whole["size"].iloc[0], whole["bound"].iloc[-1]
    assert whole["proved"].all() and whole["bound"].iloc[0] < ideal - 1
    best = [rml.group(model, "best-bound", max_size=budget).bound for budget in (least, least + 2)]
    assert rml.frontier(model, budgets=[least + 2, least])["bound"].tolist() == near(best)
    for share in (0, 0.03):
        (found,) = rml.frontier(model, within=share)["triples"]
        assert len(found) == whole["size"][whole["bound"] >= ideal - share * abs(ideal) - 1e-6].min()
        assert rml.bound(model, found, presolve=False).bound == near(found.bound)
    with pytest.raises(rml.InputError, match="below the minimum"):
        rml.frontier(model, budgets=[least - 1])


def test_a_kernel_says_when_a_budget_is_impossible_and_its_cover_makes_a_set():
    model = cover_model(networkx.petersen_graph().edges)
    assert [rml.kernel(model, budget).impossible for budget in (None, 2, 5, 6)] == [False, True, True, False]
    assert "impossible=True" in repr(rml.kernel(model, 5))
    kernel = rml.kernel(model)
    assert len(kernel.triples()) == len(kernel.triples(kernel.cover())) == 15 + 6
    kernel.triples().check(model)
    with pytest.raises(rml.InputError, match="no pair of the cover lies in"):
        kernel.triples(kernel.cover()[1:])
    reasons = rml.kernel(pip("s t u + v w x + v w y")).triples().table().set_index("product")["chosen_by"]
    assert (reasons["v*w"], reasons["s*t*u"]) == ("kernel rule 3, last pair", "kernel rule 1, lone cubic")
