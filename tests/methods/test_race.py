import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import rml
from rml.commands import method_table as table
from rml.race.protocol import Estimate
from tests.support import ROOT, near, pip, run_json

BOX = "Bounds\n 1 <= x <= 3\n 1 <= y <= 3\n 1 <= z <= 3\n"
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="it finds workers through /proc")


@pytest.fixture
def hard(tmp_path):
    """No method proves this one in minutes."""
    rml.write(rml.generate("mdgp", atoms=9), tmp_path / "hard.pip")
    return tmp_path / "hard.pip"


def moderate():
    """The opening does not settle it, and the race does within seconds."""
    return pip(
        " + ".join(f"x{k} x{(k + 1) % 9} x{(k + 3) % 9}^2 - 2 x{k} x{(k + 4) % 9}" for k in range(9)),
        " + ".join(f"x{k}" for k in range(9)) + " = 6",
        "Bounds\n" + "\n".join(f" x{k} <= 2" for k in range(9)),
    )


def workers_of(pid):
    def is_worker(folder):
        try:
            fields = (folder / "stat").read_text().rpartition(")")[2].split()
            return int(fields[1]) == pid and fields[0] != "Z" and b"worker" in (folder / "cmdline").read_bytes()
        except OSError:
            return False

    return sorted(int(folder.name) for folder in Path("/proc").glob("[0-9]*") if is_worker(folder))


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def racing(path, *flags):
    """The command, once it has a point and both its workers."""
    command = [sys.executable, "-m", "rml", "solve", path, "--json", "-v", "--threads", "2", *flags]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    next(line for line in process.stderr if "as written: objective" in line)
    return process, workers_of(process.pid)


def answer(process):
    return json.loads(process.communicate(timeout=60)[0])


@needs_proc
def test_ctrl_c_gives_the_best_checked_result_within_a_second(hard):
    process, workers = racing(hard)
    sent = time.monotonic()
    process.send_signal(signal.SIGINT)
    result = answer(process)
    assert time.monotonic() - sent < 1
    assert (result["status"], result["max_violation"], len(workers)) == ("interrupted", 0, 2)
    assert not any(map(is_alive, workers))


@needs_proc
def test_a_killed_worker_costs_only_its_method(hard):
    process, workers = racing(hard, "--time-limit", "5")
    for pid in workers:
        os.kill(pid, signal.SIGKILL)
    result = answer(process)
    assert (process.returncode, result["max_violation"]) == (0, 0)
    assert result["seconds"] < 6
    assert "died" in next(method for method in result["methods"] if method["name"] == "as written")["error"]


@needs_proc
def test_no_worker_outlives_a_killed_rml(hard):
    process, workers = racing(hard)
    process.kill()
    process.communicate()
    deadline = time.monotonic() + 5
    while any(map(is_alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert workers and not any(map(is_alive, workers))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_limit_gives_the_best_checked_result_within_a_second(hard, threads):
    result = rml.solve(hard, time_limit=2.5, threads=threads)
    assert (result.status, result.max_violation) == ("time_limit", 0)
    assert result.seconds < 3.5
    assert sum(method.best_point for method in result.methods) == 1
    assert not workers_of(os.getpid())


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_race_repeats(threads):
    def outcome():
        report = rml.solve(moderate(), threads=threads).as_dict()
        return report | {"seconds": 0, "methods": [method | {"seconds": 0} for method in report["methods"]]}

    first = outcome()
    assert first["status"] == "optimal" and len(first["methods"]) > 1
    assert outcome() == first


def test_an_opportunistic_race_finds_the_same_optimum():
    model = moderate()
    assert rml.solve(model, opportunistic=True, threads=2).objective == near(
        rml.solve(model, solver="gurobi").objective
    )


def test_it_works_unguarded_in_a_thread_and_in_a_pools_worker(tmp_path):
    (tmp_path / "m.pickle").write_bytes(pickle.dumps(moderate()))
    (tmp_path / "script.py").write_text(
        "import multiprocessing, pickle, threading, rml\n"
        "def work(_=None): print(rml.solve(pickle.load(open('m.pickle', 'rb')), threads=2).status, flush=True)\n"
        "print('started', flush=True)\n"
        "work()\n"
        "thread = threading.Thread(target=work); thread.start(); thread.join()\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool: pool.map(work, [0])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["started", "optimal", "optimal", "optimal"], done.stderr


@dataclass
class Scripted:
    """A method that sleeps, spends and posts as it is told, so that the order in seconds differs from that in work."""

    terms: Estimate
    steps: tuple

    def estimate(self, job):
        return self.terms

    def run(self, job, board, budget):
        for seconds, work, action in self.steps:
            time.sleep(seconds)
            budget.spend(work)
            action(board)


def race_of(monkeypatch, **methods):
    for name in list(table.METHODS):
        monkeypatch.delitem(table.METHODS, name)
    for name, method in methods.items():
        monkeypatch.setitem(table.METHODS, name, method)
    return pip("x y z", rest=BOX), {"presolve": False, "threads": 2}


def proof(board):
    board.offer(np.ones(3))
    board.raise_bound(1.0)


@pytest.mark.parametrize(("opportunistic", "winner"), [(False, "slow"), (True, "fast")])
def test_the_proof_with_less_work_wins_whichever_comes_first(opportunistic, winner, monkeypatch):
    model, options = race_of(
        monkeypatch,
        slow=Scripted(Estimate("", share=1, leads=True), ((0.4, 0.01, proof),)),
        fast=Scripted(Estimate("", share=1), ((0.0, 0.05, proof),)),
    )
    result = rml.solve(model, opportunistic=opportunistic, **options)
    assert [method.name for method in result.methods if method.best_bound] == [winner]


def test_one_methods_point_reaches_another_and_a_failure_costs_only_its_own(monkeypatch):
    seen = []

    def fail(board):
        raise MemoryError

    model, options = race_of(
        monkeypatch,
        lead=Scripted(
            Estimate("", share=1, leads=True), (*[(0, 0.1, lambda board: seen.append(board.value))] * 30, (0, 0, proof))
        ),
        finder=Scripted(Estimate("", share=1), ((0, 0.01, lambda board: board.offer(np.full(3, 2.0))), (0, 0, fail))),
    )
    result = rml.solve(model, **options)
    assert (result.status, seen[0], seen[-1]) == ("optimal", np.inf, 8)
    assert "out of memory" in result.methods[1].error
    assert not [thread for thread in threading.enumerate() if thread.name == "rml"]


def test_a_trial_that_stalls_does_not_hold_up_the_race(monkeypatch):
    model, options = race_of(
        monkeypatch,
        silent=Scripted(Estimate("", opening=0.1, share=1, leads=True, isolated=True), ((0.6, 0.0, proof),)),
        other=Scripted(Estimate("", share=1), ((0.0, 0.01, proof),)),
    )
    result = rml.solve(model, time_limit=2, **options | {"threads": 1})
    assert [method.name for method in result.methods if method.best_bound] == ["other"]


def test_a_countable_method_runs_if_it_fits_the_time_left(monkeypatch):
    model, options = race_of(
        monkeypatch,
        lead=Scripted(Estimate("", share=1, leads=True), ((0.002, 0.1, bool),) * 400),
        counted=Scripted(Estimate("", cost=20), ((0, 20, proof),)),
    )
    assert rml.solve(model, time_limit=30, **options).status == "optimal"
    assert rml.solve(model, time_limit=10, **options).status == "unproved"


def test_local_search_finds_a_point_where_the_integers_must_fit(monkeypatch):
    for name in set(table.METHODS) - {"local search"}:
        monkeypatch.delitem(table.METHODS, name)
    monkeypatch.setitem(table.METHODS, "lead", Scripted(Estimate("", share=1, leads=True), ((0, 0.1, bool),) * 10))
    model = pip("x y z + 3 a + 2 b", "x y a + exp(z) b = 6\n a + b = 1", f"{BOX}Binaries\n a b")
    local = table.METHODS["local search"]
    monkeypatch.setattr(local, "estimate", lambda job: Estimate("", share=3, proves=False))
    assert rml.solve(model, threads=1).objective == near(np.log(6) + 2)


def test_a_probe_exports_the_recipe_that_led(tmp_path):
    rml.write(moderate(), tmp_path / "m.pip")
    report = run_json("linearize", tmp_path / "m.pip", "-o", tmp_path / "m.lp", "--probe", "3")
    assert "had the best bound" in report["reason"] and report["exact"]
    assert rml.solve(tmp_path / "m.lp").objective == near(rml.solve(tmp_path / "m.pip").objective, 2e-4)
    with pytest.raises(rml.InputError, match="--probe"):
        rml.linearize(ROOT / "data" / "tank.pip", probe=1, strategy="seq")


def test_a_named_recipe_runs_alone():
    assert [method.name for method in rml.solve(ROOT / "data" / "tank.pip", strategy="seq").methods] == ["recipe"]
