"""Piecewise-linear functions, as Gurobi and CPLEX state them.

A continuous one is its first piece plus a hinge max(x - p, 0) at each inner point p. One with a jump gets a binary for
each piece, which switches that piece's rows on. The outer pieces go on without end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from rml.base.errors import InputError
from rml.formats.trees import define
from rml.model import polynomial
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft
from rml.model.names import Namer
from rml.model.polynomial import Polynomial

Point = tuple[float, float]


@dataclass
class Curve:
    name: str
    line: int
    x: str
    y: str = ""
    """It is empty for a cost, whose variable is yet to be made."""
    points: list[Point] = field(default_factory=list)
    slopes: Point | None = None
    """CPLEX's, before the first point and after the last."""


class _Piece(NamedTuple):
    span: Point
    slope: float
    intercept: float


def add_curves(draft: Draft, curves: Sequence[Curve]) -> None:
    """Call it last, so that the new variables follow the file's own."""
    namer = Namer(draft.index if curves else ())
    for curve in curves:
        points = _points_of(curve, draft.path)
        if not (y := curve.y):
            y = namer.fresh(f"cost({curve.x})")
            draft.term(OBJECTIVE, [draft.declare(y, -math.inf, math.inf)], 1.0)
        if all(a[0] < b[0] for a, b in pairwise(points)):
            define(draft, curve.name, curve.line, y, _with_hinges(draft, curve.x, points))
        else:
            _add_pieces(draft, curve, y, _pieces(points), namer)


def _points_of(curve: Curve, path: str) -> list[Point]:
    points = [point for point, _ in groupby(curve.points)]
    if curve.slopes and points:
        (first, low), (last, high), (before, after) = points[0], points[-1], curve.slopes
        points = [(first - 1, low - before), *points, (last + 1, high + after)]
    if len(points) < 2 or any(a[0] > b[0] for a, b in pairwise(points)):
        raise InputError(
            f'{path}:{curve.line}: the piecewise-linear part "{curve.name}" needs two points or more, from left to '
            "right. Correct its points."
        )
    return points


def _with_hinges(draft: Draft, name: str, points: list[Point]) -> Polynomial:
    x = (draft.variable(name),)
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    total = {x: slopes[0], (): points[0][1] - slopes[0] * points[0][0]}
    for (at, _), (before, after) in zip(points[1:], pairwise(slopes), strict=False):
        hinge = draft.expressions.apply("max", [{x: 1.0, (): -at}, polynomial.constant(0.0)])
        polynomial.add_into(total, hinge, after - before)
    return total


def _pieces(points: list[Point]) -> list[_Piece]:
    """At a jump the listed points count, and none between them."""
    pieces, covered = [], set[Point]()
    for k, (a, b) in enumerate(pairwise(points)):
        if a[0] < b[0]:
            slope = (b[1] - a[1]) / (b[0] - a[0])
            span = a[0] if k else -math.inf, b[0] if k < len(points) - 2 else math.inf
            pieces.append(_Piece(span, slope, a[1] - slope * a[0]))
            covered |= {a, b}
    return pieces + [_Piece((x, x), 0.0, y) for x, y in points if (x, y) not in covered]


def _add_pieces(draft: Draft, curve: Curve, result: str, pieces: list[_Piece], namer: Namer) -> None:
    x, y, choice = draft.variable(curve.x), draft.variable(result), draft.row(curve.name, 1.0, 1.0, curve.line)
    for k, piece in enumerate(pieces):
        switch = draft.declare(namer.fresh(f"piece({result})#{k}"), 0.0, 1.0, integer=True)
        draft.term(choice, [switch], 1.0)
        on_its_line = [(y, 1.0), (x, -piece.slope)], (piece.intercept, piece.intercept)
        for terms, sides in (([(x, 1.0)], piece.span), on_its_line):
            row = draft.row(curve.name, *sides, curve.line)
            draft.switches[row] = switch, 1
            for variable, coefficient in terms:
                draft.term(row, [variable], coefficient)
