"""Choices: sets of binaries of which at most one, or exactly one, is 1.

Take a linear row on binaries whose coefficients all have one size. With its negative members complemented, each of its
sides says that at most k of some literals hold. If k is 1, the members that were not complemented are a choice. Exactly
one of them is 1 if that row, or another on the same members, keeps their sum above 0. An SOS1 of binaries is a choice
as well.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from rml.base import numerics
from rml.model.memo import per_model
from rml.model.model import Model
from rml.model.monomials import Array, Monomials
from rml.model.rows import Rows, rows_of

_MOST_MEMBERSHIPS = 20_000_000
"""Of factors in choices, over all the monomials that are tested at once."""


@dataclass(frozen=True, eq=False)
class Choices:
    members: Monomials
    is_exact: Array
    """Marks those of which exactly one member is 1."""
    stated_by: Array
    """Marks the rows of the model that say no more than these choices do."""
    by_variable: csr_array

    def __len__(self) -> int:
        return len(self.members)

    @property
    def rows(self) -> Rows:
        members, lower = self.members, np.where(self.is_exact, 1.0, -np.inf)
        return Rows(members.start, members.factors, np.ones(len(members.factors)), lower, np.ones(len(self)))

    def are_zero(self, monomials: Monomials) -> Array:
        """Marks the monomials with two members of one choice. If testing them would take too long, it marks none."""
        distinct, table = monomials.keep_factors(~monomials.repeats), self.by_variable
        if np.diff(table.indptr)[distinct.factors].sum() > _MOST_MEMBERSHIPS:
            return np.zeros(len(monomials), bool)
        met = _incidence(distinct, table.shape[0]) @ table
        return np.bincount(np.repeat(np.arange(len(monomials)), np.diff(met.indptr)), met.data > 1, len(monomials)) > 0


def _incidence(sets: Monomials, width: int) -> csr_array:
    return csr_array((np.ones(len(sets.factors), np.int32), sets.factors, sets.start), (len(sets), width))


@per_model
def choices_of(model: Model) -> Choices:
    ids, rows = _unit_rows(model)
    owners, sizes = rows.owners, np.diff(rows.start)
    positives = np.bincount(owners, rows.values > 0, len(rows))
    most = np.floor(rows.upper + sizes - positives)
    sets = Monomials(rows.start, rows.columns).keep_factors(rows.values > 0).sorted()
    packing = np.flatnonzero((most == 1) & (positives > 1))
    covering = np.flatnonzero((positives == 0) & (most == sizes - 1))
    of_sos = [sorted(sos.variables) for sos in model.sos if sos.order == 1 and model.binary[list(sos.variables)].all()]
    members = Monomials.concatenate([sets.take(packing), Monomials.of(of_sos)]).unique()[0]
    covered = members.find(Monomials(rows.start, rows.columns).take(covering).sorted())
    is_stated = np.zeros(len(rows), bool)
    is_stated[packing], is_stated[covering] = (positives == sizes)[packing], covered >= 0
    stated_by = (np.bincount(ids, is_stated, model.num_rows) == np.bincount(ids, minlength=model.num_rows).clip(1)) > 0
    by_variable = csr_array(_incidence(members, model.num_variables).T)
    return Choices(members, np.isin(np.arange(len(members)), covered), stated_by, by_variable)


def _unit_rows(model: Model) -> tuple[Array, Rows]:
    """Each side of the linear rows on binaries with coefficients of one size, scaled to 1; and its row in the model.

    A side admits what passes as feasible.
    """
    rows = rows_of(model)
    owners, sizes = rows.owners, np.abs(rows.values)
    largest = np.zeros(len(rows))
    np.maximum.at(largest, owners, sizes)
    is_binary = np.append(model.binary, np.zeros(len(model.products), bool))
    is_odd = ~is_binary[rows.columns] | (sizes < largest[owners] * (1 - numerics.TYPED))
    ids = np.flatnonzero((np.bincount(owners, is_odd, len(rows)) == 0) & (largest > 0))
    origins, sides = rows.take(ids).times(1 / largest[ids]).one_sided()
    tolerance = numerics.FEASIBLE * (np.diff(sides.start) + 1 / largest[ids[origins]])
    return ids[origins], replace(sides, upper=sides.upper + tolerance)
