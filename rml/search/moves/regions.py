"""Large neighbourhoods: all but a region of the variables keep their values, and that region is solved exactly.

A ball is a region of integers that lie near each other along the terms and rows.
Where products have several continuous factors, a region holds at most one of each, so that it is linear.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, vstack

from rml.model import Array, Model
from rml.presolve.substitute import remove
from rml.presolve.undo import Substitution


def restricted(model: Model, x: Array, is_free: Array) -> tuple[Model, Substitution]:
    """Without the rows that no free variable stands in."""
    small, step = remove(model, ~(is_free | model.irreplaceable), x)
    return small.with_rows(np.diff(small.matrix.indptr) > 0), step


def restricting_work(model: Model) -> float:
    return 3e-3 + 4e-7 * (len(model.terms.factors) + model.matrix.nnz)


class Regions:
    def __init__(self, model: Model, random: Generator) -> None:
        self._model, self._random, terms = model, random, model.terms
        holds = csr_array((np.ones(len(terms.factors)), terms.factors, terms.start), (len(terms), model.num_variables))
        self._scopes = csr_array(vstack([holds[model.num_variables :], abs(model.matrix) @ holds]))
        """The variables of each product, and of each row."""
        self._holders = csr_array(self._scopes.T)

    def with_neighbours(self, marked: Array) -> Array:
        return np.asarray(marked | (self._holders @ (self._scopes @ marked.astype(float)) > 0))

    def ball(self, x: Array, size: int) -> Array:
        """Marks so many integers near one that is above its lower bound, and all continuous variables."""
        model, random = self._model, self._random
        is_free, count, is_seen = ~model.integer, 0, np.zeros(len(x), bool)
        starts = np.argsort(random.random(len(x)) - (model.integer & (x > model.lower)))
        for j in self._by_distance(starts, is_seen, max(size // 4, 2), x > model.lower):
            is_free[j], count = True, count + model.integer[j]
            if count >= size:
                break
        return is_free

    def _by_distance(self, starts: Array, is_seen: Array, most: int, is_raised: Array) -> Iterator[int]:
        """Of each long scope it takes only some, and those above their lower bounds by preference."""
        scopes, holders, random = self._scopes, self._holders, self._random
        for first in starts.tolist():
            waiting, is_seen[first] = deque([] if is_seen[first] else [first]), True
            while waiting:
                yield (j := waiting.popleft())
                own = random.permutation(holders.indices[holders.indptr[j] : holders.indptr[j + 1]])[:most]
                for k in own.tolist():
                    members = scopes.indices[scopes.indptr[k] : scopes.indptr[k + 1]]
                    members = members[~is_seen[members]]
                    members = members[np.argsort(random.random(len(members)) - 0.3 * is_raised[members])[:most]]
                    is_seen[members] = True
                    waiting += members.tolist()

    def linear(self, preferred: Array) -> Array:
        """Marks as many variables as leave each product at most one free factor. The preferred ones come first."""
        model, products = self._model, self._model.products
        is_free, is_barred = ~model.in_products, np.zeros(model.num_variables, bool)
        is_barred[products.factors[products.repeats]] = True
        pairs = csr_array(self._scopes[: len(products)].T @ self._scopes[: len(products)])
        for j in np.argsort(-preferred, kind="stable").tolist():
            if not (is_free[j] or is_barred[j]):
                is_free[j], is_barred[pairs.indices[pairs.indptr[j] : pairs.indptr[j + 1]]] = True, True
        return np.asarray(is_free)


def linear_rows(model: Model, random: Generator) -> Model:
    """The linear rows alone, with a random objective on the bounded variables. Its points are starts."""
    n = model.num_variables
    linear = model.with_rows(np.bincount(model.entry_rows, model.matrix.indices >= n, model.num_rows) == 0)
    cost, products = random.normal(size=n) * model.bounded, model.products.take(np.empty(0, int))
    return replace(linear, products=products, objective=cost, matrix=linear.matrix[:, :n], functions=())
