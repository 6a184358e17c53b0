"""rml leaves the caller's process as it found it, and works in whatever state that is."""

import os
import subprocess
import sys
import textwrap

import gurobipy
import pytest

import rml
from rml import solvers
from rml.race import worker
from tests.support import near, pip

MODEL = """
import rml
b = rml.ModelBuilder()
x = b.continuous("x", 1, 4, shape=3)
b.maximize(x.prod() - x[0] ** 2)
b.add(x.sum() <= 7)
"""
BOX = pip("x y z", "x + y + z <= 6", "Bounds\n x <= 5\n y <= 5\n z <= 5", "Maximize")
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")


def printed_by(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", MODEL + textwrap.dedent(code)],
        capture_output=True,
        text=True,
        env=os.environ | variables,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@on_posix
def test_the_callers_own_highs_and_forks_work_afterwards():
    assert printed_by("""
        import highspy, os, sys
        rml.bound(b, strengthen="flower"), rml.tighten(b)
        if not (child := os.fork()):
            sys.exit(rml.bound(b).bound < 8)
        print(os.waitpid(child, 0)[1])
        highs = highspy.Highs(); highs.silent(); highs.setOptionValue("threads", 7); highs.addVariable(0, 1, -1)
        print(highs.run().name)
    """) == ["0", "kOk"]


@on_posix
def test_it_survives_sigpipe_and_a_deleted_folder(tmp_path):
    assert printed_by(f"""
        import os, signal
        from rml.race import worker
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        os.chdir({str(tmp_path)!r}); os.rmdir({str(tmp_path)!r})
        print(rml.solve(b, methods="as written").status)
        idle = worker._idle.pop()
        os.kill(idle._process.pid, signal.SIGSTOP)
        idle._orders.put(bytes(10**6))
        __import__("time").sleep(0.2)
        idle.dismiss()
        print(rml.solve(b, methods="as written").status)
    """) == ["optimal", "optimal"]


@pytest.mark.parametrize("state", [{"executable": None}, {"frozen": True}, {"executable": "/no/such/python"}])
def test_without_an_interpreter_the_methods_run_here(state, monkeypatch):
    worker._dismiss_the_idle()
    for name, value in state.items():
        monkeypatch.setattr(sys, name, value, raising=False)
    assert rml.solve(BOX, methods="as written", threads=1).objective == near(8) and not worker._idle


def test_a_worker_that_is_still_starting_serves_the_next_race(tmp_path, monkeypatch):
    worker._dismiss_the_idle()
    gate = tmp_path / "gate"
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.01)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    while not worker._idle:
        assert rml.solve(BOX, methods="as written", threads=1, time_limit=0.3).status == "time_limit"
    (starting,) = worker._idle
    gate.touch()
    process = starting._started.wait() and starting._process
    assert rml.solve(BOX, methods="as written", threads=1).objective == near(8) and starting._process is process
    assert starting._has_greeted


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="it looks through /proc")
def test_a_workers_descriptor_0_is_no_pipe(monkeypatch):
    monkeypatch.setattr("rml.race.hosts._SHORT_RACE", 1e9)
    monkeypatch.setattr("rml.race.hosts._GRACE", 60)
    rml.solve(BOX, methods="as written", threads=1)
    assert os.readlink(f"/proc/{worker._idle[-1]._process.pid}/fd/0") == os.devnull


@pytest.mark.parametrize("code", [10009, 10022, 10030])
def test_any_refusal_of_a_workers_licence_falls_back(code, tmp_path, monkeypatch):
    worker._dismiss_the_idle()
    refusal = f"def refuse(**_):\n raise gurobipy.GurobiError({code}, 'busy')\n"
    (tmp_path / "sitecustomize.py").write_text(f"import gurobipy\n{refusal}gurobipy.Env = refuse")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert rml.solve(BOX, solver="gurobi", methods="as written", threads=1).objective == near(8)
    worker._dismiss_the_idle()


def test_gurobis_licence_is_given_back(monkeypatch, no_workers):
    made, disposed = [], []

    class Counted(gurobipy.Env):
        def __init__(self, **given):
            super().__init__(**given)
            made.append(id(self))

        def dispose(self):
            disposed.append(id(self))
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    for call in (
        lambda: rml.solve(BOX, solver="gurobi", params={"MIPFocus": 1}, threads=1),
        lambda: rml.bound(BOX, mip_solver="gurobi", strengthen="flower"),
        lambda: rml.tighten(BOX, mip_solver="gurobi"),
    ):
        made.clear(), disposed.clear(), call()
        assert made and sorted(made) == sorted(disposed)


def test_a_failure_keeps_the_solvers_own_reason():
    with pytest.raises(rml.SolverError, match=r"HiGHS rejected the model: .*1e\+15"):
        solvers.solve("highs", pip("x", "1e17 x + y >= 1"))
