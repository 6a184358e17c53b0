import pytest

import rml
from tests.support import near, pip

BINARIES = "Binaries\n a b c d e f"
pytestmark = pytest.mark.filterwarnings("ignore:.*is in no row")


def columns(objective, rows="", **options):
    program = rml.linearize(pip(objective, rows, BINARIES), strategy="signed", presolve=False, **options).program
    return {name for name in program.names if name.startswith("prod")}


def test_a_part_gets_a_column_only_if_it_links_both_signs():
    assert columns("a*b*c + a*b*d") == {"prod(a,b,c)", "prod(a,b,d)"}
    assert columns("a*b*c - a*b*d") == {"prod(a,b)", "prod(a,b,c)", "prod(a,b,d)"}


def test_a_rows_sense_gives_the_sign():
    assert "prod(a,b)" not in columns("a*b*c", "r: a*b*d + e <= 1")
    assert "prod(a,b)" in columns("a*b*c", "r: a*b*d + e >= 1")


def test_the_heavier_link_goes_first():
    made = columns("9 a*b*c - a*b*d - a*b*e - 8 b*c*f")
    assert "prod(b,c)" in made and "prod(a,b)" not in made


def test_pins_and_bans_hold():
    assert "prod(c,d)" in columns("a*b*c*d + a*b*e", pin=["c*d"])
    assert "prod(a,b)" not in columns("a*b*c - a*b*d", forbid=["a*b"])


@pytest.mark.parametrize("seed", range(6))
def test_merging_the_other_parts_costs_no_bound(seed):
    model = rml.generate("mult", variables=12, degree=5, monomials=40, binary=True, seed=seed)
    signed = rml.group(model, strategy="signed")
    merged, pairs = rml.bound(model, signed), rml.bound(model, rml.TripleSet.from_pairs(model, signed))
    assert merged.bound == near(pairs.bound, 1e-7) and merged.size < pairs.size


def test_a_saved_signed_set_gives_the_same_export(tmp_path):
    model = rml.generate("mult", variables=12, degree=4, monomials=40, binary=True)
    rml.group(model, strategy="signed").save(tmp_path / "s.json")
    saved, named = (
        rml.linearize(model, rml.TripleSet.load(tmp_path / "s.json")),
        rml.linearize(model, strategy="signed"),
    )
    assert saved.program.names == named.program.names


def test_compare_shows_it_beside_the_papers_strategies():
    table = rml.compare(rml.generate("mult", variables=8, monomials=12, binary=True))
    assert list(table["strategy"]) == ["seq", "greedy", "minlin", "best-bound", "full", "signed"]
