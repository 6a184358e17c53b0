"""Seeded small models at everyday magnitudes, each with its exact optimum, and the trial of rml on one of them.

Bounds go up to 1e6, and coefficients from 1e-4 to 1e6. The optimum comes from enumeration in fractions: the integers
have few values, and a continuous variable is either the model's only one, in which all is linear, or is in no row and
in no power. With a function, all variables are integers and its value is a float. That shares no code with rml.
"""

import itertools
import math
import tempfile
import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import rml
from rml.model.definitions import completed
from rml.model.verify import is_feasible
from tests.support import FAMILIES, SOLVERS, evaluate, no_crashes, solve_file

FUNCTIONS = {
    "sqrt": (rml.sqrt, math.sqrt),
    "log": (rml.log, math.log),
    "inverse": (lambda a: 1 / a, lambda a: 1 / a),
    "abs": (abs, abs),
    "max": (lambda a: rml.max(a, 2), lambda a: max(a, 2)),
    "sin": (rml.sin, math.sin),
}


@dataclass
class Case:
    sense: str
    bounds: dict
    integer: list
    objective: dict
    rows: list
    function: tuple | None
    """Its name and the terms of its argument. The terms above know it as the variable "f"."""
    is_relative: bool = False
    """It is judged to a relative 1e-4, however small its optimum is."""

    def model(self):
        builder = rml.ModelBuilder()
        x = {
            name: (builder.integer if name in self.integer else builder.continuous)(name, *span)
            for name, span in self.bounds.items()
        }
        if self.function:
            x["f"] = FUNCTIONS[self.function[0]][0](evaluate(self.function[1], x))
        (builder.minimize if self.sense == "min" else builder.maximize)(evaluate(self.objective, x))
        for terms, lower, upper in self.rows:
            builder.add_range(lower, evaluate(terms, x), upper)
        return builder.build()

    def size(self):
        """Of the objective's terms at the least corner of the box, which is where their rounding starts."""
        near = {name: min(abs(low), abs(high)) * (low * high > 0) for name, (low, high) in self.bounds.items()}
        return evaluate({m: abs(c) for m, c in self.objective.items()}, near | {"f": 0})

    def with_function(self, point):
        """None outside its domain."""
        try:
            return (
                point | {"f": Fraction(FUNCTIONS[self.function[0]][1](exactly(self.function[1], point)))}
                if self.function
                else point
            )
        except (ValueError, ZeroDivisionError):
            return None

    def optimum(self, slack=0):
        """With each row's sides moved outwards by this much, and by its rounding."""
        in_rows = {name for terms, _, _ in self.rows for monomial in terms for name in monomial}
        free = next((name for name in self.bounds if name not in self.integer and name in in_rows), None)
        choices = {
            name: range(int(low), int(high) + 1) if name in self.integer else (Fraction(low), Fraction(high))
            for name, (low, high) in self.bounds.items()
            if name != free
        }
        values = []
        for setting in itertools.product(*choices.values()):
            if (point := self.with_function(dict(zip(choices, setting, strict=True)))) is not None:
                values += [exactly(self.objective, point | {free: at}) for at in self._ends(point, free, slack)]
        return float((min if self.sense == "min" else max)(values)) if values else None

    def _ends(self, point, free, slack):
        low, high = map(Fraction, self.bounds[free]) if free else (0, 0)
        for terms, lower, upper in self.rows:
            offset = exactly(terms, point | {free: 0})
            slope = exactly(terms, point | {free: 1}) - offset
            for side, sign in ((lower, -1), (upper, 1)):
                if math.isfinite(side):
                    is_whole = free is None and all(c % 1 == 0 and "f" not in m for m, c in terms.items())
                    room = sign * (Fraction(side) - offset) + Fraction(slack * (1 + 1e-6 * abs(side) * (not is_whole)))
                    if sign * slope > 0:
                        high = min(high, room / (sign * slope))
                    elif sign * slope < 0:
                        low = max(low, room / (sign * slope))
                    elif room < 0:
                        return ()
        return (low, high) if low <= high else ()


def exactly(terms, point):
    return sum(Fraction(value) * math.prod(point[name] for name in monomial) for monomial, value in terms.items())


def drawn(seed):
    random = np.random.default_rng(seed)
    kind = random.choice(["integer", "one continuous", "vertices", "function"], p=[0.4, 0.25, 0.15, 0.2])
    names = [f"v{k}" for k in range(random.integers(2, 5))]
    continuous = names[: {"one continuous": 1, "vertices": len(names) // 2 + 1}.get(kind, 0)]
    bounds = {}
    for name in names:
        if name in continuous:
            low = float(random.choice([0, 0, 0.001, 1, -50, 1000, -1e4]))
            bounds[name] = low, min(low + float(random.choice([0.01, 1, 20, 1e3, 1e5, 1e6])), 1e6)
        else:
            low = float(random.choice([0, 0, 0, -3, 1, 40, -200, 1000, 99_990, 999_990]))
            bounds[name] = low, low + int(random.integers(1, 6))
    integer, function = [name for name in names if name not in continuous], None
    if kind == "function":
        a, b = names[:2]
        function = (
            str(random.choice(list(FUNCTIONS))),
            {(a,): 1.0, (b,): float(random.choice([1, -1, 2])), (): 1 - bounds[a][0]},
        )

    def polynomial(count, among):
        terms = {}
        for _ in range(count):
            factors = [str(name) for name in random.choice(among, random.integers(1, 4))]
            monomial = sorted([*(set(factors) - set(integer)), *(name for name in factors if name in integer)])
            size = 10.0 ** random.integers(-4, 6) if random.random() < 0.5 else 1.0
            terms[tuple(monomial)] = float(random.choice([-7, -3, -2, -1, 1, 2, 2.5, 5]) * size)
        return terms

    factors, rows = names + ["f"] * bool(function), []
    objective = polynomial(random.integers(2, 5), factors) | ({("f",): 1.0} if function else {})
    case = Case(str(random.choice(["min", "max"])), bounds, integer, objective, rows, function)
    inside = {
        name: Fraction(int(random.integers(a, b + 1)) if name in integer else random.uniform(a, b))
        for name, (a, b) in bounds.items()
    }
    inside = case.with_function(inside) or inside | {"f": 1}
    for _ in range(random.integers(0, 3) if kind != "vertices" or integer else 0):
        terms = polynomial(random.integers(1, 4), integer if kind == "vertices" else factors)
        side = float(exactly(terms, inside))
        side = float(f"{side:.3g}") if random.random() < 0.6 or abs(side) > 1e15 else side
        if abs(side) < 1e19:
            rows.append(
                (terms, *[(-math.inf, side), (side, math.inf), (side, side)][random.choice(3, p=[0.43, 0.43, 0.14])])
            )
    return case, random


def options_for(command, random):
    options = {"solver": str(random.choice(["auto", *SOLVERS])), "time_limit": 10, "threads": 1}
    if random.random() < 0.5:
        options["strategy"] = str(random.choice(["seq", "greedy", "minlin", "full", "signed"]))
    if random.random() < 0.3:
        options["strengthen"] = str(random.choice(FAMILIES))
    if command != "bound" and random.random() < 0.25:
        options["form"] = "milp" if options["solver"] == "highs" else str(random.choice(["miqcp", "milp"]))
    if command == "bound" and random.random() < 0.2:
        options["partitions"] = 2
    return options | {"presolve": bool(random.random() < 0.8), "tighten": bool(random.random() < 0.1)}


def options_with_squares(command, random):
    options = {"solver": "auto", "time_limit": 10, "threads": 1, "presolve": bool(random.random() < 0.8)}
    return options | ({"methods": "squares"} if command == "solve" else {"strengthen": "squares"})


LACKS = ("has no exact MILP", "has no exact rewriting", "cannot be relaxed")
"""Refusals of what the drawn options ask of this kind of model, whatever its magnitudes. Those are drawn anew."""


def trial(seed, draw=drawn, choose=options_for, reader=solve_file):
    """The command, and "right", "unproved", "refused", "inexact" or what is wrong."""
    case, random = draw(seed)
    command, model = str(random.choice(["solve", "bound", "export"], p=[0.55, 0.25, 0.2])), case.model()
    with warnings.catch_warnings(), no_crashes():
        warnings.simplefilter("ignore", rml.RmlWarning)
        for _ in range(20):
            options = choose(command, random)
            try:
                return command, options, _judged(case, model, command, options, reader)
            except rml.RmlError as error:
                if "can come near 0" in str(error) or not any(phrase in str(error) for phrase in LACKS):
                    break
    return command, options, "refused"


def _oracle(case):
    """Between the exact optimum and that of rows loosened by the tolerance, every answer is right."""

    def beats(value, other):
        room = 1.01e-4 * abs(other) + 1e-14 * case.size() if case.is_relative else 2e-4 * max(1.0, abs(other))
        return (1 if case.sense == "min" else -1) * (other - value) > room

    return case.optimum(), case.optimum(2e-6), beats


def _judged(case, model, command, options, reader):
    if command != "export":
        return verdict_on(case, (rml.solve if command == "solve" else rml.bound)(model, **options), command)
    strict, loose, beats = _oracle(case)
    if loose is not None and math.isinf(loose):  # a solver may miss that, so the user must be told
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            rml.linearize(model, **options)
        is_told = any("may be unbounded" in str(warning.message) for warning in said)
        return "right" if is_told or strict is None or math.isfinite(strict) else "wrong: no warning of the pole"
    return _judged_export(model, options, strict, loose, beats, reader)


def verdict_on(case, result, command="solve"):
    strict, loose, beats = _oracle(case)
    is_unbounded = loose is not None and math.isinf(loose)
    if result.status == "unbounded" and command == "solve" and not is_unbounded:
        return "wrong: unbounded"
    if result.status == "infeasible" and strict is not None:
        return f"wrong: infeasible, not {strict}"
    if result.bound is not None and strict is not None and beats(strict, result.bound):
        return f"wrong: the bound {result.bound} passes {strict}"
    if result.objective is not None and (loose is None or beats(result.objective, loose)):
        return f"wrong: the point's {result.objective} beats {loose}"
    if command == "solve" and result.status == "optimal" and strict is not None and beats(strict, result.objective):
        is_zero = any("--abs-gap" in note for note in result.notes) and abs(result.objective) <= 1e-6
        return "right to the absolute gap" if is_zero else f"wrong: optimal at {result.objective}, not {strict}"
    return "right" if result.status in ("optimal", "infeasible", "unbounded") else "unproved"


def _judged_export(model, options, strict, loose, beats, reader):
    """A solver reads the file. Where it misses, the file is still right if it holds the optimum."""
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/m.{'nl' if model.core.functions and options['solver'] in ('auto', 'scip') else 'mps'}"
        form = rml.linearize(model, **options)
        if not form.write(path).exact:
            return "inexact"

        def fits(value):
            if value is None:
                return strict is None
            return loose is not None and not beats(value, loose) and (strict is None or not beats(strict, value))

        solver = "scip" if options["solver"] == "auto" else options["solver"]
        try:
            value = reader(solver, path, seconds=5)
        except Exception:  # any other status, or the solver's own failure
            value = None
        if fits(value):
            return "right"
        is_worse = strict is not None and (value is None or beats(strict, value))
        if is_worse and fits(value_in_file(form, path, rml.solve(model, time_limit=10, threads=1))):
            return "solver misses"
        again = rml.solve(path, time_limit=10, threads=1, solver="auto" if solver == "highs" else solver)
        return (
            "solver misses"
            if fits(again.objective)
            else f"doubtful: {solver} finds {value} and rml {again.objective}, not {strict}"
        )


def value_in_file(form, path, result):
    """Of the model's solution, carried over to the export. None unless the file's rows hold there."""
    if result.solution is None:
        return None
    values, written = form.forward(result), rml.read(path)
    if not values.keys() >= set(written.names):
        return None
    x = np.array([values[name] for name in written.names])
    return written.value(x) if is_feasible(written.core, completed(written.core, x)) else None
