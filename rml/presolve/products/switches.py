"""A binary times a bounded variable, z = s · b · x, as big-M rows or indicators state it. b may be complemented.

Fix b, and each side on z, b and x reads z <= a·x + c or z >= a·x + c. They define z if they say z = 0 where b is off,
and z = s·x where it is on. Each side then bounds x. If those bounds differ with b, a big-M is too small, and the rows
say more than the product. One direction is enough where those sides are all that keeps z from moving that way.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.functions import Span
from rml.model.polynomial import Polynomial
from rml.presolve.products.helper import ONE_SIDED, SWITCHED, Doubt, Helper
from rml.presolve.products.sides import Sides


class _Line(NamedTuple):
    """direction · (z - slope · x - offset) <= 0."""

    direction: int
    slope: float
    offset: float


def switched_products(sides: Sides, two_valued: Array, taken: Array) -> tuple[list[Helper], Model]:
    """The helpers among the variables not taken, and the model with the bounds that their rows put on their factors."""
    model, helpers = sides.model, []
    lower, upper = model.lower.copy(), model.upper.copy()
    for z, own in _suspects(sides, two_valued, taken).items():
        for b, x, numbers in _triples(sides, z, own, two_valued):
            if found := _product(sides, z, b, x, numbers):
                helpers.append(found[0])
                lower[x], upper[x] = max(lower[x], found[1][0]), min(upper[x], found[1][1])
                break
    return helpers, replace(model, lower=lower, upper=upper)


def _suspects(sides: Sides, two_valued: Array, taken: Array) -> dict[int, list[int]]:
    """The variables that are worth a closer look, each with those of its sides that could define it."""
    n, width, model = sides.model.num_variables, sides.lengths + (sides.switch >= 0), sides.model
    is_equation = np.append(model.row_lower == model.row_upper, np.zeros(len(model.indicators), bool)).repeat(2)
    at = np.flatnonzero((sides.may_define & ~is_equation & (width > 1) & (width <= 3))[sides.owners])
    side, variable, literal = sides.owners[at], sides.matrix.indices[at].astype(np.int64), sides.literals[at]
    binary, shift, is_switch = (
        sides.switch.copy(),
        np.zeros(len(width)),
        two_valued[variable] & (sides.switch[side] < 0),
    )
    binary[side[is_switch]], shift[side[is_switch]] = variable[is_switch], sides.matrix.data[at[is_switch]]
    # Each side of a product passes through 0 at one value of its binary.
    fits = (sides.limit == 0) | np.isclose(sides.limit, shift, numerics.TYPED, 0)
    fits &= (np.bincount(side, is_switch, len(width)) <= 1) & ((width == 2) | (binary >= 0))
    is_free = ~(two_valued | taken | sides.barred)[variable] & fits[side]
    side, variable, literal, locking = side[is_free], variable[is_free], literal[is_free], sides.locking[at[is_free]]
    switched, keys = binary[side] >= 0, variable * n + binary[side]
    on_factor, suspect = ~switched | (width[side] == 3), np.zeros(n, bool)
    suspect[np.intersect1d(keys[~on_factor], keys[width[side] == 3]) // n] = True
    own, with_binary, with_factor = (np.bincount(literal, locking * which, 2 * n) for which in (1, switched, on_factor))
    one_sided = sides.may_rise & (own == sides.locks) & (own <= 2) & (with_binary > 0) & (with_factor == 1)
    suspect[np.flatnonzero(one_sided) >> 1] = True
    found = defaultdict(list)
    for z, number in zip(variable[suspect[variable]].tolist(), side[suspect[variable]].tolist(), strict=True):
        found[z].append(number)
    return found


def _entries(sides: Sides, number: int) -> dict[int, float]:
    span = slice(*sides.matrix.indptr[number : number + 2])
    return dict(zip(sides.matrix.indices[span].tolist(), sides.matrix.data[span].tolist(), strict=True))


def _triples(sides: Sides, z: int, own: list[int], two_valued: Array) -> list[tuple[int, int, list[int]]]:
    """Each b and x that z may be the product of, with the sides on those three alone."""
    by_others: dict[frozenset[int], list[int]] = defaultdict(list)
    for number in own:
        by_others[frozenset({*_entries(sides, number), int(sides.switch[number])} - {z, -1})].append(number)
    pairs = [others for others in by_others if len(others) == 2]
    if not pairs and len(by_others) <= 4:
        pairs = [a | b for a in by_others for b in by_others if min(a) < min(b)]
    return [
        (b, x, [number for key in (pair, frozenset([b]), frozenset([x])) for number in by_others.get(key, ())])
        for pair in pairs
        for b, x in (sorted(pair), sorted(pair, reverse=True))
        if two_valued[b] and not two_valued[x]
    ]


def _lines(sides: Sides, z: int, b: int, x: int, numbers: list[int], value: int) -> list[_Line]:
    """What the sides and z's bounds say once b has this value."""
    bounds = (1, float(sides.model.upper[z])), (-1, float(sides.model.lower[z]))
    lines = [_Line(direction, 0.0, end) for direction, end in bounds if math.isfinite(end)]
    for number in numbers:
        if sides.switch[number] < 0 or sides.value[number] == value:
            entries, limit = _entries(sides, number), float(sides.limit[number])
            rest = 0.0 if _is_same(limit, shift := value * entries.get(b, 0.0)) else limit - shift
            lines.append(_Line(1 if entries[z] > 0 else -1, -entries.get(x, 0.0) / entries[z], rest / entries[z]))
    return lines


def _is_same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=numerics.TYPED)


def _allowed(lines: list[_Line], slope: float, span: Span) -> Span:
    """The part of the span in which z = slope · x meets all lines."""
    low, high = span
    for line in lines:
        factor = 0.0 if _is_same(slope, line.slope) else slope - line.slope
        if line.direction * factor > 0:
            high = min(high, line.offset / factor)
        elif factor:
            low = max(low, line.offset / factor)
        elif line.direction * line.offset < 0:
            return math.inf, -math.inf
    return low + 0.0, high + 0.0


def _product(sides: Sides, z: int, b: int, x: int, numbers: list[int]) -> tuple[Helper, Span] | None:
    """The helper, and the bounds of x."""
    model, states = sides.model, [_lines(sides, z, b, x, numbers, value) for value in (0, 1)]
    declared = float(model.lower[x]), float(model.upper[x])
    for on in (1, 0):
        for slope in dict.fromkeys(line.slope for line in states[on] if line.slope and not line.offset):
            pinned = {line.direction for line in states[on] if _is_same(line.slope, slope) and not line.offset}
            pinned &= {line.direction for line in states[1 - on] if not line.slope and not line.offset}
            span, if_off = _allowed(states[on], slope, declared), _allowed(states[1 - on], 0.0, declared)
            if not pinned or not all(map(_is_same, span, if_off)) or not span[0] < span[1]:
                continue
            if max(1.0, abs(slope)) * max(map(abs, span)) > numerics.LARGEST_BIG_M:
                continue  # rml would not write it as a MILP again
            if all(map(_is_same, span, declared)):
                span = declared
            elif len(pinned) == 1 or sides.barred[x] or (model.integer[x] and any(end % 1 for end in span)):
                continue
            if len(pinned) == 1 and not _holds_alone(sides, z, min(pinned), numbers):
                continue
            value: Polynomial = {(min(b, x), max(b, x)): slope if on else -slope} | ({} if on else {(x,): slope})
            one_sided = ONE_SIDED, Doubt.ONE_SIDED if len(numbers) > 1 else Doubt.EITHER_WAY
            kind, doubt = (SWITCHED, Doubt.NONE) if len(pinned) == 2 else one_sided
            return Helper(z, value, (b, x), numbers, kind, doubt, (b,)), span
    return None


def _holds_alone(sides: Sides, z: int, direction: int, numbers: list[int]) -> bool:
    """Whether these sides are all that keeps z from moving in that direction."""
    literal = 2 * z + (direction < 0)
    own = sum(direction * _entries(sides, k)[z] > 0 and sides.locking[sides.matrix.indptr[k]] for k in numbers)
    return bool(sides.may_rise[literal] and own == sides.locks[literal])
