"""The models of the solve benchmark, in two halves: one to tune on and one to report on."""

import csv
from dataclasses import dataclass
from pathlib import Path

from rml import write
from rml.generators import generate

SHARED = Path(__file__).resolve().parents[2] / "shared" / "instances"

# label, family, and the parameters of a model for each half
GENERATED: list[tuple[str, str, dict, dict]] = [
    ("mult, larger", "mult", {"variables": 50, "monomials": 200}, {"variables": 55, "monomials": 210}),
    ("mult, larger", "mult", {"variables": 80, "monomials": 220}, {"variables": 70, "monomials": 230}),
    (
        "mult, larger",
        "mult",
        {"variables": 45, "degree": 4, "monomials": 170},
        {"variables": 50, "degree": 4, "monomials": 180},
    ),
    (
        "mult, larger",
        "mult",
        {"variables": 24, "degree": 4, "monomials": 250},
        {"variables": 26, "degree": 4, "monomials": 220},
    ),
    (
        "mult, general box",
        "mult",
        {"variables": 25, "monomials": 80, "box": "mixed"},
        {"variables": 30, "monomials": 90, "box": "mixed"},
    ),
    (
        "mult, general box",
        "mult",
        {"variables": 20, "degree": 4, "monomials": 80, "box": "positive"},
        {"variables": 22, "degree": 4, "monomials": 90, "box": "positive"},
    ),
    (
        "mult, general box",
        "mult",
        {"variables": 50, "monomials": 150, "box": "positive"},
        {"variables": 55, "monomials": 160, "box": "positive"},
    ),
    ("vision, larger", "vision", {"height": 22, "width": 22}, {"height": 20, "width": 25}),
    ("vision, larger", "vision", {"height": 12, "width": 12, "noise": 0.3}, {"height": 11, "width": 14, "noise": 0.4}),
    ("autocorr, other sizes", "autocorr", {"variables": 45, "window": 7}, {"variables": 60, "window": 5}),
    ("autocorr, other sizes", "autocorr", {"variables": 28, "window": 14}, {"variables": 32, "window": 12}),
    (
        "bao, binding rows",
        "bao",
        {"variables": 10, "density": 0.6, "binding": True},
        {"variables": 11, "density": 0.5, "binding": True},
    ),
    (
        "bao, binding rows",
        "bao",
        {"variables": 14, "rows": 4, "density": 0.15, "binding": True},
        {"variables": 9, "degree": 4, "rows": 4, "density": 0.4, "binding": True},
    ),
    (
        "bao, binding rows",
        "bao",
        {"variables": 8, "powers": True, "binding": True},
        {"variables": 7, "degree": 4, "density": 0.25, "powers": True, "binding": True},
    ),
    (
        "bao, binary",
        "bao",
        {"variables": 18, "density": 0.2, "binding": True, "binary": True},
        {"variables": 20, "density": 0.15, "binding": True, "binary": True},
    ),
    (
        "bao, binary",
        "bao",
        {"variables": 35, "density": 0.015, "binding": True, "binary": True},
        {"variables": 32, "density": 0.02, "binding": True, "binary": True},
    ),
    ("mdgp", "mdgp", {"atoms": 3}, {"atoms": 4}),
]


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    half: str
    path: Path
    best_value: float | None = None
    proved: bool = False


def references() -> list[dict[str, str]]:
    """The rows of the public instances' reference table, if they stand beside the project."""
    table = SHARED / "reference.csv"
    return list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []


def instances(folder: Path) -> list[Instance]:
    found = []
    for k, row in enumerate(references()):
        family, half = row["file"].split("/")[0], ("tune", "report")[k % 2]
        found.append(
            Instance(row["file"], family, half, SHARED / row["file"], float(row["best_value"]), row["proved"] == "yes")
        )
    folder.mkdir(parents=True, exist_ok=True)
    for k, (label, family, *halves) in enumerate(GENERATED):
        for side, (half, parameters) in enumerate(zip(("tune", "report"), halves, strict=True)):
            seed = 100 + 2 * k + side
            path = folder / f"{family}_{seed}.pip"
            if not path.exists():
                write(generate(family, seed=seed, **parameters), path)
            found.append(Instance(f"generated/{path.name}", label, half, path))
    return found
