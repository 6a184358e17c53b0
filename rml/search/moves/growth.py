"""A part of a graph that grows from a seed while it stays narrow (after Hamze and de Freitas, and Selby).

It takes a vertex only if eliminating the part in reverse order of entry then still needs small scopes.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rml.base.compiled import Loop, part_of_loop
from rml.model import Array
from rml.search.moves.network import Table

WIDEST, LARGEST = 9, 5000
"""Members of a scope, and of a part."""
_VERTEX_WORK = 6e-7


class Part(NamedTuple):
    order: Array
    """Its vertices. The last is eliminated first."""
    scopes: Array
    """For each, the places of the earlier ones that it meets when it is eliminated, rising."""
    sizes: Array
    """Of the scopes."""
    work: float


def grown(neighbours: Table, is_open: Array, random: Generator) -> Part:
    n, (order, sizes) = len(is_open), np.zeros((2, LARGEST), np.int64)
    seeds, scopes = random.permutation(np.flatnonzero(is_open)), np.zeros((LARGEST, WIDEST + 1), np.int64)
    count = _grow(neighbours, seeds, ~is_open, random.random(n), order, np.full(n, -1), scopes, sizes)
    return Part(order[:count], scopes[:count], sizes[:count], _VERTEX_WORK * count)


@part_of_loop
def _merged(scopes: Array, sizes: Array, place: int, passed: Array, count: int) -> int:
    """Puts the union of a scope and the first of `passed` there, in rising order. Returns its size."""
    for k in range(sizes[place]):
        member, at = scopes[place, k], count
        while at > 0 and passed[at - 1] > member:
            at -= 1
        if at == 0 or passed[at - 1] != member:
            for i in range(count, at, -1):
                passed[i] = passed[i - 1]
            passed[at], count = member, count + 1
    return count


@Loop
def _grow(
    neighbours: Table,
    seeds: Array,
    is_seen: Array,
    chances: Array,
    order: Array,
    places: Array,
    scopes: Array,
    sizes: Array,
) -> int:
    """Scopes list places in the order, rising. Returns the size of the region."""
    waiting, passed, count, head, tail = np.zeros(len(places), np.int64), np.zeros(2 * WIDEST + 2, np.int64), 0, 0, 0
    for seed in seeds:
        if not is_seen[seed]:
            is_seen[seed], waiting[tail], tail = True, seed, tail + 1
        while head < tail and count < len(order):
            other = head + int(chances[head] ** 2 * (tail - head))
            j, waiting[other], head, size = waiting[other], waiting[head], head + 1, 0
            for e in range(neighbours.start[j], neighbours.start[j + 1]):
                if places[neighbours.members[e]] >= 0 and size <= WIDEST:
                    scopes[count, size], size = places[neighbours.members[e]], size + 1
            sizes[count], fits = size, size <= WIDEST
            for is_final in range(2 if fits else 0):  # the first pass only looks whether all heirs have room
                place, length = count, 0
                while fits:
                    length = _merged(scopes, sizes, place, passed, length)
                    fits = length <= WIDEST
                    if not fits or (place < count and length == sizes[place]):
                        break
                    for k in range(length * is_final):
                        scopes[place, k] = passed[k]
                    sizes[place] = length if is_final else sizes[place]
                    if length <= 1:
                        break
                    place, length = passed[length - 1], length - 1
            if fits:
                order[count], places[j], count = j, count, count + 1
                for e in range(neighbours.start[j], neighbours.start[j + 1]):
                    k = neighbours.members[e]
                    if not is_seen[k]:
                        is_seen[k], waiting[tail], tail = True, k, tail + 1
    return count
