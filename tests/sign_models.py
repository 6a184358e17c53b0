"""Seeded models whose exact export is a MILP, with products in the objective and in rows of every sense."""

import math
import tempfile
import warnings
from fractions import Fraction

import numpy as np

import rml
from rml.solvers.records import GUROBI
from tests.hard_numbers import Case, exactly
from tests.support import SOLVERS, solve_file


def drawn_with_signs(seed):
    """Binaries, perhaps beside a small integer and a continuous variable, of which either may change its sign."""
    random = np.random.default_rng(seed)
    bounds = {f"b{k}": (0.0, 1.0) for k in range(random.integers(4, 8))}
    if random.random() < 0.3:
        low = float(random.choice([-3, -1, 0, 2]))
        bounds["n"] = low, low + 2
    integer = list(bounds)
    if random.random() < 0.35:
        low = float(random.choice([-40, -2.5, 0, 3]))
        bounds["c"] = low, low + float(random.choice([2, 30]))
    names, scale = list(bounds), 10.0 ** random.integers(-1, 4)

    def polynomial(count):
        sizes = random.integers(1, min(len(names), 5) + 1, count)
        monomials = (tuple(sorted(map(str, random.choice(names, size, replace=False)))) for size in sizes)
        return {monomial: float(random.choice([-1, 1]) * random.integers(1, 30) * scale) for monomial in monomials}

    inside = {
        name: Fraction(int(random.integers(a, b + 1))) if name in integer else Fraction(a + b) / 2
        for name, (a, b) in bounds.items()
    }
    rows = []
    for _ in range(random.integers(1, 4)):
        terms = polynomial(random.integers(2, 7))
        side, room = float(exactly(terms, inside)), float(random.integers(0, 10) + 0.25) * scale
        sides = [(-math.inf, side + room), (side - room, math.inf), (side - room, side + room), (side, side)]
        rows.append((terms, *sides[random.choice(4, p=[0.42, 0.42, 0.08, 0.08])]))
    objective = polynomial(random.choice([3, 12, 70]))
    return Case(str(random.choice(["min", "max"])), bounds, integer, objective, rows, None), random


def export_trial(seed, reader=solve_file):
    """A solver reads the export, and its optimum must be that of the enumeration."""
    case, random = drawn_with_signs(seed)
    options = {"solver": str(random.choice(SOLVERS)), "presolve": bool(random.random() < 0.7), "threads": 1}
    options["strategy"] = str(random.choice(["auto", "auto", "signed", "signed", "greedy", "seq", "full"]))
    if random.random() < 0.2:
        options["strengthen"] = str(random.choice(["flower", "running-intersection", "term-hull"]))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rml.RmlWarning)
        path = f"{folder}/m.{random.choice(['lp', 'mps'])}"
        report = rml.linearize(case.model(), **options).write(path)
        is_admitted = max(report.variables, report.constraints) <= GUROBI.free_licence[0]
        value = reader(options["solver"] if is_admitted else "scip", path, seconds=20)
    least, most = sorted((case.optimum(1e-9), case.optimum(2e-6)))
    room = 2e-4 * max(1.0, abs(least))
    return "export", options, "right" if least - room <= value <= most + room else f"wrong: {value}, not {least}"
