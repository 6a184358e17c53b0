"""Multi-term envelope cuts, after Bao, Khajavirad, Sahinidis and Tawarmalani.

The objective and each row are covered by small multilinear functions L = Σ c_t · y_t. A cut is a facet of the convex or
the concave envelope of one of them over the box, written in the product columns y.
"""

from dataclasses import dataclass

import numpy as np

from rml.base.clock import Clock
from rml.cuts.hypergraph import Edge, edges_of
from rml.cuts.partition import MultilinearOptions, decompose, nodes_of
from rml.cuts.simplex import envelope
from rml.model import Array, Monomials
from rml.model.rows import Rows
from rml.model.vertices import masks, vertex_values
from rml.relax.lifted import Lifted

_CACHED_VERTICES = 2**25


@dataclass
class _Function:
    nodes: Array
    term_masks: Array
    columns: Array
    coefficients: Array
    values: Array | None = None
    """At the vertices of the box of the nodes that are not fixed."""


class Multilinear:
    def __init__(self, lifted: Lifted, options: MultilinearOptions, seed: int = 0, clock: Clock | None = None) -> None:
        self._options, self._finished = options, False
        self._functions: list[_Function] = []
        model = lifted.model
        edges = edges_of(lifted, list(model.products))
        monomial_of = {column: monomial for monomial, column in lifted.index.items()}
        for column, edge in list(edges.items()):
            # An over-long term becomes a chain of products, each of which starts with the one before.
            while len(edge) > options.n_max:
                first, rest = edge[: options.n_max], edge[options.n_max :]
                monomial = tuple(sorted(j for node in first for j in monomial_of[node]))
                monomial_of[link := lifted.column(monomial)] = monomial
                self._add({tuple(sorted(first)): (link, 1.0)})
                edge = (link, *rest)
            edges[column] = tuple(sorted(edge))

        in_objective = np.flatnonzero(model.objective)
        for columns, coefficients in [
            (in_objective, model.objective[in_objective]),
            *map(model.row, range(model.num_rows)),
        ]:
            terms = {
                edges[c]: (c, value)
                for c, value in zip(columns.tolist(), coefficients.tolist(), strict=True)
                if c in edges
            }
            if len(nodes_of(list(terms))) >= 3:
                for function in decompose(list(terms), options, seed, clock):
                    self._add({edge: terms[edge] for edge in function})
        self._lower, self._upper = lifted.lower.copy(), lifted.upper.copy()
        self._cached = 0
        self.notes = [] if self._functions else ["found no function of three or more bounded variables"]

    def _add(self, terms: dict[Edge, tuple[int, float]]) -> None:
        nodes = np.array(nodes_of(list(terms)))
        columns, coefficients = map(np.array, zip(*terms.values(), strict=True))
        self._functions.append(_Function(nodes, masks(Monomials.of(list(terms)), nodes), columns, coefficients))

    def _values(self, function: _Function, free: Array) -> Array:
        if function.values is not None:
            return function.values
        lower, upper = self._lower[function.nodes], self._upper[function.nodes]
        bits = function.term_masks[:, None] >> np.arange(len(free)) & 1
        coefficients = function.coefficients * np.where(bits[:, ~free], lower[~free], 1.0).prod(axis=1)
        values = vertex_values(bits[:, free] @ 2 ** np.arange(free.sum()), coefficients, lower[free], upper[free])
        if self._cached < _CACHED_VERTICES:
            function.values = values
            self._cached += len(values)
        return values

    def separate(self, x: Array, clock: Clock) -> Rows:
        """Algorithm 9: one round. After a round with few deep cuts there are no more."""
        cuts, deep = [], 0
        for function in [] if self._finished else self._functions:
            if clock.expired:
                break
            free = self._lower[function.nodes] < self._upper[function.nodes]
            nodes, values = function.nodes[free], self._values(function, free)
            lower, width = self._lower[nodes], self._upper[nodes] - self._lower[nodes]
            point, relaxed = np.clip((x[nodes] - lower) / width, 0, 1), function.coefficients @ x[function.columns]
            size = float(np.abs(values).max())
            # Only the envelope on the side where the relaxed value lies can cut it off; the other stops at once.
            for sign in (1.0, -1.0):
                if facet := envelope(sign * values, point, sign * relaxed + 1e-7 * size):
                    value, slopes, intercept = facet
                    side = intercept - (slopes / width) @ lower - 1e-12 * size
                    cuts.append(
                        Rows.dense(
                            [*function.columns, *nodes], [*sign * function.coefficients, *-slopes / width], lower=side
                        )
                    )
                    norm = np.hypot(np.linalg.norm(slopes), np.ptp(values) / len(function.columns) ** 0.5)
                    deep += value - sign * relaxed > self._options.depth * norm
                    break
        self._finished = deep < self._options.deep_share * len(self._functions)
        return Rows.concatenate(cuts)
