"""Piecewise polyhedral relaxations, after Sundar, Nagarajan, Linderoth, Wang and Bent.

Each node, a whole term (PPR) or one step of a grouping (R-PPR), gets a grid over its children's breakpoints. A variable
has one set of interval binaries for all its nodes, and a grid's weight may lie only on points of the chosen interval.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from rml.base.errors import InputError
from rml.model import Array, Model, Monomial
from rml.model.rows import Rows
from rml.relax.grid import Axis, Grid, add_agreement, add_grid, whole_axis
from rml.relax.lifted import Lifted

FAMILY = "piecewise"
LARGEST_GRID = 2_000_000
"""Multipliers, for all nodes together."""

Node = tuple[Monomial, ...]
"""The children of a product. A child may repeat."""


@dataclass
class _Block:
    degrees: dict[int, int]
    outputs: dict[int, Counter[int]] = field(default_factory=dict)


def whole_terms(model: Model) -> list[Node]:
    return [tuple((j,) for j in monomial) for monomial in model.products]


def node_head(node: Node) -> Monomial:
    return tuple(sorted(j for child in node for j in child))


def uniform_breakpoints(lower: float, upper: float, intervals: int, integer: bool) -> Array:
    points = np.linspace(lower, upper, intervals + 1)
    return np.unique(np.round(points) if integer else points)


def add_piecewise(
    lifted: Lifted, nodes: Sequence[Node], breakpoints: Mapping[int, Array], *, log: bool = False, agree: bool = False
) -> list[Grid]:
    """Relax the nodes. Columns without breakpoints keep their one interval.

    With `agree`, nodes that share several children agree on their joint marginals; `log` takes log₂ as many binaries.
    """
    blocks = _blocks(lifted, nodes, agree)

    def axis(column: int, degree: int) -> Axis:
        points = breakpoints.get(column)
        return whole_axis(lifted, column, degree) if points is None or len(points) < 2 else Axis(column, degree, points)

    all_axes = [[axis(column, degree) for column, degree in block.degrees.items()] for block in blocks]
    check_grid_size(
        lifted, [math.prod(axis.size for axis in axes) for axes in all_axes], [next(iter(b.outputs)) for b in blocks]
    )
    grids = [
        add_grid(
            lifted,
            FAMILY,
            axes,
            {head: [powers[a.column] for a in axes] for head, powers in block.outputs.items()},
            about=lifted.term(next(iter(block.outputs))),
        )
        for block, axes in zip(blocks, all_axes, strict=True)
    ]
    binaries: dict[int, Array] = {}
    for grid in grids:
        for own in grid.axes:
            if own.intervals > 1:
                if own.column not in binaries:
                    binaries[own.column] = _add_binaries(lifted, own, log)
                _tie(lifted, own, grid, binaries[own.column], log)
    if agree:
        _add_agreements(lifted, grids)
    return grids


def check_grid_size(lifted: Lifted, sizes: Sequence[int], heads: Sequence[int]) -> None:
    if sum(sizes) > LARGEST_GRID:
        largest = max(range(len(sizes)), key=sizes.__getitem__)
        raise InputError(
            f"{lifted.model.origin.prefix}the grids would have {_count(sum(sizes))} points, "
            f"{_count(sizes[largest])} of them for "
            f"{lifted.name(heads[largest])}; the limit is {LARGEST_GRID:,}.\n"
            "Lower --partitions, partition fewer variables with --partition-only, "
            "or group the terms in pairs with --strategy greedy."
        )


def _count(points: int) -> str:
    return f"{points:,}" if points < 10**15 else f"about 1e{len(str(points)) - 1}"


def _blocks(lifted: Lifted, nodes: Sequence[Node], agree: bool) -> list[_Block]:
    """One block per node or, under `agree`, per set of children that lies in no larger one."""
    # A long node also makes the products of its first children, so that it shares all that a chain of pairs would.
    chains = [
        [
            (lifted.column(node_head(node[:k])), Counter(sorted(map(lifted.column, node[:k]))))
            for k in range(len(node), 1, -1)
        ]
        for node in nodes
    ]
    if not agree:
        return [_Block(dict(chain[0][1]), dict(chain)) for chain in chains]
    counted = [link for chain in chains for link in chain]
    blocks: list[_Block] = []
    holding: dict[int, list[_Block]] = {}
    for head, powers in sorted(counted, key=lambda item: -len(item[1])):
        homes = (block for block in holding.get(min(powers), []) if powers.keys() <= block.degrees.keys())
        block = next((block for block in homes if block.outputs.get(head, powers) == powers), None)
        if block is None:
            blocks.append(block := _Block(dict(powers)))
            for column in powers:
                holding.setdefault(column, []).append(block)
        block.outputs[head] = powers
        for column, power in powers.items():
            block.degrees[column] = max(block.degrees[column], power)
    return blocks


def _add_agreements(lifted: Lifted, grids: list[Grid]) -> None:
    holding: dict[tuple[tuple[int, int], ...], list[int]] = {}
    keys = [{(axis.column, axis.degree) for axis in grid.axes} for grid in grids]
    for k, own in enumerate(keys):
        for pair in [*combinations(sorted(own), 2), *((key,) for key in sorted(own) if key[1] > 1)]:
            holding.setdefault(pair, []).append(k)
    for first, second in sorted({link for group in holding.values() for link in zip(group, group[1:], strict=False)}):
        add_agreement(
            lifted, FAMILY, grids[first], grids[second], sorted(column for column, _ in keys[first] & keys[second])
        )


def _gray(interval: Array) -> Array:
    return interval ^ (interval >> 1)


def _add_binaries(lifted: Lifted, axis: Axis, log: bool) -> Array:
    count = (axis.intervals - 1).bit_length() if log else axis.intervals
    binaries = lifted.add_binaries(f"interval({lifted.name(axis.column)})", count)
    if not log:
        lifted.add_rows(FAMILY, Rows.dense(binaries, 1.0, 1.0, 1.0), lifted.term(axis.column))

    def fill(x: Array) -> None:
        active = np.array(axis.interval_of(x[axis.column]))
        x[binaries] = _gray(active) >> np.arange(count) & 1 if log else np.arange(count) == active

    lifted.fillers.append(fill)
    return binaries


def _tie(lifted: Lifted, axis: Axis, grid: Grid, binaries: Array, log: bool) -> None:
    (first, last), marginals = axis.touching(), grid.marginals([axis.column])
    about = grid.about + lifted.term(axis.column)
    if not log:
        # The points inside an interval share one row, and each breakpoint has its own.
        for group in np.unique(first + last):
            points = np.flatnonzero(first + last == group)
            touched = binaries[first[points[0]] : last[points[0]] + 1]
            weights = marginals[points].ravel()
            lifted.add_rows(
                FAMILY,
                Rows.dense([*weights, *touched], np.repeat([1, -1], [len(weights), len(touched)]), upper=0),
                about,
            )
        return
    # Neighbouring Gray codes differ in one bit, so a point's intervals fix all bits but one.
    for bit, binary in enumerate(binaries):
        for value in (0, 1):
            weights = marginals[(_gray(first) >> bit & 1 == value) & (_gray(last) >> bit & 1 == value)].ravel()
            lifted.add_rows(
                FAMILY, Rows.dense([*weights, binary], [*np.ones(len(weights)), 1 - 2 * value], upper=1 - value), about
            )


def restrict_to_edges(lifted: Lifted, grids: Sequence[Grid]) -> None:
    """Keep each grid on an edge of its cell, where the relaxation equals the product.

    That is: all axes but one sit at breakpoints, and so does every axis with a power.
    """
    sitting: dict[int, Array] = {}
    for grid in grids:
        for axis in grid.axes:
            if axis.column not in sitting:
                sitting[axis.column] = lifted.add_binaries(f"at({lifted.name(axis.column)})", axis.intervals + 1)
            marginals, at = grid.marginals([axis.column])[:: axis.degree], sitting[axis.column]
            lifted.add_rows(
                "edge", Rows.dense(np.column_stack([marginals, at]), [*np.ones(marginals.shape[1]), -1], lower=0)
            )
            if axis.degree > 1:
                lifted.add_rows("edge", Rows.dense(at, 1.0, lower=1.0))
        lifted.add_rows(
            "edge",
            Rows.dense(np.concatenate([sitting[axis.column] for axis in grid.axes]), 1.0, lower=len(grid.axes) - 1),
        )
