import csv
import json
import os
import pty
import shutil
import signal
import subprocess
import sys

import pytest

import rml
from rml.cli.main import main
from tests.support import FIXTURES, ROOT, STRATEGIES, near, pip, run, run_json, solve_file

CUBIC, TANK = ROOT / "data" / "cubic.pip", ROOT / "data" / "tank.pip"
COMMON = {"strategy", "size", "size_lower_bound", "form", "exact", "variables", "constraints", "seconds"}


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """The command inside this process: its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        return end.value.code, *capsys.readouterr()

    return invoke


def test_json_is_one_object_with_the_promised_keys(tmp_path):
    solved = run_json("solve", TANK, "--solver", "gurobi", "-v", "-o", tmp_path / "x.sol")
    assert solved.keys() >= COMMON | {"status", "objective", "bound", "solution", "max_violation"}
    assert f"tanks {solved['solution']['tanks']:.0f}\n" in (tmp_path / "x.sol").read_text()
    bounded = run_json("bound", CUBIC, "--strategy", "seq", "--no-presolve")
    assert bounded.keys() >= COMMON
    assert (bounded["status"], bounded["bound"], bounded["exact"]) == ("optimal", near(-4 / 3), False)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("command", [["bound"], ["solve"], ["linearize", "-o", "out.lp"]], ids=lambda words: words[0])
def test_every_strategy_reports_as_json(call, command, strategy):
    rml.write(rml.generate("mult", variables=7, monomials=14, seed=3), "m.pip")
    report = json.loads(call(*command, "m.pip", "--strategy", strategy, "--json")[1])
    assert report["strategy"] == strategy
    assert report["grouping_bound_proved"] is (strategy == "best-bound")


def test_a_set_that_the_mip_proved_best_can_be_saved(tmp_path):
    triples = rml.group(rml.generate("mult", variables=7, monomials=14, seed=3), "best-bound")
    triples.save(tmp_path / "best.json")
    assert rml.TripleSet.load(tmp_path / "best.json").bound_proved_best is True


def test_linearize_solve_elsewhere_postsolve(call, tmp_path):
    report = json.loads(call("linearize", FIXTURES / "quartic.lp", "-o", "out.mps", "--json")[1])
    assert (report["variables"], report["exact"]) == (rml.read("out.mps").num_variables, True)
    optimum = solve_file("scip", tmp_path / "out.mps", tmp_path / "out.sol")
    assert json.loads(call("postsolve", "out.mps.rml.json", "out.sol", "--json")[1])["objective"] == near(optimum)
    assert "n = 3" in call("postsolve", "out.mps.rml.json", "out.sol")[1]


def test_every_text_report_says_whether_it_is_exact(call):
    assert "(exact)" in call("linearize", CUBIC, "-o", "out.lp")[1]
    assert "(exact)" in call("solve", CUBIC)[1]
    printed = call("bound", CUBIC, "--strategy", "seq", "--strengthen", "flower", "--plot", "rounds.png")[1]
    assert "not exact" in printed
    assert "round 1" in printed
    assert "restricted to their bounds" in printed
    assert "kernel" in call("inspect", CUBIC)[1]
    assert call("solve", CUBIC, "-q") == (0, "", "")


def test_flags_reach_the_library(call):
    rml.group(CUBIC, "seq").save("t.json")
    cases = [
        (["--triples", "t.json"], 6),
        (["--strategy", "seq", "--order", "x3,x4"], 5),
        (["--strategy", "minlin", "--minlin-method", "fpt", "--forbid", "x3*x4", "--pin", "x1*x2"], 6),
        (["--grouping", "abc", "--breakpoints", "x1=0.2,0.5", "--encoding", "log", "--no-presolve", "--no-agree"], 3),
        (
            [
                "--strategy",
                "best-bound",
                "--max-size",
                "5",
                "--strengthen",
                "multilinear",
                "--multilinear",
                "n_max=5,alpha=0.5",
            ],
            5,
        ),
    ]
    assert [json.loads(call("bound", CUBIC, *flags, "--json")[1])["size"] for flags, _ in cases] == [
        size for _, size in cases
    ]


def test_compare_and_generate(call):
    assert call("generate", "mult", "-n", "10", "-m", "24", "--seed", "2", "-o", "=1+1.pip")[0] == 0
    status, printed, _ = call("compare", "=1+1.pip", "--csv", "table.csv", "--plot", "table.svg")
    with open("table.csv") as file:
        rows = {row["strategy"]: row for row in csv.DictReader(file)}
    assert (status, len(printed.splitlines()), rows["full"]["model"]) == (0, 7, "'=1+1.pip")
    assert (
        float(rows["seq"]["gap_to_full"])
        > float(rows["best-bound"]["gap_to_full"])
        >= float(rows["full"]["gap_to_full"])
        == 0
    )
    assert len(json.loads(call("compare", "=1+1.pip", "--frontier", "--json", "--plot", "f.png")[1])["rows"]) >= 2
    assert rml.compare([CUBIC, CUBIC], ["seq", "minlin"])["size"].tolist() == [6, 5, 6, 5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.lp"], "missing.lp: cannot be read"),
        (["linearize", TANK, "-o", "out.lp", "--form", "milp"], "has no exact MILP"),
        (["linearize", TANK, "-o", "out.txt"], "no format that rml writes"),
        (["linearize", TANK, "-o", "out.lp", "--partitions", "2"], "Add --form relaxation"),
        (["linearize", "out.lp", "-o", "out.lp"], "the model's own file"),
        (["solve", TANK, "--strategy", "nope"], "Invalid value"),
        (["bound", TANK, "--breakpoints", "length"], "Write a name"),
        (["generate", "vision", "-n", "3", "-o", "v.pip"], "no parameter variables"),
    ],
)
def test_bad_input_exits_with_2_and_changes_no_file(arguments, message, call, tmp_path):
    shutil.copy(FIXTURES / "logic.lp", "out.lp")
    status, printed, errors = call(*arguments, "--json")
    assert (status, printed) == (2, "")
    assert message in errors
    assert os.listdir() == ["out.lp"]
    assert (tmp_path / "out.lp").read_text() == (FIXTURES / "logic.lp").read_text()


def test_the_solver_can_come_from_the_environment(call, monkeypatch):
    monkeypatch.setenv("RML_SOLVER", "gurobi")
    assert json.loads(call("solve", TANK, "--methods", "as written", "--json")[1])["solver"] == "gurobi"


def test_names_stay_text_in_the_terminal_and_in_html(call, tmp_path):
    (tmp_path / "m.mps").write_text(
        "NAME m\nROWS\n N o\nCOLUMNS\n [red]<b>$\x1b[2J o -1\nBOUNDS\n UP B [red]<b>$\x1b[2J 1\nENDATA\n"
    )
    assert "[red]<b>$\\x1b[2J = 1" in call("solve", "m.mps")[1]
    model = rml.from_dict({("<script>", "$y$", "z"): -1}, binary=True)
    for shown in (rml.solve(model), rml.group(model)):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
        assert "$y$" not in shown._repr_html_()


def test_output_does_not_depend_on_the_hash_seed(tmp_path):
    rml.write(rml.generate("mult", variables=14, degree=4, monomials=30, box="mixed"), tmp_path / "m.pip")
    flags = [
        "--strategy",
        "minlin",
        "--strengthen",
        "multilinear,running-intersection,tree-hull",
        "--max-columns",
        "600",
        "--no-presolve",
    ]
    for seed in "12":
        run_json(
            "linearize",
            tmp_path / "m.pip",
            "-o",
            tmp_path / f"{seed}.lp.gz",
            *flags,
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
    for suffix in ("lp.gz", "lp.gz.rml.json"):
        assert (tmp_path / f"1.{suffix}").read_bytes() == (tmp_path / f"2.{suffix}").read_bytes()


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_ctrl_c_gives_the_best_result_so_far(solver, tmp_path):
    rml.write(rml.generate("autocorr", variables=24, window=7), tmp_path / "m.pip")
    command = [
        sys.executable,
        "-m",
        "rml",
        "solve",
        tmp_path / "m.pip",
        "--strategy",
        "greedy",
        "--solver",
        solver,
        "--json",
        "-v",
    ]

    def default_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=default_ctrl_c
    ) as process:
        next(line for line in process.stderr if f"{solver} gets" in line and "rows" in line)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.7)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["status"]) == (0, "interrupted")
    assert result["objective"] < 0


def test_progress_shows_only_on_a_terminal():
    assert run("solve", TANK).stderr == ""
    reader, terminal = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "rml", "solve", TANK],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"0:00:0" in os.read(reader, 100_000)


def test_v_before_a_command_is_verbose_and_alone_gives_the_version():
    assert "reason" in run("-v", "solve", CUBIC).stdout and rml.__version__ in run("-v").stdout


def test_a_small_job_imports_only_what_it_needs():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rml", "solve", CUBIC], capture_output=True, text=True
    ).stderr
    modules = {line.rpartition("|")[2].strip() for line in loaded.splitlines()}
    assert "numpy" in modules
    assert not modules & {
        "numba",
        "pandas",
        "networkx",
        "rich",
        "gurobipy",
        "pyscipopt",
        "highspy",
        "scipy.optimize",
        "matplotlib",
    }


def test_group_saves_a_set_and_writes_its_mip(call):
    status, printed, _ = call("group", CUBIC, "--strategy", "seq", "-o", "seq.json")
    assert status == 0 and "Seq's order" in printed
    flags = ["--strategy", "best-bound", "--start", "seq.json", "--write-mip", "mip.lp", "--json"]
    report = json.loads(call("group", CUBIC, *flags)[1])
    assert report["bound"] == near(solve_file("scip", "mip.lp")) == -1
    call("linearize", CUBIC, "-o", "out.lp", "--strategy", "minlin", "--write-mip", "size.mps")
    assert solve_file("highs", "size.mps") == near(5)
    assert call("linearize", CUBIC, "-o", "out.lp", "--strategy", "minlin", "--write-mip", "out.lp")[0] == 2
    assert json.loads(call("compare", CUBIC, "--budgets", "5,6", "--json")[1])["rows"][1]["budget"] == 6


def test_postsolve_recovers(call):
    rml.write(pip("x + 2 y", "x y = 4.3", "Bounds\n 1 <= x <= 3\n 1 <= y <= 3"), "curve.pip")
    call("linearize", "curve.pip", "-o", "pieces.lp", "--partitions", "3", "--form", "relaxation")
    solve_file("scip", "pieces.lp", "pieces.sol")
    mapped = (call("postsolve", "pieces.lp.rml.json", "pieces.sol", "--json", *more) for more in ([], ["--recover"]))
    assert [json.loads(printed)["feasible"] for _, printed, _ in mapped] == [False, True]
