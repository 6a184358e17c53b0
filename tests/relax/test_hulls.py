from random import Random

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import rml
from rml.relax.decomposition import _least_fill, interaction_graph
from tests.support import FAMILIES, STRATEGIES, admits, evaluate, near, pip, random_spec, references, seeds

PATTERNS = ("S222", "S~222", "S32", "S23", "auto", "whole")


@pytest.mark.parametrize("family", [*FAMILIES, ",".join(FAMILIES), "none"])
@settings(max_examples=max(settings().max_examples // 3, 8))
@given(
    seeds,
    st.sampled_from(["seq", "greedy", "minlin", "full"]),
    st.sampled_from([None, *PATTERNS]),
    st.sampled_from([20, 50_000]),
)
def test_no_hull_or_cut_removes_a_vertex_or_an_inner_point(family, seed, strategy, grouping, columns):
    spec = random_spec(
        seed, kinds=("continuous", "continuous", "integer"), terms=9, rows=1, powers=bool(seed % 3), unit=seed % 4 == 0
    )
    options = {
        "strategy": strategy,
        "grouping": grouping,
        "strengthen": family,
        "max_columns": columns,
        "keep_slack": True,
    }
    relaxation = rml.linearize(spec.model(), form="relaxation", presolve=False, **options)
    assert not relaxation.exact
    assert all(admits(relaxation, point) for point in spec.points(seed, interior=4))


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=max(settings().max_examples // 3, 8))
@given(seeds)
def test_no_strategys_relaxation_removes_a_point(strategy, seed):
    spec = random_spec(seed)
    relaxation = rml.linearize(spec.model(), form="relaxation", strategy=strategy, presolve=False, time_limit=1)
    assert all(admits(relaxation, point) for point in spec.points(seed, interior=4))


def test_the_check_itself_notices_a_removed_point():
    relaxation = rml.linearize(
        pip("x y z", "x + y <= 1", "Bounds\n x <= 1\n y <= 1\n z <= 1"), form="relaxation", presolve=False
    )
    assert admits(relaxation, {"x": 0.5, "y": 0.5, "z": 1})
    assert not admits(relaxation, {"x": 0.5, "y": 0.6, "z": 1})


@given(seeds, st.sampled_from(["positive", "mixed"]))
def test_merging_nodes_never_weakens(seed, box):
    model = rml.generate("mult", variables=6, degree=4, monomials=5, box=box, seed=seed)
    bound = {pattern: rml.bound(model, grouping=pattern, agree=False, presolve=False).bound for pattern in PATTERNS}
    assert min(bound["S32"], bound["S23"]) >= bound["S222"] - 1e-6
    assert bound["whole"] <= rml.solve(model).objective + 1e-6


@given(seeds)
def test_on_one_term_the_whole_hull_is_exact_and_strongest(seed):
    random = np.random.default_rng(seed)
    terms = {tuple("abcd"): float(random.choice([-1, 1]))} | {(name,): float(random.normal()) for name in "abcd"}
    model = rml.from_dict(terms, bounds={name: (random.uniform(-1, 1), random.uniform(1.1, 3)) for name in "abcd"})
    bound, optimum = (
        {p: rml.bound(model, grouping=p, presolve=False).bound for p in PATTERNS},
        rml.solve(model).objective,
    )
    assert [bound["whole"], rml.bound(model, strengthen="term-hull", presolve=False).bound] == near([optimum] * 2, 1e-6)
    assert bound["S23"] >= max(bound["S222"], bound["S~222"]) - 1e-7
    assert bound["S32"] >= bound["S222"] - 1e-7


@given(seeds)
def test_the_tree_hull_is_exact_for_multilinear_objectives(seed):
    spec = random_spec(seed, kinds=("continuous",), variables=9, terms=12, degree=3, rows=0, powers=False)
    optimum = (min if spec.sense == "min" else max)(
        evaluate(spec.objective, vertex) for vertex in spec.points(seed, interior=0)
    )
    assert rml.bound(spec.model(), strengthen="tree-hull", presolve=False).bound == near(optimum, 1e-6)


def test_a_wide_model_keeps_to_the_column_budget():
    model = rml.generate("mult", variables=25, monomials=110, seed=1)
    form = rml.linearize(model, strengthen="tree-hull", max_columns=3000, form="relaxation")
    assert 2000 < sum(name.startswith("weight") for name in form.program.names) <= 3000
    assert "too wide" in form.report.notes[0]
    terms, covered = (
        rml.bound(model, strengthen=family, max_columns=3000).bound for family in ("term-hull", "tree-hull")
    )
    assert terms + 1 < covered <= rml.solve(model).objective + 1e-6


@pytest.mark.parametrize(
    ("path", "row"),
    [p for p in references("autocorr", "bao") if p.id.startswith(("m_10", "autocorr")) and not p.id.endswith("_13")],
)
def test_the_tree_hull_on_reference_models(path, row):
    assert rml.bound(path, strengthen="tree-hull").bound == near(float(row["best_value"]))


@pytest.mark.parametrize("strengthen", ["tree-hull", "tree-hull,flower"])
def test_a_large_tree_hull_equals_dynamic_programming(strengthen):
    model = rml.generate("autocorr", variables=26, window=8)
    assert rml.bound(model, strengthen=strengthen).bound == near(rml.solve(model).objective)


def test_only_the_bounds_that_a_tree_hull_implies_are_left_out():
    model = pip("x^2 + x y z - 3 y z", "x + y + z >= 1", "Bounds\n -1 <= x <= 2\n y <= 1\n z <= 1")
    program = rml.linearize(model, form="relaxation", strengthen="tree-hull", presolve=False).program
    lower = dict(zip(program.names, program.lower, strict=True))
    assert (lower["prod(x,y,z)"], lower["prod(x,x)"], lower["x"]) == (-float("inf"), 0, -1)


def test_an_unbounded_factor_is_fine_in_a_miqcp_and_named_elsewhere():
    model = pip("flow temp cp + temp^2", "heat: flow temp cp >= 1", "Bounds\n 1 <= flow <= 2\n 1 <= cp <= 2")
    assert rml.solve(model, form="miqcp", strengthen=",".join(FAMILIES)).objective == near(1 + 1 / 16)
    with pytest.raises(
        rml.InputError, match=r"m.pip:2: the objective: temp\^2 cannot be relaxed, because temp has no upper bound"
    ):
        rml.bound(model)


def test_a_miqcp_with_huge_products_is_scaled_and_warned_of():
    model = pip(
        "a b c d", "a + b + c + d <= 8000", "Bounds\n" + "\n".join(f" 1000 <= {v} <= 4000" for v in "abcd"), "Maximize"
    )
    with pytest.warns(rml.RmlWarning, match="solvers become unreliable"):
        result = rml.solve(model, form="miqcp", strategy="greedy")
    assert (result.status, result.objective) == ("optimal", near(2000.0**4))


@given(seeds)
def test_least_fill_finds_the_width_of_a_chain_of_cliques(seed):
    random = np.random.default_rng(seed)
    names, starts = random.permutation(60).tolist(), range(0, 50, 5)
    graph = interaction_graph(names[start : start + 10] for start in starts)
    assert _least_fill(graph, 20, Random(seed)).width == 9
