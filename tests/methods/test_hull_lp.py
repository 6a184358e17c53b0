from dataclasses import replace

import pytest

import rml
from rml.race.protocol import Stopped
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from rml.reformulate.worth import lp_of, relaxation


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_large_lp_spends_its_work_as_it_goes_and_can_be_stopped_there(is_stopped, monkeypatch):
    monkeypatch.setattr("rml.solvers.highs._QUICK_LP", 0)
    spent = []

    def spend(work):
        spent.append(work)
        if is_stopped:
            raise Stopped

    with started(rml.generate("vision", height=9, width=9), None, {}, Purpose.SOLVE) as job:
        counted = replace(job, clock=job.clock.spending(spend))
        if is_stopped:
            pytest.raises(Stopped, lp_of, counted, relaxation(job, "greedy", "term-hull"))
        else:
            assert lp_of(counted, relaxation(job, "greedy", "term-hull")).value == pytest.approx(
                rml.solve(job.model).objective
            )
    assert (len(spent) == 1) == is_stopped and max(spent) < 0.05
