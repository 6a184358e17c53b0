"""Trying every setting of the spins, many at once in the lanes of a vector.

Sort the terms by their bit masks, so that those of the first k spins are a prefix. Fixing spin k adds its terms'
coefficients to that prefix or subtracts them, in place. The lanes hold the settings of four or five further spins, and
a block is one setting of all the rest. A set of spins whose joint flip changes no term is a symmetry; those sets are
the null space of the masks modulo 2, and each dimension of it lets one spin be fixed.

Whole coefficients are summed exactly, in 16 bits if their sizes add up to less than 2¹⁵, and else in 32. Others are
rounded to 32 bits. Every setting that comes within that rounding of the cutoff is evaluated anew from the true ones.
"""

import numpy as np

from rml.model import Array
from rml.model.monomials import offsets
from rml.search.discrete.spins import Spins, quantised

MOST_SPINS = 56
"""Before symmetries. Masks are 64-bit numbers, and 2⁵⁶ points would take months."""
_UNROLLED, _LANE_SPINS = 6, 5
_INNER = 20
"""The spins that vary within a block, beside the lanes': a few milliseconds of work."""
_LEAF_WORK, _LINE_WORK = 1.3e-7, 1.3e-9
"""Nominal seconds for the unrolled spins, and for adding one vector."""


def _free_spins(masks: list[int]) -> list[int]:
    """The pivots of the masks modulo 2. Flips of the other spins can be undone by symmetries."""
    basis: dict[int, int] = {}
    for mask in masks:
        while mask and (pivot := mask.bit_length() - 1) in basis:
            mask ^= basis[pivot]
        if mask:
            basis[mask.bit_length() - 1] = mask
    return sorted(basis)


class Enumeration:
    """For the objective alone."""

    def __init__(self, spins: Spins) -> None:
        self._spins, used = spins, 1 + np.flatnonzero(spins.coefficients[0, 1:])
        terms, self._exact = spins.terms.take(used), spins.coefficients[0, used]

        def masks_of(bits: Array) -> Array:
            return np.add.reduceat(bits[terms.factors], terms.start[:-1]) if len(terms) else np.empty(0, np.int64)

        free = np.array(_free_spins(masks_of(1 << np.arange(spins.count)).tolist()), int)
        # The innermost spins change most often, so they are those in the fewest terms.
        self._free = free[np.argsort(np.bincount(terms.factors, minlength=spins.count)[free], kind="stable")]
        bits = np.zeros(spins.count, np.int64)
        bits[self._free] = 1 << np.arange(len(free))
        self._masks = masks_of(bits)

        self._whole, self._unit, self._slack = quantised(self._exact, 2**31 - 1)
        divisor = 1 if self._slack else max(int(np.gcd.reduce(self._whole, initial=0)), 1)
        self._whole, self._unit = self._whole // divisor, self._unit * divisor
        self._kind = np.int16 if np.abs(self._whole).sum() < 2**15 - 1 else np.int32
        lane_spins = _LANE_SPINS - (self._kind is np.int32)
        self._inner = inner = int(np.clip(len(free) - lane_spins, _UNROLLED, _INNER))
        self.blocks = 1 << max(len(free) - lane_spins - inner, 0)

        low = self._masks & (1 << inner) - 1
        lines = np.unique(np.concatenate([np.arange(1 << _UNROLLED), *(low & (2 << k) - 1 for k in range(inner))]))
        levels = np.searchsorted(1 << np.arange(inner), lines, "right")
        self._level_start = offsets(np.bincount(levels, minlength=inner + 1))[1:]
        self._parents = np.searchsorted(lines, lines & (1 << levels) // 2 - 1)
        self._homes, self._lines = np.searchsorted(lines, low), len(lines)
        additions = 1.5 * float(np.diff(self._level_start)[_UNROLLED:] @ 0.5 ** np.arange(inner - _UNROLLED))
        self.block_work = 2.0 ** (inner - _UNROLLED) * (_LEAF_WORK + _LINE_WORK * additions) + 5e-8 * len(used) + 5e-5
        self.stride = max(1, int(0.05 / self.block_work))
        """The blocks that one thread takes between two looks at the clock."""

    def best_in(self, blocks: range, cutoff: float) -> tuple[float, Array | None]:
        """The least value below the cutoff and its bits; or the cutoff and None."""
        from rml.search.discrete.vectors import Layout, sweep  # it imports numba

        layout = Layout(self._level_start, self._parents, self._homes, self._masks, self._whole, self._exact)
        raw = np.empty(64 * (self._lines + 2), np.uint8)
        work = raw[-raw.ctypes.data % 64 :][: 64 * (self._lines + 1)].view(self._kind).reshape(self._lines + 1, -1)
        constant, best = self._spins.coefficients[0, 0], -1
        slack, least = self._slack + self._spins.errors[0], min(cutoff - constant, 1e300)
        for block in blocks:
            least, point = sweep(work, layout, block, least, self._unit, slack)
            best = point if point >= 0 else best
        if best < 0:
            return cutoff, None
        bits = np.ones(self._spins.count, np.int64)
        bits[self._free] = 1 - (best >> np.arange(len(self._free)) & 1)
        return least + constant, bits
