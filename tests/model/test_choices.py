import numpy as np
import pytest

import rml
from rml.model import Monomials
from rml.model.choices import choices_of


def with_rows(tmp_path, rows):
    objective = "x y z - 3 x y + 2 y w - z w + c x"
    (path := tmp_path / "m.pip").write_text(
        f"Minimize\n {objective}\nSubject To\n{rows}\nBounds\n 0 <= c <= 1\nBinary\n x y z w\nEnd\n"
    )
    return rml.read(path).core


def found(model):
    choices = choices_of(model)
    spelt = ("".join(sorted(model.names[j] for j in members)) for members in choices.members)
    return dict(zip(spelt, choices.is_exact.tolist(), strict=True))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("x + y + z = 1", {"xyz": True}),
        ("x + y + z <= 1", {"xyz": False}),
        ("-2.5 x - 2.5 y - 2.5 z = -2.5", {"xyz": True}),
        ("-x - y >= -1", {"xy": False}),
        ("3 x + 3 y + 3 z <= 5", {"xyz": False}),
        ("a: x + y + z <= 1\n b: 7 z + 7 y + 7 x >= 2", {"xyz": True}),
        ("a: x + y + z <= 1\n b: x + y >= 1", {"xyz": False}),
        ("x + y + z - w <= 0", {"xyz": False}),
        ("x + y + z - w = 0", {"xyz": False}),
        ("x + y + z <= 2", {}),
        ("x + y + z = 2", {}),
        ("x + y + z <= 1.9999999", {}),
        ("x + y + c = 1", {}),
        ("x + y + 0.5 z <= 1", {}),
        ("x + y + z - w <= 1", {}),
        ("x + y + z >= 1", {}),
        ("x + y + z w <= 1", {}),
    ],
)
def test_choices_are_found_however_they_are_spelt(tmp_path, rows, expected):
    assert found(with_rows(tmp_path, rows)) == expected


def test_an_sos1_of_binaries_is_a_choice(tmp_path):
    (path := tmp_path / "m.lp").write_text(
        "Minimize\n x - y - z\nSubject To\n x + z >= 0\nBinary\n x y z\nSOS\n s: S1 :: x:1 y:2\nEnd\n"
    )
    assert found(rml.read(path).core) == {"xy": False}


def test_only_two_members_of_one_choice_make_a_product_zero(tmp_path):
    model = with_rows(tmp_path, "a: x + y = 1\n b: z + w <= 1")
    x, y, z, w = map(model.names.index, "xyzw")
    monomials = Monomials.of([sorted(own) for own in ((x, y), (x, z), (x, x), (y, z, w))])
    assert np.array_equal(choices_of(model).are_zero(monomials), [True, False, False, True])


def test_inspect_counts_choices_other_rows_and_the_products_that_vanish(tmp_path):
    report = rml.inspect(with_rows(tmp_path, "a: x + y + z = 1\n b: x + z + w <= 2\n k: 2 y + 3 w + c <= 4"))
    assert report.choices == {"exactly one": 1, "at most one": 0, "largest": 3}
    assert report.factor_rows == {"cardinality": 1, "knapsack": 1}
    assert report.presolve["exclusive products"] == 2
