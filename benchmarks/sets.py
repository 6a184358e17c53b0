"""The sets of models. The public ones stand in a folder `shared` beside the clone, and the others are generated."""

import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import rml

SHARED = Path(__file__).resolve().parents[2] / "shared"
RESULTS = Path(__file__).resolve().parent / "results"
SETS = ("applications", "choices", "cut", "dense", "factored", "families", "process", "real", "wide")

# A family's title, its seed, its generator and the generator's parameters.
_FAMILIES: list[tuple[str, int, str, dict]] = [
    ("mult, larger", 101, "mult", {"variables": 55, "monomials": 210}),
    ("mult, larger", 103, "mult", {"variables": 70, "monomials": 230}),
    ("mult, larger", 105, "mult", {"variables": 50, "degree": 4, "monomials": 180}),
    ("mult, larger", 107, "mult", {"variables": 26, "degree": 4, "monomials": 220}),
    ("mult, general box", 109, "mult", {"variables": 30, "monomials": 90, "box": "mixed"}),
    ("mult, general box", 111, "mult", {"variables": 22, "degree": 4, "monomials": 90, "box": "positive"}),
    ("mult, general box", 113, "mult", {"variables": 55, "monomials": 160, "box": "positive"}),
    ("vision, larger", 115, "vision", {"height": 20, "width": 25}),
    ("vision, larger", 117, "vision", {"height": 11, "width": 14, "noise": 0.4}),
    ("autocorr, other sizes", 119, "autocorr", {"variables": 60, "window": 5}),
    ("autocorr, other sizes", 121, "autocorr", {"variables": 32, "window": 12}),
    ("bao, binding rows", 123, "bao", {"variables": 11, "density": 0.5, "binding": True}),
    ("bao, binding rows", 125, "bao", {"variables": 9, "degree": 4, "rows": 4, "density": 0.4, "binding": True}),
    ("bao, binding rows", 127, "bao", {"variables": 7, "degree": 4, "density": 0.25, "powers": True, "binding": True}),
    ("bao, binary", 129, "bao", {"variables": 20, "density": 0.15, "binding": True, "binary": True}),
    ("bao, binary", 131, "bao", {"variables": 32, "density": 0.02, "binding": True, "binary": True}),
    ("mdgp", 133, "mdgp", {"atoms": 4}),
]
_WIDE_MULT = [(36, 4, 350), (42, 4, 330), (44, 3, 420), (48, 4, 380), (55, 3, 380), (64, 4, 210), (90, 3, 280)]
_WIDE = [
    *(
        ("generated", seed, "mult", {"variables": n, "degree": d, "monomials": m, "binary": True})
        for seed, (n, d, m) in enumerate(_WIDE_MULT, 7001)
    ),
    ("generated", 7008, "autocorr", {"variables": 32, "window": 28}),
    ("generated", 7009, "bao", {"variables": 30, "density": 0.08, "binary": True, "binding": True}),
]


@dataclass(frozen=True)
class Problem:
    path: Path
    family: str
    sign: int = 1
    """It is -1 for a maximisation."""
    best_value: float | None = None

    @property
    def name(self) -> str:
        return self.path.stem


def references(folder: str) -> list[dict[str, str]]:
    """The rows of a public set's table, each with its file's "path"."""
    if not (SHARED / folder).is_dir():
        sys.exit(f"This benchmark needs the public models in {SHARED / folder}.")
    table = SHARED / folder / "reference.csv"
    rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
    if folder in ("process", "wide"):  # they have models without a known value too
        unlisted = {file.name for file in (SHARED / folder).glob("*.pip")} - {row["file"] for row in rows}
        rows += [{"file": name} for name in sorted(unlisted)]
    return [row | {"path": str(SHARED / folder / row["file"])} for row in rows]


def problems(name: str) -> list[Problem]:
    if name == "families":  # the other half of the public ones is for tuning
        return _public("instances")[1::2] + _generated(_FAMILIES)
    return _public(name) + _generated(_WIDE if name == "wide" else [])


def _public(folder: str) -> list[Problem]:
    def problem(row: dict[str, str]) -> Problem:
        family = Path(row["file"]).parent.name or folder
        sense = row.get("sense") or rml.read(row["path"]).sense
        best = float(row["best_value"]) if row.get("best_value") else None
        return Problem(Path(row["path"]), family, -1 if sense == "max" else 1, best)

    return list(map(problem, references(folder)))


def _generated(recipes: list[tuple[str, int, str, dict]]) -> list[Problem]:
    (folder := RESULTS / "models").mkdir(parents=True, exist_ok=True)
    found = []
    for family, seed, generator, parameters in recipes:
        if not (path := folder / f"{generator}_{seed}.pip").exists():
            rml.write(rml.generate(generator, seed=seed, **parameters), path)
        found.append(Problem(path, family))
    return found
