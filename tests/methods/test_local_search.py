from itertools import islice

import numpy as np

from rml.methods.local_search import _Search
from rml.race.board import Board
from rml.reformulate.job import started
from rml.reformulate.purpose import Purpose
from tests.support import pip


class Unlimited:
    def spend(self, work):
        pass


def masters_from_two_starts(radius, monkeypatch):
    rows = f"r: x*y - 0.1 a - 0.2 b - 0.3 c - 0.4 d = 1\n s: x^2 + y^2 <= {radius**2}"
    model = pip("x + y + a - b + c - d", rows, "Bounds\n 0 <= x <= 3\n 0 <= y <= 3\nBinaries\n a b c d")
    with started(model, None, {"presolve": False}, Purpose.SOLVE) as job:
        search, points = _Search(job, Board(job), Unlimited()), []
        master, starts = search._master, islice(search._starts(), 2)
        monkeypatch.setattr(search, "_starts", lambda: starts)
        monkeypatch.setattr(search, "_master", lambda x: (points.append(np.copy(x)), master(x))[1])
        search.run()
    return len(points)


def test_a_failed_relaxation_is_not_followed_far(monkeypatch):
    """Since 2xy <= x² + y², the radius 1 admits no point."""
    assert masters_from_two_starts(1, monkeypatch) == 2 < masters_from_two_starts(3, monkeypatch)
