"""Random models, and oracles for them that share no code with rml."""

import csv
import json
import math
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import assume, strategies as st

import rml
from rml.base.errors import MethodCrashed
from rml.formats import parse
from rml.race.race import Race

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared"
SOLVERS = ("highs", "scip", "gurobi")
STRATEGIES = ("seq", "greedy", "minlin", "best-bound", "full", "signed")
FAMILIES = ("term-hull", "tree-hull", "flower", "running-intersection", "multilinear")

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public files are not beside the project")
seeds = st.integers(0, 10**6)


def shared_rows(table):
    return list(csv.DictReader((SHARED / table).read_text().splitlines())) if SHARED.is_dir() else []


def references(*families):
    rows = [row for row in shared_rows("instances/reference.csv") if row["file"].split("/")[0] in families]
    return [pytest.param(SHARED / "instances" / row["file"], row, id=Path(row["file"]).stem) for row in rows]


def near(value, tolerance=1e-4):
    return pytest.approx(value, rel=tolerance, abs=tolerance)


def pip(objective, rows="", rest="", sense="Minimize"):
    return parse(f"{sense}\n obj: {objective}\nSubject To\n {rows}\n{rest}\nEnd\n", ".pip", "m.pip")


def evaluate(terms, point):
    return sum(value * math.prod(point[name] for name in monomial) for monomial, value in terms.items())


@dataclass
class Spec:
    sense: str
    bounds: dict
    integer: set
    objective: dict
    rows: list
    """Terms, lower side and upper side."""

    def model(self):
        builder = rml.ModelBuilder()
        x = {
            name: (builder.integer if name in self.integer else builder.continuous)(name, *span)
            for name, span in self.bounds.items()
        }
        (builder.minimize if self.sense == "min" else builder.maximize)(evaluate(self.objective, x))
        for terms, lower, upper in self.rows:
            builder.add_range(lower, evaluate(terms, x), upper)
        return builder.build()

    def is_feasible(self, point, tolerance=1e-9):
        inside = all(low - tolerance <= point[name] <= high + tolerance for name, (low, high) in self.bounds.items())
        whole = all(abs(point[name] - round(point[name])) <= tolerance for name in self.integer)
        return (
            inside
            and whole
            and all(low - tolerance <= evaluate(terms, point) <= high + tolerance for terms, low, high in self.rows)
        )

    def points(self, seed, interior=8):
        """The feasible ones among all vertices of the box and some random points inside it."""
        random, names = np.random.default_rng(seed), list(self.bounds)
        inside = [
            [
                random.integers(low, high + 1) if name in self.integer else random.uniform(low, high)
                for name, (low, high) in self.bounds.items()
            ]
            for _ in range(interior)
        ]
        every = (
            dict(zip(names, map(float, values), strict=True)) for values in [*product(*self.bounds.values()), *inside]
        )
        return [point for point in every if self.is_feasible(point)]

    def optimum(self):
        """By enumeration, or with continuous variables by SCIP on the polynomial. None if infeasible."""
        best = min if self.sense == "min" else max
        if self.integer == set(self.bounds):
            grid = product(*(range(int(low), int(high) + 1) for low, high in self.bounds.values()))
            points = (dict(zip(self.bounds, values, strict=True)) for values in grid)
            return best((evaluate(self.objective, point) for point in points if self.is_feasible(point)), default=None)
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParams(
            {"numerics/feastol": 1e-8, "limits/gap": 1e-6, "limits/absgap": 1e-6, "limits/totalnodes": 20_000}
        )
        x = {name: scip.addVar(name, "I" if name in self.integer else "C", *span) for name, span in self.bounds.items()}
        value, zero = scip.addVar("value", lb=None), pyscipopt.Expr()
        scip.addCons(value == evaluate(self.objective, x))
        for terms, lower, upper in self.rows:
            scip.addCons(pyscipopt.ExprCons(zero + evaluate(terms, x), max(lower, -1e20), min(upper, 1e20)))
        scip.setObjective(value, f"{self.sense}imize")
        scip.optimize()
        assume(scip.getStatus() in ("optimal", "gaplimit", "infeasible"))
        return None if scip.getStatus() == "infeasible" else scip.getObjVal()


def random_spec(
    seed, kinds=("binary", "integer", "continuous"), variables=4, terms=5, degree=4, rows=2, powers=True, unit=False
):
    """A feasible model with sign-crossing boxes. `kinds` may be a list with one kind per variable."""
    random = np.random.default_rng(seed)
    names = [f"v{k}" for k in range(variables)]
    bounds, integer, inside = {}, set(), {}
    for k, name in enumerate(names):
        kind = kinds[k] if isinstance(kinds, list) else random.choice(kinds)
        low = (
            float(random.integers(-2, 2)) if kind == "integer" else float(random.choice([-2, -1.5, -0.5, 0, 0, 0.5, 1]))
        )
        width = float(random.integers(0, 4)) if kind == "integer" else float(random.choice([0.5, 1, 2, 2.5]))
        bounds[name] = (0.0, 1.0) if kind == "binary" or unit else (low, low + width)
        integer |= {name} if kind != "continuous" else set()
        inside[name] = float(random.uniform(*bounds[name]))
        inside[name] = round(inside[name]) if name in integer else inside[name]

    def polynomial(count):
        sizes = random.integers(1, min(degree, degree if powers else variables) + 1, count)
        sizes[0] = max(sizes)
        monomials = (tuple(sorted(map(str, random.choice(names, size, replace=powers)))) for size in sizes)
        return {monomial: float(random.choice([-5, -3, -2, -1, -0.5, 0.5, 1, 2, 4])) for monomial in monomials}

    constraints = []
    for _ in range(random.integers(0, rows + 1)):
        row = polynomial(3)
        value = evaluate(row, inside)
        constraints.append(
            (
                row,
                *[(-math.inf, value + 0.25), (value - 0.25, math.inf), (value - 0.5, value + 0.75)][random.integers(3)],
            )
        )
    return Spec(
        str(random.choice(["min", "max"])),
        bounds,
        integer,
        polynomial(terms) | {(): float(random.integers(-3, 4))},
        constraints,
    )


def _in_time(has_run_out):
    if has_run_out:
        raise TimeoutError("the solver did not finish")


def solve_file(solver, path, solution=None, seconds=1e9):
    """The optimum as the solver's own reader sees the file; it may write its solution file too."""
    path = str(path)
    if solver == "scip":
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(path)
        scip.setParams({"limits/gap": 1e-6, "limits/absgap": 1e-6, "limits/time": seconds})
        scip.optimize()
        _in_time(scip.getStatus() == "timelimit")
        assert scip.getStatus() in ("optimal", "gaplimit")
        if solution:
            scip.writeBestSol(str(solution))
        return scip.getObjVal()
    if solver == "gurobi":
        model = gurobipy.read(path, quiet_gurobi())
        model.Params.TimeLimit = seconds
        model.optimize()
        _in_time(model.Status == gurobipy.GRB.TIME_LIMIT)
        assert model.Status == gurobipy.GRB.OPTIMAL
        if solution:
            model.write(str(solution))
        return model.ObjVal
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-6)
    highs.setOptionValue("time_limit", float(seconds))
    assert highs.readModel(path) != highspy.HighsStatus.kError
    highs.run()
    _in_time(highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if solution:
        highs.writeSolution(str(solution), 0)
    return highs.getObjectiveValue()


def quiet_gurobi():
    return gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 1e-6})


def admits(formulation, point):
    """Whether the program, made without presolve, holds the point with every product at its true value."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    program = formulation.program
    lower, upper = program.lower.copy(), program.upper.copy()
    for j, name in enumerate(program.names):
        factors = name[5:-1].split(",") if name.startswith("prod(") else [name]
        if all(factor in point for factor in factors):
            value = math.prod(point[factor] for factor in factors)
            if not lower[j] - 1e-7 <= value <= upper[j] + 1e-7:
                return False
            lower[j] = upper[j] = value
    # No slack on the rows: one the size of HiGHS's own tolerance makes it call feasible MILPs infeasible.
    rows = [LinearConstraint(program.matrix.toarray(), program.row_lower, program.row_upper)] * bool(program.num_rows)
    return (
        milp(
            np.zeros(len(lower)),
            integrality=program.integer,
            bounds=Bounds(lower, upper),
            constraints=rows,
            options={"presolve": False},
        ).status
        == 0
    )


@contextmanager
def no_crashes():
    """A race survives the crash of a method, and so would hide it. It yields the list, for a test that expects one."""
    crashes, retire = [], Race._retire

    def recording(race, entrant, error):
        crashes.extend([error] if isinstance(error, MethodCrashed) else [])
        retire(race, entrant, error)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Race, "_retire", recording)
        yield crashes
    assert not crashes, crashes


def run(*arguments, **options):
    """The real command, in a process of its own."""
    return subprocess.run(
        [sys.executable, "-m", "rml", *map(str, arguments)], capture_output=True, text=True, **options
    )


def run_json(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0 and " failed with " not in done.stdout, done.stderr + done.stdout
    return json.loads(done.stdout)
