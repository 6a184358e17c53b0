"""The schedule on its own, and races of scripted methods."""

import math
import threading
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest

import rml
from rml.base.choices import Status
from rml.commands import portfolio
from rml.race.protocol import Estimate
from rml.race.schedule import Entrant, Standing, next_round, opening
from tests.misbehaving import Misbehaving
from tests.support import pip

MODEL = pip("x y z", rest="Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 1 <= z <= 3\n")


def entrant(name, **terms):
    estimate = Estimate("", **terms)
    return Entrant(name, estimate, estimate.cost)


def names(turns):
    return [turn.entrant.name for turn in turns]


def played(standing, rounds):
    """The work that each gets if no turn finds anything."""
    for _ in range(rounds):
        for turn in next_round(standing, standing.cores):
            turn.entrant.spent += turn.work
            turn.entrant.fruitless_turns = 1
    return Counter({entrant.name: entrant.spent for entrant in standing.entrants})


def test_the_leader_has_a_core_in_every_round_and_the_others_share_the_rest():
    field = [entrant("a", share=1), entrant("lead", share=1, leads=True), entrant("b", share=3)]
    work = played(Standing(field, cores=2), 60)
    assert work["lead"] == pytest.approx(work["a"] + work["b"]) and 2 < work["b"] / work["a"] < 4
    assert names(next_round(Standing(field, cores=2), 2))[0] == "lead"


def test_the_best_bound_earns_a_larger_share():
    work = played(Standing([entrant("a", share=1), entrant("b", share=1)], cores=1, leader="b"), 80)
    assert work["b"] > 3 * work["a"] > 0


def test_a_head_start_goes_first_and_a_resting_method_waits():
    field = [entrant("a", share=9), entrant("b", share=1, head_start=1)]
    assert names(next_round(Standing(field, cores=1), 1)) == ["b"]
    field[1].resting = True
    assert names(next_round(Standing(field, cores=2), 2)) == ["a"]


def test_an_opening_gives_way_to_a_method_that_is_sure_to_finish():
    field = [entrant("sure", cost=4), entrant("hopeful", opening=2, share=1)]
    (turn,) = opening(Standing(field, cores=1), 1)
    assert (turn.entrant.name, turn.work) == ("hopeful", 0.5)
    field[1].spent = 0.5
    assert opening(Standing(field, cores=1), 1) == [(field[0], math.inf, 1)]


@pytest.mark.parametrize(("limit", "expected"), [(10, "lead"), (25.1, "sure"), (1000, "lead")])
def test_a_sure_method_starts_at_its_last_chance_and_never_if_it_does_not_fit(limit, expected):
    field = [entrant("lead", share=1, leads=True), entrant("sure", cost=20)]
    assert names(next_round(Standing(field, 1, limit), 1)) == [expected]


def test_it_ends_when_no_proof_is_in_sight():
    field = [entrant("lead", share=1, leads=True), entrant("finder", share=1, proves=False), entrant("b", share=1)]
    field[0].ended, field[2].spent = True, 5
    assert next_round(Standing(field, 1, lead_ended_at=1), 1) and not next_round(Standing(field, 1, lead_ended_at=0), 1)
    field[2].ended = True
    assert not next_round(Standing(field, 1), 1)


@dataclass
class Scripted:
    terms: Estimate
    steps: tuple
    """Each is its work, and what it then does to the board."""

    def estimate(self, job):
        return self.terms

    def run(self, job, board, budget):
        for work, action in self.steps:
            budget.spend(work)
            action(board)


@pytest.fixture
def race(monkeypatch):
    def solve(options=(), **methods):
        monkeypatch.setattr(portfolio, "METHODS", methods)
        return rml.solve(MODEL, **{"presolve": False, "threads": 2} | dict(options))

    return solve


def proof(board):
    board.offer(np.ones(3))
    board.raise_bound(1.0)


def prover(result):
    return next(method.name for method in result.methods if method.best_bound)


def test_the_proof_of_the_earlier_turn_wins_whichever_comes_first(race):
    done = threading.Event()
    slow = Scripted(Estimate("", share=1, leads=True), ((0.0, lambda _: done.wait()), (0.01, proof)))
    fast = Scripted(Estimate("", share=1), ((0.01, proof), (0.0, lambda _: done.set())))
    assert prover(race(slow=slow, fast=fast)) == "slow"


@pytest.mark.parametrize("options", [{"opportunistic": True}, {"time_limit": 3, "threads": 1}])
def test_a_turn_that_never_ends_does_not_hold_up_a_hurried_race(race, options):
    done = threading.Event()
    stuck = Scripted(Estimate("", share=1, leads=True), ((0.0, lambda _: done.wait()),) + ((0.0, bool),) * 10**7)
    other = Scripted(Estimate("", share=1), ((0.01, proof), (0.0, lambda _: done.set())))
    assert prover(race(options, stuck=stuck, other=other)) == "other"


def test_one_methods_point_reaches_another_and_a_failure_costs_only_its_own(race):
    seen = []

    def fail(board):
        raise MemoryError

    result = race(
        lead=Scripted(Estimate("", share=1, leads=True), (*[(0.04, lambda b: seen.append(b.value))] * 9, (0, proof))),
        finder=Scripted(Estimate("", share=1), ((0.01, lambda board: board.offer(np.full(3, 2.0))), (0, fail))),
    )
    assert (result.status, seen[0], seen[-1]) == ("optimal", np.inf, 8)
    assert "out of memory" in result.methods[1].error


@pytest.mark.parametrize(("second", "status", "bound"), [("scip", "unproved", None), ("highs", "optimal", 1)])
@pytest.mark.parametrize(
    "lie", [lambda b: b.raise_bound(5.0, "scip"), lambda b: b.conclude(Status.INFEASIBLE, "scip", False)]
)
def test_a_disproved_solver_is_discredited_for_every_method(race, lie, second, status, bound):
    result = race(
        liar=Scripted(Estimate("", opening=1), ((0, lie),)),
        other=Scripted(
            Estimate("", share=1), ((0, lambda b: b.offer(np.ones(3))), (0, lambda b: b.raise_bound(1.0, second)))
        ),
    )
    assert (result.status, result.objective, result.bound) == (status, 1, bound)
    assert result.notes[0].startswith("scip reached a conclusion")


def test_a_solver_whose_licence_admits_no_worker_runs_here(race):
    assert race(licensed=Misbehaving("refuse")).status == "optimal"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_solver_that_aborts_costs_only_its_method(race, threads):
    result = race({"threads": threads}, doomed=Misbehaving("abort"), other=Misbehaving("", isolated=False))
    assert result.status == "optimal" and "died" in result.methods[0].error


def test_the_longer_head_start_goes_first_whatever_the_shares():
    field = [entrant("small share", share=1, head_start=0.2), entrant("large share", share=12, head_start=1)]
    assert played(Standing(field, cores=1), 7)["small share"] == 0


def test_on_one_core_a_late_entrant_starts_with_a_short_turn():
    field = [entrant("early", share=8, head_start=9), entrant("late", share=1)]
    field[0].spent = 10
    assert [turn.work for turn in next_round(Standing(field, cores=2), 2)] == [1, 1]
    assert next_round(Standing(field, cores=1), 1) == [(field[1], 0.1, 1)]
