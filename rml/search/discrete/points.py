"""Evaluating a model at every point, when a few integers determine all its other variables.

The free integers are split into two halves with H and L settings. A polynomial in them is then the product of an H × G
and a G × L matrix, where G counts the distinct parts that its terms have in the first half, so BLAS does most of the
work.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rml.base import numerics
from rml.base.clock import Clock
from rml.base.parallel import Crew
from rml.model import Array, Function, Model, Monomial
from rml.model.definitions import Sum
from rml.model.memo import per_model
from rml.model.verify import whole_rows
from rml.search.discrete.determined import Step, freed_in_order

_BLOCK = 2**16
"""Points at a time: half a megabyte for each array, which stays in the processor's cache."""
_BLOCKS_AT_A_TIME = 16
"""A million points, so that the limit and Ctrl-C are seen within a second."""
_INNER = 2**10
_PASS_WORK, _CALL_WORK = 8e-10, 2e-5
"""One pass over an array: for each point, and to set it up."""
_MOST_POINTS = 2.0**44
"""Days of work. Past it the plan is not even made."""


@dataclass(frozen=True)
class Plan:
    free: list[int]
    steps: list[Step]
    points: float
    work: float
    """In nominal seconds."""


@per_model
def plan_points(model: Model) -> Plan | None:
    """None if the model has a continuous variable that nothing determines, or far too many points."""
    sizes = np.where(model.integer | (model.lower == model.upper), model.upper - model.lower + 1, np.inf)
    equations = np.flatnonzero(model.row_lower == model.row_upper).tolist()
    if (
        model.has_logic
        or np.log2(np.sort(sizes)[: len(sizes) - len(equations) - len(model.functions)].clip(1)).sum() > 64
    ):
        return None
    free, steps, points = list[int](), list[Step](), 1.0
    for first, following in freed_in_order(model, np.argsort(sizes, kind="stable"), np.ones(len(sizes), bool)):
        if not (points := points * sizes[first]) <= _MOST_POINTS:
            return None
        free.append(first)
        steps += following
    if len(free) + len(steps) < model.num_variables:
        return None
    is_determined = np.isin(model.terms.factors, free, invert=True)
    uses = np.bincount(model.matrix.indices, minlength=len(model.objective)) + (model.objective != 0)
    passes = 4 * (1 + model.num_rows + len(steps)) + uses @ (2 * model.terms.count(is_determined) + 1 / 60)
    return Plan(free, steps, points, (points * _PASS_WORK + _CALL_WORK) * float(passes + 12 * len(model.functions)))


def _settings(model: Model, variables: list[int], indices: Array) -> Array:
    """Line k holds the values of the k-th variable in the settings with these numbers."""
    values = np.empty((len(variables), len(indices)))
    for k, j in enumerate(variables):
        indices, digit = np.divmod(indices, int(model.upper[j] - model.lower[j]) + 1)
        values[k] = model.lower[j] + digit
    return values


class _Polynomial:
    def __init__(self, terms: Sum, outer: dict[int, int], inner: dict[int, int], inner_values: Array) -> None:
        groups: dict[Monomial, dict[Monomial, Array]] = {}
        for monomial, coefficient in terms:
            group = groups.setdefault(tuple(j for j in monomial if j not in outer and j not in inner), {})
            key = tuple(outer[j] for j in monomial if j in outer)
            group[key] = group.get(key, 0.0) + coefficient * inner_values[
                [inner[j] for j in monomial if j in inner]
            ].prod(0)
        self._groups = []
        for determined, group in groups.items():
            longest = max(map(len, group))
            picks = np.array([key + (len(outer),) * (longest - len(key)) for key in group], int)
            self._groups.append((determined, picks, np.array(list(group.values()))))

    def values(self, outer_values: Array, determined: dict[int, Array]) -> Array:
        """The outer values end with a line of ones."""
        total = None
        for factors, picks, inner in self._groups:
            part = outer_values[picks].prod(axis=1).T @ inner
            for j in factors:
                part *= determined[j]
            total = part if total is None else np.add(total, part, out=total)
        assert total is not None
        return total


class PointSearch:
    """Values are those of a minimisation. Blocks are independent, so threads can share them."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._model, self._plan = model, plan
        sizes = np.cumprod((model.upper - model.lower + 1)[plan.free])
        split = int((sizes <= _INNER).sum())
        self._inner, self._outer = plan.free[:split], plan.free[split:]
        inner_count = int(sizes[split - 1]) if split else 1
        self._inner_values = _settings(model, self._inner, np.arange(inner_count))
        self._outer_count, self._stride = int(plan.points) // inner_count, _BLOCK // inner_count
        self.blocks = -(-self._outer_count // self._stride)
        places = [{j: k for k, j in enumerate(half)} for half in (self._outer, self._inner)]
        monomials = list(model.terms)

        def polynomial(terms: Array, coefficients: Array, constant: float) -> _Polynomial:
            listed = [(monomials[t], c) for t, c in zip(terms.tolist(), coefficients.tolist(), strict=True)]
            return _Polynomial([*listed, ((), constant)], places[0], places[1], self._inner_values)

        self._steps: list[tuple[int, Function | _Polynomial]] = []
        for j, source in plan.steps:
            if isinstance(source, Function):
                self._steps.append((j, source))
            else:
                terms, coefficients = model.row(source)
                own = coefficients[terms == j][0]
                self._steps.append(
                    (j, polynomial(terms[terms != j], coefficients[terms != j] / -own, model.row_lower[source] / own))
                )
        used = {source for _, source in plan.steps}
        reach = np.nan_to_num(np.abs(model.term_bounds()).max(axis=0), posinf=0.0)
        sizes = abs(model.matrix) @ np.minimum(reach, 1e12)
        self._slack = 1e-9 + np.where(whole_rows(model) & (sizes < 2**53), 0.0, 1e-14 * sizes)
        self._rows = {i: polynomial(*model.row(i), 0.0) for i in range(model.num_rows) if i not in used}
        costly = np.flatnonzero(model.objective)
        self._objective = polynomial(costly, model.sign * model.objective[costly], model.sign * model.constant)

    def least(self, offer: Callable[[Array | None], object], clock: Clock, threads: int = 1) -> float:
        """The least value, which is inf if no point is feasible. It offers each better point on the way."""
        least = math.inf
        crew = Crew(threads)
        for first in range(0, self.blocks, _BLOCKS_AT_A_TIME):
            blocks = range(first, min(first + _BLOCKS_AT_A_TIME, self.blocks))
            value, x = min(crew.map(self.best_in, blocks), key=lambda found: found[0])
            if value < least:
                least = value
                offer(x)
            clock.spend(self._plan.work * len(blocks) / self.blocks / threads)
        return least

    def best_in(self, block: int) -> tuple[float, Array | None]:
        model = self._model
        numbers = np.arange(block * self._stride, min((block + 1) * self._stride, self._outer_count))
        outer = np.vstack([_settings(model, self._outer, numbers), np.ones(len(numbers))])
        values: dict[int, Array] = {j: outer[k][:, None] for k, j in enumerate(self._outer)}
        values |= {j: self._inner_values[k][None, :] for k, j in enumerate(self._inner)}
        feasible = np.ones((len(numbers), self._inner_values.shape[1]), bool)
        with np.errstate(all="ignore"):
            for j, source in self._steps:
                if isinstance(source, Function):
                    argument = values[source.argument]
                    at_edge = source.needs_nonnegative & (argument < 0) & (argument >= -numerics.DOMAIN_EDGE)
                    value = source.value(np.where(at_edge, 0.0, argument))
                else:
                    value = source.values(outer, values)
                if model.integer[j]:
                    feasible &= np.abs(value - np.round(value)) <= 1e-7
                    value = np.round(value)
                low, high = model.lower[j], model.upper[j]
                feasible &= (value >= low - 1e-9 * (1 + abs(low))) & (value <= high + 1e-9 * (1 + abs(high)))
                values[j] = value
            for i, row in self._rows.items():
                activity, slack = row.values(outer, values), self._slack[i]
                feasible &= (activity >= model.row_lower[i] - slack) & (activity <= model.row_upper[i] + slack)
                if not feasible.any():
                    return math.inf, None
            objective = self._objective.values(outer, values)
        objective = np.where(feasible & np.isfinite(objective), objective, np.inf)
        at = objective.argmin()
        x = [np.broadcast_to(values[j], feasible.shape).flat[at] for j in range(model.num_variables)]
        return float(objective.flat[at]), np.array(x, float)
