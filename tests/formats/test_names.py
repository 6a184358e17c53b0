import pytest

import rml
from tests.support import pip


@pytest.mark.parametrize(
    ("row", "mark"),
    [
        ("2 {x + y} <= 3", "{"),
        ("|x - y| <= 3", "|"),
        ("x + y <= 3\n q: x - y ; <= 1", ";"),
        ("x + y; <= 3", ";"),
        ("x + 3 § <= 3", "§"),
        ("x + y€ <= 3", "€"),
    ],
)
def test_punctuation_is_no_variable(row, mark):
    with pytest.raises(rml.InputError, match=rf'm.pip:{4 + row.count(chr(10))}: .*"\{mark}"'):
        pip("x y", f"r: {row}")


@pytest.mark.parametrize("name", ["a{1}", "flow(a;b)", "x.1", "größe", "k#2", "p'", "v[1,2]"])
def test_the_formats_own_marks_stay_in_names(name):
    assert name in pip(f"x + {name}", f"r: x - {name} >= 1").names
