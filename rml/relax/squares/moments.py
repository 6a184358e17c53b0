"""The conic program of a basis, with one column for each monomial that occurs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model import Array, Monomials, intervals
from rml.model.monomials import offsets
from rml.relax.squares.bases import Basis
from rml.relax.squares.polynomials import Polynomials, reduced
from rml.relax.squares.unit_box import UnitProblem
from rml.solvers.conic import Program


@dataclass(frozen=True, eq=False)
class Relaxation:
    problem: UnitProblem
    basis: Basis
    monomials: Monomials
    """By rising degree, so the first is 1."""
    lines: csr_array
    """The polynomials: first the objective, and then each entry of the program."""
    errors: csr_array
    """For each of their coefficients, more than its rounding and that of a sum over all lines can come to."""

    @cached_property
    def program(self) -> Program:
        basis, entries = self.basis, self.lines[1:]
        cost, offset = self.lines[[0]].toarray().ravel()[1:], entries[:, [0]].toarray().ravel()
        sizes = tuple(len(members) for _, members in basis.blocks)
        return Program(cost, entries[:, 1:], offset, len(basis.zeros), len(basis.signs), blocks=sizes)

    @cached_property
    def ranges(self) -> intervals.Interval:
        low, high = intervals.of_monomials(self.monomials, self.problem.lower, self.problem.upper)
        outward = numerics.EPSILON * self.monomials.degrees
        with np.errstate(invalid="ignore"):
            return low - outward * np.abs(low), high + outward * np.abs(high)

    def moments(self, y: Array, wanted: Monomials) -> Array:
        """NaN for those that do not occur."""
        return np.concatenate([[1.0], y, [np.nan]])[self.monomials.find(reduced(wanted, self.problem.spins))]


def relaxation(problem: UnitProblem, basis: Basis) -> Relaxation:
    """Less the unbounded monomials whose squares nothing else holds. No certificate can give those any weight."""
    built = _built(problem, basis)
    if problem.bounded[problem.factors].all():
        return built
    plain = Monomials.of([member for row, members in basis.blocks if row == 0 for member in members])
    own = built.monomials.find(reduced(plain.times(plain), problem.spins))
    alone = np.bincount(built.lines.indices)[own] == np.bincount(own)[own]
    idle = set(plain.take(np.flatnonzero(alone & (plain.count(~problem.bounded[plain.factors]) > 0))))
    blocks = [(row, [m for m in members if row or m not in idle]) for row, members in basis.blocks]
    return built if blocks == basis.blocks else relaxation(problem, replace(basis, blocks=blocks))


def _built(problem: UnitProblem, basis: Basis) -> Relaxation:
    members = Monomials.of([member for _, block in basis.blocks for member in block])
    firsts = offsets(np.array([len(block) for _, block in basis.blocks], int))
    triangles = [first + np.array(np.triu_indices(size)) for first, size in zip(firsts, np.diff(firsts), strict=False)]
    left, right = np.hstack([np.empty((2, 0), int), *triangles])
    rows = np.repeat(np.array([row for row, _ in basis.blocks], int), [triangle.shape[1] for triangle in triangles])
    # Many entries are the same polynomial, so each is multiplied out only once.
    products, product = reduced(members.take(left).times(members.take(right)), problem.spins).unique()
    distinct, entry = np.unique(rows * len(products) + product, return_inverse=True)
    row, product = np.divmod(distinct, max(len(products), 1))
    entries = basis.rows.take(row).times(Polynomials.of(products.take(product)))
    one = Polynomials.of(Monomials.of([()]))
    table = Polynomials.concatenate([one, problem.objective, basis.zeros, basis.signs, entries])
    monomials, column = reduced(table.monomials, problem.spins).unique()
    order = np.append(np.arange(1, len(table) - len(entries)), len(table) - len(entries) + entry)
    lines, sizes = (
        csr_array((data, (table.owners, column)), (len(table), len(monomials)))[order]
        for data in (table.values, table.sizes)
    )
    lines.eliminate_zeros()
    addends = np.bincount(sizes.indices, minlength=len(monomials))
    sizes.data *= numerics.EPSILON * (problem.steps + 16 + addends[sizes.indices])
    return Relaxation(problem, basis, monomials, lines, sizes)
