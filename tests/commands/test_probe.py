import json
import shlex

import gurobipy
import pytest

import rml
from rml.cli.main import main
from rml.commands.probe import _alternatives
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from tests.support import ROOT, near, solve_file


def dense(seed):
    return rml.generate("bao", variables=8, degree=4, density=0.3, binding=True, box="mixed", seed=seed)


def work_of(form):
    model = form.to_gurobi().model
    model.Params.Threads = 1
    for variable in model.getVars():
        variable.Start = gurobipy.GRB.UNDEFINED
    model.optimize()
    return model.Work


@pytest.mark.parametrize("seed", [1, 2])
def test_the_winner_needs_about_the_least_work(seed):
    with started(dense(seed), None, {"solver": "gurobi"}, Purpose.EXPORT) as job:
        alternatives = [own for own in _alternatives(job) if own.get("strategy") != "minlin"]
    least = min(work_of(rml.linearize(dense(seed), solver="gurobi", **own)) for own in alternatives)
    winner = rml.linearize(dense(seed), solver="gurobi", probe=60, threads=1)
    assert "least work" in winner.report.reason and work_of(winner) <= 1.3 * least + 0.02


def linearized(capsys, *words):
    with pytest.raises(SystemExit) as ended:
        main(["linearize", *map(str, words), "--json"])
    assert not ended.value.code
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_the_printed_options_write_the_same_file(solver, tmp_path, capsys):
    rml.write(rml.generate("bao", variables=6, binding=True, box="mixed", seed=3), source := tmp_path / "m.pip")
    report = linearized(capsys, source, "-o", tmp_path / "a.lp", "--solver", solver, "--probe", 60)
    linearized(capsys, source, "-o", tmp_path / "b.lp", "--solver", solver, *shlex.split(report["options"]))
    assert (tmp_path / "a.lp").read_text() == (tmp_path / "b.lp").read_text()
    assert solve_file(solver, tmp_path / "a.lp") == near(solve_file("scip", source), 3e-4)


@pytest.mark.parametrize(("lead", "options"), [(0.01, ""), (0.9, "--strategy greedy")])
def test_if_none_finishes_the_default_gives_way_only_to_a_clear_lead(lead, options, monkeypatch):
    def bounds(board):
        return {"the default": board.value - 100, "--strategy greedy": board.value - 100 * (1 - lead)}

    monkeypatch.setattr("rml.race.board.Board.bounds_of_solvers", bounds)
    monkeypatch.setattr("rml.commands.probe._finished", lambda board: [])
    assert rml.linearize(ROOT / "data" / "tank.pip", probe=60, solver="gurobi").report.options == options


def test_with_hints_the_winner_gets_those_too(tmp_path):
    report = rml.linearize(ROOT / "data" / "tank.pip", probe=30, hints=True, solver="gurobi").write(tmp_path / "m.lp")
    assert report.options is not None and report.hint_files
    assert solve_file("gurobi", tmp_path / "m.lp") == near(rml.solve(ROOT / "data" / "tank.pip").objective, 3e-4)


def test_a_probe_without_time_gives_the_default():
    assert rml.linearize(ROOT / "data" / "tank.pip", probe=1e-6).report.options == ""
