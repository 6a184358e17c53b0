from dataclasses import replace

import pytest

import rml
from rml.generators import generate
from rml.methods import hull_lp
from rml.race.board import Board
from rml.race.protocol import Stopped
from rml.reformulate.job import started
from rml.reformulate.purpose import Purpose
from tests.support import near


def test_the_solved_lp_counts_although_its_work_ends_the_turn():
    model, spent = generate("vision", height=5, width=5), []

    def end_turn(work):
        spent.append(work)
        raise Stopped

    with started(model, None, {"threads": 1}, Purpose.SOLVE) as job:
        board = Board(job)
        with pytest.raises(Stopped):
            hull_lp.run(replace(job, clock=job.clock.spending(end_turn)), board, None)
    assert spent[0] > 0
    assert board.closed()
    assert board.objective == near(rml.solve(model, methods="as written", threads=1).objective)
