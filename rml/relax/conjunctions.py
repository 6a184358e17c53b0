"""A product of any number of binaries in one step: y <= each part, and y >= the parts' sum - (their number - 1).

These rows are its convex hull. For two parts they are McCormick's.
"""

from collections.abc import Sequence

import numpy as np

from rml.model import Array, Monomials
from rml.model.rows import Rows
from rml.relax.lifted import Lifted
from rml.relax.piecewise import Node, node_head


def add_conjunctions(lifted: Lifted, nodes: Sequence[Node]) -> Array:
    """Returns the columns of their heads. Each row ends with its head."""
    table, position = Monomials.of([*map(node_head, nodes), *(part for node in nodes for part in node)]).unique()
    heads, parts = np.split(lifted.columns_of(table)[position], [len(nodes)])
    sizes, each = np.array([len(node) for node in nodes], int), np.arange(len(nodes))
    owners = np.repeat(each, sizes)
    ceilings = Rows.dense(np.column_stack([parts, heads[owners]]), [-1.0, 1.0], upper=0.0)
    values = np.append(-np.ones(len(parts)), np.ones(len(nodes)))
    floors = Rows.sparse(len(nodes), np.append(owners, each), np.append(parts, heads), values, 1.0 - sizes, np.inf)
    lifted.add_rows("conjunction", Rows.concatenate([ceilings, floors]))
    return heads
