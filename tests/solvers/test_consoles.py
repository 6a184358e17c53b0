"""Users' names stay text in consoles, shells, tables and solution files."""

import csv
import io
import os
import shlex
import shutil
import subprocess

import pytest

import rml
from rml.cli.text import csv_text
from rml.formats.solutions import read_solution, solution_text
from rml.solvers import consoles
from tests.support import ROOT, near, pip, run

CUBIC = ROOT / "data" / "cubic.pip"
ODD = ["plan[2] $x.lp", "a;quit;b.lp", 'say "no".lp', "it's {1}.lp", "n=3.lp", "-v.lp", "back\\slash.lp"]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows forbids some of these names")


def words_for(solver, name):
    report = rml.linearize(CUBIC, solver=solver, hints=True, threads=1).write(name)
    assert bool(report.command) != any("no command" in note for note in report.notes)
    return shlex.split(report.command)


@pytest.mark.parametrize("name", ODD)
def test_a_file_name_is_one_word_or_gets_no_command(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for solver, step in (("scip", 4), ("cplex", 2)):
        quoted = words_for(solver, name)[step].removeprefix("read ")
        word = quoted[1:-1].replace("\\'", "'").replace("\\\\", "\\") if solver == "scip" else quoted[1:-1]
        assert os.path.samefile(word, name) and (solver == "scip" or quoted[0] not in word)
    assert words_for("copt", name)[2:] == [] or name in ("-v.lp", "back\\slash.lp")
    assert words_for("gurobi", name)[-1:] == ([] if "=" in name else ["./-v.lp" if name == "-v.lp" else name])
    words_for("xpress", name)
    if shutil.which("tclsh"):
        script = "proc readprob {file} {puts $file}\n" + (tmp_path / f"{name}.script").read_text().splitlines()[0]
        assert os.path.samefile(
            subprocess.run(["tclsh"], input=script, capture_output=True, text=True).stdout[:-1], name
        )


def test_windows_gets_its_own_quotes():
    words = ["scip", "-c", r"read 'my a&b.lp'", r"C:\models\m.lp"]
    assert consoles.command_line(words, "nt") == r"""scip -c "read 'my a&b.lp'" C:\models\m.lp"""
    with pytest.raises(consoles.Unspeakable):
        consoles.command_line(["highs", "%PATH%.lp"], "nt")


def test_the_hints_of_a_batch_name_the_final_files(tmp_path):
    report = run("linearize", CUBIC, "-o", "my out/", "--solver", "xpress", "--hints", "--json", cwd=tmp_path).stdout
    assert "'@my out/cubic.lp.script'" in report and "rml-" not in report
    assert (tmp_path / "my out" / "cubic.lp.script").read_text().startswith("readprob my\\ out/cubic.lp\n")


@pytest.mark.parametrize(("rest", "step"), [("Binaries\n x y z", "writeslxsol"), ("", "nlpwriteslxsol")])
def test_xpress_gets_the_writer_for_its_kind_of_solve(rest, step, tmp_path):
    model = pip("x y z - x^2", "x + y + z <= 2.5", f"Bounds\n x <= 1\n y <= 1\n z <= 1\n{rest}", "Maximize")
    rml.linearize(model, solver="xpress", hints=True, threads=1).write(tmp_path / "m.lp")
    assert (tmp_path / "m.lp.script").read_text().splitlines()[-2].split()[0] == step


@pytest.mark.filterwarnings("ignore")
def test_xpresss_table_may_have_many_pages(tmp_path):
    problem = pytest.importorskip("xpress").problem()
    rml.linearize(rml.generate("mult", variables=25, monomials=40, binary=True), solver="xpress").write(
        tmp_path / "m.lp"
    )
    problem.controls.outputlog = 0
    problem.readProb(str(tmp_path / "m.lp"))
    problem.optimize()
    problem.writePrtSol(str(tmp_path / "m.prt"))
    assert (tmp_path / "m.prt").read_text().count("Reduced Cost") > 1
    assert rml.postsolve(tmp_path / "m.lp.rml.json", tmp_path / "m.prt").objective == near(problem.attributes.objval)


def test_a_carriage_return_splits_no_row():
    rows = [{"model": "a\rb.lp", "size": 1}, {"model": 'c\n"d"', "size": 2}]
    assert list(csv.reader(io.StringIO(csv_text(rows), newline=""))) == [
        ["model", "size"],
        ["a\rb.lp", "1"],
        ['c\n"d"', "2"],
    ]


@pytest.mark.parametrize("objective", [None, 2.5])
@pytest.mark.parametrize(
    "name", ["#7", "a b", "# 7", "#", " a", "a\nb", '"a"', "{a", "=obj=", "a\u00a0b", "größe", "objno 0"]
)
def test_any_name_comes_back_from_a_solution_file(name, objective, tmp_path):
    values = {name: -1.5, "x": 2.0}
    (tmp_path / "x.sol").write_text("".join(solution_text(values, objective)), encoding="utf-8")
    assert (read := read_solution(tmp_path / "x.sol")).values == values and read.objective == objective


def test_ampl_can_list_the_options():
    listed = dict(line.split(None, 1) for line in run("-=").stdout.splitlines())
    assert {"time_limit", "solver", "gap"} <= listed.keys() and "output" not in listed
