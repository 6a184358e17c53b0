import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from rml.base import kernels
from rml.base.kernels import Kernel

SOURCE = """
import numpy as np

def weighted(table, counts, shift, scale):
    total, largest = 0.0, -1
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            total += scale * table[i, j] * counts[j]
        counts[i] += 1
        largest = max(largest, counts[i] << shift)
    return largest, total

def stepping(step):
    total = 0
    for k in range(0, 5, step):
        total += k
    return (total,)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / f"{tmp_path.name}.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (forget := kernels._compiler.cache_clear)()
    yield tmp_path.name
    forget()


def test_stored_code_gives_what_python_does(module, tmp_path, monkeypatch):
    table, first = np.arange(6.0).reshape(2, 3), Kernel(module, "weighted", int, float)
    expected = import_module(module).weighted(table, after := np.array([4, 5, 6]), 55, 0.5)
    assert first(table, np.array([4, 5, 6]), 55, 0.5) == expected and [*tmp_path.rglob("*.code")]
    monkeypatch.setattr(kernels, "_compiler", None)
    assert Kernel(module, "weighted", int, float)(table, counts := np.array([4, 5, 6]), 55, 0.5) == expected
    assert (counts == after).all()
    spread = np.array([4, 0, 5, 0, 6])
    assert first(np.asfortranarray(table), spread[::2], 55, 0.5) == expected and (spread[::2] == after).all()


def test_a_changed_source_is_compiled_again(module, tmp_path):
    arguments = np.ones((1, 1)), np.ones(1, int), 0, 1.0
    assert Kernel(module, "weighted", int, float)(*arguments)[1] == 1
    (tmp_path / f"{module}.py").write_text(SOURCE.replace("0.0, -1", "10.0, -1"))
    kernels._compiler.cache_clear()
    assert Kernel(module, "weighted", int, float)(*arguments)[1] == 12


def test_a_failing_kernel_raises_and_ignores_numbas_switch(module, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    kernel = Kernel(module, "stepping", int)
    assert kernel(2) == (6,)
    with pytest.raises(RuntimeError, match="stepping failed"):
        kernel(0)


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="files have no owners here")
def test_code_that_another_user_could_have_written_is_not_loaded(tmp_path, monkeypatch):
    assert kernels._write(file := tmp_path / "k.code", b"code") and kernels._read(file) == b"code"
    assert kernels._read(file := file.rename(tmp_path / "other.code")) is None
    (file := file.rename(tmp_path / "k.code")).chmod(0o664)
    assert kernels._read(file) is None
    file.chmod(0o644)
    monkeypatch.setattr(os, "fstat", lambda _: os.stat_result((0o100644, 0, 0, 1, os.geteuid() + 7, 0, 0, 0, 0, 0)))
    assert kernels._read(file) is None


def test_a_later_search_runs_without_numba():
    script = (
        "import rml, sys; result = rml.solve(rml.generate('autocorr', variables=28, window=28), threads=1)\n"
        "print([m.name for m in result.methods if m.best_bound], 'numba' in sys.modules)"
    )
    outputs = [subprocess.check_output([sys.executable, "-c", script], env=os.environ, text=True) for _ in range(2)]
    assert outputs[1].strip() == "['enumeration'] False"
