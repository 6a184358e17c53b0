import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster

import rml
from tests.support import FIXTURES, ROOT, run


@pytest.fixture
def folder(tmp_path):
    for path in (ROOT / "data" / "cubic.pip", *(FIXTURES / f"quartic.{kind}" for kind in ("nl", "col", "row", "lp"))):
        shutil.copy(path, tmp_path)
    (tmp_path / "bad.lp").write_text("Minimize\n atan(x)\nEnd\n")
    return tmp_path


def lines(done):
    return {report["file"]: report for report in map(json.loads, done.stdout.splitlines())}


def test_one_bad_file_stops_nothing_and_a_rerun_skips_finished_work(folder):
    command = ["solve", "cubic.pip", "bad.lp", "quartic.nl", "gone.lp", "-o", "out", "--jobs", "2", "--json"]
    first = run(*command, cwd=folder)
    assert first.returncode == 2
    assert {file: report["status"] for file, report in lines(first).items()} == {
        "cubic.pip": "optimal",
        "quartic.nl": "optimal",
        "bad.lp": "error",
        "gone.lp": "error",
    }
    assert lines(first)["bad.lp"]["error"].startswith("bad.lp:2: ")
    assert "\nn 3\n" in (folder / "out" / "quartic.sol").read_text()

    with (folder / "out" / "rml-results.jsonl").open("a") as journal:
        journal.write('{"key": "cut off')
    (folder / "cubic.pip").write_text((folder / "cubic.pip").read_text().replace("obj: ", "obj: 5 + "))
    second = lines(run(*command, cwd=folder))
    assert [second[file]["skipped"] for file in ("cubic.pip", "quartic.nl", "bad.lp")] == [False, True, False]
    assert second["cubic.pip"]["objective"] == 4
    (folder / "out" / "quartic.sol").unlink()
    third = lines(run(*command, cwd=folder))
    assert [third[file]["skipped"] for file in ("cubic.pip", "quartic.nl")] == [True, False]


def test_linearize_and_compare(folder):
    done = run("linearize", "quartic.nl", "quartic.lp", "-o", "out", "--format", "mps", cwd=folder)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 2)
    assert {"quartic-1.mps", "quartic-2.mps", "quartic-2.mps.rml.json"} < set(os.listdir(folder / "out"))
    assert "overwrite" in run("linearize", "quartic.lp", "cubic.pip", "-o", ".", cwd=folder).stderr
    done = run(
        "compare", "cubic.pip", "quartic.lp", "--strategies", "seq,full", "--csv", "t.csv", "--jobs", "2", cwd=folder
    )
    assert (done.returncode, len(done.stdout.splitlines()), len((folder / "t.csv").read_text().splitlines())) == (
        0,
        2,
        5,
    )


def test_a_dask_cluster_needs_no_shared_disk_and_survives_a_killed_worker(folder, tmp_path_factory, monkeypatch):
    rml.write(rml.generate("autocorr", variables=30, window=8), folder / "slow.pip")
    # The files' relative paths mean nothing in the workers' folder.
    monkeypatch.chdir(tmp_path_factory.mktemp("workers"))
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        pids = client.run(os.getpid)
        flags = [
            "-o",
            "out",
            "--strategy",
            "greedy",
            "--time-limit",
            "4",
            "--json",
            "--scheduler",
            cluster.scheduler_address,
        ]
        command = [sys.executable, "-m", "rml", "solve", "slow.pip", "quartic.nl", "bad.lp", *flags]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            early = [json.loads(process.stdout.readline())["file"]]
            deadline = time.monotonic() + 30
            while (
                len(busy := [worker for worker, tasks in client.processing().items() if tasks]) != 1
                and time.monotonic() < deadline
            ):
                time.sleep(0.05)
            os.kill(pids[busy[0]], signal.SIGKILL)
            late = {report["file"]: report["status"] for report in map(json.loads, process.stdout)}
    assert sorted([*early, *late]) == ["bad.lp", "quartic.nl", "slow.pip"]
    assert late["slow.pip"] == "time_limit"
    assert {"slow.sol", "quartic.sol"} < set(os.listdir(folder / "out"))


def test_a_process_that_dies_is_reported_with_its_signal(folder):
    (folder / "sitecustomize.py").write_text(
        "import os, sys\nsys.addaudithook(lambda event, about: event == 'open' and 'quartic.nl' in str(about[0])"
        " and os.getppid() != int(os.environ['TESTS']) and os.abort())\n"
    )
    variables = os.environ | {"PYTHONPATH": str(folder), "TESTS": str(os.getpid())}
    reports = lines(run("solve", "cubic.pip", "quartic.nl", "--jobs", 2, "--json", cwd=folder, env=variables))
    assert reports["cubic.pip"]["status"] == "optimal" and "signal 6" in reports["quartic.nl"]["error"]
