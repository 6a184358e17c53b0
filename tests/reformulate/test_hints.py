import shlex

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest

import rml
from rml.commands import hints
from rml.race.findings import Bound, Point
from rml.reformulate import tree_cuts
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from tests.support import ROOT, near, pip, quiet_gurobi, run

MODEL = rml.generate("mult", variables=16, degree=4, monomials=60, binary=True, seed=5)


@pytest.fixture(scope="module")
def optimum():
    return rml.solve(MODEL).objective


def test_scip_loads_its_start_and_settings(optimum, tmp_path):
    report = rml.linearize(MODEL, hints=True).write(tmp_path / "m.lp")
    words, scip = shlex.split(report.command), pyscipopt.Model()
    scip.hideOutput()
    scip.readParams(words[words.index("-s") + 1])
    for file in (shlex.split(word)[1] for word in words if word.startswith("read")):
        scip.readProblem(file)
    scip.setParam("limits/nodes", 0)
    scip.optimize()
    assert (scip.getObjVal(), scip.getParam("heuristics/rens/freq")) == (near(optimum), -1)


def test_gurobi_loads_its_start_priorities_and_settings(optimum, tmp_path):
    form = rml.linearize(MODEL, hints=True, solver="gurobi")
    report, read = form.write(tmp_path / "m.mps"), gurobipy.read(str(tmp_path / "m.mps"), quiet_gurobi())
    for file in report.hint_files:
        assert f"InputFile={file}" in report.command
        read.read(file)
    for model in (read, form.to_gurobi(env=quiet_gurobi()).model):
        model.Params.SolutionLimit = 1
        model.optimize()
        priorities = sum(variable.BranchPriority for variable in model.getVars())
        assert (model.ObjVal, model.Params.Heuristics, priorities) == (near(optimum), 0, 16)


def test_highs_loads_its_start_and_options(optimum, tmp_path):
    rml.linearize(MODEL, hints=True, solver="highs").write(tmp_path / "m.lp")
    highs, fine = highspy.Highs(), highspy.HighsStatus.kOk
    highs.setOptionValue("output_flag", False)
    assert highs.readOptions(str(tmp_path / "m.lp.options")) == highs.readModel(str(tmp_path / "m.lp")) == fine
    assert highs.readSolution(str(tmp_path / "m.lp.start.sol"), 0) == fine
    highs.setOptionValue("mip_max_nodes", 0)
    highs.run()
    assert highs.getObjectiveValue() == near(optimum)


def test_the_command_line_prints_the_solvers_command(tmp_path):
    done = run("linearize", ROOT / "data" / "tank.pip", "-o", "t.lp", "--hints", cwd=tmp_path)
    assert "scip -s t.lp.set" in done.stdout and (tmp_path / "t.lp.start.sol").exists()


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_cuts_in_the_tree_are_found_and_keep_the_optimum(solver, monkeypatch, no_workers):
    model, found = rml.generate("autocorr", variables=11, window=6), []

    def counting(formulation, clock):
        separate = tree_cuts.tree_separator(formulation, clock)
        return lambda x: (found.append(len(rows := separate(x))), rows)[1]

    monkeypatch.setattr("rml.race.hand_over.tree_separator", counting)
    assert rml.solve(model, strategy="seq", solver=solver, tree_cuts=True).objective == rml.solve(model).objective
    assert sum(found) > 0


def test_gurobi_takes_the_trial_of_its_own_export(caplog):
    model = pip("x*y*z + x^2 - 2 y*z", "r: x*y + z^2 = 2", "Bounds\n -2 <= x <= 3\n -1 <= y <= 2\n 0.5 <= z <= 2")
    with caplog.at_level("INFO", "rml"):
        notes = rml.linearize(model, hints=True, solver="gurobi", methods="as written").report.notes
    assert "gurobi gets the model as it was written" in caplog.text
    proved = next(note for note in notes if note.startswith("rml proved"))
    assert float(proved.split()[-1]) == near(rml.solve(model, solver="scip").objective, 1e-3)


def test_the_export_has_the_box_of_a_point_that_the_trial_has_proved():
    model = pip("x^4 + y^4 - 3 x*y + x", "r: x + y >= 1", "Bounds\n -100 <= x <= 100\n -100 <= y <= 100")
    form, best = rml.linearize(model, hints=True, threads=1, methods="as written,tightening"), rml.solve(model)
    for name in "xy":
        low, high = (ends[form.program.names.index(name)] for ends in (form.program.lower, form.program.upper))
        assert -2 < low <= best[name] + 1e-2 and best[name] - 1e-2 <= high < 2


def test_no_box_is_sought_after_rmls_own_proof(caplog):
    model = pip("x^2 + y^2 - x*y - x", "r: x + y >= 1", "Bounds\n -9 <= x <= 9\n -9 <= y <= 9")
    with caplog.at_level("INFO", "rml"):
        form = rml.linearize(model, hints=True, threads=1, methods="convexity,tightening")
    assert any("rml proved" in note for note in form.report.notes) and "tightening" not in caplog.text


class ScriptedRace:
    """It posts `findings` by their work, and records when the hints would end it."""

    findings, ended_at = {}, None

    def __init__(self, job, board, entries, budget, is_done=None):
        self.board, self.is_done = board, is_done

    def run(self):
        for work in (0.1, 0.9, 1.2, 5.0) if self.is_done else ():
            for finding in self.findings.get(work, ()):
                self.board.take(finding)
            if self.is_done(work):
                ScriptedRace.ended_at = work
                return


POINT = Point("local search", 10.0, np.ones(3))


@pytest.mark.parametrize(
    ("findings", "ended_at"),
    [
        ({0.1: [POINT, Bound("as written", 9.99, "scip")]}, 0.1),
        ({0.1: [POINT, Bound("as written", 5, "scip")]}, 1.2),
        ({0.1: [POINT, Bound("as written", 5, "scip")], 0.9: [Bound("squares", 8)]}, 5.0),
        ({}, None),
    ],
    ids=["easy", "the budget", "while the gap halves", "no point"],
)
def test_when_the_race_for_hints_ends(findings, ended_at, monkeypatch):
    model = pip("x + y + 3 n", "r: x^2*y + n*y = 7", "Bounds\n 1 <= x <= 4\n 1 <= y <= 4\n n <= 5\nGenerals\n n")
    monkeypatch.setattr(ScriptedRace, "findings", findings)
    monkeypatch.setattr(ScriptedRace, "ended_at", None)
    monkeypatch.setattr(hints, "Race", ScriptedRace)
    with started(model, None, {}, Purpose.EXPORT) as job:
        hints.searched(job)
    assert ScriptedRace.ended_at == ended_at


def test_a_proof_of_rmls_own_spares_the_solver_its_trial(caplog):
    model = pip("x^4 + y^4 - 3 x*y + x", "r: x + y >= 1", "Bounds\n -9 <= x <= 9\n -9 <= y <= 9")
    with caplog.at_level("INFO", "rml"):
        form = rml.linearize(model, hints=True, threads=1)
    assert "as written" not in caplog.text and "proved_bound" in form.program.row_names
    assert model.value(form._advice.start) == near(rml.solve(model, methods="as written").objective)


def test_a_refusal_that_ends_the_race_does_not_cost_the_export(optimum, monkeypatch, no_workers):
    refused, entries_for = [], hints.entries_for

    def refuse(*arguments):
        refused.append(arguments)
        raise rml.SolverError("the licence does not cover this size")

    monkeypatch.setattr("rml.solvers.gurobi.solve", refuse)
    monkeypatch.setattr(hints, "entries_for", lambda *given: {"as written": entries_for(*given)["as written"]})
    live = rml.linearize(MODEL, hints=True, solver="gurobi", time_limit=600).to_gurobi(env=quiet_gurobi()).model
    live.optimize()
    assert refused and live.ObjVal == near(optimum)
