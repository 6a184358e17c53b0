"""Input past a stated limit is refused, and reading and presolve look at the clock."""

import sys

import numpy as np
import pytest

import rml
from rml.base import limits
from rml.base.clock import Clock
from rml.formats.solutions import read_solution
from rml.presolve import presolve
from tests.support import pip

MODEL = "Minimize\n obj: y\nSubject To\n c: {} + y >= 1\nEnd\n"


@pytest.mark.parametrize("name", ["x" * 100_001, "a.b," * 30_000, "x[" + "1," * 60_000 + "2]"], ids=len)
def test_a_long_name_is_refused_with_its_line(name, tmp_path):
    (tmp_path / "m.lp").write_text(MODEL.format(name))
    with pytest.raises(rml.InputError, match="m.lp:4: a name .* limit of 100,000"):
        rml.read(tmp_path / "m.lp")


def test_lines_have_limits_and_a_long_one_below_them_is_read(tmp_path, monkeypatch):
    (tmp_path / "m.lp").write_text(MODEL.format("+".join(f"x{k}" for k in range(30_000))))
    assert rml.read(tmp_path / "m.lp").num_variables == 30_001
    monkeypatch.setattr(limits, "LINE_LENGTH", 150_000)
    with pytest.raises(rml.InputError, match="m.lp:4: the line is longer"):
        rml.read(tmp_path / "m.lp")
    monkeypatch.setattr(limits, "LINES", 4)
    with pytest.raises(rml.InputError, match="limit of 4 lines"):
        rml.read(tmp_path / "m.lp")


def test_a_solution_may_be_padded(tmp_path):
    (tmp_path / "x.sol").write_text("x" + " " * 10**6 + "1 \t(obj:0)\n")
    assert read_solution(tmp_path / "x.sol").values == {"x": 1}


@pytest.mark.parametrize("kind", ["lp", "mps", "nl"])
def test_the_time_limit_ends_the_reading_of_a_large_file(kind, tmp_path):
    builder = rml.ModelBuilder()
    builder.add(np.ones((300, 100)) @ builder.continuous("x", shape=100) <= 1)
    rml.write(builder, path := tmp_path / f"m.{kind}")
    for result in (rml.solve(path, time_limit=0), rml.bound(path, time_limit=0)):
        assert result.status == "time_limit" and "before the model was read" in result.reason
    assert rml.linearize(path, time_limit=0).program.num_rows == 300


def test_a_step_of_presolve_gives_up_at_the_limit(monkeypatch):
    model, clock = pip("x y z", "x + y + z <= 4"), Clock()
    assert presolve(model).counts == {"implied bounds": 3}
    monkeypatch.setattr(
        sys.modules["rml.presolve.implied_bounds"], "accepted_bounds", lambda _, *box: clock.interrupt() or box[:2]
    )
    assert presolve(model, clock).counts == {}


def test_a_tree_of_the_highest_degree():
    model = rml.from_dict({tuple(f"x{k}" for k in range(limits.DEGREE)): 1}, binary=True)
    tree, depth = rml.group(model, "seq").tree(model.names), 0
    while isinstance(tree, tuple):
        tree, depth = tree[0], depth + 1
    assert depth == limits.DEGREE - 1
