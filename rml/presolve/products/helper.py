"""A helper: a variable that some rows define by a polynomial in others. Helpers may need each other."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.model import Array
from rml.model.polynomial import Polynomial


class Doubt(IntEnum):
    """How likely it is that the modeller meant the rows the other way round."""

    NONE = 0
    ONE_SIDED = 1
    EITHER_WAY = 2
    """One-sided, and its variable is like its inputs: a binary, or in a single row."""
    COMPLEMENT = 3
    """Such a binary as an OR, or as a product of complements only."""
    ONE_OF_SEVERAL = 4
    """Its equation could define other variables too."""


class Helper(NamedTuple):
    variable: int
    polynomial: Polynomial
    inputs: Sequence[int]
    sides: Sequence[int]
    """Those of `Sides` that hold by themselves once the variable is the polynomial."""
    kind: str
    """As `inspect` reports it."""
    doubt: Doubt = Doubt.NONE
    switches: Sequence[int] = ()
    """The inputs that must be 0 or 1 for the rows to say this."""


EQUATION, LINEARIZED, SWITCHED, ONE_SIDED = "equations", "linearized", "switched", "one-sided"


def _dependence(helpers: Sequence[Helper], count: int) -> csr_array:
    """The graph on `count` nodes with an edge from each input to its helper's variable."""
    inputs = np.fromiter(chain.from_iterable(helper.inputs for helper in helpers), np.int64)
    heads = np.repeat(variables_of(helpers), [len(helper.inputs) for helper in helpers])
    return csr_array((np.ones(len(inputs), bool), (inputs, heads)), (count, count))


def variables_of(helpers: Sequence[Helper]) -> Array:
    return np.array([helper.variable for helper in helpers], np.int64)


def resting_on(helpers: Sequence[Helper], marked: Array) -> Array:
    """The marked variables, and the helpers that need one of them at any depth."""
    if not helpers:
        return marked
    from scipy.sparse.csgraph import breadth_first_order

    root = len(marked)
    graph = vstack([_dependence(helpers, root + 1)[:root], csr_array(np.append(marked, False)[None, :])], "csr")
    return np.isin(np.arange(root), breadth_first_order(graph, root, return_predecessors=False), kind="table")


def without_circles(helpers: list[Helper], count: int) -> list[Helper]:
    """Each circle loses its most doubtful helpers until it opens. One of equals is left alone altogether."""
    while helpers:
        from scipy.sparse.csgraph import connected_components

        component = connected_components(_dependence(helpers, count), connection="strong")[1][variables_of(helpers)]
        circular = np.bincount(component)[component] > 1
        if not circular.any():
            break
        doubts, worst = np.array([helper.doubt for helper in helpers]), np.zeros(count, int)
        np.maximum.at(worst, component, doubts)
        helpers = [helpers[k] for k in np.flatnonzero(~circular | (doubts < worst[component])).tolist()]
    return helpers


def in_order(helpers: Sequence[Helper]) -> list[Helper]:
    """Each after the helpers among its inputs. There must be no circle."""
    waiting, ordered = {helper.variable: helper for helper in helpers}, []
    for first in helpers:
        path = [(first, iter(first.inputs))] if waiting.pop(first.variable, None) else []
        while path:
            for j in path[-1][1]:
                if needed := waiting.pop(j, None):
                    path.append((needed, iter(needed.inputs)))
                    break
            else:
                ordered.append(path.pop()[0])
    return ordered
