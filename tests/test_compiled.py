import subprocess
import sys

import numpy as np
import pytest

import rml
from rml.base import compiled
from rml.base.clock import Clock
from rml.cuts.simplex import envelope
from rml.search.moves.annealing import Annealing
from rml.search.moves.narrow import Narrow

MODEL = rml.generate("bao", variables=9, density=0.3, binary=True, binding=True, seed=3)
LOOPS = {
    "greedy": lambda: list(rml.group(MODEL, "greedy")),
    "annealing": lambda: next(step.x for step in Annealing(MODEL, 5).steps() if step.ends_run).tolist(),
    "narrow": lambda: Narrow(MODEL, np.random.default_rng(0)).shaken(np.zeros(MODEL.num_variables), Clock()).tolist(),
    "envelope": lambda: envelope(np.random.default_rng(0).normal(size=32), np.linspace(0.2, 0.7, 5))[0],
}


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_gives_the_same_result_compiled_and_plain(name, monkeypatch):
    monkeypatch.setattr(compiled, "LOAD_SECONDS", np.inf)
    plain = LOOPS[name]()
    monkeypatch.setattr(compiled, "LOAD_SECONDS", 0.0)
    assert LOOPS[name]() == plain


def test_a_small_job_does_not_load_numba():
    script = (
        "import rml, sys; model = rml.generate('mult', variables=12, degree=4, monomials=40, binary=True)\n"
        "rml.linearize(model), rml.solve(model), print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_that_was_cut_short_is_rebuilt(pattern, tmp_path, monkeypatch):
    def doubled(number):
        return 2 * number

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled.Loop(doubled)(4) == 8
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert compiled.Loop(doubled)(5) == 10 and file.stat().st_size > 40


def test_without_numbas_compiler_the_other_methods_solve_the_model(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert not {"annealing", "enumeration", "bounded search"} & rml.inspect(MODEL).auto["methods"].keys()
