"""The inner loop of the local search: moves that are tried, and kept or taken back by Metropolis's rule.

A move changes one integer. While that leaves rows broken, the oldest of them is mended by changing another of its
variables, the one that does the least harm to the other rows. That one rule changes a choice, swaps along a cardinality
or a knapsack, and exchanges two values of an assignment. What stays broken costs its row's weight, and the weights of
rows that stay broken rise (Luteberget and Sartor, Feasibility Jump).

Each term keeps its number of factors that are 0 and the product of the others, so a change costs what it touches. For
binaries in linear rows, the objective's slope along each is kept too. A move is then first sketched on the rows alone,
and most are refused by their slopes without a look at any product.
"""

import math
from typing import NamedTuple

import numpy as np

from rml.base.compiled import Loop, part_of_loop
from rml.model import Array
from rml.search.moves.network import Network, Table

LONGEST = 64
"""Changes in one move."""
_LENGTHS = (1, 4, 4, 4, 8, 8, 16, LONGEST)
_CANDIDATES = 32
_COOLING = 0.02
"""By which the logarithm of the temperature falls with each worse move that is kept."""
_HEAVIER = 1.2
OBJECTIVE_AT_BEST, TEMPERATURE, PENALTY, SURPRISE = range(4)
"""Places among the numbers. The surprise is how much better than their slopes the moves have been of late."""
BROKEN, UNSAVED, QUEUED, VISITS, STEPS, NEXT_WEIGHING, SEED = range(7)
"""Places among the counts."""
_BUILDING, _ERASING, _REDOING, _UNDOING = range(4)


class State(NamedTuple):
    x: Array
    zeros: Array
    partial: Array
    """By term: the product of its factors that are not 0."""
    sums: Array
    """By line."""
    slopes: Array
    """It is empty where they are not kept."""
    misses: Array
    weights: Array
    tolerances: Array
    broken: Array
    """The rows that miss, first in this list."""
    places: Array
    """Of each row in that list."""
    best: Array
    unsaved: Array
    """The variables that have changed since the best point, first in this list."""
    is_unsaved: Array
    numbers: Array
    counts: Array
    queue: Array
    """The rows that this move has made worse."""
    moved: Array
    amounts: Array
    moved_at: Array
    """By variable: the last step that changed it."""
    stale: Array
    """The further lines whose variables have yet to follow. Each level lists its own from its start on."""
    stale_counts: Array
    is_stale: Array


@part_of_loop
def _chance(counts: Array) -> float:
    """Lehmer's generator, whose products fit 64 bits."""
    counts[SEED] = counts[SEED] * 48271 % 2147483647
    return counts[SEED] / 2147483647  # type: ignore[no-any-return]


@part_of_loop
def _result(kind: int, exponent: float, a: float) -> float:
    """The kinds are numbered as in `KINDS`. Outside a domain any finite value will do, since a row is broken."""
    if kind == 0:
        return a if abs(a) > 1e-12 else 0.0  # what rounding leaves of a 0 must not become a divisor
    if kind == 1:
        return math.pow(a, exponent) if a > 0 or (a < 0 and exponent == -1) else 0.0
    if kind <= 3:
        return math.exp(min(a, 50.0)) if kind == 2 else math.log(max(a, 1e-300))
    if kind <= 6:
        return math.sin(a) if kind == 4 else math.cos(a) if kind == 5 else math.tanh(a)
    return abs(a) if kind == 7 else min(a, 0.0) if kind == 8 else max(a, 0.0)


@part_of_loop
def _random_step(x: Array, lower: Array, upper: Array, counts: Array, j: int) -> float:
    """It is mostly 1 in size."""
    is_up = x[j] == lower[j] or (x[j] < upper[j] and _chance(counts) < 0.5)
    room = upper[j] - x[j] if is_up else x[j] - lower[j]
    size = 1 if room <= 1 else int(math.pow(min(room + 1, 1e6), math.pow(_chance(counts), 3.0)))
    return 1.0 * (size if is_up else -size)


@part_of_loop
def _integer_behind(terms: Table, factors: Table, defining_lines: Array, counts: Array, line: int) -> int:
    """Any variable at the start of the network on which the line depends, or -1."""
    j = -1
    while line >= 0 and terms.start[line] < terms.start[line + 1]:
        term = terms.members[terms.start[line] + int(_chance(counts) * (terms.start[line + 1] - terms.start[line]))]
        j = factors.members[
            factors.start[term] + int(_chance(counts) * (factors.start[term + 1] - factors.start[term]))
        ]
        line = defining_lines[j]
    return j


@part_of_loop
def _weigh(weights: Array, misses: Array, lighter: float) -> float:
    """Returns the penalty."""
    penalty = 0.0
    for line in range(1, len(weights)):
        weights[line] = min(max((_HEAVIER if misses[line] > 0 else lighter) * weights[line], 1e-100), 1e100)
        penalty += weights[line] * misses[line]
    return penalty


@Loop
def walk(network: Network, state: State, share: float, most_visits: int) -> None:
    """The temperature follows so that this share of the worse moves is kept.

    Its hot steps are inner functions, since numba is twenty times as slow if it has to pass the arrays around. It
    compiles each call of one anew, so each is called from one place.
    """
    factors, holders, entries, terms, _, floors, ceilings, lower, upper, movable = network[:10]
    results, defining_lines, levels, level_starts, kinds, exponents = network[10:]
    x, zeros, partial, sums, slopes, misses, weights, tolerances, broken, places, best = state[:11]
    unsaved, is_unsaved, numbers, counts, queue, moved, amounts, moved_at, stale, stale_counts, is_stale = state[11:]
    rows, has_slopes, warming = len(floors), len(slopes) > 0, 1 + _COOLING * share / (1 - share)

    def feed(line: int, amount: float) -> None:
        sums[line] += amount
        k = line - rows
        if k >= 0:
            if not is_stale[k]:
                is_stale[k], stale[level_starts[levels[k]] + stale_counts[levels[k]]] = True, k
                stale_counts[levels[k]] += 1
        elif line > 0:
            before, miss = misses[line], max(floors[line] - sums[line], sums[line] - ceilings[line])
            misses[line] = miss = miss if miss > tolerances[line] else 0.0
            numbers[PENALTY] += weights[line] * (miss - before)
            if miss > before and counts[QUEUED] < len(queue):
                queue[counts[QUEUED]] = line
                counts[QUEUED] += 1
            if miss > 0 and before == 0:
                broken[counts[BROKEN]], places[line] = line, counts[BROKEN]
                counts[BROKEN] += 1
            elif before > 0 and miss == 0:
                counts[BROKEN] -= 1
                last = broken[counts[BROKEN]]
                broken[places[line]], places[last] = last, places[line]

    def put(j: int, new: float, is_sketch: bool) -> None:
        """A variable's first term is itself, and a sketch goes no further."""
        old, x[j] = x[j], new
        more_zeros, ratio = int(new == 0) - int(old == 0), (new if new != 0 else 1.0) / (old if old != 0 else 1.0)
        last, visits = holders.start[j] + 1 if is_sketch else holders.start[j + 1], 4
        for h in range(holders.start[j], last):
            term, visits = holders.members[h], visits + 1
            before = zeros[term]
            after = zeros[term] = before + more_zeros
            if ratio != 1:
                partial[term] *= ratio
            others = min(before, after)
            if others == 0:
                amount = partial[term] * ((after == 0) - (before == 0) / ratio)
                for e in range(entries.start[term], entries.start[term + 1]):
                    feed(entries.members[e], amount * entries.values[e])
                    visits += 2
            if others <= 1 and has_slopes and entries.start[term] < entries.start[term + 1]:
                visits += 2
                for f in range(factors.start[term], factors.start[term + 1]):
                    k = factors.members[f]
                    if k != j and others + x[k] == 1:
                        slopes[k] -= more_zeros * entries.values[entries.start[term]]
        counts[VISITS] += visits

    def change(j: int, amount: float, is_sketch: bool) -> None:
        """And then each variable that follows, level by level."""
        new, level = x[j] + amount, 1
        while True:
            put(j, new, is_sketch)
            while level < len(stale_counts) and stale_counts[level] == 0:
                level += 1
            if level >= len(stale_counts):
                break
            stale_counts[level] -= 1
            k = stale[level_starts[level] + stale_counts[level]]
            is_stale[k], j, new = False, results[k], _result(kinds[k], exponents[k], sums[rows + k])

    def mending(line: int, is_greedy: bool) -> tuple[int, float]:
        """An integer of the row that this move has not changed, or -1; and its step, or 0 for any."""
        first, count = terms.start[line], terms.start[line + 1] - terms.start[line]
        needed = min(max(sums[line], floors[line]), ceilings[line]) - sums[line]
        chosen, chosen_amount, least, seen, at, visits, is_curved = (
            -1,
            0.0,
            np.inf,
            0,
            int(_chance(counts) * count),
            0,
            False,
        )
        for _ in range(count):
            at, visits = at + 1 if at + 1 < count else 0, visits + 1
            j, wish = terms.members[first + at], needed / terms.values[first + at]
            if j >= len(x) or defining_lines[j] >= 0:
                is_curved = True
                continue
            room = upper[j] - x[j] if wish > 0 else x[j] - lower[j]
            if room == 0 or moved_at[j] == counts[STEPS]:
                continue
            amount, gain, harm = math.copysign(min(room, 1 + int(min(abs(wish), 1e15) * (1 - 1e-9))), wish), 0.0, 0.0
            for e in range(entries.start[j], entries.start[j + 1]):
                other, visits = entries.members[e], visits + 3
                if 0 < other < rows:
                    value = sums[other] + amount * entries.values[e]
                    miss = max(floors[other] - value, value - ceilings[other])
                    more = weights[other] * ((miss if miss > tolerances[other] else 0.0) - misses[other])
                    gain, harm = gain - min(more, 0.0), harm + max(more, 0.0)
            score, seen = harm * (0.5 + _chance(counts)) - gain, seen + 1
            if is_greedy:
                score += amount * slopes[j]
            if score < least:
                chosen, chosen_amount, least = j, amount, score
            if (harm == 0 and not is_greedy) or seen == _CANDIDATES:
                break
        counts[VISITS] += visits
        if chosen < 0 and is_curved:
            j = _integer_behind(terms, factors, defining_lines, counts, line)
            chosen = j if j >= 0 and lower[j] < upper[j] and moved_at[j] != counts[STEPS] else -1
        return chosen, chosen_amount

    def keep(length: int) -> None:
        """Only what has changed since the best point is copied to make the next one."""
        for k in range(length):
            if not is_unsaved[moved[k]]:
                is_unsaved[moved[k]], unsaved[counts[UNSAVED]] = True, moved[k]
                counts[UNSAVED] += 1
        if counts[BROKEN] == 0 and sums[0] < numbers[OBJECTIVE_AT_BEST] - 1e-12 * abs(sums[0]):
            numbers[OBJECTIVE_AT_BEST] = sums[0]
            for k in range(counts[UNSAVED]):
                best[unsaved[k]], is_unsaved[unsaved[k]] = x[unsaved[k]], False
            counts[UNSAVED] = 0

    counts[VISITS] = 0
    while counts[VISITS] < most_visits:
        counts[STEPS], counts[VISITS] = counts[STEPS] + 1, counts[VISITS] + 10
        if counts[STEPS] >= counts[NEXT_WEIGHING]:
            counts[NEXT_WEIGHING] = counts[STEPS] + (len(movable) + rows) // 4 + 1
            # While no row misses all get lighter, but ever less so, since that stirs the point as heat does.
            numbers[PENALTY] = _weigh(weights, misses, 1.0 if counts[BROKEN] > 0 else 1 - share / 5)
        j, amount = movable[counts[STEPS] % len(movable)], 0.0  # in order, since a large model outgrows the cache
        allowed = -numbers[TEMPERATURE] * math.log(_chance(counts))
        if has_slopes and rows == 1 and (1 - 2 * x[j]) * slopes[j] > allowed:
            numbers[TEMPERATURE] *= warming
            continue
        objective, penalty, by_slopes, expected = sums[0], numbers[PENALTY], 0.0, 0.0
        phase, is_sketch, length, done, head = _BUILDING, has_slopes and rows > 1, 0, 0, 0
        longest, counts[QUEUED] = _LENGTHS[int(_chance(counts) * len(_LENGTHS))], 0
        is_greedy = has_slopes and _chance(counts) < 0.5
        if counts[BROKEN] > 0 and _chance(counts) < 0.5:
            j, queue[0], counts[QUEUED] = -1, broken[int(_chance(counts) * counts[BROKEN])], 1
        while True:  # each pass makes one change, or goes on to the next phase
            while j < 0 and phase == _BUILDING and length < longest and head < counts[QUEUED]:
                if misses[queue[head]] > 0:
                    j, amount = mending(queue[head], is_greedy)
                head += j < 0
            if j >= 0:
                amount = amount if amount != 0 else _random_step(x, lower, upper, counts, j)
                moved[length], amounts[length], moved_at[j] = j, amount, counts[STEPS]
                length, done, by_slopes = length + 1, done + 1, by_slopes + (amount * slopes[j] if is_sketch else 0.0)
            elif phase == _REDOING and done < length:
                j, amount, done = moved[done], amounts[done], done + 1
            elif phase in (_ERASING, _UNDOING) and done > 0:
                j, amount, done = moved[done - 1], -amounts[done - 1], done - 1
            elif phase == _BUILDING and is_sketch:
                phase, expected = _ERASING, by_slopes + numbers[PENALTY] - penalty
            elif phase == _ERASING and expected - (length > 1) * numbers[SURPRISE] <= allowed:
                phase, is_sketch = _REDOING, False
            elif phase == _UNDOING:
                break
            else:
                worse = expected if is_sketch else sums[0] - objective + numbers[PENALTY] - penalty
                if phase == _REDOING and length > 1:
                    numbers[SURPRISE] += 0.05 * (3 * max(expected - worse, 0.0) - numbers[SURPRISE])
                if worse > 1e-12 * abs(objective):
                    factor = warming if worse > allowed else 1 - _COOLING
                    numbers[TEMPERATURE] = min(factor * numbers[TEMPERATURE], 1e200)
                if worse <= allowed:
                    break
                phase = _UNDOING
            if j >= 0:
                change(j, amount, is_sketch)
            j = -1
        keep(done)
