"""Products of binaries that linear rows state: L = m₁ · m₂ · ... · m_k, for literals L and m_i.

Write a side in literals as Σ w_i·l_i <= B with w > 0, and let E = Σ w_i - B be its excess when all are 1.

- If 0 < E <= every w_i, it is a clause: not all its literals are 1. It forces a continuous literal to 0 only if that
  literal's weight is E. The clause on two literals is z <= x, and the long one is z >= Σx - (k - 1).
- If one whole literal weighs at least E, and leaves no room for any other, it implies that all others are 0. This is
  the summed row k·z <= Σx.

L is the product if it implies each m_i, and a clause says that all m_i imply L. One of the two is enough where those
sides are all that keeps L from moving in a direction in which nothing loses. An OR is the same with L = 1 - z.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rml.base import limits, numerics
from rml.base.clock import in_time
from rml.model import Array
from rml.model.expansion import product
from rml.model.monomials import offsets, ranges
from rml.model.polynomial import Polynomial, add_into
from rml.presolve.products.helper import LINEARIZED, ONE_SIDED, Doubt, Helper
from rml.presolve.products.sides import Sides

MOST_COMPLEMENTS = 6
"""Each doubles the terms of a product."""


def gates(sides: Sides) -> list[Helper]:
    """At most one for each variable: the least doubtful."""
    reading, found = _Reading(sides), dict[int, Helper]()
    for way in (reading.two_sided, reading.held_from_above, reading.held_from_below):
        for helper in in_time(way()):
            if (known := found.get(helper.variable)) is None or helper.doubt < known.doubt:
                found[helper.variable] = helper
    return list(found.values())


class _Reading:
    def __init__(self, sides: Sides) -> None:
        self._sides, model, owners, data = sides, sides.model, sides.owners, sides.matrix.data
        weights, lightest = np.abs(data), np.full(len(sides.limit), np.inf)
        np.minimum.at(lightest, owners, weights)
        excess = sides.sum(data.clip(min=0)) - sides.limit
        room, rounding = sides.sum(weights) - excess, np.minimum(numerics.TYPED * lightest, numerics.CLEAN)
        usable = sides.may_define & (sides.switch < 0) & (excess > 2 * numerics.FEASIBLE)
        usable &= (sides.lengths > 1) & (sides.lengths <= limits.DEGREE)

        at = np.flatnonzero(usable[owners])
        at = at[~sides.barred[sides.matrix.indices[at]]]
        side, weight, whole = owners[at], weights[at], model.integer[sides.matrix.indices[at]]
        spare = weight - excess[side]
        in_clause = (lightest + rounding >= excess)[side] & (whole | (spare <= rounding[side]))
        leads_sum = whole & (spare >= -rounding[side]) & (weight <= (room + rounding)[side])
        leads_sum &= weight + lightest[side] - room[side] > 2 * numerics.FEASIBLE
        is_long = sides.lengths[side] > 2
        self._forced = at[in_clause & is_long]
        """The entries whose literal is 0 once all others of their side are 1."""
        self._heads = at[implying := np.where(is_long, leads_sum, in_clause)]
        """The entries whose literal, at 1, makes all others of their side 0."""
        cap = ((room - rounding)[side] / weight)[implying]
        self._caps_at_one = cap < np.where(whole[implying], 2 - numerics.FEASIBLE, 1)
        self._least = np.column_stack([model.lower, 1 - model.upper]).ravel()
        self._most = np.column_stack([model.upper, 1 - model.lower]).ravel()

    def _others(self, entries: Array) -> tuple[Array, Array]:
        """For each other entry of these entries' sides: the position of the given entry, and the other's literal."""
        sides, owners = self._sides, self._sides.owners[entries]
        position = np.repeat(np.arange(len(entries)), sides.lengths[owners])
        every = ranges(sides.matrix.indptr[owners], sides.lengths[owners])
        is_other = every != entries[position]
        return position[is_other], sides.literals[every[is_other]]

    def two_sided(self) -> Iterator[Helper]:
        sides, count = self._sides, len(self._least)
        head, excluded = self._others(self._heads)
        keys, first = np.unique(sides.literals[self._heads][head] * count + excluded, return_index=True)

        def implication(outputs: Array, factors: Array) -> Array:
            """The head by which the output implies the factor, or -1."""
            at = np.searchsorted(keys, wanted := outputs * count + (factors ^ 1)).clip(max=len(keys) - 1)
            return np.where(keys[at] == wanted, head[first[at]], -1)

        entries = self._forced[self._least[sides.literals[self._forced] ^ 1] >= 0]
        implied = np.bincount(keys // count, minlength=count)[sides.literals[entries] ^ 1]
        entries = entries[implied >= sides.lengths[sides.owners[entries]] - 1]
        # One factor at a time, so that the many entries that fail at once cost little.
        passed, step = [entries[:0]], 0
        while len(entries):
            at = sides.matrix.indptr[sides.owners[entries]] + step
            entries = entries[(at == entries) | (implication(sides.literals[entries] ^ 1, sides.literals[at]) >= 0)]
            step += 1
            done = sides.lengths[sides.owners[entries]] == step
            passed.append(entries[done])
            entries = entries[~done]
        if not len(entries := np.concatenate(passed)):
            return
        outputs, (gate, factors) = sides.literals[entries] ^ 1, self._others(entries)
        heads = implication(outputs[gate], factors)
        capped = (self._most[outputs] <= 1) | (np.bincount(gate, self._caps_at_one[heads]) > 0)
        # A summed row that holds more than the gate's factors says more than the gate does.
        pairs, uses = np.unique(gate * len(sides.limit) + sides.owners[self._heads[heads]], return_counts=True)
        user, used = np.divmod(pairs[uses == sides.lengths[pairs % len(sides.limit)] - 1], len(sides.limit))
        parts = _lists(gate, factors, len(entries)), _lists(user, used, len(entries)), sides.owners[entries].tolist()
        for output, is_capped, own, implying, clause in zip(outputs.tolist(), capped.tolist(), *parts, strict=True):
            if is_capped:
                yield from _gate(output, own, (*implying, clause), LINEARIZED, Doubt.NONE)

    def held_from_above(self) -> Iterator[Helper]:
        """z <= x for each factor, and nothing else keeps z from rising."""
        sides, count = self._sides, len(self._least)
        locking = sides.locking[self._heads]
        heads, literals = self._heads[locking], sides.literals[self._heads[locking]]
        capped = (self._most == 1) | ((self._most > 1) & (np.bincount(literals, self._caps_at_one[locking], count) > 0))
        chosen = sides.may_rise & capped & (np.bincount(literals, minlength=count) == sides.locks)
        chosen &= np.bincount(literals, sides.lengths[sides.owners[heads]] - 1, count) > 1
        heads = heads[chosen[literals]]
        heads = heads[np.argsort(sides.literals[heads], kind="stable")]
        outputs, gate = np.unique(sides.literals[heads], return_inverse=True)
        head, excluded = self._others(heads)
        parts = _lists(gate[head], excluded ^ 1, len(outputs)), _lists(gate, sides.owners[heads], len(outputs))
        for output, factors, own in zip(outputs.tolist(), *parts, strict=True):
            yield from self._one_sided(output, tuple(set(factors)), own)

    def held_from_below(self) -> Iterator[Helper]:
        """z >= Σx - (k - 1) and z >= 0, and nothing else keeps z from falling."""
        sides, literals = self._sides, self._sides.literals[self._forced]
        chosen = sides.may_rise[literals] & (sides.locks[literals] == 1) & (self._most[literals] == 1)
        entries = self._forced[chosen & sides.locking[self._forced]]
        parts = _lists(*self._others(entries), len(entries)), sides.owners[entries].tolist()
        for literal, factors, clause in zip(sides.literals[entries].tolist(), *parts, strict=True):
            yield from self._one_sided(literal ^ 1, factors, (clause,))

    def _one_sided(self, output: int, factors: tuple[int, ...], own: tuple[int, ...]) -> Iterator[Helper]:
        is_plain = not output & 1 and not all(factor & 1 for factor in factors)
        on_binary = Doubt.EITHER_WAY if is_plain else Doubt.COMPLEMENT
        doubt = on_binary if self._sides.model.integer[output >> 1] else Doubt.ONE_SIDED
        return _gate(output, factors, own, ONE_SIDED, doubt)


def _lists(groups: Array, values: Array, count: int) -> list[tuple[int, ...]]:
    """The values by group. The groups are in rising order."""
    listed = values.tolist()
    return [tuple(listed[a:b]) for a, b in pairwise(offsets(np.bincount(groups, minlength=count)).tolist())]


def _gate(output: int, factors: tuple[int, ...], own: tuple[int, ...], kind: str, doubt: Doubt) -> Iterator[Helper]:
    inputs = tuple(sorted({factor >> 1 for factor in factors}))
    complements = [factor >> 1 for factor in factors if factor & 1]
    if len(inputs) < max(len(factors), 2) or len(complements) > MOST_COMPLEMENTS:
        return
    value: Polynomial = {inputs: 1.0}
    if complements:
        plain = tuple(j for j in inputs if j not in complements)
        value = product([{plain: 1.0}, *({(): 1.0, (j,): -1.0} for j in complements)])
    if output & 1:
        value = {monomial: c for monomial, c in add_into({(): 1.0}, value, -1.0).items() if c}
    yield Helper(output >> 1, value, inputs, own, kind, doubt, inputs)
