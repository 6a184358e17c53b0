"""Covering a multilinear function by small dense ones.

These are Algorithms 5 to 8 of Bao, Khajavirad, Sahinidis and Tawarmalani.
"""

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.cuts.hypergraph import Edge

Terms = tuple[Edge, ...]

_MOST_PARTITIONS = 12
"""Part counts that Algorithm 6 tries, spread over its range."""
_RETRIES = 3
_GROWN_VARIABLES = 13


@dataclass(frozen=True)
class MultilinearOptions:
    """The settings of the multi-term envelope cuts. The defaults are the paper's Table 1."""

    n_min: int = 4
    """A function of at most this many variables is not decomposed."""
    n_max: int = 15
    """The most variables of one function; its separation LP has 2^n_max columns."""
    beta1: float = 0.1
    """The gain factor's penalty on the number of functions."""
    beta2: float = 1.25
    """The gain factor's penalty on the size of the largest function."""
    alpha: float = 0.6
    """The share of the covered terms that a reduced function keeps."""
    cover: float = 0.85
    """The share of the terms to cover (γc)."""
    deep_share: float = 0.05
    """Rounds stop when a smaller share of the functions gives a deep cut (γr)."""
    depth: float = 1e-3
    """The distance from which a cut is deep (θ)."""

    def __post_init__(self) -> None:
        shares = (self.beta1, self.alpha, self.cover, self.deep_share)
        if not (
            3 <= self.n_min <= self.n_max <= 22
            and all(0 <= share <= 1 for share in shares)
            and self.beta2 >= 1
            and self.depth >= 0
        ):
            raise InputError(
                "the multilinear settings need 3 <= n_min <= n_max <= 22, beta2 >= 1, depth >= 0, "
                "and beta1, alpha, cover and deep_share between 0 and 1."
            )


def nodes_of(terms: Sequence[Edge]) -> list[int]:
    return sorted({node for term in terms for node in term})


def blocks(terms: Sequence[Edge]) -> list[Terms]:
    """Algorithm 5: the biconnected components of three or more variables. Their envelopes add up to the function's."""
    import networkx

    graph = networkx.Graph(pair for term in terms for pair in zip(term, (*term[1:], term[0]), strict=True))
    block_of = {
        frozenset(pair): k for k, pairs in enumerate(networkx.biconnected_component_edges(graph)) for pair in pairs
    }
    found: dict[int, list[Edge]] = {}
    for term in terms:
        found.setdefault(block_of[frozenset(term[:2])], []).append(term)
    return [tuple(block) for block in found.values() if len(nodes_of(block)) >= 3]


def decompose(
    terms: Sequence[Edge], options: MultilinearOptions, seed: int = 0, clock: Clock | None = None
) -> list[Terms]:
    """Algorithm 8: functions of at most n_max variables that together cover the asked share of the terms."""
    return _Cover(terms, options, seed).run(clock or Clock())


class _Cover:
    def __init__(self, terms: Sequence[Edge], options: MultilinearOptions, seed: int) -> None:
        self._terms, self._options, self._random = sorted(terms), options, random.Random(seed)
        self._times: Counter[Edge] = Counter()
        self._functions: dict[Terms, None] = {}
        self._holding: dict[int, list[Edge]] = {}
        for term in self._terms:
            for node in term:
                self._holding.setdefault(node, []).append(term)

    def run(self, clock: Clock) -> list[Terms]:
        options, waiting = self._options, self._sorted_out(self._terms)
        while waiting and len(self._times) < options.cover * len(self._terms) and not clock.expired:
            terms, covered = waiting.pop(0), len(self._times)
            sample = terms
            for _ in range(1 + _RETRIES):
                if dense := self._dense_parts(sample, clock):
                    break
                sample = tuple(term for term in terms if not self._times[term] or self._random.random() < 0.5)
            for part in dense:
                self._store(part)
            if len(self._times) > covered and sum(term in self._times for term in terms) < options.cover * len(terms):
                waiting += self._sorted_out(self._reduced(terms))
        sets = {function: set(function) for function in self._functions}
        holders: dict[Edge, list[Terms]] = {}
        for function in sets:
            for term in function:
                holders.setdefault(term, []).append(function)
        return [
            function for function, own in sets.items() if not any(own < sets[other] for other in holders[function[0]])
        ]

    def _sorted_out(self, terms: Sequence[Edge]) -> list[Terms]:
        """Store the small blocks, and return the large ones."""
        large = []
        for block in blocks(terms):
            if len(nodes_of(block)) <= self._options.n_min:
                self._store(block)
            else:
                large.append(block)
        return large

    def _within(self, nodes: set[int]) -> Terms:
        return tuple(
            term for node in sorted(nodes) for term in self._holding[node] if term[0] == node and nodes.issuperset(term)
        )

    def _grown(self, term: Edge) -> Terms:
        """The block around a lone term, grown by the overlapping terms that need the fewest new variables.

        On sparse models most parts of a partition hold single terms, whose envelopes add little to McCormick's rows.
        """
        nodes, most = set(term), min(self._options.n_max, _GROWN_VARIABLES)
        while True:
            near = {
                other
                for node in nodes
                for other in self._holding[node][:200]
                if len(nodes) < len(nodes.union(other)) <= most
            }
            if not near:
                return next((block for block in blocks(self._within(nodes)) if term in block), (term,))
            nodes.update(min(near, key=lambda other: (len(nodes.union(other)), self._times[other], other)))

    def _store(self, terms: Terms) -> None:
        """A function takes every term over its variables, since they cost its separation nothing."""
        function = self._within(set(nodes_of(terms)))
        if len(function) == 1 and function[0] not in self._times:
            function = self._grown(function[0])
        if function not in self._functions and any(term not in self._times for term in function):
            self._functions[function] = None
            self._times.update(function)

    def _dense_parts(self, terms: Terms, clock: Clock) -> list[Terms]:
        """Algorithm 6: the blocks within the parts of the graph partition that has the largest gain factor."""
        options, nodes = self._options, nodes_of(terms)
        fewest = math.ceil(len(nodes) / options.n_max)
        most = max(len(nodes) // options.n_min, fewest + 1)
        counts = (
            sorted({round(fewest * (most / fewest) ** (k / (_MOST_PARTITIONS - 1))) for k in range(_MOST_PARTITIONS)})
            if nodes
            else []
        )
        weights = Counter(pair for term in terms for pair in combinations(term, 2))
        best, best_gain = list[Terms](), 0.0
        for count in counts:
            if best and clock.expired:
                break
            part_of = dict(zip(nodes, self._partition(nodes, weights, count), strict=True))
            inside = blocks([term for term in terms if len({part_of[node] for node in term}) == 1])
            functions = [
                block
                for block in inside
                if len(nodes_of(block)) <= options.n_max and any(t not in self._times for t in block)
            ]
            if functions:
                new = sum(term not in self._times for function in functions for term in function)
                gain = new / (
                    len(functions) ** options.beta1
                    * options.beta2 ** max(len(nodes_of(function)) for function in functions)
                )
                if gain > best_gain:
                    best, best_gain = functions, gain
        return best

    def _partition(self, nodes: list[int], weights: Counter[tuple[int, int]], count: int) -> Sequence[int]:
        if count == 1:
            return [0] * len(nodes)
        try:
            import pymetis
        except ImportError:
            return _grown_parts(nodes, weights, count)
        from scipy.sparse import csr_array

        index = {node: k for k, node in enumerate(nodes)}
        ends = [index[a] for a, _ in weights], [index[b] for _, b in weights]
        graph = csr_array(
            (list(weights.values()) * 2, (ends[0] + ends[1], ends[1] + ends[0])), (len(nodes), len(nodes))
        )
        imbalance = self._options.n_max / math.ceil(len(nodes) / count)
        settings = pymetis.Options(
            seed=self._random.randrange(2**30), ufactor=max(1, int(1000 * (min(imbalance, 1.5) - 1)))
        )
        adjacency = pymetis.CSRAdjacency(graph.indptr.tolist(), graph.indices.tolist())
        return list(
            pymetis.part_graph(
                count, adjacency, eweights=graph.data.tolist(), recursive=False, options=settings
            ).vertex_part
        )

    def _reduced(self, terms: Terms) -> list[Edge]:
        """Algorithm 7: without the fully covered variables, and the most covered terms beyond the share alpha."""
        open_nodes = set(nodes_of([term for term in terms if term not in self._times]))
        kept = [term for term in terms if open_nodes.issuperset(term)]
        covered = sorted(
            (term for term in kept if term in self._times), key=lambda term: (self._times[term], self._random.random())
        )
        surplus = set(covered[int(self._options.alpha * sum(term in self._times for term in terms)) :])
        return [term for term in kept if term not in surplus]


def _grown_parts(nodes: list[int], weights: Counter[tuple[int, int]], count: int) -> list[int]:
    """Without METIS: parts of even size, each grown from one node by the node that is tied most strongly to it."""
    neighbours: dict[int, Counter[int]] = {node: Counter() for node in nodes}
    for (a, b), weight in weights.items():
        neighbours[a][b] = neighbours[b][a] = weight
    part_of: dict[int, int] = {}
    seeds = iter(sorted(nodes, key=lambda node: neighbours[node].total()))
    for part in range(count):
        ties: Counter[int] = Counter()
        for _ in range(math.ceil((len(nodes) - len(part_of)) / (count - part))):
            node = max(ties, key=ties.__getitem__) if ties else next(seed for seed in seeds if seed not in part_of)
            part_of[node] = part
            ties.pop(node, 0)
            ties.update({other: weight for other, weight in neighbours[node].items() if other not in part_of})
    return [part_of[node] for node in nodes]
