"""Seeded models whose factors stand in choices, near misses of them, knapsacks, balances and simplexes."""

import math
import tempfile
import warnings
from fractions import Fraction

import numpy as np

import rml
from tests.hard_numbers import Case, exactly
from tests.support import SOLVERS, solve_file


def _choice(random, members):
    """One of the ways to spell it."""
    scale = float(random.choice([1, 1, -1, 3, 0.25, -40, 1e4]))
    terms, low = {(name,): scale for name in members}, float(random.choice([1, 1, 0.5, -math.inf]))
    high = float(random.choice([1, 1, 1.5]))
    rows = [(low, high)] if random.random() < 0.7 else [(-math.inf, high), (low, math.inf)]
    return [(terms, *sorted((scale * a, scale * b))) for a, b in rows if math.isfinite(a) or math.isfinite(b)]


def _near_miss(random, members, others):
    terms, side, kind = {(name,): 1.0 for name in members}, 1.0, random.integers(4)
    if kind == 0 or not others:
        side = 2.0
    elif kind == 1:
        terms[members[0],] = float(random.choice([0.5, 0.0, -1]))
        terms[members[1],] = 0.5
    else:
        terms[str(random.choice(others)),] = float(random.choice([1, -1]))
    return [
        ({term: value for term, value in terms.items() if value}, side if random.random() < 0.5 else -math.inf, side)
    ]


def drawn_with_choices(seed):
    """At most one variable is continuous, so enumeration gives the optimum."""
    random = np.random.default_rng(seed)
    binaries = [f"b{k}" for k in range(random.integers(5, 10))]
    bounds = dict.fromkeys(binaries, (0.0, 1.0))
    if random.random() < 0.25:
        low = float(random.choice([-2, 0, 1]))
        bounds["n"] = low, low + 2
    integer = list(bounds)
    if random.random() < 0.35:
        low = float(random.choice([-40, -1, 0, 0, 3]))
        bounds["c"] = low, low + float(random.choice([1, 30]))
    names, scale = list(bounds), 10.0 ** random.integers(-2, 5)

    def some(among, least, most):
        return sorted(map(str, random.choice(among, random.integers(least, min(most, len(among)) + 1), replace=False)))

    def polynomial(count, degree, signs):
        return {
            tuple(some(names, 1, degree)): float(random.choice(signs) * random.integers(1, 30)) for _ in range(count)
        }

    rows, cuts = [], np.sort(random.choice(np.arange(2, len(binaries) - 1), random.integers(0, 2), replace=False))
    for members in [*np.split(random.permutation(binaries), cuts), *[some(binaries, 2, 4)] * random.integers(2)]:
        members = list(map(str, members))
        if (kind := random.random()) < 0.85:
            others = [name for name in names if name not in members]
            rows += _choice(random, members) if kind < 0.6 else _near_miss(random, members, others)
    for _ in range(random.integers(0, 3)):
        terms = polynomial(random.integers(3, 12), random.choice([1, 1, 2]), [[1], [-1], [1, -1]][random.integers(3)])
        inside = {name: Fraction(low) + int(random.random() < 0.3) for name, (low, _) in bounds.items()}
        side, room = float(exactly(terms, inside)), float(random.integers(0, 30)) + 0.25
        sides = [(-math.inf, side + room), (side - room, math.inf), (side, side)]
        rows.append((terms, *sides[random.choice(3, p=[0.45, 0.45, 0.1])]))
    objective = polynomial(random.choice([8, 30, 120]), random.integers(2, 5), [[1], [-1], [1, -1]][random.integers(3)])
    objective = {term: value * scale for term, value in objective.items()}
    return Case(str(random.choice(["min", "max"])), bounds, integer, objective, rows, None), random


def drawn_on_simplexes(seed):
    """A multilinear objective on simplexes is best at a vertex, so its twin in binaries has its optimum."""
    random = np.random.default_rng(seed)
    groups = [[f"s{g}_{k}" for k in range(random.integers(2, 4))] for g in range(random.integers(2, 4))]
    objective, scale = {}, 10.0 ** random.integers(-2, 4)
    for _ in range(random.choice([6, 60])):
        monomial = tuple(str(random.choice(group)) for group in groups if random.random() < 0.8)
        objective[monomial or (groups[0][0],)] = float(random.integers(-30, 30) + 0.5) * scale
    rows = [({(name,): 1.0 for name in group}, float(random.choice([1, 1, -math.inf])), 1.0) for group in groups]
    bounds, sense = {name: (0.0, 1.0) for group in groups for name in group}, str(random.choice(["min", "max"]))
    return *(Case(sense, bounds, integer, objective, rows, None) for integer in ([], list(bounds))), random


def choice_trial(seed, reader=solve_file):
    """The method of reduced costs alone, a bound, or an export that a solver reads."""
    case, twin, random = drawn_on_simplexes(seed) if seed % 6 == 0 else (None, *drawn_with_choices(seed))
    optima = [twin.optimum(tolerance) for tolerance in (0, 2e-6)]
    command = str(random.choice(["solve", "bound", "export", "export", "hints"][: 2 if None in optima else None]))
    options = {"presolve": bool(random.random() < 0.75), "threads": 1}
    if command == "solve":
        options |= {"methods": "row products" if case else "reduced costs", "time_limit": 20}
    elif command == "hints":
        options |= {"methods": "reduced costs", "hints": True}
    elif random.random() < 0.8:
        options["strategy"] = str(random.choice(["auto", "seq", "signed", "greedy", "full"]))
        more = random.choice(["", "", "", ",term-hull", ",tree-hull", ",running-intersection"])
        options |= {"strengthen": f"row-products{more}", "max_cuts": int(random.choice([200_000, 200_000, 60]))}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rml.RmlWarning)
        model = (case or twin).model()
        if command in ("solve", "bound"):
            return command, options, _verdict(getattr(rml, command)(model, **options), model.sign, optima, command)
        options["solver"] = "scip" if case else str(random.choice([name for name in SOLVERS if name != "gurobi"]))
        rml.linearize(model, **options).write(path := f"{folder}/m.{random.choice(['lp', 'mps'])}")
        value = reader(options["solver"], path, seconds=20)
    return command, options, "right" if _agrees(value, optima) else f"wrong: {value}, not {optima[0]}"


def _agrees(value, optima):
    if None in optima:
        return optima[1] is not None
    room = 2e-4 * max(1.0, abs(optima[0]))
    return min(optima) - room <= value <= max(optima) + room


def _verdict(result, sign, optima, command):
    if result.status == "infeasible":
        return "right" if optima[0] is None else f"wrong: infeasible, not {optima[0]}"
    if (
        optima[0] is not None
        and result.bound is not None
        and sign * (result.bound - optima[0]) > 1e-6 * max(1, abs(optima[0]))
    ):
        return f"wrong: the bound {result.bound} passes {optima[0]}"
    if command == "solve" and result.status == "optimal" and not _agrees(result.objective, optima):
        return f"wrong: {result.objective}, not {optima[0]}"
    has_run = command == "bound" or any(method.bounds for method in result.methods)
    return "right" if result.status == "optimal" else "unproved" if has_run else "no row to multiply"
