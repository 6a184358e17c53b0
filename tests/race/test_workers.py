import gc
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rml
from rml.race import hosts, worker
from tests.support import ROOT, SOLVERS, near, pip, run_json

TANK, CUBIC = ROOT / "data" / "tank.pip", ROOT / "data" / "cubic.pip"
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


def parent_of(folder):
    try:
        state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return None if state == "Z" else int(parent)


def workers_of(pid):
    children = (folder for folder in Path("/proc").glob("[0-9]*") if parent_of(folder) == pid)
    return sorted(int(folder.name) for folder in children if os.getsid(int(folder.name)) == int(folder.name))


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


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
def test_ctrl_c_gives_the_best_checked_result(hard):
    process, workers = racing(hard)
    process.send_signal(signal.SIGINT)
    result = answer(process)
    assert (result["status"], result["max_violation"], len(workers)) == ("interrupted", 0, 2)
    assert not any(map(is_alive, workers))


@needs_proc
def test_a_killed_worker_costs_only_its_method(hard):
    process, workers = racing(hard)
    for pid in workers:
        os.kill(pid, signal.SIGKILL)
    next(line for line in process.stderr if "as written failed" in line)
    process.send_signal(signal.SIGINT)
    result = answer(process)
    assert (process.returncode, result["max_violation"]) == (0, 0)
    assert "died" in next(method for method in result["methods"] if method["name"] == "as written")["error"]


@needs_proc
def test_no_worker_outlives_a_killed_rml(hard):
    process, workers = racing(hard)
    process.kill()
    process.communicate()
    assert workers and eventually(lambda: not any(map(is_alive, workers)))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_limit_gives_the_best_checked_result(hard, threads):
    worker._dismiss_the_idle()
    start = dict.fromkeys(rml.read(hard).names, 0.0)
    result = rml.solve(hard, time_limit=3, threads=threads, start=start)
    assert (result.status, result.max_violation) == ("time_limit", 0)
    assert len(workers_of(os.getpid())) == len(worker._idle)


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


def test_the_callers_process_is_left_as_it_was():
    def state():
        return list(warnings.filters), dict(os.environ), gc.get_threshold(), gc.isenabled(), os.getcwd()

    rml.solve(moderate(), solver="highs", time_limit=0.5)  # imports add filters of their own
    before = state()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda solver: rml.solve(moderate(), solver=solver, time_limit=1), SOLVERS))
    assert state() == before
    assert not [thread for thread in threading.enumerate() if thread.name == "rml"]


@needs_proc
def test_a_worker_serves_the_next_small_solve_and_is_replaced_if_it_dies():
    def workers_after_a_solve():
        assert rml.solve(CUBIC, strategy="seq").objective == -1
        return workers_of(os.getpid())

    worker._dismiss_the_idle()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hosts, "_GRACE", 60)
        patch.setattr(hosts, "_SHORT_RACE", 60)
        first = workers_after_a_solve()
        assert workers_after_a_solve() == first
        worker._idle[0]._process.kill()
        worker._idle[0]._listener.join()
        assert len(first) == 1 == len(second := workers_after_a_solve()) and second != first


@pytest.mark.parametrize(("solver", "package"), [("scip", "pyscipopt"), ("gurobi", "gurobipy"), ("highs", "highspy")])
def test_no_solver_runs_in_the_callers_process_and_start_up_output_is_harmless(solver, package, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('configured', end='')")
    script = (
        f"import rml, sys; result = rml.solve({str(CUBIC)!r}, strategy='seq', solver={solver!r})\n"
        f"print('', result.objective, {package!r} in sys.modules)"
    )
    settings = os.environ | {"PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=settings, text=True, timeout=120)
    assert output.split() == ["configured", "-1.0", "False"]


@needs_proc
def test_a_batchs_workers_die_with_it(hard, tmp_path):
    def family(pid):
        children = [int(folder.name) for folder in Path("/proc").glob("[0-9]*") if parent_of(folder) == pid]
        return children + [below for child in children for below in family(child)]

    other = shutil.copy(hard, tmp_path / "other.pip")
    batch = subprocess.Popen([sys.executable, "-m", "rml", "solve", hard, other, "--jobs", "2"], cwd=tmp_path)
    assert eventually(lambda: len(family(batch.pid)) >= 5)
    members = family(batch.pid)
    batch.kill()
    batch.wait()
    assert eventually(lambda: not any(map(is_alive, members)))


def test_methods_can_be_chosen_and_skipped():
    def names(**switches):
        return [method.name for method in rml.solve(TANK, threads=1, **switches).methods]

    assert names(methods="as written") == names(skip_methods=["intervals", "taylor search"]) == ["as written"]
    assert run_json("solve", TANK, "--methods", "Pairs, intervals")["methods"][1]["name"] == "pairs"
    assert "none of the chosen methods" in rml.solve(TANK, methods="enumeration").notes[0]
    with pytest.raises(rml.InputError, match="Did you mean boxes"):
        rml.solve(TANK, skip_methods="box")


def test_local_search_alone_finds_a_point_where_the_integers_must_fit():
    model = pip("x y z + 3 a + 2 b", "x y a + exp(z) b = 6\n a + b = 1", f"{BOX}Binaries\n a b")
    result = rml.solve(model, threads=1, methods="local search")
    assert (result.status, result.objective) == ("unproved", near(np.log(6) + 2))


def test_a_probe_exports_an_exact_form_with_its_point(tmp_path):
    rml.write(moderate(), tmp_path / "m.pip")
    report = run_json("linearize", tmp_path / "m.pip", "-o", tmp_path / "m.lp", "--probe", "3")
    assert report["exact"] and report["hint_files"]
    assert rml.solve(tmp_path / "m.lp").objective == near(rml.solve(tmp_path / "m.pip").objective, 2e-4)
    with pytest.raises(rml.InputError, match="--probe"):
        rml.linearize(ROOT / "data" / "tank.pip", probe=1, strategy="seq")


def test_a_named_recipe_runs_alone():
    assert [method.name for method in rml.solve(ROOT / "data" / "tank.pip", strategy="seq").methods] == ["recipe"]
