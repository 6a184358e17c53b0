"""A closed or full stream, or a full log, costs no result."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, run

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a full device and a POSIX shell")


def in_shell(command, folder):
    script = f'"$0" -m rml {command}'
    return subprocess.run(["sh", "-c", script, sys.executable], cwd=folder, capture_output=True, text=True)


@pytest.fixture
def folder(tmp_path):
    for name in ("a.pip", "b.pip"):
        (tmp_path / name).write_bytes((ROOT / "data" / "cubic.pip").read_bytes())
    return tmp_path


@pytest.mark.parametrize(
    ("redirection", "status"), [(">&-", 0), ("<&- >&- 2>&-", 0), ("2>/dev/full", 0), (">/dev/full", 1)]
)
def test_a_solve_writes_its_solution(redirection, status, folder):
    done = in_shell(f"solve a.pip -o a.sol -v --log --strategy seq {redirection}", folder)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert (folder / "a.sol").read_text().startswith("# Objective value = -1\n")


def test_a_batch_outlasts_its_reader(folder):
    done = in_shell("solve a.pip b.pip -o out/ | true", folder)
    assert not done.stderr and len([*folder.glob("out/*.sol")]) == 2


def test_a_full_log_is_a_warning(folder):
    done = run("solve", "a.pip", "-o", "a.sol", "--log-file", "/dev/full", cwd=folder)
    assert done.returncode == 0 and "the log is incomplete" in done.stderr and (folder / "a.sol").exists()
