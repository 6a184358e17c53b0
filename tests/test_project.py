"""The docs' samples, the notebooks, the package as installed, and the direction of imports."""

import ast
import dataclasses
import graphlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import rml
from rml.base.vocabulary import CHOICES, STRENGTHENINGS
from rml.cli.main import cli
from rml.grouping import STRATEGIES
from rml.reformulate import options, strengthen
from rml.reformulate.keywords import KEYWORDS
from rml.solvers.records import SOLVERS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    "base",
    "model",
    "formats",
    "generators",
    "solvers",
    "presolve",
    "relax",
    "grouping",
    "cuts",
    "factored",
    "search",
    "reformulate",
    "race",
    "methods",
    "commands",
    "batch",
    "api",
    "interop",
    "plots",
    "cli",
]
OFFLINE = "--quiet --no-deps --no-build-isolation"


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    for name in ("rml", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "Makefile"):
        shutil.copy(ROOT / name, folder)
    return folder


def shell(script, folder, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euc", script],
        cwd=folder,
        env=os.environ | {"PATH": path} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


WITH_SAMPLES = [page for page in PAGES if "```" in page.read_text() and page.name != "tutorial.md"]
"""The tutorial runs from an installed wheel, below."""


@pytest.mark.parametrize("page", WITH_SAMPLES, ids=lambda page: page.name)
def test_every_sample_runs(page, clone):
    samples = re.findall(r"```(\w*)\n(.*?)```", page.read_text(), re.DOTALL)
    assert {language for language, _ in samples} <= {"sh", "python", "text"}
    # pip installs into a scratch folder, and make only plans: `make test` is what runs this test.
    stand_ins = f'pip() {{ python -m pip "$@" {OFFLINE} --target ../site; }}\nmake() {{ command make -n "$@"; }}\n'
    shell(stand_ins + "".join(code for language, code in samples if language == "sh"), clone)
    shutil.rmtree(clone / "rml")  # the samples would compile this copy anew
    (clone / "sample.py").write_text("".join(code for language, code in samples if language == "python"))
    shell("python sample.py", clone)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert "text/html" in shown
    assert ("image/png" in shown) == any("plots" in cell.source for cell in notebook.cells)
    stored = nbformat.read(path, 4).cells
    assert [bool(cell.get("outputs")) for cell in stored] == [bool(cell.get("outputs")) for cell in notebook.cells]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_outside_the_checkout(source, clone, tmp_path):
    if source == "wheel":
        shell(
            f"python -m pip wheel . {OFFLINE} -w ../wheels\n"
            f"python -m pip install ../wheels/*.whl {OFFLINE} --target ../site",
            clone,
        )
    else:
        shell("git init -q && git add . && git -c user.name=rml -c user.email=rml@example.com commit -qm Start", clone)
        shell(f"python -m pip install git+{clone.as_uri()} {OFFLINE} --target ../site", clone)
    shutil.move(clone / "data" / "cubic.pip", tmp_path)
    shutil.rmtree(clone)
    site = str(tmp_path / "site")
    assert shell("python -c 'import rml; print(rml.__file__)'", tmp_path, PYTHONPATH=site).startswith(site)
    assert (
        json.loads(shell("site/bin/rml solve cubic.pip --strategy greedy --json", tmp_path, PYTHONPATH=site))[
            "objective"
        ]
        == -1
    )
    if source == "git":
        return
    steps = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    (tmp_path / "tutorial.py").write_text("".join(steps).replace("TimeLimit = 5", "TimeLimit = 2"))
    assert "objective 2879, bound 2879" in shell("python tutorial.py", tmp_path, PYTHONPATH=site)


def test_imports_point_one_way():
    for path in (ROOT / "rml").rglob("*.py"):
        layer = path.relative_to(ROOT / "rml").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if layer in LAYERS else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for package, below, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                    if package == "rml" and below:
                        assert LAYERS.index(below) <= LAYERS.index(layer), f"{path} imports {below}"
                        assert not below == layer == "methods", f"{path} imports another method"
                    assert package not in ("highspy", "pyscipopt", "gurobipy") or layer in ("solvers", "interop"), path


def test_only_the_solvers_package_compares_a_solvers_name():
    for path in {*(ROOT / "rml").rglob("*.py")} - {*(ROOT / "rml" / "solvers").rglob("*.py")}:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare | ast.Subscript | ast.MatchValue) and "Literal" not in ast.dump(node):
                words = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                assert not words & SOLVERS.keys(), f"{path}:{node.lineno}"


def test_no_import_cycle_even_inside_a_function():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "rml").rglob("*.py")
    }
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names} & modules.keys()
            elif isinstance(node, ast.ImportFrom) and node.module in modules:
                full = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {target if target in modules else node.module for target in full}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def test_the_typed_keywords_are_the_options():
    assert set().union(*KEYWORDS.values()) == {field.name for field in dataclasses.fields(options.Options)}


@pytest.mark.parametrize("name", sorted(KEYWORDS.keys() & cli.commands.keys()))
def test_a_command_offers_only_the_options_that_it_takes(name):
    offered = {parameter.name for parameter in cli.commands[name].params}
    assert offered & options.Options.__annotations__.keys() <= KEYWORDS[name] | {"strategy"}


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    assert all(getattr(rml, name).__doc__ and f"`{name}`" in page for name in rml.__all__)


def test_every_member_in_the_reference_has_a_sentence():
    assert not re.findall(r"^- `[^`]*`$", (ROOT / "docs" / "reference.md").read_text(), re.MULTILINE)


def test_every_flag_is_on_some_page():
    words = set(re.findall(r"--?[\w-]+", "".join(page.read_text() for page in PAGES)))
    options = [own for command in cli.commands.values() for own in command.params if own.param_type_name == "option"]
    assert not [own.opts for own in options if words.isdisjoint(own.opts) or not words.issuperset(own.secondary_opts)]


def test_the_reference_is_current():
    assert shell("python docs/reference.py", ROOT) == (ROOT / "docs" / "reference.md").read_text(), "run make docs"


def test_every_choice_is_built():
    assert CHOICES["strategy"] == ("auto", *STRATEGIES) and CHOICES["solver"] == ("auto", *SOLVERS)
    assert CHOICES["mip_solver"] == tuple(name for name, solver in SOLVERS.items() if solver.package)
    assert set(STRENGTHENINGS) == set(strengthen.FAMILIES)


def test_text_files_get_their_line_ends_explicitly():
    """On Windows, a file in text mode would otherwise get CRLF, which SCIP's .nl reader takes for part of a name."""
    for path in (ROOT / "rml").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            name = getattr(call.func, "attr", getattr(call.func, "id", ""))
            modes = {part.value for part in call.args if isinstance(part, ast.Constant)}
            writes = name == "write_text" or (name in ("open", "fdopen") and modes & {"w", "a", "x"})
            if writes and path.name not in ("console.py", "help.py"):  # those write to the terminal
                assert "newline" in {keyword.arg for keyword in call.keywords}, f"{path}:{call.lineno}"
