import json
import shutil

import pytest

import rml
from rml.base.errors import require_extra
from tests.support import FIXTURES, ROOT, near, run, run_json, solve_file


@pytest.fixture
def folder(tmp_path):
    for path in (ROOT / "data" / "cubic.pip", *FIXTURES.glob("quartic.*"), *FIXTURES.glob("version1.*")):
        shutil.copy(path, tmp_path)
    (tmp_path / "link.csv").symlink_to("cubic.pip")
    return tmp_path


def refusal(command, folder):
    """Its message, once it is certain that no file has changed."""
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = run(*command.split(), cwd=folder)
    assert done.returncode == 2 and {path: path.read_bytes() for path in folder.iterdir()} == before
    return done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "compare cubic.pip -o link.csv",
        "compare cubic.pip --results cubic.pip",
        "solve cubic.pip --results quartic.lp",
        "solve quartic.nl -o quartic.col",
        "linearize quartic.nl -o quartic.nl.gz",
        "linearize quartic.lp cubic.pip -o .",
        "solve cubic.pip --triples version1.triples.json -o version1.triples.json",
        "postsolve version1.rml.json version1.sol -o version1.sol",
    ],
)
def test_no_output_replaces_an_input(command, folder):
    assert "another" in refusal(command, folder)


@pytest.mark.parametrize("first_release", [False, True])
def test_a_batch_redoes_a_file_that_another_run_replaced(first_release, folder):
    def linearize(form):
        report = run_json("linearize", "cubic.pip", "--strategy", "seq", "--form", form, "-o", "out/", cwd=folder)
        if first_release:  # its journal has no digests
            journal = folder / "out" / "rml-results.jsonl"
            records = [json.loads(line) for line in journal.read_text().splitlines()]
            journal.write_text(
                "".join(json.dumps({k: r[k] for k in ("key", "files", "report")}) + "\n" for r in records)
            )
        return report["skipped"]

    assert [linearize(form) for form in ("milp", "milp", "relaxation", "milp")] == [False, True, False, False]
    assert solve_file("highs", folder / "out" / "cubic.lp") == near(-1)
    (folder / "out" / "cubic.lp").write_text("changed")
    assert linearize("milp") == first_release


def test_a_batch_withdraws_the_solution_of_a_model_that_has_none_now(tmp_path):
    for side, exists in ((1, True), (3, False)):
        (tmp_path / "m.lp").write_text(f"Min\n x\nst\n x >= {side}\nBounds\n x <= 2\nEnd")
        run_json("solve", "m.lp", "-o", "out/", cwd=tmp_path)
        assert (tmp_path / "out" / "m.sol").exists() == exists


def test_a_broken_library_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "brokenlibrary.py").write_text("import its_absent_helper")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="is installed, but fails to load: No module named 'its_absent_helper'"):
        require_extra("brokenlibrary", "brokenlibrary")
    with pytest.raises(ImportError, match="not installed"):
        require_extra("its_absent_helper.part", "helper")


def test_only_a_newer_format_asks_for_an_upgrade(folder):
    path = folder / "version1.rml.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 0}))
    with pytest.raises(rml.InputError, match="No release of rml wrote"):
        rml.postsolve(path, {})


@pytest.mark.parametrize(
    "command",
    [
        "solve -o quartic.lp cubic.pip",
        "solve cubic.pip -o new.MPS.gz",
        "solve quartic.lp -o link.csv",
        "solve cubic.pip -o version1.rml.json",
        "solve cubic.pip --log-file quartic.pip",
        "compare -o quartic.mps cubic.pip",
        "postsolve version1.rml.json version1.sol -o quartic.pip",
        "linearize -o quartic.pip cubic.pip",
    ],
)
def test_no_result_replaces_another_model(command, folder):
    assert "would overwrite" in refusal(command, folder)


def order(folder, least):
    """Its optimum is `least`, and above 20 it is infeasible."""
    folder.mkdir(exist_ok=True)
    (folder / "order.lp").write_text(f"Min\n x\nst\n x >= {least}\nBounds\n x <= 20\nEnd")


def test_a_solve_without_a_point_sets_the_old_solution_aside(tmp_path):
    for least in (4, 30, 5, 30):
        order(tmp_path, least)
        assert run("solve", "order.lp", "-o", "order.sol", "-q", cwd=tmp_path).returncode == 0
    values = {path.name: path.read_text().split()[-1] for path in tmp_path.glob("order.sol*")}
    assert values == {"order.sol.stale": "4", "order.sol.stale2": "5"}


def solutions(folder):
    return {path.name: path.read_text().split()[-1] for path in folder.glob("*.sol*")}


def test_models_of_one_name_keep_their_own_solutions_across_batches(tmp_path):
    for site, least in (("north", 4), ("south", 30), ("west", 6)):
        order(tmp_path / site, least)
        run_json("solve", f"{site}/order.lp", "-o", "out/", cwd=tmp_path)
    assert solutions(tmp_path / "out") == {"order.sol": "4", "order-1.sol": "6"}
    order(tmp_path / "west", 7)
    order(tmp_path / "south", 8)
    run("solve", "south/order.lp", "west/order.lp", "./north/order.lp", "-o", "out/", cwd=tmp_path)
    assert solutions(tmp_path / "out") == {"order.sol": "4", "order-1.sol": "7", "order-2.sol": "8"}


def test_a_batch_sets_aside_a_solution_that_its_journal_does_not_know(tmp_path):
    for site, least in (("north", 4), ("west", 6)):
        order(tmp_path / site, least)
        run_json("solve", f"{site}/order.lp", "-o", "out/", "--results", f"{site}.jsonl", cwd=tmp_path)
    assert solutions(tmp_path / "out") == {"order.sol": "6", "order.sol.stale": "4"}


def test_a_batch_exports_over_no_model_of_the_users(folder):
    before = (folder / "quartic.lp").read_bytes()
    done = run("linearize", "quartic.pip", "cubic.pip", "-o", ".", cwd=folder)
    assert done.returncode == 2 and (folder / "cubic.lp").exists() and (folder / "quartic.lp").read_bytes() == before
