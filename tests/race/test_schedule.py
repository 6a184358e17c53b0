"""The schedule on its own, and races of scripted methods."""

import math
import re
import threading
from collections import Counter
from dataclasses import dataclass
from itertools import count

import numpy as np
import pytest

import rml
from rml.base.vocabulary import Status
from rml.commands import portfolio
from rml.race.board import Board
from rml.race.protocol import Entry, Estimate, Kind
from rml.race.race import Race
from rml.race.schedule import Entrant, Standing, next_round, opening
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from tests.misbehaving import Misbehaving
from tests.support import pip

MODEL = pip("x y z", rest="Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 1 <= z <= 3\n")


def entrant(name, share=1.0, kind=Kind.BOUNDS, cost=math.inf, loading=0.0):
    return Entrant(name, Estimate("", kind, cost, loading=loading), share, cost)


def names(turns):
    return [turn.entrant.name for turn in turns]


def played(standing, rounds):
    """The work that each gets if no turn finds anything, and no promise falls due."""
    for _ in range(rounds):
        for turn in next_round(standing, standing.cores):
            turn.entrant.spent += turn.work
            turn.entrant.fruitless_turns = 1
    return Counter({entrant.name: entrant.spent for entrant in standing.entrants})


def test_the_solver_has_a_core_in_every_round_and_the_others_share_the_rest():
    field = [entrant("a"), entrant("solver", kind=Kind.SOLVER), entrant("b", share=3)]
    work = played(Standing(field, cores=2), 60)
    assert work["solver"] == pytest.approx(work["a"] + work["b"]) and 2 < work["b"] / work["a"] < 4
    assert names(next_round(Standing(field, cores=2), 2))[0] == "solver"


def test_the_best_bound_earns_a_larger_share():
    work = played(Standing([entrant("a"), entrant("b")], cores=1, leaders={"b"}), 80)
    assert work["b"] > 3 * work["a"] > 0


def test_the_opening_ends_with_the_solvers_turn_and_leaves_out_what_would_not_finish():
    field = [entrant("slow", share=0.3, cost=5), entrant("solver", 0.6, Kind.SOLVER), entrant("late")]
    turns = [opening(Standing(field[:count], cores=1), 1) for count in (1, 2, 3)]
    assert turns == [[], [(field[1], 0.6, 1)], []]


def test_the_solver_goes_before_compiled_code_loads_but_a_cheap_sure_method_cuts_its_turn_short():
    field = [entrant("sure", share=0.3, cost=0.06, loading=0.9), entrant("solver", 0.6, Kind.SOLVER)]
    assert not opening(Standing(field[:1], cores=1), 1)
    assert opening(Standing(field, cores=1), 1) == [(field[1], 0.1, 1)]
    assert names(opening(Standing(field, cores=1, now=0.13), 1)) == ["sure"]


def test_no_opening_but_the_solvers_passes_the_first_second():
    assert opening(Standing([entrant("a", share=0.6)], 1, now=0.75), 1)[0].work == 0.25
    assert not opening(Standing([entrant("a", share=0.6)], 1, now=1.2), 1)
    assert opening(Standing([entrant("solver", 0.6, Kind.SOLVER)], 1, now=1.2), 1)[0].work == 0.6


@pytest.mark.parametrize(("limit", "expected"), [(30, "solver"), (55, "sure"), (1000, "solver")])
def test_a_sure_method_starts_at_its_last_chance_and_never_if_it_does_not_fit(limit, expected):
    field = [entrant("solver", kind=Kind.SOLVER), entrant("sure", cost=20)]
    assert names(next_round(Standing(field, 1, limit=limit), 1)) == [expected]


def test_it_ends_when_no_proof_is_in_sight():
    field = [entrant("solver", kind=Kind.SOLVER), entrant("finder", kind=Kind.POINTS), entrant("b")]
    field[0].ended = True
    assert [bool(next_round(Standing(field, 1, now=5, solver_ended_at=at), 1)) for at in (1, 0)] == [True, False]
    field[2].ended = True
    assert not next_round(Standing(field, 1), 1)


def test_a_late_entrant_starts_with_a_short_turn_and_the_other_core_goes_on_while_it_loads():
    field = [entrant("early", kind=Kind.SOLVER), entrant("late", loading=0.9)]
    field[0].spent = 10
    assert [turn.work for turn in next_round(Standing(field, cores=2, now=10), 2)] == pytest.approx([1.9, 1])
    assert next_round(Standing(field, cores=1, now=10), 1) == [(field[1], 0.1, 1)]


@dataclass
class Busy:
    """It works for ever, in small steps."""

    terms: Estimate
    step: object = None

    def estimate(self, job):
        return self.terms

    def run(self, job, board, budget):
        for number in count():
            self.step and self.step(board, budget, number)
            budget.spend(0.02)


def rising_to(limit):
    return lambda board, budget, number: board.raise_bound(limit - 1 / (number + 1))


@pytest.mark.parametrize("cores", [1, 2, 8])
@pytest.mark.parametrize(("rivals_bound", "rate"), [(-9, 0.5), (0.9, 0.25)], ids=["leading", "outbid"])
@pytest.mark.parametrize("sure_cost", [math.inf, 12], ids=["", "beside a sure method"])
def test_both_promises_hold_at_every_moment(cores, rivals_bound, rate, sure_cost, monkeypatch):
    """Greedy rivals narrow their gaps at every step. Nobody has a point, so no search for one may rest."""
    rivals = {f"rival {k}": Entry(Busy(Estimate(""), rising_to(rivals_bound)), 0.6 if k else 100) for k in range(6)}
    entries = {
        "sure": Entry(Busy(Estimate("", cost=sure_cost)), 0.1),
        "opener": Entry(Busy(Estimate(""), rising_to(rivals_bound)), 50),
        "solver": Entry(Busy(Estimate("", Kind.SOLVER), rising_to(-2)), 0.001),
        "points": Entry(Busy(Estimate("", Kind.BETTER_POINTS)), 0.001),
        "sleepy": Entry(Busy(Estimate("", Kind.POINTS), lambda board, budget, number: number and budget.rest()), 0.001),
    } | rivals
    moments, end_turn = [], Race._end_turn

    def recording(race, *arguments):
        end_turn(race, *arguments)
        if not race._running:
            moments.append((race._now, {own.name: own.spent for own in race._entrants}))

    monkeypatch.setattr(Race, "_end_turn", recording)
    with started(MODEL, None, {"presolve": False, "threads": cores}, Purpose.SOLVE) as job:
        Race(job, Board(job), entries, budget=60).run()
    assert moments[-1][0] > 50 and (sure_cost == math.inf or moments[-1][1]["sure"] > 10)
    for now, spent in moments:
        since, turn = now - 1, max(0.1, 0.1 * now) + 0.02
        assert spent.get("solver", 0) >= rate * since - turn, now
        assert min(spent.get("points", 0), spent.get("sleepy", 0)) >= 0.1 * since - turn, now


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
        monkeypatch.setattr(portfolio, "PORTFOLIO", {n: portfolio.Line(m, 0.1, None) for n, m in methods.items()})
        return rml.solve(MODEL, **{"presolve": False, "threads": 2} | dict(options))

    return solve


def proof(board):
    board.offer(np.ones(3))
    board.raise_bound(1.0)


def prover(result):
    return next(method.name for method in result.methods if method.best_bound)


def test_the_proof_of_the_earlier_turn_wins_whichever_comes_first(race):
    done = threading.Event()
    slow = Scripted(Estimate("", Kind.SOLVER), ((0.1, lambda _: done.wait()), (0.01, proof)))
    fast = Scripted(Estimate(""), ((0.01, proof), (0.0, lambda _: done.set())))
    assert prover(race(slow=slow, fast=fast)) == "slow"


@pytest.mark.parametrize("options", [{"opportunistic": True}, {"time_limit": 12, "threads": 1}])
def test_a_turn_that_never_ends_does_not_hold_up_a_hurried_race(race, options):
    done = threading.Event()
    stuck = Scripted(Estimate("", Kind.SOLVER), ((0.1, lambda _: done.wait()),) + ((0.0, bool),) * 10**7)
    other = Scripted(Estimate(""), ((0.01, proof), (0.0, lambda _: done.set())))
    assert prover(race(options, stuck=stuck, other=other)) == "other"


def test_one_methods_point_reaches_another_and_a_failure_costs_only_its_own(race):
    seen = []

    def fail(board):
        raise MemoryError

    result = race(
        lead=Scripted(Estimate("", Kind.SOLVER), (*[(0.04, lambda b: seen.append(b.value))] * 9, (0, proof))),
        finder=Scripted(Estimate(""), ((0.01, lambda board: board.offer(np.full(3, 2.0))), (0, fail))),
    )
    assert (result.status, seen[0], seen[-1]) == ("optimal", np.inf, 8)
    assert "out of memory" in result.methods[1].error


@pytest.mark.parametrize(("second", "status", "bound"), [("scip", "unproved", None), ("highs", "optimal", 1)])
@pytest.mark.parametrize(
    "lie", [lambda b: b.raise_bound(5.0, "scip"), lambda b: b.conclude(Status.INFEASIBLE, "scip", False)]
)
def test_a_disproved_solver_is_discredited_for_every_method(race, lie, second, status, bound):
    result = race(
        liar=Scripted(Estimate(""), ((0, lie),)),
        other=Scripted(Estimate(""), ((0, lambda b: b.offer(np.ones(3))), (0, lambda b: b.raise_bound(1.0, second)))),
    )
    assert (result.status, result.objective, result.bound) == (status, 1, bound)
    assert result.notes[0].startswith("scip reached a conclusion")


def test_a_solver_whose_licence_admits_no_worker_runs_here(race):
    assert race(licensed=Misbehaving("refuse")).status == "optimal"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_solver_that_aborts_costs_only_its_method(race, threads):
    result = race({"threads": threads}, doomed=Misbehaving("abort"), other=Misbehaving("", isolated=False))
    assert result.status == "optimal" and re.search("died.*out of tokens", result.methods[0].error)


def test_a_crash_costs_only_its_method_and_its_traceback_is_logged(race, crashes, caplog):
    with caplog.at_level("INFO", "rml"):
        result = race(
            faulty=Scripted(Estimate(""), ((0, lambda _: 1 / 0),)), other=Scripted(Estimate(""), ((0, proof),))
        )
    assert result.status == "optimal" and "ZeroDivisionError" in result.methods[0].error
    assert "Traceback" in caplog.text and "1 / 0" in caplog.text
    assert crashes.pop()


@pytest.mark.parametrize(("spent", "cores", "first"), [(0.6, 1, "solver"), (1.2, 1, "compiled"), (0.6, 2, "compiled")])
def test_on_one_core_loading_waits_until_the_solver_has_had_as_much(spent, cores, first):
    field = [entrant("solver", kind=Kind.SOLVER), entrant("compiled", loading=0.9)]
    field[0].spent, field[0].fruitless_turns = spent, 1
    assert names(next_round(Standing(field, cores, now=spent), cores))[-1] == first


def test_a_small_share_does_not_pass_a_large_one_that_has_code_to_load():
    field = [entrant("small", share=0.1), entrant("compiled", share=0.6, loading=0.9)]
    assert [turn.entrant.name for turn in next_round(Standing(field, cores=1), 1)] == ["compiled"]
