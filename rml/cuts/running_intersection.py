"""Flower and running intersection cuts, after Del Pia, Khajavirad and Sahinidis.

With every node scaled into [0, 1], a centre edge e and neighbours k whose intersections with e have the running
intersection property give

    Σ z_k + Σ z_v (v in e but in no neighbour) - Σ z_w(k) - z_e <= (number of such v) + (number of k without w) - 1,

where w(k) is a node that k shares with the neighbours before it. Flowers are the case of disjoint intersections. For a
given pattern of intersections the most violated cut takes the largest z_k and the smallest z_w: the separation system.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.cuts.hypergraph import edges_of, padded
from rml.model import Array
from rml.model.rows import Rows
from rml.relax.lifted import Lifted

LONGEST_CENTRE = 7
_ALL_PATTERNS_UP_TO = 5
"""Longer centres take two neighbours at most."""
_MOST_NEIGHBOURS = 20_000_000


@dataclass(frozen=True)
class _Patterns:
    """Sets of positions in the centre are bit masks; 0 fills a line up."""

    intersections: Array
    separators: Array
    uncovered: Array
    side: Array


@cache
def _patterns(rank: int, flowers_only: bool) -> _Patterns:
    masks = [mask for mask in range(2**rank) if mask.bit_count() >= 2]
    most = rank - 1 if rank <= _ALL_PATTERNS_UP_TO else 2
    found: dict[frozenset[int], tuple[tuple[int, ...], tuple[int, ...], int]] = {}
    growing: list[tuple[tuple[int, ...], tuple[int, ...], int]] = [((), (), 0)]
    for chosen, separators, union in growing:
        for mask in masks if len(chosen) < most else ():
            shared, key = mask & union, frozenset((*chosen, mask))
            nested = any(mask & other in (mask, other) for other in chosen)
            runs = not shared or (not flowers_only and any(shared & other == shared for other in chosen))
            if runs and not nested and key not in found:
                found[key] = ((*chosen, mask), (*separators, shared), union | mask)
                growing.append(found[key])
    intersections = np.array([(chosen + (0,) * most)[:most] for chosen, _, _ in found.values()])
    shared_nodes = np.array([(separators + (0,) * most)[:most] for _, separators, _ in found.values()])
    uncovered = np.array([[not union >> v & 1 for v in range(rank)] for _, _, union in found.values()])
    side = uncovered.sum(axis=1) + ((intersections > 0) & (shared_nodes == 0)).sum(axis=1) - 1
    return _Patterns(intersections, shared_nodes, uncovered, side)


class RunningIntersection:
    def __init__(self, lifted: Lifted, flowers_only: bool = False) -> None:
        self._flowers_only = flowers_only
        edges = edges_of(lifted, [monomial for monomial in lifted.index if len(monomial) > 1])
        # A node that keeps its sign lies in [0, 1] once divided by its outer bound. One that changes sign does not.
        outer = np.where(lifted.lower >= 0, lifted.upper, np.where(lifted.upper <= 0, lifted.lower, 0.0))
        crossing = sorted(
            {node for edge in edges.values() for node in edge if outer[node] == 0 and lifted.lower[node] < 0}
        )
        edges = {column: edge for column, edge in edges.items() if outer[list(edge)].all()}
        self._columns, self._nodes = np.array(list(edges), int), padded(list(edges.values()))
        self._ranks = (self._nodes >= 0).sum(axis=1)
        self._unit = np.where(np.isfinite(outer) & (outer != 0), outer, 1.0)
        self._unit[self._columns] = np.where(self._nodes >= 0, outer[self._nodes], 1.0).prod(axis=1)

        self.notes = []
        if crossing:
            names = ", ".join(lifted.name(node) for node in crossing[:5]) + (", ..." if len(crossing) > 5 else "")
            self.notes.append(
                f"left out the products of {len(crossing)} factors that can be negative or positive ({names})"
            )
        if negative := len({node for edge in edges.values() for node in edge if outer[node] < 0}):
            self.notes.append(f"handled {negative} factors with negative bounds by flipping their sign")
        if long := int((self._ranks > LONGEST_CENTRE).sum()):
            self.notes.append(f"used {long} products of more than {LONGEST_CENTRE} factors as neighbours only")
        self._find_neighbours()

    def _find_neighbours(self) -> None:
        """Neighbours share a pair of nodes, so an index from pairs to edges finds them without comparing all edges."""
        nodes = self._nodes
        first, second = np.triu_indices(nodes.shape[1], 1)
        edge, pair = np.nonzero(nodes[:, second] >= 0)
        keys = nodes[edge, first[pair]] * len(self._unit) + nodes[edge, second[pair]]
        _, pair, holders = np.unique(keys, return_inverse=True, return_counts=True)
        crowd = np.sort(holders)
        limit = crowd[np.cumsum(crowd**2) <= _MOST_NEIGHBOURS].max(initial=0)
        if (holders > limit).any():
            self.notes.append(f"did not search the pairs of factors that more than {limit} products share")
        edge, pair = edge[holders[pair] <= limit], pair[holders[pair] <= limit]
        index = csr_array((np.ones(len(edge), bool), (edge, pair)), (len(nodes), len(holders)))
        centre, neighbour = (index @ index.T).nonzero()
        wanted = (centre != neighbour) & (self._ranks[centre] <= LONGEST_CENTRE)
        centre, neighbour = centre[wanted].astype(np.int64), neighbour[wanted]
        masks = np.zeros(len(centre), np.int64)
        for position, own in enumerate(nodes.T[:LONGEST_CENTRE]):
            for theirs in nodes.T:
                masks |= ((own[centre] >= 0) & (own[centre] == theirs[neighbour])) << position
        keys = centre << LONGEST_CENTRE | masks
        order = np.argsort(keys, kind="stable")
        self._neighbours = self._columns[neighbour[order]]
        keys, self._starts, self._group = np.unique(keys[order], return_index=True, return_inverse=True)
        self._group_centre, self._group_mask = keys >> LONGEST_CENTRE, keys % 2**LONGEST_CENTRE

    def separate(self, x: Array, clock: Clock) -> Rows:
        """The most violated cut of each centre."""
        if not len(self._neighbours):
            return Rows.concatenate([])
        z = np.append(x / self._unit, 0.0)  # the last entry serves the fillers, which point at -1
        values = z[self._neighbours]
        largest = np.flatnonzero(values == np.maximum.reduceat(values, self._starts)[self._group])
        best_neighbour = self._neighbours[largest[np.diff(self._group[largest], prepend=-1) != 0]]
        blocks = []
        for rank in np.unique(self._ranks[self._group_centre]).tolist():
            groups = np.flatnonzero(self._ranks[self._group_centre] == rank)
            centres, line = np.unique(self._group_centre[groups], return_inverse=True)
            neighbour = np.full((len(centres), 2**rank), -1)
            neighbour[line, self._group_mask[groups]] = best_neighbour[groups]
            patterns = _patterns(rank, self._flowers_only)
            step = max(1, 500_000 // patterns.intersections.size)
            blocks += [
                self._cuts(z, centres[k : k + step], neighbour[k : k + step], patterns)
                for k in range(0, len(centres), step)
            ]
        return Rows.concatenate(blocks)

    def _cuts(self, z: Array, centres: Array, neighbour: Array, patterns: _Patterns) -> Rows:
        nodes = self._nodes[centres, : patterns.uncovered.shape[1]]
        smallest = np.full(neighbour.shape, -1)
        for mask in range(1, neighbour.shape[1]):
            rest, node = smallest[:, mask & (mask - 1)], nodes[:, (mask & -mask).bit_length() - 1]
            smallest[:, mask] = np.where((rest >= 0) & (z[rest] < z[node]), rest, node)
        gains = np.where(neighbour >= 0, z[neighbour], -np.inf)
        gains[:, 0] = 0
        violations = gains[:, patterns.intersections].sum(axis=2) - z[smallest][:, patterns.separators].sum(axis=2)
        violations += z[nodes] @ patterns.uncovered.T - patterns.side - z[self._columns[centres], None]
        violated = np.flatnonzero(violations.max(axis=1) > 1e-9)
        best, line = violations.argmax(axis=1)[violated], violated[:, None]
        plus = np.hstack(
            [neighbour[line, patterns.intersections[best]], np.where(patterns.uncovered[best], nodes[violated], -1)]
        )
        minus = np.hstack([smallest[line, patterns.separators[best]], self._columns[centres[line]]])
        columns = np.hstack([plus, minus])
        signs = np.repeat([1.0, -1.0], [plus.shape[1], minus.shape[1]])
        return Rows.dense(columns, np.where(columns >= 0, signs / self._unit[columns], 0.0), upper=patterns.side[best])
