"""Mini-bucket tables: lower bounds for a polynomial in spins, for every partial assignment in a fixed order.

After Dechter and Rish, Mini-buckets, with the matching of Ihler, Flerova, Dechter and Otten. Going backwards, the
functions whose last spin is k are split into groups of at most `width` spins, and each group is summed into a table.
The tables are shifted so that their least values agree on the spins that all of them hold, which leaves their sum as it
is. Then spin k is minimised out of each, and the result joins the functions of its own last spin. The constants that
remain add up to a bound. Setting spin k later raises that bound by Σ max(0, ±d), where d is a table's difference
between the spin's two values, and at a full assignment it has become the polynomial's value. All of it is in whole
numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rml.base.compiled import Loop
from rml.model import Array, Monomials
from rml.model.monomials import stable_order
from rml.search.discrete.pieces import Pieces

LARGEST_SUM = 2**26
"""Of the coefficients' sizes. Shifts and differences then stay far inside 32 bits."""
CELL_WORK, TABLE_WORK = 5e-9, 6e-5
"""Nominal seconds to build one entry, and to set a table up."""


def greedy_order(terms: Monomials, weights: Array, count: int) -> Array:
    """Next is always the spin with the largest Σ weight · 3^-(spins of the term that are not yet placed)."""
    scores, order = weights * 3.0**-terms.degrees, []
    owners, placed = terms.owners, np.zeros(count, bool)
    for _ in range(count):
        order.append(spin := int(np.where(placed, -1, np.bincount(terms.factors, scores[owners], count)).argmax()))
        placed[spin] = True
        scores[owners[terms.factors == spin]] *= 3
    return np.array(order, int)


@dataclass
class Group:
    scope: int
    """A bit for each of its spins."""
    pieces: list[int] = field(default_factory=list)
    messages: list["Group"] = field(default_factory=list)
    table: Array | None = None

    @property
    def passed_on(self) -> int:
        return self.scope ^ (1 << self.scope.bit_length() - 1)


def plan_groups(pieces: Pieces, count: int, width: int) -> list[list[Group]]:
    """Each spin's groups. The largest function goes first, into the group that it widens least."""
    waiting: list[list[tuple[int, float, int | Group]]] = [[] for _ in range(count)]
    for piece, (mask, weight) in enumerate(zip(pieces.masks, pieces.sizes.tolist(), strict=True)):
        waiting[mask.bit_length() - 1].append((mask, weight, piece))
    buckets: list[list[Group]] = [[] for _ in range(count)]
    for spin in reversed(range(count)):
        groups = buckets[spin]
        for mask, _, function in sorted(waiting[spin], key=lambda item: (-item[0].bit_count(), -item[1])):
            home, growth = None, width
            for group in groups:
                if (added := (mask & ~group.scope).bit_count()) < growth and (mask | group.scope).bit_count() <= width:
                    home, growth = group, added
                    if not added:
                        break
            if home is None:
                groups.append(home := Group(mask))
            home.scope |= mask
            home.messages.append(function) if isinstance(function, Group) else home.pieces.append(function)
        for group in groups:
            if group.passed_on:
                waiting[group.passed_on.bit_length() - 1].append((group.passed_on, 0.0, group))
    return buckets


def cells(buckets: list[list[Group]]) -> int:
    return sum(1 << group.scope.bit_count() for groups in buckets for group in groups)


def _within(part: int, scope: int) -> int:
    """The part's bits, counted among those of the scope."""
    packed = 0
    while part:
        lowest = part & -part
        packed |= 1 << (scope & lowest - 1).bit_count()
        part ^= lowest
    return packed


def _entries(buckets: list[list[Group]], pieces: Pieces) -> dict[int, tuple[Array, Array]]:
    """For each group with pieces, by its id: its terms' masks within its scope, and their coefficients."""
    groups = [group for own in buckets for group in own if group.pieces]
    home, size = np.zeros(len(pieces.scopes), int), len(buckets) // 8 + 1
    for k, group in enumerate(groups):
        home[group.pieces] = k
    scopes = np.frombuffer(b"".join(group.scope.to_bytes(size, "little") for group in groups), np.uint8)
    ranks = np.unpackbits(scopes.reshape(-1, size), axis=1, bitorder="little").cumsum(axis=1, dtype=np.int64) - 1
    terms, homes = pieces.terms, home[pieces.owners]
    masks = np.bincount(terms.owners, 1 << ranks[homes[terms.owners], terms.factors], len(terms)).astype(int)
    members = np.split(stable_order(homes), np.cumsum(np.bincount(homes, minlength=len(groups))))
    whole = pieces.whole.astype(np.int32)
    return {id(group): (masks[own], whole[own]) for group, own in zip(groups, members, strict=False)}


def fill_tables(
    buckets: list[list[Group]],
    pieces: Pieces,
    each: Callable[[Callable[[Group], Array], list[Group]], list[Array]],
    spend: Callable[[float], None],
) -> int:
    """Fill each group's `table` with its differences, and return the bound. `each` maps a step over groups."""
    entries, bound = _entries(buckets, pieces), 0
    passed: dict[int, Array] = {}
    # Fresh memory for each table would cost more than its sums do.
    room = np.empty(max(cells([groups]) for groups in buckets), np.int32)

    def project(large: Array, small: Array, part: int, group: Group, minimise: bool = False) -> None:
        _project(large, small, _within(part, group.scope), minimise, np.empty(1 << 12, np.uint32))

    def summed(group: Group) -> Array:
        (table := sums[id(group)]).fill(0)
        if group.pieces:
            np.add.at(table, *entries[id(group)])
            _transform(table)
        for message in group.messages:
            project(table, passed.pop(id(message)), message.passed_on, group)
        if not common:
            return table
        least = np.full(1 << common.bit_count(), np.iinfo(np.int32).max, np.int32)
        project(table, least, common, group, minimise=True)
        return least

    def reduced(group: Group) -> Array:
        if common:
            project(sums[id(group)], shifts[id(group)], common, group)
        at_zero, at_one = sums[id(group)].reshape(2, -1)
        np.subtract(at_one, at_zero, out=group.table)
        return np.minimum(at_zero, at_one)

    for groups in reversed(buckets):
        common = groups[0].scope if len(groups) > 1 else 0
        for group in groups:
            common &= group.scope
        ends = np.cumsum([1 << group.scope.bit_count() for group in groups], dtype=int)
        sums = dict(zip(map(id, groups), np.split(room, ends), strict=False))
        marginals, shifts = each(summed, groups), {}
        if common:
            mean, rest = np.divmod(np.sum(marginals, axis=0), len(groups))
            shifts = {id(group): (mean + (rest > k) - marginals[k]).astype(np.int32) for k, group in enumerate(groups)}
        for group, message in zip(groups, each(reduced, groups), strict=True):
            if group.passed_on:
                passed[id(group)] = message
            else:
                bound += int(message[0])
        spend(CELL_WORK * cells([groups]) + TABLE_WORK * len(groups))
    return bound


@Loop
def _transform(table: Array) -> None:
    """From coefficients by mask to values by setting, where bit 1 is the spin +1: a Walsh-Hadamard transform."""
    run = min(len(table), 128)
    for first in range(0, len(table), run):  # short steps do not vectorise, but few runs have a term
        part, used, half = table[first : first + run], 0, 1
        for k in range(run):
            used |= part[k]
        while used and half < run:
            for k in range(run):
                if not k & half:
                    part[k], part[k + half] = part[k] - part[k + half], part[k] + part[k + half]
            half *= 2
    while run < len(table):
        for first in range(0, len(table), 2 * run):
            without, with_ = table[first : first + run], table[first + run : first + 2 * run]
            for k in range(run):
                without[k], with_[k] = without[k] - with_[k], without[k] + with_[k]
        run *= 2


@Loop
def _project(large: Array, small: Array, mask: int, minimise: bool, low_index: Array) -> None:
    """The small table is over the mask's bits. Add it to the large one, or lower it to the large one's least values."""
    block, weight, filled = min(len(large), len(low_index)), 1, 1
    low_index[0] = 0
    while filled < block:
        added = weight if mask & filled else 0
        for k in range(filled):
            low_index[filled + k] = low_index[k] + added
        weight, filled = weight + added, 2 * filled
    for first in range(0, len(large), block):
        base, place, bit = 0, weight, block
        while bit < len(large):
            if mask & bit:
                base += place if first & bit else 0
                place *= 2
            bit *= 2
        here, there = large[first : first + block], small[base:]
        if minimise:
            for k in range(block):
                there[low_index[k]] = min(there[low_index[k]], here[k])
        else:
            for k in range(block):
                here[k] += there[low_index[k]]
