"""A model as polynomials in t, where x = centre + radius · t and each bounded t lies in [-1, 1].

An integer with two values becomes a spin, with t² = 1. Other integers, and SOS, indicator and semi-continuous parts,
are relaxed. Functions give way to their envelopes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from rml.base import numerics
from rml.model import Array, Model, Monomials, intervals
from rml.presolve.substitute import expanded
from rml.presolve.undo import Substitution
from rml.relax.envelopes import without_functions
from rml.relax.squares.polynomials import Polynomials, reduced

_MOST_PIECES = 2e6
"""Centring turns a monomial of degree k into 2^k pieces. With more than this, the box is only scaled."""


@dataclass(frozen=True, eq=False)
class UnitProblem:
    """Minimise `scale` times the objective, where the inequalities are not negative and the equations are 0."""

    objective: Polynomials
    scale: float
    inequalities: Polynomials
    equations: Polynomials
    centre: Array
    radius: Array
    lower: Array
    upper: Array
    spins: Array
    terms: csr_array
    """Line k gives the model's term k - 1, and line 0 the constant 1, as a sum of `monomials`."""
    monomials: Monomials
    steps: int
    """The most roundings that any coefficient has seen."""

    @property
    def bounded(self) -> Array:
        return np.isfinite(self.lower) & np.isfinite(self.upper)

    @property
    def factors(self) -> Array:
        """The variables that stand in products."""
        return np.unique(self.monomials.factors[self.monomials.degrees[self.monomials.owners] > 1])

    def point(self, t: Array) -> Array:
        return np.asarray(self.centre + self.radius * t)

    def unit_point(self, x: Array) -> Array:
        return np.divide(x - self.centre, self.radius, out=np.zeros(len(x)), where=self.radius > 0)


def unit_problem(model: Model, centred: bool) -> UnitProblem:
    """Unless `centred`, a range that holds 0 is only scaled, which keeps the monomials as they are."""
    model = without_functions(model)
    spins = model.integer & model.bounded & (model.upper == model.lower + 1) & (model.lower == np.round(model.lower))
    shifted = model.bounded & (centred | spins | (model.lower > 0) | (model.upper < 0))
    if np.exp2(np.minimum(model.terms.count(shifted[model.terms.factors]), 99)).sum() > _MOST_PIECES:
        shifted, spins = np.zeros_like(shifted), np.zeros_like(spins)
    centre = np.where(shifted, model.lower, 0.0) / 2 + np.where(shifted, model.upper, 0.0) / 2
    ends = np.stack([model.lower, model.upper]) - centre
    reach = np.abs(ends).max(axis=0)
    radius = np.where(model.bounded, np.where(spins, reach, reach * (1 + 2 * numerics.EPSILON)), 1.0)
    ends = np.divide(ends, radius, out=np.zeros_like(ends), where=radius > 0)
    ends += 4 * numerics.EPSILON * np.abs(ends) * [[-1], [1]]
    lower, upper = np.where(model.bounded, ends.clip(-1, 1), ends)

    terms = Monomials.concatenate([Monomials.of([()]), model.terms])
    origins, pieces, weights = expanded(terms, Substitution(np.arange(model.num_variables), centre, radius))
    monomials, position = reduced(pieces, spins).unique()
    table, magnitudes = (
        csr_array((w, (origins, position)), (len(terms), len(monomials))) for w in (weights, abs(weights))
    )

    def polynomials(lines: csr_array) -> tuple[Polynomials, Array]:
        """Each divided by a power of two, which is returned too, so that its coefficients are about 1."""
        sizes = csr_array(abs(lines) @ magnitudes)
        owners = np.repeat(np.arange(sizes.shape[0]), np.diff(sizes.indptr))
        values = csr_array(lines @ table)[owners, sizes.indices] if sizes.nnz else np.empty(0)
        norms = np.sqrt(np.bincount(owners, values**2 * (sizes.indices > 0), sizes.shape[0]))
        scales = np.exp2(np.round(np.log2(np.where(norms > 0, norms, 1.0))))
        return Polynomials(sizes.indptr, monomials.take(sizes.indices), values, sizes.data).scaled(1 / scales), scales

    def less_sides(rows: Array, sides: Array) -> csr_array:
        return csr_array(hstack([csr_array(-sides[rows, None]), model.matrix[np.flatnonzero(rows)]]))

    least, most = intervals.sums(
        intervals.scaled([end[model.matrix.indices] for end in model.term_bounds()], model.matrix.data),  # type: ignore[arg-type]
        model.entry_rows,
        model.num_rows,
    )
    equal = model.row_lower == model.row_upper
    above, below = ~equal & (least < model.row_lower), ~equal & (most > model.row_upper)
    inequalities = csr_array(vstack([less_sides(above, model.row_lower), -less_sides(below, model.row_upper)]))
    objective, scale = polynomials(csr_array(model.sign * np.append(model.constant, model.objective)[None, :]))
    return UnitProblem(
        objective=objective,
        scale=float(scale[0]),
        inequalities=polynomials(inequalities)[0],
        equations=polynomials(less_sides(equal, model.row_lower))[0],
        centre=centre,
        radius=radius,
        lower=lower,
        upper=upper,
        spins=spins,
        terms=table,
        monomials=monomials,
        steps=int(np.bincount(position).max() + np.bincount(origins).max()) + 2 * model.degree,
    )
