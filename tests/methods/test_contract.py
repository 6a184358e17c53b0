"""Each method alone, against exact optima: on boxes far from the origin, with free variables, and with tiny numbers."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, count, islice

import numpy as np
import pytest

import rml
from rml.commands.portfolio import PORTFOLIO
from rml.race.race import Race
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import started
from tests.choice_models import drawn_on_simplexes
from tests.hard_numbers import Case, drawn, verdict_on
from tests.relax.test_row_products import labels_on_a_path
from tests.tiny_models import near_an_edge, with_shares, with_tiny_box, with_tiny_objective

pytestmark = pytest.mark.filterwarnings("ignore::rml.RmlWarning")
CASES, WORK = 7, 0.2
OPTIONS = {"recipe": {"strategy": "greedy"}, "refinement": {"solver": "highs"}}
HELPERS = {"tightening": "local search,as written", "presolved": "local search,tightening"}
"""These two wait for a point or a box, and a wrong box shows in a solver's bound."""


@dataclass
class Valley(Case):
    """Squares of free variables that are all 0 at one point, plus a constant."""

    centre: tuple = ()
    is_convex: bool = True

    def model(self):
        builder, (a, b) = rml.ModelBuilder(), self.centre
        x, y = (builder.continuous(name, -np.inf, np.inf) for name in "xy")
        link = x - a + y - b if self.is_convex else x * y - a * b
        builder.minimize(self.objective[()] * (1 + (x - a) ** 2 + 3 * (y - b) ** 2 + link**2))
        return builder.build()

    def size(self):
        return self.objective[()] * (1 + np.prod(self.centre) ** 2)

    def optimum(self, slack=0):
        return self.objective[()]


def with_free_variables(seed):
    random = np.random.default_rng(seed)
    centre, scale = tuple(random.choice([-40, -0.5, 2, 30], 2).tolist()), float(random.choice([1e-7, 1, 50]))
    return Valley("min", {}, [], {(): scale}, [], None, True, centre, bool(random.integers(2))), random


def on_a_band_of_binaries(seed):
    random, names = np.random.default_rng(seed), [f"v{k}" for k in range(8)]
    monomials = {m for k in range(5) for size in (1, 2, 3, 4) for m in combinations(names[k : k + 4], size)}
    scale = float(random.choice([1e-9, 1, 1e5]))
    objective = {m: scale * float(random.choice([-7, -2, 1, 3.5])) for m in sorted(monomials)}
    return Case("min", dict.fromkeys(names, (0, 1)), names, objective, [], None, is_relative=True), random


@dataclass
class Known(Case):
    """A model whose optimum comes from elsewhere."""

    made: object = None
    value: float = 0.0

    def model(self):
        return self.made

    def optimum(self, slack=0):
        return self.value


def on_a_path_of_choices(seed):
    model, optimum = labels_on_a_path(7, 3, seed)
    return Known("min", {}, [], {}, [], None, False, model, optimum), None


def on_simplexes(seed):
    case, twin, random = drawn_on_simplexes(seed)
    return Known(case.sense, {}, [], {}, [], None, False, case.model(), twin.optimum()), random


DRAWS = [
    on_a_path_of_choices,
    on_simplexes,
    drawn,
    with_free_variables,
    with_tiny_objective,
    on_a_band_of_binaries,
    with_shares,
    with_tiny_box,
    near_an_edge,
]


@dataclass
class InThisProcess:
    method: object

    def estimate(self, job):
        return (estimate := self.method.estimate(job)) and replace(estimate, isolated=False)

    def run(self, job, board, budget):
        self.method.run(job, board, budget)


def applicable(name, options):
    for seed in islice(count(), 400):
        case, _ = DRAWS[seed % len(DRAWS)](seed)
        with started(case.model(), None, options, Purpose.SOLVE) as job:
            can_start = job.model.has_bounded_factors and not job.model.functions or name != "refinement"
            if not job.presolved.infeasible and can_start and PORTFOLIO[name].method.estimate(job):
                yield seed, case


@pytest.mark.parametrize("name", PORTFOLIO)
def test_a_method_alone_is_never_wrong(name, monkeypatch):
    monkeypatch.setattr("rml.commands.solve.Race", partial(Race, budget=WORK * (1 + 3 * (name in HELPERS))))
    for other, line in PORTFOLIO.items():
        monkeypatch.setitem(PORTFOLIO, other, line._replace(method=InThisProcess(line.method)))
    options = {"methods": f"{name},{HELPERS.get(name, '')}", "threads": 1} | OPTIONS.get(name, {})
    cases, posted = list(islice(applicable(name, options), CASES)), 0
    for seed, case in cases:
        result = rml.solve(case.model(), time_limit=3, **options)
        assert not verdict_on(case, result).startswith("wrong"), seed
        posted += any(own.points + own.bounds + own.boxes for own in result.methods)
    assert len(cases) == CASES and posted
