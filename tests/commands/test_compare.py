import csv
import json
import shutil
from dataclasses import replace

import pytest

import rml
from rml import solvers
from rml.base.vocabulary import Status
from rml.commands.summary import summary
from tests.grouping.test_triples import OWN, from_the_right
from tests.support import ROOT, SOLVERS, near, pip, random_spec, run

CUBIC = ROOT / "data" / "cubic.pip"


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_candidate_reaches_the_optimum_in_the_solver(solver):
    spec = random_spec(5, kinds=("binary",), variables=7, terms=12, powers=False)
    table = rml.compare(spec.model(), ["seq", "best-bound", "S23", "greedy+term-hull"], solve=True, solver=solver)
    assert table["objective"].tolist() == near([spec.optimum()] * 4)
    assert set(table["status"]) == {"optimal"} and set(table["solver"]) == {solver} and table["presolve"].all()
    assert table["gap"].max() <= 1e-4 and table[["nodes", "work", "solver_seconds", "grouping_seconds"]].ge(0).all(
        axis=None
    )


def test_the_solver_gets_the_parameters_and_no_start_or_hint(monkeypatch):
    honest, calls = solvers.solve, []
    monkeypatch.setattr(solvers, "solve", lambda *given: calls.append(given) or honest(*given))
    model = rml.generate("mult", variables=10, monomials=24, seed=2)
    table = rml.compare(model, ["seq"], solve=True, solver="gurobi", params={"NodeLimit": 0}, presolve=False)
    ((name, program, settings),) = calls
    assert (name, settings.parameters, len(program.products)) == ("gurobi", {"NodeLimit": 0}, table["size"][0])
    assert table["status"][0] == "time_limit" and not table["presolve"][0]


def test_every_kind_of_candidate_gets_its_own_row(tmp_path):
    own = rml.TripleSet.from_pairs(rml.read(CUBIC), OWN)
    own.save(saved := tmp_path / "a+b.json")
    given = ["(ab)c", own, from_the_right, saved, f"{saved}+term-hull", {"strategy": "seq", "partitions": 2}, own]
    table = rml.compare(CUBIC, given, presolve=False).set_index("strategy")
    assert table.index.tolist() == [
        "(ab)c",
        "custom",
        "from_the_right",
        "a+b",
        "a+b+term-hull",
        "seq+partitions=2",
        "custom#2",
    ]
    alone = [rml.bound(CUBIC, triples, presolve=False).bound for triples in (own, from_the_right(rml.read(CUBIC)))]
    assert table["bound"].tolist()[:6] == near([-4 / 3, *alone, alone[0], -1, -1])
    named = rml.compare({"tiny": [rml.generate("mult", variables=6, monomials=5)] * 2}, {"mine": from_the_right})
    assert named[["family", "model", "strategy"]].values.tolist() == [["tiny", f"model {k}", "mine"] for k in (1, 2)]


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        ("minln", "Choose one of"),
        ("seq+hull", '"hull" in the candidate'),
        ("seq+max-size=9", "no effect on the strategy seq"),
        ("squares+flower", "groups nothing"),
        ({"strategy": "seq", "presolve": False}, "the same for all"),
        (3, "no candidate"),
    ],
)
def test_a_bad_candidate_is_refused(candidate, message):
    with pytest.raises(rml.InputError, match=message):
        rml.compare(CUBIC, [candidate])


def test_best_bound_keeps_to_the_size_in_minlins_row():
    model = rml.generate("mult", variables=14, degree=5, monomials=70, seed=1)
    table = rml.compare(model, ["best-bound", "minlin"], time_limit=3, presolve=False)
    assert table["size"][0] <= table["size"][1]


def test_a_refusal_or_a_false_claim_costs_one_row(monkeypatch):
    honest, answers = solvers.solve, iter(["refuse", "lie", "honest"])

    def solve(name, program, settings):
        if (answer := next(answers)) == "refuse":
            raise rml.SolverError("the licence does not cover this size")
        outcome = honest(name, program, settings)
        return replace(outcome, status=Status.INFEASIBLE, x=None, bound=None) if answer == "lie" else outcome

    monkeypatch.setattr(solvers, "solve", solve)
    with pytest.warns(rml.RmlWarning, match="seq was not solved: the licence"):
        table = rml.compare(CUBIC, ["seq", "greedy", "full"], solve=True, presolve=False)
    assert table["status"].tolist() == ["refused", "disproved", "optimal"]


def test_a_model_without_an_lp_is_still_solved():
    table = rml.compare(pip("x^4 - 2 x^2", "", "Bounds\n x free"), ["seq", "as-written"], solve=True)
    assert table["bound"].isna().all() and table["objective"].tolist() == near([-1, -1], 1e-4)


def test_the_summary_has_geometric_means_over_what_all_have_solved():
    runs = {"a": (8, 2, "optimal"), "b": (9, 1, "optimal"), "c": (50, 1, "time_limit")}
    rows = [
        {"family": "f", "model": model, "strategy": name, "size": size, "gap_to_full": 1.0, "status": status}
        | {"work": works[k], "solver_seconds": 1.0}
        for model, (*works, status) in runs.items()
        for k, (name, size) in enumerate([("seq", 10), ("other", 8)])
    ]
    assert [summary(rows)[1][key] for key in ("size_ratio", "gain_in_work", "optimal")] == near([0.8, 6, 2])


def test_a_batch_resumes_and_notices_a_changed_set(tmp_path):
    for family in ("one", "two"):
        (tmp_path / family).mkdir()
        shutil.copy(CUBIC, tmp_path / family)
    command = ["compare", "one/cubic.pip", "two/cubic.pip", "--solve", "--strategies", "seq,own.json", "-o", "t.csv"]

    def skipped():
        return [json.loads(line)["skipped"] for line in run(*command, "--json", cwd=tmp_path).stdout.splitlines()]

    rml.group(CUBIC, "greedy").save(tmp_path / "own.json")
    assert "gain_in_work" in run(*command, "--jobs", "2", "--plot", "p.png", cwd=tmp_path).stdout
    assert skipped() == [True, True]
    rml.group(CUBIC, "full").save(tmp_path / "own.json")
    assert skipped() == [False, False]
    with open(tmp_path / "t.csv") as file:
        rows = [(row["family"], row["strategy"], row["size"]) for row in csv.DictReader(file)]
    assert rows == [(family, *own) for family in ("one", "two") for own in (("seq", "6"), ("own", "15"))]


def test_there_is_no_gap_to_a_bound_that_full_had_no_time_for():
    assert rml.compare(CUBIC, ["seq"], time_limit=0, presolve=False)["gap_to_full"].isna().all()
