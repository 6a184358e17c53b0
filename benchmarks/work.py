"""A solver's counted work on rml's exports, beside what a user would else give it. It has one thread and no hints.

Gurobi's work units repeat from run to run. For SCIP the work is its simplex iterations. rml's own time is left out.
"""

import argparse
import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import gurobipy
import numpy as np
import pyscipopt
from common import print_table
from row_models import KINDS, made
from sets import RESULTS, problems

import rml

_HULL_MODELS = {
    "vision": [{"height": size, "width": 8, "noise": noise} for size in (6, 8) for noise in (0.05, 0.4)],
    "autocorr": [{"variables": n, "window": window} for n, window in ((20, 4), (40, 4), (25, 5), (18, 6))],
}
_EXPORTS = {
    "the default export": {},
    "`--strategy signed`": {"strategy": "signed"},
    "`--strategy greedy`": {"strategy": "greedy"},
    "`--probe 20`": {"probe": 20},
}


def baseline(model: rml.Model) -> gurobipy.Model:
    """For longer products of binaries the textbook linearization, and else Gurobi's own quadratic or nonlinear rows."""
    own = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    kinds = np.where(model.binary, "B", "C")
    x = [own.addVar(low, high, vtype=kind) for low, high, kind in zip(model.lower, model.upper, kinds, strict=True)]

    def product(factors: list) -> object:
        if len(factors) == 1 or model.degree == 2 or not model.binary.all():
            return math.prod(factors[1:], start=factors[0])
        y = own.addVar(vtype="B")
        own.addConstrs(y <= factors[k] for k in range(len(factors)))
        own.addConstr(y >= sum(factors) - len(factors) + 1)
        return y

    terms = [product([x[j] for j in monomial]) for monomial in model.terms]

    def total(chosen: np.ndarray, values: np.ndarray) -> object:
        return sum(value * terms[term] for term, value in zip(chosen, values.tolist(), strict=True))

    used = np.flatnonzero(model.objective)
    own.setObjective(total(used, model.objective[used]) + model.constant, int(model.sign))
    for i, (lower, upper) in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
        left = total(*model.row(i))
        own.addConstr(left == upper if lower == upper else left <= upper if np.isfinite(upper) else left >= lower)
    return own


def work(path: Path, solver: str, contender: str | None, limit: float) -> tuple[float, bool] | None:
    """Its work, and whether it has proved the optimum. None if the licence refuses it."""
    with tempfile.TemporaryDirectory() as folder:
        file, model = f"{folder}/m.mps", rml.read(path)
        if contender is None:
            baseline(model).write(file)
        else:
            rml.linearize(model, solver=solver, threads=1, **_EXPORTS[contender]).write(file)
        return _in_scip(file, limit) if solver == "scip" else _in_gurobi(file, limit)


def _in_gurobi(file: str, limit: float) -> tuple[float, bool] | None:
    model = gurobipy.read(file, gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "WorkLimit": limit}))
    try:
        model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        return None
    return model.Work, model.Status == gurobipy.GRB.OPTIMAL


def _in_scip(file: str, limit: float) -> tuple[float, bool]:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(file)
    model.setParams({"limits/gap": 1e-4, "limits/time": 20 * limit})
    model.optimize()
    iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
    return iterations, model.getStatus() in ("optimal", "gaplimit")


def generated(name: str, family: str, seed: int, parameters: dict) -> Path:
    (folder := RESULTS / "models").mkdir(parents=True, exist_ok=True)
    model = made(family, seed) if family in KINDS else rml.generate(family, seed=seed, **parameters)
    rml.write(model, path := folder / f"{name}_{seed}.pip")
    return path


def groups(seed: int) -> dict[str, tuple[list[Path], list[str]]]:
    """The models of each line of the table, and its contenders."""
    public = [problem.path for problem in problems("process")]
    binary = [path for path in public if path.stem.startswith("binary")]
    fresh = []
    for k, model in enumerate(map(rml.read, binary)):
        sizes = {"variables": model.num_variables, "degree": model.degree, "monomials": len(model.products)}
        fresh.append(generated("fresh", "mult", seed + k, sizes | {"binary": True}))
    default, signed, greedy, probe = _EXPORTS
    return {
        "binary": (binary, [default, signed, greedy]),
        "fresh": (fresh, [default]),
        "continuous": ([path for path in public if path not in binary], [default, probe]),
        "rows": ([generated(kind, kind, seed + k, {}) for kind in KINDS for k in range(3)], [default]),
        **{
            family: ([generated(family, family, seed + k, own) for k, own in enumerate(sizes)], [default])
            for family, sizes in _HULL_MODELS.items()
        },
    }


def line(runs: list, peers: list) -> tuple:
    """The gain is over the models that either side proves, and the other then counts with its limit."""
    pairs = [(run, peer) for run, peer in zip(runs, peers, strict=True) if run and peer]
    gain = geometric_mean([peer[0] / max(run[0], 1e-9) for run, peer in pairs if run[1] or peer[1]])
    proved = (sum(pair[side][1] for pair in pairs) for side in (0, 1))
    wins, losses = (sum(pair[k][0] < 0.9 * pair[1 - k][0] for pair in pairs) for k in (0, 1))
    return len(runs), runs.count(None), *proved, wins, losses, f"{gain:.2f}"


def lines(pool: ProcessPoolExecutor, given: argparse.Namespace) -> Iterator[tuple]:
    for title, (paths, contenders) in groups(given.seed).items():
        if title in (given.groups or [title]):
            names = [None, *contenders[: 1 if given.default_only else None]]
            tasks = [[pool.submit(work, path, given.solver, name, given.limit) for path in paths] for name in names]
            peers, *results = ([task.result() for task in own] for own in tasks)
            yield from ((title, name, *line(runs, peers)) for name, runs in zip(names[1:], results, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help="binary, fresh, continuous, rows, vision or autocorr; by default all")
    parser.add_argument("--solver", choices=("gurobi", "scip"), default="gurobi", help="SCIP takes the binary groups")
    parser.add_argument("--limit", type=float, default=5, help="Gurobi's work units")
    parser.add_argument("--seed", type=int, default=7000, help="of the generated models")
    parser.add_argument("--default-only", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    titles = ("count", "refused", "it proves", "the peer proves", "wins", "losses", "gain in work")
    with ProcessPoolExecutor(given.jobs) as pool:
        print_table(("models", "contender", *titles), lines(pool, given))


if __name__ == "__main__":
    main()
