"""A small model of the ways to put several points of binaries together (after Houdayer and Martin).

Neighbours that agree in all the points, or differ in all, are tied into a cluster, which is one variable. Every one of
the points stays feasible. A cluster then flips as a whole, however wide, which no narrow region could do.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from rml.model import Array, Model
from rml.presolve.substitute import affordable_shifts, substitute
from rml.presolve.undo import Substitution


def tied(model: Model, graph: csr_array, points: list[Array]) -> tuple[Model, Substitution]:
    """The graph joins the variables that share a term or a row."""
    first, edges, is_open = points[0], graph.tocoo(), model.lower < model.upper
    changes = np.array(points) != first
    is_tie = (changes[:, edges.row] == changes[:, edges.col]).all(axis=0) & is_open[edges.row] & is_open[edges.col]
    ties = coo_array((edges.data[is_tie], (edges.row[is_tie], edges.col[is_tie])), graph.shape)
    clusters = connected_components(ties, directed=False)[1]
    leaders = np.unique(clusters, return_index=True)[1][clusters]
    is_opposite = first != first[leaders]
    complemented = affordable_shifts(model, is_opposite)
    targets = np.where(is_opposite & ~complemented, np.arange(len(first)), leaders)
    return substitute(model, targets, complemented.astype(float), np.where(complemented, -1.0, 1.0))
