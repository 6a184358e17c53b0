"""A short random search with many walkers at once, which trusts no tolerance and goes where solvers do not look.

Each walker holds the free variables, and the others follow from the equations. In a step it tries one to three moves,
and keeps them if its violation, and then its value, is no worse. From time to time the best replace the worst.

An integer moves by a small step, and passes that step on to another of the same equation. A continuous variable moves
on a logarithmic scale: from where it is, from a bound, or from 0. So it comes as readily within 1e-20 of the edge of
a domain as out to 1e9. Where terms cancel, their rounding counts against the walker.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.base import numerics
from rml.base.clock import Clock
from rml.model import Array, Function, Model
from rml.search.discrete.determined import Step, freed_in_order
from rml.search.local.settings import feasible_settings

_LARGEST = 50_000
"""Nonzeros and factors. On a larger model, setting the swarm up would take more than a short search."""
_MOST_STEPS = 60
"""On a model that is small enough for more, the swarm has settled by then."""
_WALKERS = 256
_SELECTION = 12
"""Steps between two selections. Each replaces a quarter of the walkers."""
_NEAREST, _FARTHEST = -24.0, 9.0
"""Powers of ten."""
_ROUNDING = 8 * numerics.EPSILON
_ENTRY_WORK, _CALL_WORK = 3e-9, 1.2e-5


@dataclass(frozen=True, eq=False)
class _Lines:
    """Polynomials, to be evaluated at many points."""

    factors: list[Array]
    """Of their terms, as one matrix for each degree."""
    matrix: csr_array
    sizes: csr_array

    @staticmethod
    def of(model: Model, matrix: csr_array) -> "_Lines":
        used = np.unique(matrix.indices)
        by_degree = list(model.terms.take(used).by_degree())
        matrix = csr_array(matrix[:, np.concatenate([used[:0], *(used[ids] for ids, _ in by_degree)])])
        return _Lines([rows for _, rows in by_degree], matrix, _ROUNDING * abs(matrix))

    def at(self, points: Array) -> tuple[Array, Array]:
        """Their values, and how much rounding each may hold."""
        values = np.concatenate([points[:0], *(points[rows].prod(axis=1) for rows in self.factors)])
        return self.matrix @ values, self.sizes @ np.abs(values)


@dataclass(frozen=True, eq=False)
class _Level:
    """Determined variables that need only those of earlier levels."""

    functions: list[Function]
    variables: Array
    rest: _Lines
    """Of each one's row, without its own term."""
    sides: Array
    slopes: Array


def _levels(model: Model, steps: list[Step]) -> list[_Level]:
    depth, by_depth = np.zeros(model.num_variables, int), dict[int, list[Step]]()
    for j, source in steps:
        inputs = [source.argument] if isinstance(source, Function) else model.terms.take(model.row(source)[0]).factors
        depth[j] = 1 + depth[inputs].max()
        by_depth.setdefault(int(depth[j]), []).append((j, source))
    levels = []
    for _, own in sorted(by_depth.items()):
        variables, rows = np.array([step for step in own if isinstance(step[1], int)], int).reshape(-1, 2).T
        matrix = csr_array(model.matrix[rows])
        is_own = matrix.indices == np.repeat(variables, np.diff(matrix.indptr))
        slopes, matrix.data = matrix.data[is_own], np.where(is_own, 0.0, matrix.data)
        matrix.eliminate_zeros()
        functions = [source for _, source in own if isinstance(source, Function)]
        levels.append(_Level(functions, variables, _Lines.of(model, matrix), model.row_lower[rows], slopes))
    return levels


def _with_tight_epigraphs(model: Model, x: Array) -> Model:
    """A curved row that holds a variable of the objective at its value becomes an equation, so that it follows."""
    n, activity = model.num_variables, model.matrix @ model.term_values(x)
    plain = np.flatnonzero((model.objective[:n] != 0) & ~(model.in_products | model.irreplaceable | model.integer))
    curved = np.flatnonzero(model.terms.count((model.in_products | model.in_functions)[model.terms.factors]))
    holds = [
        np.bincount(model.entry_rows, np.isin(model.matrix.indices, own), len(activity)) > 0 for own in (plain, curved)
    ]
    side = np.where(activity - model.row_lower < model.row_upper - activity, model.row_lower, model.row_upper)
    is_tight = holds[0] & holds[1] & (np.abs(activity - side) <= numerics.FEASIBLE)
    return replace(
        model, row_lower=np.where(is_tight, side, model.row_lower), row_upper=np.where(is_tight, side, model.row_upper)
    )


class Swarm:
    """The model is an opened one. Values are those of a minimisation. Variables in logical parts stay as in x."""

    def __init__(self, model: Model, x: Array, first: Array, random: np.random.Generator) -> None:
        """The variables marked `first` are free, even where an equation could determine them."""
        self._model, self._x, self._random = (model := _with_tight_epigraphs(model, x)), x, random
        stays = model.in_logic | (model.lower == model.upper)
        rank = np.select([stays | model.integer, first, model.in_products | model.in_functions], [0, 1, 2], 3)
        order = np.lexsort((np.arange(len(x)), np.where(rank == 2, _is_alone_in_an_equation(model), 0), rank))
        freed = list(freed_in_order(model, order, ~(stays | model.integer)))
        self._free = np.array([j for j, _ in freed if not stays[j]], int)
        steps = [step for _, following in freed for step in following]
        self._levels = _levels(model, steps)
        self._others = ~np.isin(np.arange(model.num_rows), [row for _, row in steps if isinstance(row, int)])
        cost = csr_array(model.sign * model.objective[None, :])
        self._lines = _Lines.of(model, csr_array(vstack([cost, model.matrix[np.flatnonzero(self._others)]])))
        self._partners = _Partners(model)
        entries = model.matrix.nnz + len(model.terms.factors) + 6 * (len(x) + model.num_rows + len(model.functions))
        calls = 30 + 6 * len(self._levels) + len(model.functions) + 2 * model.degree
        self.step_work = _ENTRY_WORK * _WALKERS * entries + _CALL_WORK * calls

    @staticmethod
    def takes(model: Model) -> bool:
        return model.matrix.nnz + len(model.products.factors) <= _LARGEST

    def best_point(self, work: float, clock: Clock) -> Array | None:
        """The best feasible walker after about this much work."""
        best, value = None, np.inf
        for best, value in islice(self.steps(), int(np.clip(work / self.step_work, 1, _MOST_STEPS))):  # noqa: B007
            clock.spend(self.step_work)
        return best if value < np.inf else None

    def steps(self) -> Iterator[tuple[Array, float]]:
        """After each, the best walker; and its value, which is inf while none is feasible."""
        if not len(self._free):
            return
        with np.errstate(all="ignore"):
            points = self._starts()
            scores = self._judged(points)
        for number in range(1, 10**9):
            with np.errstate(all="ignore"):
                tried = self._moved(points, self._random.integers(1, 4, _WALKERS))
                new = self._judged(tried)
            keeps = (new[0] < scores[0]) | ((new[0] == scores[0]) & (new[1] <= scores[1]))
            points[:, keeps], scores[:, keeps] = tried[:, keeps], new[:, keeps]
            ranking = np.lexsort(scores[::-1])
            if number % _SELECTION == 0:
                self._select(points, scores, ranking)
            yield points[:, ranking[0]].copy(), np.inf if scores[0, ranking[0]] else float(scores[1, ranking[0]])

    def _select(self, points: Array, scores: Array, ranking: Array) -> None:
        """Copies of one point count once, or they would soon be all there is."""
        is_copy = np.append(False, (scores[:, ranking[1:]] == scores[:, ranking[:-1]]).all(axis=0))
        distinct = ranking[~is_copy]
        replaced = np.concatenate([ranking[is_copy], distinct[:0:-1]])[: _WALKERS // 4]
        chosen = np.resize(distinct[: _WALKERS // 4], len(replaced))
        points[:, replaced], scores[:, replaced] = points[:, chosen], scores[:, chosen]

    def _starts(self) -> Array:
        """An eighth start at x, and the others far from it: up to half on settings that the integers' rows allow."""
        model, points = self._model, np.repeat(self._x[:, None], _WALKERS, axis=1)
        is_far = np.arange(_WALKERS) >= _WALKERS // 8
        points = self._moved(points, is_far * min(len(self._free), 30))
        spread = self._free[(model.bounded & ~model.integer)[self._free]]
        shares = self._random.random((len(spread), _WALKERS // 2))
        points[spread, _WALKERS // 2 :] = model.lower[spread, None] + shares * (model.upper - model.lower)[spread, None]
        variables, settings = feasible_settings(model, self._random)
        tried = np.repeat(self._x[:, None], settings.shape[1], axis=1)
        tried[variables] = settings
        best = np.lexsort(self._judged(tried)[::-1])[: _WALKERS // 2]
        points[:, _WALKERS // 4 :][:, : len(best)] = tried[:, best]
        return points

    def _moved(self, points: Array, counts: Array) -> Array:
        model, random, points = self._model, self._random, points.copy()
        for done in range(int(counts.max())):
            walkers = np.flatnonzero(counts > done)
            j = random.choice(self._free, len(walkers))
            old, low, high = points[j, walkers], model.lower[j], model.upper[j]
            new, is_whole = old.copy(), model.integer[j]
            for marked, move in ((is_whole, self._whole_moves), (~is_whole, self._moves)):
                if marked.any():
                    new[marked] = move(old[marked], low[marked], high[marked])
            points[j, walkers] = new
            self._partners.pass_on(points, walkers, j, new - old, random)
        return points

    def _whole_moves(self, old: Array, low: Array, high: Array) -> Array:
        reach = np.minimum(high - low, 10**_FARTHEST) ** self._random.random(len(old)) ** 3
        step = self._random.choice([-1.0, 1.0], len(old)) * np.floor(reach)
        return np.clip(np.where((old + step < low) | (old + step > high), old - step, old + step), low, high)

    def _moves(self, old: Array, low: Array, high: Array) -> Array:
        random, count = self._random, len(old)
        signs, width = random.choice([-1.0, 1.0], count), np.minimum(high - low, 10 * (1 + np.abs(old)))
        tiny, large = 10 ** random.uniform(_NEAREST, 0, count), 10 ** random.uniform(0, _FARTHEST, count)
        small = signs * 10 ** random.uniform(-3, 0.3, count)
        kinds = [
            old + small * width,
            old + small * width,
            old * np.exp(2 * small),
            np.where(signs > 0, low + tiny * width, high - tiny * width),
            signs * np.where(np.isinf(high - low) & (random.random(count) < 0.5), large, tiny),
        ]
        new = np.choose(random.integers(len(kinds), size=count), kinds)
        return np.clip(np.where(np.abs(new) <= 10**_FARTHEST, new, old), low, high)

    def _judged(self, points: Array) -> Array:
        """Each walker's violation and value. Its determined variables are filled in."""
        model, violation = self._model, np.zeros(points.shape[1])
        for level in self._levels:
            for function in level.functions:
                points[function.result] = function.value(points[function.argument])
            if len(level.variables):
                rest, rounding = level.rest.at(points)
                points[level.variables] = (level.sides[:, None] - rest) / level.slopes[:, None]
                violation += (rounding > numerics.DOMAIN_EDGE * (1 + np.abs(rest))).sum(axis=0)
        outside = np.maximum(model.lower[:, None] - points, points - model.upper[:, None]) - _ROUNDING * np.abs(points)
        values, rounding = self._lines.at(points)
        low, high = model.row_lower[self._others, None], model.row_upper[self._others, None]
        allowed = np.where(rounding[1:] > numerics.DOMAIN_EDGE, -rounding[1:], rounding[1:])
        allowed = np.where(low == high, np.maximum(allowed, numerics.ROUNDING), allowed)
        excess = np.maximum(low - values[1:], values[1:] - high) - allowed
        violation += outside.clip(min=0).sum(axis=0) + excess.clip(min=0).sum(axis=0)
        scores = np.stack([violation, values[0] + rounding[0] + model.sign * model.constant])
        return np.where(np.isfinite(scores).all(axis=0), scores, np.inf)


def _is_alone_in_an_equation(model: Model) -> Array:
    """Marks the variables that stand linearly in an equation with products, which had best determine them."""
    n, rows, terms = model.num_variables, model.entry_rows, model.matrix.indices
    is_curved = (np.bincount(rows, terms >= n, model.num_rows) > 0) & (model.row_lower == model.row_upper)
    return np.isin(np.arange(n), terms[is_curved[rows]])


class _Partners:
    """For each integer, the others of one equation that holds only integers."""

    def __init__(self, model: Model) -> None:
        self._model, rows, terms = model, model.entry_rows, model.matrix.indices
        is_whole = np.append(model.integer & ~model.in_logic, np.zeros(len(model.products), bool))
        is_plain = (model.row_lower == model.row_upper) & (np.bincount(rows, ~is_whole[terms], model.num_rows) == 0)
        self._entry = np.full(model.num_variables, -1)
        self._entry[terms[is_plain[rows]]] = np.flatnonzero(is_plain[rows])
        self._rows = rows

    def pass_on(self, points: Array, walkers: Array, moved: Array, steps: Array, random: np.random.Generator) -> None:
        """Another variable of the equation makes up for each step, if one can within its bounds."""
        model, matrix, has_row = self._model, self._model.matrix, self._entry[moved] >= 0
        if not has_row.any():
            return
        walkers, entry = walkers[has_row], self._entry[moved[has_row]]
        starts, lengths = matrix.indptr[self._rows[entry]], np.diff(matrix.indptr)[self._rows[entry]]
        offsets = random.integers(lengths) + np.arange(min(lengths.max(), 64))[:, None]
        entries = starts + offsets % lengths
        others = matrix.indices[entries]
        values = points[others, walkers] - steps[has_row] * matrix.data[entry] / matrix.data[entries]
        fits = (
            (entries != entry) & (values % 1 == 0) & (values >= model.lower[others]) & (values <= model.upper[others])
        )
        first, found = fits.argmax(axis=0), np.flatnonzero(fits.any(axis=0))
        points[others[first[found], found], walkers[found]] = values[first[found], found]
