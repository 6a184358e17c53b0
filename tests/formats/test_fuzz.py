import random
import re

import pytest

from tests.formats.fuzz import read_anything
from tests.support import FIXTURES

ODD = [
    b"",
    b"-",
    b"[",
    b"]",
    b":",
    b"^",
    b"1e999",
    b"-1",
    b"0",
    b"inf",
    b"nan",
    b"\n",
    b"\xff",
    b".",
    b"99999999999999999999",
    b"=",
    b";",
    b"\xc2\xb2",
]


@pytest.mark.parametrize(
    "sample",
    sorted(path.name for path in FIXTURES.iterdir() if path.suffix in (".lp", ".mps", ".opb", ".nl", ".dat", ".sol")),
)
def test_mutated_files_give_a_model_or_a_clear_error(sample, tmp_path):
    generator, pieces = random.Random(sample), re.split(rb"(\s+)", (FIXTURES / sample).read_bytes())
    accepted = 0
    for _ in range(400):
        mutated = list(pieces)
        for _ in range(generator.randint(1, 3)):
            mutated[generator.randrange(len(mutated))] = generator.choice([*ODD, *generator.sample(pieces, 9)])
        accepted += read_anything((FIXTURES / sample).suffix, b"".join(mutated), tmp_path) is not None
    assert 0 < accepted < 400
