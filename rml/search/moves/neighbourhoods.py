"""The kinds of large neighbourhood that suit a model. Each goes from a point to one that may be better."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rml.base import compiled
from rml.base.clock import Clock
from rml.model import Array, Model
from rml.model.verify import snapped
from rml.relax.exact import continuous_factors
from rml.search.moves import annealing, narrow, regions, swaps, ties

FEWEST = 20
"""Variables, in a region and outside it. A smaller model is the solver's as a whole."""
_NARROW_REGIONS, _CHAIN_REGIONS, _GROWTH = 8, 64, 1.4
_SOLVER_WORK, _GUIDED_WORK = 0.15, 0.5
_MOST_FREE, _TIED_SWEEPS = 0.7, 2000

Solve = Callable[[Model, Array | None, float], tuple[Array | None, bool]]
"""From a small model, a start and a budget of work, to the best point and whether that is proved."""
Move = Callable[[Array], Array | None]


def is_curved(model: Model) -> bool:
    return bool((continuous_factors(model, model.products) > 1).any())


class Neighbourhoods:
    def __init__(self, model: Model, solve: Solve, seed: int, clock: Clock) -> None:
        self._model, self._solve, self._clock = model, solve, clock
        self._random = np.random.default_rng(seed)
        self._regions = regions.Regions(model, self._random)
        self._size, self._last_free = float(FEWEST), np.zeros(model.num_variables, bool)

    def moves(self) -> list[Move]:
        model, found = self._model, list[Move]()
        if compiled.is_switched_on() and narrow.applies(model):
            search = narrow.Narrow(model, self._random)
            found += [partial(self._chains, search)] * bool(model.num_rows) + [partial(self._narrow, search)]
        if is_curved(model):
            has_a_side = self._regions.linear(np.zeros(model.num_variables))[model.in_products].any()
            found += [self._alternate] * bool(has_a_side) + [self._swap] * bool(model.binary.any())
        elif model.integer.sum() >= 2 * FEWEST:
            found.append(self._ball)
        return found

    def on_the_linear_rows(self) -> Array | None:
        """A random point that may break the other rows."""
        x = self._solve(regions.linear_rows(self._model, self._random), None, _SOLVER_WORK)[0]
        self._clock.spend(regions.restricting_work(self._model))
        return x

    def completed(self, x: Array) -> Array | None:
        """That point gives one side of each product, and an LP the other. Linear equations keep their variables."""
        noise, linear = self._random.random(len(x)), regions.linear_rows(self._model, self._random)
        in_equations = linear.with_rows(linear.row_lower == linear.row_upper).in_rows
        return self._within(x, self._regions.linear(noise + ~in_equations), False)[0]

    def around_fractions(self, relaxed: Array) -> Array | None:
        """The region is what an LP leaves fractional, with their neighbours (after Berthold's RENS)."""
        model = self._model
        is_fractional = model.integer & (np.abs(relaxed - relaxed.round()) > 0.02)
        for region in (self._regions.with_neighbours(is_fractional), is_fractional):
            if (is_free := region | ~model.integer).mean() <= _MOST_FREE:
                return self._within(snapped(model, relaxed), is_free, False, _GUIDED_WORK)[0]
        return None

    def _within(
        self, x: Array, is_free: Array, is_feasible: bool = True, work: float = _SOLVER_WORK
    ) -> tuple[Array | None, bool]:
        small, step = regions.restricted(self._model, x, is_free)
        self._clock.spend(regions.restricting_work(self._model) + 0.01)
        found, is_proved = self._solve(small, step.forward(x) if is_feasible else None, work)
        return None if found is None else step.backward(found), is_proved

    def _chains(self, search: narrow.Narrow, x: Array) -> Array | None:
        for _ in range(_CHAIN_REGIONS):
            x = search.along_chains(x, self._clock)
        return x

    def _narrow(self, search: narrow.Narrow, x: Array) -> Array | None:
        """Several points near x lend it their better parts: first each alone, and then all together."""
        clock, others = self._clock, list[Array]()
        for _ in range(_NARROW_REGIONS):
            others.append(search.polished(search.shaken(x, clock), clock))
            x = search.crossed(x, others[-1], clock)
        small, step = ties.tied(self._model, search.graph, [x, *others])
        clock.spend(regions.restricting_work(self._model))
        found = annealing.good_point(small, int(self._random.integers(2**31)), clock, _TIED_SWEEPS)
        if found is None or small.sign * small.value(found) >= small.sign * self._model.value(x):
            return x
        return search.polished(step.backward(found), clock)

    def _ball(self, x: Array) -> Array | None:
        """It grows while the solver finishes, and shrinks when it does not."""
        found, is_proved = self._within(x, self._regions.ball(x, int(self._size)))
        self._size *= _GROWTH if is_proved else 1 / _GROWTH
        self._size = float(np.clip(self._size, FEWEST / 2, self._model.integer.sum() * _MOST_FREE))
        return found

    def _alternate(self, x: Array) -> Array | None:
        """What was fixed last time is free now, as far as that is possible. Chance breaks the circle."""
        noise = self._random.random(len(self._last_free)) * self._random.choice([0.9, 3.0])
        self._last_free = self._regions.linear(~self._last_free + noise)
        return self._within(x, self._last_free)[0]

    def _swap(self, x: Array) -> Array | None:
        return swaps.settled(self._model, swaps.swapped(self._model, x, self._random), self._clock)
