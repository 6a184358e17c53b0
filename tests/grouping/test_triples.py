import json

import pytest

import rml
from rml.grouping.patterns import parse_patterns
from tests.support import FIXTURES, ROOT, STRATEGIES, near, pip

MODEL = rml.read(ROOT / "data" / "cubic.pip")
OWN = [("x3", "x4"), ("x3*x4", "x1"), (("x4", "x3"), "x2"), ("x1", "x2"), ("x1*x2", "x3")]


def test_your_own_set_is_checked_inspected_and_used():
    triples = rml.TripleSet.from_pairs(MODEL, OWN)
    assert triples.tree("x1*x3*x4") == (("x3", "x4"), "x1")
    assert triples.table().set_index("product").loc["x3*x4", "uses"] == 2
    assert rml.bound(MODEL, triples).bound == near(-4 / 3)
    assert rml.solve(MODEL, triples, form="miqcp").objective == near(-1)


@pytest.mark.parametrize(
    ("dropped", "message"),
    [(0, r"x1 \* x3 \* x4 needs the product x3 \* x4"), (4, r"objective needs the product x1 \* x2 \* x3")],
)
def test_the_missing_product_is_named(dropped, message):
    with pytest.raises(rml.InputError, match=message):
        rml.TripleSet.from_pairs(MODEL, OWN[:dropped] + OWN[dropped + 1 :])


def test_a_set_follows_its_variables_by_name_through_presolve():
    reordered = pip(
        "t + 0 x4",
        "t - x3 x2 x1 + x4 x3 x2 + x4 x3 x1 = 0",
        "Bounds\n t free\n x1 = 1\n -1 <= x2 <= 1\n x3 <= 1\n x4 <= 1",
    )
    result = rml.solve(reordered, rml.TripleSet.from_pairs(MODEL, OWN))
    assert (result.size, result.objective) == (5, near(-1))


def test_saving_and_loading(tmp_path):
    triples = rml.group(MODEL, "best-bound")
    triples.save(tmp_path / "t.json")
    loaded = rml.TripleSet.load(tmp_path / "t.json")
    assert (list(loaded), loaded.size_lower_bound, loaded.bound) == (list(triples), 5, triples.bound)
    content = json.loads((tmp_path / "t.json").read_text())
    for change, message in (
        ({"version": 99}, "Upgrade rml"),
        ({"triples": [[[0], [9]]]}, "damaged"),
        ({"format": "x"}, "no rml-triples"),
    ):
        (tmp_path / "t.json").write_text(json.dumps(content | change))
        with pytest.raises(rml.InputError, match=message):
            rml.TripleSet.load(tmp_path / "t.json")


def test_format_version_1_opens():
    loaded = rml.TripleSet.load(FIXTURES / "version1.triples.json")
    assert list(loaded) == list(rml.TripleSet.from_pairs(MODEL, OWN))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_pins_and_bans(strategy):
    triples = rml.group(MODEL, strategy, pin=["x2*x4"], forbid=["x3*x4", "x1*x3"])
    triples.check(MODEL)
    made = set(triples.table()["product"])
    assert "x2*x4" in made
    assert not made & {"x3*x4", "x1*x3"}
    if strategy != "full":
        assert len(triples) == 6
    with pytest.raises(rml.InputError, match=r"x1 \* x2 \* x3 cannot be made"):
        rml.group(MODEL, strategy, forbid=["x1*x2", "x1*x3", "x2*x3"])


def test_impossible_requests():
    with pytest.raises(rml.InputError, match="cannot be forbidden"):
        rml.group(MODEL, forbid=["x1*x2*x3"])
    with pytest.raises(rml.InputError, match='"y" in the product'):
        rml.group(MODEL, pin=["x1*y"])
    with pytest.raises(rml.InputError, match="Use --strategy greedy"):
        rml.group(rml.generate("mult", variables=40, degree=30, monomials=1), "full")


def test_patterns():
    assert parse_patterns("(a(bc))d, abc") == {4: ((0, (1, 2)), 3), 3: (0, 1, 2)}
    assert parse_patterns("S23") == parse_patterns("((ab)cd)")
    for bad in ("abd", "(ab", "a(b)c", "aab", "ab)(c", "", "abc,a(bc)"):
        with pytest.raises(rml.InputError):
            parse_patterns(bad)


def test_a_set_answers_what_it_holds_and_how_it_differs():
    own, seq = rml.TripleSet.from_pairs(MODEL, OWN), rml.group(MODEL, "seq")
    assert all(item in own for item in ("x3*x4", "x4 * x3", ("x4", "x3"), ("x1", "x3*x4"), *own))
    assert not any(item in own for item in ("x1*x3", "x1", "nobody*x1", ("x1*x3", "x4"), 7, ()))
    assert set(seq - own) == set(seq) - set(own) != set()
    reordered = pip("x4 x3 x2 + x4 x3 x1 + x3 x2 x1")
    assert len(own - rml.TripleSet.from_pairs(reordered, OWN)) == 0


def test_the_table_says_whom_a_triple_serves_and_what_chose_it(tmp_path):
    model = pip("a b c + a b d + a b + c d e")
    triples = rml.group(model, "greedy")
    table = triples.table().set_index("product")
    assert table.loc["a*b", "serves"] == ("a*b", "a*b*c", "a*b*d")
    assert (table.loc["a*b", "chosen_by"], table.loc["c*d*e", "serves"]) == ("Greedy's step 1", ("c*d*e",))
    assert rml.group(model, "seq", pin=["d*e"]).table().set_index("product").loc["d*e", "chosen_by"] == "pinned"
    triples.save(tmp_path / "t.json")
    assert rml.TripleSet.load(tmp_path / "t.json").table().equals(triples.table())


def test_format_version_2_opens():
    table = rml.TripleSet.load(FIXTURES / "version2.triples.json").table()
    assert table.iloc[0][["product", "serves", "chosen_by"]].tolist() == [
        "x1*x3",
        ("x1*x2*x3", "x1*x3*x4"),
        "Greedy's step 1",
    ]


def test_a_model_lists_its_monomials():
    table = pip("2 x y^2 + z", "3 x y^2 - x z >= 1").monomials().set_index("monomial")
    assert table.loc["x*y^2"].tolist() == [("x", "y", "y"), 3, 2.0, {"R1": 3.0}]
    assert table.loc["x*z"].tolist() == [("x", "z"), 2, 0.0, {"R1": -1.0}]


def from_the_right(model):
    tails = {own[k:] for own in model.monomials()["factors"] for k in range(len(own) - 1)}
    return rml.TripleSet.from_pairs(model, [(tail[:1], tail[1:]) for tail in tails])


def test_a_function_is_a_strategy():
    triples = rml.group(MODEL, from_the_right)
    assert (triples.strategy, triples.tree("x1*x2*x3")) == ("from_the_right", (("x2", "x3"), "x1"))
    assert set(rml.linearize(MODEL, strategy=from_the_right).triples) == set(triples)
    assert rml.solve(MODEL, strategy=from_the_right).objective == near(-1)
    with pytest.raises(rml.InputError, match=r"no proper set: .* needs the product x1 \* x2 \* x3"):
        rml.linearize(MODEL, strategy=lambda model: triples - rml.group(pip("x1 x2 x3"), "full"))
    with pytest.raises(rml.InputError, match="returned a list"):
        rml.group(MODEL, lambda model: OWN)
