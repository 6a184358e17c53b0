"""A polynomial in spins as a sum of pieces, each over a few spins, whose least values add up to a good bound.

Each term T that no other holds is a piece, and the coefficient c_S of a smaller term is split among the pieces that
hold S: Σ_T d_TS = c_S. Any split leaves the polynomial as it is. The best one maximises Σ_T min_s Σ_S d_TS s^S, which
is the dual of the term hulls' LP. With each minimum smoothed to -τ log Σ_s exp(-·/τ), the slope along d_TS is the mean
of s^S under the piece's Gibbs weights, and Nesterov's method climbs it within the splits. Mini-bucket tables that start
from such pieces know what their spins are worth elsewhere, which about halves their gap on random models.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rml.model import Array, Monomials

_MOST_SPINS = 6
"""Of a piece that takes shares. Its work grows as 4 to this power."""
_TEMPERATURES = np.geomspace(0.2, 0.04, 120)
"""τ at each step, as a share of a piece's mean size. Colder ones converge too slowly to gain."""
_MOST_SHARES = 50_000
"""Denser models than this gained nothing, and it takes a sixth of a second."""
_ENTRY_WORK = 2.5e-8
"""Nominal seconds for one share in one step."""


@dataclass(frozen=True, eq=False)
class Pieces:
    terms: Monomials
    """A term comes once for each piece that has a share of it."""
    whole: Array
    owners: Array
    """Each term's piece."""
    scopes: Monomials
    work: float = 0.0

    @cached_property
    def masks(self) -> list[int]:
        return [sum(1 << j for j in scope) for scope in self.scopes]

    @property
    def sizes(self) -> Array:
        return np.bincount(self.owners, np.abs(self.whole), len(self.scopes))


def term_by_term(terms: Monomials, whole: Array) -> Pieces:
    used = np.flatnonzero(whole)
    return Pieces(terms.take(used), whole[used], np.arange(len(used)), terms.take(used))


def _subsets(scopes: Monomials) -> Monomials:
    """Of each scope in turn. The k-th has the spins that the bits of k choose."""
    counts = 1 << scopes.degrees
    repeated = scopes.take(np.repeat(np.arange(len(scopes)), counts))
    choices = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    places = np.arange(len(repeated.factors)) - repeated.start[repeated.owners]
    return repeated.keep_factors(choices[repeated.owners] >> places & 1 == 1)


def _largest(terms: Monomials) -> Monomials:
    """Those that no other holds, by falling degree."""
    found = Monomials.of([])
    for ids, _ in reversed(list(terms.by_degree())):
        new = terms.take(ids)
        found = Monomials.concatenate([found, new.take(np.flatnonzero(_subsets(found).find(new) < 0))])
    return found


def _signs(spins: int) -> Array:
    """The value of each subset's product, at each setting."""
    signs: Array = np.ones((1, 1))
    for _ in range(spins):
        signs = np.kron([[1, 1], [-1, 1]], signs)
    return signs


def _best_split(totals: Array, term_of: Array, degrees: Array) -> Array:
    """The shares, in the order of `_subsets`. Term 0 is the empty product, which takes none."""
    holders = np.bincount(term_of)
    ahead = shares = (totals / holders)[term_of]
    starts, size = np.cumsum(1 << degrees) - (1 << degrees), np.abs(totals).sum() / len(degrees)
    blocks = [
        (slice(starts[degrees == d][0], starts[degrees == d][-1] + (1 << d)), _signs(d)) for d in set(degrees.tolist())
    ]
    slopes, stride = np.empty(len(shares)), 1.2 * 2.0 ** (-degrees.max() / 2) * (term_of > 0)
    for step, temperature in enumerate(size * _TEMPERATURES):
        for block, signs in blocks:
            values = signs.T @ ahead[block].reshape(-1, len(signs)).T
            weights = np.exp((values.min(axis=0) - values) / temperature)
            slopes[block] = ((weights / weights.sum(axis=0)).T @ signs.T).ravel()
        moved = ahead + temperature * stride * (slopes - (np.bincount(term_of, slopes) / holders)[term_of])
        ahead, shares = moved + step / (step + 3) * (moved - shares), moved
    return np.asarray(shares)


def shared_out(terms: Monomials, whole: Array, largest_sum: int) -> Pieces:
    """The shares are whole too, and add up exactly. Their sizes stay under the sum if those of `whole` do."""
    plain = term_by_term(terms, whole)
    short, long = (np.flatnonzero((plain.terms.degrees <= _MOST_SPINS) == kept) for kept in (True, False))
    if not 0 < len(short) <= _MOST_SHARES:
        return plain
    if (1 << (scopes := _largest(plain.terms.take(short))).degrees).sum() > _MOST_SHARES:
        return plain
    subsets = _subsets(scopes)
    distinct, term_of = subsets.unique()
    totals = np.zeros(len(distinct), np.int64)
    totals[distinct.find(plain.terms.take(short))] = plain.whole[short]
    shares = np.round(_best_split(totals, term_of, scopes.degrees)).astype(np.int64)
    shares[np.unique(term_of, return_index=True)[1]] += totals - np.bincount(term_of, shares).astype(np.int64)
    if np.abs(shares).sum() + np.abs(plain.whole[long]).sum() >= largest_sum:
        return plain
    used, owners = np.flatnonzero(shares), np.repeat(np.arange(len(scopes)), 1 << scopes.degrees)
    return Pieces(
        Monomials.concatenate([subsets.take(used), plain.terms.take(long)]),
        np.append(shares[used], plain.whole[long]),
        np.append(owners[used], len(scopes) + np.arange(len(long))),
        Monomials.concatenate([scopes, plain.terms.take(long)]),
        _ENTRY_WORK * len(_TEMPERATURES) * (len(shares) + 2000),
    )
