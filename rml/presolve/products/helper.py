"""A helper: a variable that some rows define by a polynomial in others. Helpers may need each other."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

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


def variables_of(helpers: Sequence[Helper]) -> Array:
    return np.array([helper.variable for helper in helpers], np.int64)


def in_order(helpers: list[Helper], count: int) -> list[Helper]:
    """Each after the helpers among its inputs. Each circle first loses its most doubtful helpers until it opens.

    A circle of equals is left alone altogether.
    """
    while (ordered := _sorted(helpers)) is None:
        from scipy.sparse.csgraph import connected_components

        inputs = np.fromiter(chain.from_iterable(helper.inputs for helper in helpers), np.int64)
        heads = np.repeat(variables := variables_of(helpers), [len(helper.inputs) for helper in helpers])
        graph = csr_array((np.ones(len(inputs), bool), (inputs, heads)), (count, count))
        component = connected_components(graph, connection="strong")[1][variables]
        doubts, worst = np.array([helper.doubt for helper in helpers]), np.zeros(count, int)
        np.maximum.at(worst, component, doubts)
        kept = (np.bincount(component)[component] == 1) | (doubts < worst[component])
        helpers = [helpers[k] for k in np.flatnonzero(kept).tolist()]
    return ordered


def _sorted(helpers: list[Helper]) -> list[Helper] | None:
    """None if there is a circle."""
    waiting, entered, ordered = {helper.variable: helper for helper in helpers}, set[int](), []
    for first in helpers:
        path = [(first, iter(first.inputs))] if first.variable in waiting else []
        entered.add(first.variable)
        while path:
            for j in path[-1][1]:
                if needed := waiting.get(j):
                    if j in entered:
                        return None
                    entered.add(j)
                    path.append((needed, iter(needed.inputs)))
                    break
            else:
                ordered.append(waiting.pop(path.pop()[0].variable))
    return ordered
