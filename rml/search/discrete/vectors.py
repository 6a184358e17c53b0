"""The vector steps of the enumeration, as numba intrinsics, and the loop around them.

They are written on LLVM's vector types, so each processor gets its own widest instructions: AVX-512, AVX2, SSE2 or
NEON. A line of the work array is one vector of 64 bytes. A step gets the array as one entry, for its type,
and its address.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rml.base.compiled import Loop
from rml.model import Array

UNROLLED = 6
"""Spins. Their 64 coefficients about fill the registers and the store queue."""


class Layout(NamedTuple):
    """The work array's lines by level, each with the one that it is added to; and the terms, each with its line."""

    level_start: Array
    parents: Array
    homes: Array
    masks: Array
    whole: Array
    exact: Array


def _line(builder: Any, entry: Any, address: Any, index: Any) -> Any:
    vector = ir.VectorType(ir.IntType(entry.bitwidth), 512 // entry.bitwidth)
    return builder.gep(builder.inttoptr(address, vector.as_pointer()), [index])


def _least(builder: Any, coefficients: list[Any]) -> Any:
    """The polynomial's least value over its spins, in each lane. The last spin costs a - |b|."""
    half = len(coefficients) // 2
    if half == 1:
        a, b = coefficients
        negated = builder.sub(ir.Constant(b.type, None), b)
        return builder.sub(a, builder.select(builder.icmp_signed(">", b, negated), b, negated))
    pairs = list(zip(coefficients[:half], coefficients[half:], strict=True))
    up, down = (_least(builder, [step(a, b) for a, b in pairs]) for step in (builder.add, builder.sub))
    return builder.select(builder.icmp_signed("<", up, down), up, down)


@intrinsic
def _add(typing: Any, entry: Any, address: Any, target: Any, source: Any, twice_negated: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, by = (_line(builder, entry, arguments[1], index) for index in arguments[2:4])
        old, addend = builder.load(to, align=2), builder.load(by, align=2)
        down = builder.sub(old, builder.add(addend, addend))
        builder.store(builder.select(arguments[4], down, builder.add(old, addend)), to, align=2)

    return types.void(entry, types.uintp, types.int64, types.int64, types.boolean), generate


@intrinsic
def _lanes_below(typing: Any, entry: Any, address: Any, limit_line: Any) -> Any:
    """A bit for each lane in which some setting of the unrolled spins gets under the limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = [*(ir.Constant(ir.IntType(64), k) for k in range(1 << UNROLLED)), arguments[2]]
        *coefficients, limit = (builder.load(_line(builder, entry, arguments[1], k), align=2) for k in places)
        below = builder.icmp_signed("<", _least(builder, coefficients), limit)
        return builder.zext(builder.bitcast(below, ir.IntType(limit.type.count)), ir.IntType(64))

    return types.int64(entry, types.uintp, types.int64), generate


@intrinsic
def _sign(typing: Any, bits: Any) -> Any:
    """-1 for an odd number of bits, and 1 for an even one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = ir.Constant(ir.IntType(64), 1)
        return builder.sub(one, builder.shl(builder.and_(builder.ctpop(arguments[0]), one), one))

    return types.int64(types.int64), generate


@Loop
def sweep(work: Array, layout: Layout, block: int, cutoff: float, unit: float, slack: float) -> tuple[float, int]:
    """The best value below the cutoff in one block, and its setting: a bit for each spin that is -1."""
    level_start, parents, homes, masks, whole, exact = layout
    inner, lanes, limit_line = len(level_start) - 1, work.shape[1], len(work) - 1
    entry, address = work[0, 0], work.ctypes.data
    largest = (1 << (512 // lanes - 1)) - 1
    for line in range(len(work)):
        for lane in range(lanes):
            work[line, lane] = 0
    for term in range(len(masks)):
        for lane in range(lanes):
            work[homes[term], lane] += whole[term] * _sign(masks[term] >> inner & (block * lanes + lane))
    best, level, stale = -1, inner, True
    for setting in range(0, 1 << inner, 1 << UNROLLED):
        if stale:
            for lane in range(lanes):
                work[limit_line, lane] = np.int64(max(min(np.ceil((cutoff + slack) / unit), largest), -largest))
            stale = False
        while level > UNROLLED:
            level -= 1
            for line in range(level_start[level], level_start[level + 1]):
                _add(entry, address, parents[np.uint64(line)], line, False)
        hits = _lanes_below(entry, address, limit_line)
        for lane in range(lanes if hits else 0):
            for low in range((hits >> lane & 1) << UNROLLED):
                rounded = 0
                for line in range(1 << UNROLLED):
                    rounded += work[line, lane] * _sign(line & low)
                if rounded * unit < cutoff + slack:
                    point, value = (block * lanes + lane) << inner | setting | low, 0.0
                    for term in range(len(masks)):
                        value += exact[term] * _sign(masks[term] & point)
                    if value < cutoff:
                        cutoff, best, stale = value, point, True
        while level < inner and setting >> level & 1:  # a spin that was -1 is taken out again
            for line in range(level_start[level], level_start[level + 1]):
                _add(entry, address, parents[np.uint64(line)], line, False)
            level += 1
        if level < inner:
            for line in range(level_start[level], level_start[level + 1]):
                _add(entry, address, parents[np.uint64(line)], line, True)
    return cutoff, best
