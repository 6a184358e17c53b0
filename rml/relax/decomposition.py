"""Tree decompositions of the graph that joins the variables of each monomial.

networkx has these heuristics too, but takes minutes on graphs that are too wide, where this gives up at once.
"""

import heapq
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rml.base.graphs import linked_groups

Graph = dict[int, set[int]]


@dataclass(frozen=True)
class Elimination:
    """The variables in the order of their elimination, each with its neighbours at that moment."""

    steps: tuple[tuple[int, frozenset[int]], ...]

    @property
    def width(self) -> int:
        return max((len(neighbours) for _, neighbours in self.steps), default=0)

    @property
    def cells(self) -> int:
        """The size of all tables, for binary variables."""
        return sum(2 << len(neighbours) for _, neighbours in self.steps)

    def bags(self) -> list[tuple[tuple[int, ...], int]]:
        """The maximal bags, parents first, each with the index of its parent or -1."""
        bags: list[tuple[set[int], int]] = []
        bag_of: dict[int, int] = {}
        position = {variable: k for k, (variable, _) in enumerate(self.steps)}
        for variable, neighbours in reversed(self.steps):
            parent = bag_of[min(neighbours, key=position.__getitem__)] if neighbours else -1
            if parent >= 0 and bags[parent][0] == neighbours:
                bags[parent][0].add(variable)
                bag_of[variable] = parent
            else:
                bag_of[variable] = len(bags)
                bags.append(({variable, *neighbours}, parent))
        return [(tuple(sorted(bag)), parent) for bag, parent in bags]


def interaction_graph(scopes: Iterable[Iterable[int]]) -> Graph:
    graph: Graph = {}
    for scope in scopes:
        for variable in scope:
            graph.setdefault(variable, set()).update(scope)
    for variable, neighbours in graph.items():
        neighbours.discard(variable)
    return graph


def components(graph: Graph) -> list[Graph]:
    groups = linked_groups({variable: (variable, *graph[variable]) for variable in sorted(graph)})
    return [{variable: graph[variable] for variable in group} for group in groups]


def eliminate(graph: Graph, widest: int, tries: int = 1) -> Elimination | None:
    """The smallest of a few eliminations, or None if all are wider than `widest`.

    The model's own order suits bands and grids, and least fill-in suits the rest; more tries break its ties anew.
    """
    best = _in_order(graph, widest)
    for attempt in range(tries):
        other = _least_fill(graph, min(widest, best.width) if best else widest, random.Random(attempt))
        if other and (best is None or other.cells < best.cells):
            best = other
    return best


def _in_order(graph: Graph, widest: int) -> Elimination | None:
    later = {variable: {other for other in neighbours if other > variable} for variable, neighbours in graph.items()}
    for variable in sorted(later):
        if len(later[variable]) > widest:
            return None
        if later[variable]:
            heir = min(later[variable])
            later[heir] |= later[variable] - {heir}
    return Elimination(tuple((variable, frozenset(later[variable])) for variable in sorted(later)))


def _least_fill(original: Mapping[int, set[int]], widest: int, ties: random.Random) -> Elimination | None:
    graph = {variable: set(neighbours) for variable, neighbours in original.items()}

    lacking: dict[int, int] = {}
    """By variable, twice the edges that its neighbours lack, for as long as no edge is added."""

    def fill(variable: int) -> float:
        neighbours = graph[variable]
        if len(neighbours) > widest:
            return float("inf")
        if variable not in lacking:
            lacking[variable] = sum(len(neighbours - graph[other]) for other in neighbours) - len(neighbours)
        return lacking[variable] + 2.5 * ties.random()

    score = {variable: fill(variable) for variable in sorted(graph)}
    queue = sorted((value, variable) for variable, value in score.items())
    steps = []
    while queue:
        value, variable = heapq.heappop(queue)
        if score.get(variable) != value:
            continue
        if value == float("inf"):
            return None
        del score[variable]
        neighbours = graph.pop(variable)
        steps.append((variable, frozenset(neighbours)))
        if lacking.get(variable) != 0:
            lacking.clear()
        for other in neighbours:
            graph[other] |= neighbours
            graph[other] -= {other, variable}
            if other in lacking:
                lacking[other] -= 2 * (len(graph[other]) - len(neighbours) + 1)
        for other in sorted(neighbours):
            score[other] = fill(other)
            heapq.heappush(queue, (score[other], other))
    return Elimination(tuple(steps))
